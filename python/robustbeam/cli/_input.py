"""What the commands take their samples from: a band, without its delays, tuned to a channel."""

import argparse
import contextlib
import re
from collections.abc import Iterator

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import Array
from robustbeam.cli._array_options import array_from_options
from robustbeam.cli._bands import open_band
from robustbeam.cli._recording_options import add_recording_options
from robustbeam.cli._tuning import add_tuning_options, wish_from
from robustbeam.receiving import Stream


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add the positional `inputs`, and all that `open_stream` reads."""
    add_recording_options(parser, also="; or a live KrakenSDR, kraken://HOST")
    parser.add_argument(
        "--gain", type=parse_gain, metavar="DB", help="set a KrakenSDR's gain; --frequency tunes it"
    )
    add_tuning_options(parser)


def parse_gain(text: str) -> float:
    """A gain in dB, with or without its unit."""
    with contextlib.suppress(ValueError):
        return float(re.sub(r"(?i)db\s*$", "", text).replace("−", "-"))
    hint = ", with a decimal point" * ("," in text)
    raise RobustbeamError(f"{text!r:.40} is not a gain. Write it like 20.7 or 20.7dB{hint}.")


@contextlib.contextmanager
def open_stream(
    args: argparse.Namespace, listen: float | None = None, announce: bool = True
) -> Iterator[Stream]:
    """The input that the command line names.

    Unless --duration says otherwise, a radio is heard for `listen` seconds. Without `listen` it is
    being recorded to `args.output`, until it is stopped.
    """
    wish = wish_from(args)
    with open_band(args, listen, announce) as band:
        yield Stream(band, wish)


def find_array(
    source: Stream, args: argparse.Namespace, keep_calibration: bool = True
) -> Array | None:
    """The array of the options, or else of the recording, at the channel's frequency."""
    return array_from_options(
        args, source.channels, source.frequency, source.positions, keep_calibration, source.centre
    )
