"""Compiling ahead, as a radio loses samples while it waits for a compiler.

Whatever processes a stream compiles its kernels when it is made, and a `Receiver` is made before
it reads. So to compile ahead is to make such a thing, and throw it away.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from robustbeam import _checks, beamformers, channels, cleaning, kernels
from robustbeam.receiving import _beams

Step = Callable[[], object]
_MOST_ANTENNAS = 128
_ANY_RATE, _ANY_WIDTH = 2.4e6, 12.5e3  # Kernels take these as data.


def compile_for_signal(antennas: int, algorithm: str, settings: dict[str, Any]) -> None:
    """The receiver of a signal that a scan has yet to find."""
    _channel(antennas)
    _beams.beamformer(algorithm, np.ones(antennas), {}, settings)


def compile_steps(antennas: int) -> list[Step]:
    """Every kernel that the commands and the blocks may need, in steps to count."""
    _checks.count(antennas, "The number of antennas", 2, _MOST_ANTENNAS)
    beam = partial(_beams.beamformer, steering=np.ones(antennas), suited={})
    steps: list[Step] = [kernels.compile_estimators, kernels.fixed_beam, kernels.TapFilter.prepare]
    steps += [partial(_channel, antennas), partial(beam, "rccm-mcg", given={"taps": 1})]
    steps += [partial(beam, name, given={"as_published": True}) for name in ("rccm-mcg", "wc-ccm")]
    # These two take any number of antennas as data.
    cleaner = partial(cleaning.Cleaner, 2, _ANY_RATE, _ANY_WIDTH)
    return [*steps, partial(beamformers.Separator, 2), cleaner]


def _channel(antennas: int) -> None:
    channels.Channel(antennas, _ANY_RATE, 0.0, _ANY_WIDTH)
    kernels.OverlapSave(antennas, 2 * kernels.LANES, 0, 1)
