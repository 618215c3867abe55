"""The options that pick one channel of the band."""

import argparse

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count, parse_frequency, parse_offset
from robustbeam.receiving import Wish


def add_tuning_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one channel of the band").add_argument
    add("--bandwidth", type=parse_frequency, metavar="HZ", help="its full width, as in 12.5k")
    add("--offset", type=parse_offset, metavar="HZ", help="from the band's centre, as in -300k")
    add("--tune", type=parse_frequency, metavar="HZ", help="its frequency instead, as in 446.1M")
    add(
        "--decimation",
        type=parse_count,
        metavar="N",
        help="input samples for each of its own (default: a rate of twice the bandwidth)",
    )


def wish_from(args: argparse.Namespace) -> Wish | None:
    """What the options ask for, or None for the whole band."""
    if args.offset is not None and args.tune is not None:
        raise RobustbeamError(
            "give --offset (from the band's centre) or --tune (a radio frequency), not both"
        )
    if args.bandwidth is not None:
        return Wish(args.bandwidth, args.offset or 0.0, args.tune, args.decimation)
    for option in ("offset", "tune", "decimation"):
        if getattr(args, option) is not None:
            raise RobustbeamError(
                f"--{option} needs the channel's width; add --bandwidth, such as 12.5k, "
                "at most the sample rate"
            )
    return None
