"""The options that name a recording, shared by every command that reads one."""

import argparse
import re
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import (
    parse_count,
    parse_frequency,
    parse_radio_frequency,
)
from robustbeam.receiving import parse_time
from robustbeam.recordings import FORMATS, Corrections

_CHANNEL_OR_RANGE = re.compile(r"([0-9]{1,4})(?:[-–]([0-9]{1,4}))?")
_LAYOUT = (
    "format",
    "num_channels",
    "channels",
    "variable",
    "channel_axis",
    "frame_axis",
    "block_length",
)


def add_recording_options(parser: argparse.ArgumentParser, also: str = "") -> None:
    """Add the positional `inputs`, whose help ends in `also`, and what `open_source` reads."""
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="the recording: SigMF, raw IQ, WAV, .npy, .mat, CSV or a recorder's own format, in "
        f"one file or one for each antenna{also}",
    )
    add = parser.add_argument_group("recording").add_argument
    add("--format", metavar="TYPE", help=f"sample type of raw files: {', '.join(FORMATS)}")
    add("--num-channels", type=parse_count, metavar="M", help="channels in a single raw file")
    add("--channels", type=parse_channels, metavar="LIST", help="which to use, as in 0,2-4")
    add("--variable", metavar="NAME", help="MATLAB variables: rx.iq, 'iq[0,:,:]' or main,noise")
    axis: dict[str, Any] = {"type": int, "choices": (0, 1, 2)}
    add("--channel-axis", **axis, help="axis of a matrix that has the channels")
    add("--frame-axis", **axis, help="axis of a 3-D array that counts packets or frames")
    add("--block-length", type=parse_count, metavar="N", help="samples in each channel's turn")
    add("--swap-iq", action="store_true", default=None, help="Q comes before I")
    add("--swap-iq-of", type=parse_channels, metavar="LIST", help="the same, on these channels")
    add(
        "--delays",
        type=parse_delays,
        metavar="LIST",
        help="samples that each channel is late: 0,-682",
    )
    add("--start", type=parse_time, metavar="TIME", help="skip this much: 1.5s or 4096samples")
    add("--duration", type=parse_time, metavar="TIME", help="use this much: 200ms or 1Msamples")
    add("--sample-rate", type=parse_frequency, metavar="RATE", help="as in 2.4M or 2.4e6")
    add(
        "--frequency", type=parse_radio_frequency, metavar="HZ", help="of the centre, as in 433.92M"
    )


def layout_from(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `open_input` that hold for every recording of one session."""
    return {name: getattr(args, name) for name in (*_LAYOUT, *Corrections._fields)}


def time_text(time: float | None) -> str | None:
    """What `parse_time` would read as `time`."""
    if time is None:
        return None
    return f"{time}samples" if isinstance(time, int) else f"{time!r}s"


def parse_delays(text: str) -> list[int]:
    """Whole numbers of either sign, as in 0,-682,3."""
    parts = re.split(r"[,;\s]+", text.replace("−", "-").strip("[](), \t"))
    if not all(re.fullmatch(r"[-+]?[0-9]{1,9}", part) for part in parts):
        raise RobustbeamError(
            f"{text!r:.60} is not a list of delays. Give each channel's in whole samples, like "
            "0,-682,3."
        )
    return [int(part) for part in parts]


def parse_channels(text: str) -> list[int]:
    """Channel numbers and ranges, as in 0,2-4. A range may run downwards."""
    channels: list[int] = []
    for part in re.split(r"[,;\s]+", text.strip("[](), \t")):
        if not (ends := _CHANNEL_OR_RANGE.fullmatch(part)):
            raise RobustbeamError(
                f"{text!r} is not a list of channels. Write it like 0,1,3 or 0-3."
            )
        first, last = int(ends[1]), int(ends[2] or ends[1])
        step = 1 if first <= last else -1
        channels += range(first, last + step, step)
    return channels
