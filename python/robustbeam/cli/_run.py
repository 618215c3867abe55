"""`robustbeam run`: get a signal from any input, into a file or a pipe."""

import argparse

from robustbeam.cli._input import add_input_options
from robustbeam.cli._output import add_output_options, open_output, write
from robustbeam.cli._report import print_rows
from robustbeam.cli._summary import describe_input, describe_receptions, print_warnings
from robustbeam.cli._wanted import open_receiver
from robustbeam.cli._wanted_options import AIMS, add_wanted_options, is_several, settings_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = f"%(prog)s IN... -o OUT [options]\n      ({AIMS})"
    add_input_options(parser)
    add_output_options(parser, audio=True)
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the beam, or the waterfalls of --clean: .png, .svg or .pdf",
    )
    add_wanted_options(parser)


def execute(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    with open_output(args, is_several(args)) as output:
        with open_receiver(args, settings, args.audio) as (receiver, source, signals):
            summary = write(receiver, source, output, args)
        if not summary.reader_left:
            rows = describe_input(summary, source.channels)
            rows |= describe_receptions(summary, args, signals)
            # What is live sets its own pace, which says nothing about ours.
            is_timed = summary.seconds and not (source.is_live or output.is_pipe)
            rows["Output"] = summary.destination
            if is_timed:
                speed = summary.samples / summary.seconds / 1e6
                rows["Output"] += f", processed at {speed:.3g} MS/s"
            print_rows(rows | ({"Plot": args.plot} if args.plot else {}))
        print_warnings(summary, args)
    return int(summary.ended is not None)
