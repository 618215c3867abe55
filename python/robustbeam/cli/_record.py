"""`robustbeam record`: keep every antenna's samples, to beamform them later."""

import argparse

from robustbeam._quantities import format_frequency
from robustbeam.cli._array_options import add_array_options
from robustbeam.cli._input import add_input_options, announce, open_source, with_geometry
from robustbeam.cli._output import add_output_options, open_output, write
from robustbeam.cli._report import describe_length, print_rows, say
from robustbeam.cli._summary import describe_reading
from robustbeam.receiving import Receiver
from robustbeam.recordings import output_files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s RADIO -o OUT [--duration TIME] [options]"
    parser.epilog = (
        "Only .sigmf-meta holds geometry, gaps and retunes. With --array the recording states the "
        "geometry, and later commands need none. With --offset or --tune, and --bandwidth, it "
        "holds only that channel, and is far smaller. Given files or a pipe, it converts them."
    )
    add_input_options(parser)
    add_output_options(parser, audio=False)
    add_array_options(parser)


def execute(args: argparse.Namespace) -> int:
    with open_output(args) as output:
        with open_source(args) as source:
            announce(source, args)
            source = with_geometry(source, args)
            summary = write(Receiver(source, report=say), source, output, args)
        if summary.reader_left:
            return 0
        first, *others = map(format_frequency, summary.frequencies or [0])
        retuned = f", and {len(others)} more after retuning" if others else ""
        length = describe_length(summary.written, output.sample_rate or source.sample_rate)
        array = source.array and source.array.uncalibrated()
        size = 0 if output.is_pipe else output_files(args.output)[0].stat().st_size
        print_rows(
            {
                "Recorded": f"{source.channels} channels, {length}",
                "Frequency": first + retuned if summary.frequencies else "not given",
                "Geometry": str(array) if array else "not given; --array would state it",
                **describe_reading(summary),
                "Output": summary.destination + f", {size / 1e6:,.1f} MB" * bool(size),
            }
        )
    return int(summary.ended is not None)
