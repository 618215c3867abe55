"""The kinds of audio, and the channel that each needs.

In a channel that a scan found, a sideband's carrier is taken to lie at the edge.
"""

from typing import NamedTuple

from robustbeam._errors import RobustbeamError

AUDIO_RATE = 48_000


class Mode(NamedTuple):
    bandwidth: float  # that is usual, in hertz
    side: int = 0  # of the carrier on which the channel lies: 1 above, -1 below, 0 both


MODES = {
    "fm": Mode(12.5e3),
    "wfm": Mode(200e3),
    "am": Mode(10e3),
    "usb": Mode(3e3, 1),
    "lsb": Mode(3e3, -1),
}


def check_mode(name: object) -> Mode:
    if not isinstance(name, str) or name not in MODES:
        raise RobustbeamError(f"The audio is one of {', '.join(MODES)}, not {name!r:.40}.")
    return MODES[name]
