"""`robustbeam serve`: make the array look like one RTL-SDR, on rtl_tcp."""

import argparse

from robustbeam._quantities import parse_count
from robustbeam.beamformers import POWER_INVERSION
from robustbeam.cli._input import add_input_options, stopped_by_signals
from robustbeam.cli._report import print_rows
from robustbeam.cli._summary import describe_input, describe_receptions, print_warnings
from robustbeam.cli._wanted import open_receiver
from robustbeam.cli._wanted_options import AIMS, add_wanted_options, given_aims, settings_from
from robustbeam.serving import HOST, PORT


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = f"%(prog)s IN... [--port N] [options]\n      [{AIMS}]"
    parser.epilog = (
        "With no aim it cleans the whole band. Each client gets the rate and the centre that it "
        "asks for. A recording plays at its own pace, in a loop. Several signals take one port "
        "each. Ctrl-C ends it."
    )
    parser.set_defaults(plot=None)
    add_input_options(parser)
    add = parser.add_argument_group("server").add_argument
    add("--port", type=parse_count, default=PORT, metavar="N", help="(default: %(default)s)")
    add(
        "--host",
        default=HOST,
        metavar="ADDRESS",
        help="to listen on; 0.0.0.0 lets in anyone on the network (default: %(default)s)",
    )
    add_wanted_options(parser)


def execute(args: argparse.Namespace) -> int:
    args.clean |= not given_aims(args) and args.algorithm != POWER_INVERSION
    with (
        open_receiver(args, settings_from(args)) as (receiver, source, signals),
        stopped_by_signals(source, at_once=True),
    ):
        summary = receiver.serve(args.port, args.host)
    print_rows(
        describe_input(summary, source.channels) | describe_receptions(summary, args, signals)
    )
    print_warnings(summary, args)
    return int(summary.ended is not None)
