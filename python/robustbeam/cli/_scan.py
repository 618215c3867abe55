"""`robustbeam scan`: the signals that are on the air, and how to get one of them."""

import argparse
import json

from robustbeam._quantities import parse_count
from robustbeam.arrays import Array
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import add_input_options, announce, listening, open_source, with_geometry
from robustbeam.cli._report import describe_length, progress, say
from robustbeam.cli._scan_listing import listing, print_listing
from robustbeam.cli._summary import describe_reading
from robustbeam.plots import check_plot_path
from robustbeam.receiving import LISTEN_SECONDS, Input, Scan, scan, summary_of


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add_array_options(parser)
    add_direction_options(parser, "the sources", azimuth=False)
    add = parser.add_argument
    add("--sources", type=parse_count, metavar="N", help="how many to find (default: count them)")
    add("--plot", metavar="FILE", help="draw the spectrum and the directions: .png, .svg or .pdf")
    add("--json", action="store_true", help="print the list as JSON")


def execute(args: argparse.Namespace) -> None:
    with open_source(args) as source, listening(source, LISTEN_SECONDS) as part:
        found, array = scan_input(args, part)
    if args.json:
        print(json.dumps(listing(found, args), indent=2, allow_nan=False))
    else:
        antennas = array or f"{source.channels} antennas, no geometry"
        print(f"{antennas}; {describe_length(found.samples, source.sample_rate)}")
        for heading, text in describe_reading(summary_of(found)).items():
            print(f"{heading}: {text}")
        print_listing(listing(found, args))
    if args.plot:
        found.plot(args.plot)


def scan_input(args: argparse.Namespace, source: Input) -> tuple[Scan, Array | None]:
    """The scan and the geometry. `run --signal` counts signals by this too."""
    announce(source, args)
    source = with_geometry(source, args) if source.channels > 1 else source
    if args.plot:
        check_plot_path(args.plot, [*source.origin.files, *([args.array] if args.array else [])])
    with progress(source.samples) as advance:
        found = scan(source, elevation=args.elevation, sources=args.sources, progress=advance)
    # First, so that the command to paste comes last.
    for kind, texts in (("Note", found.notes), ("Warning", found.warnings)):
        for text in texts:
            say(f"{kind}: {text}")
    return found, source.array
