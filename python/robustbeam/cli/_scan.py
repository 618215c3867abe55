"""`robustbeam scan`: the signals that are on the air, and how to get one of them."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count
from robustbeam.arrays import Array
from robustbeam.channels import Scan, find_signals
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import Input, add_input_options, open_input
from robustbeam.cli._report import describe_length, progress
from robustbeam.cli._scan_listing import Listing, listing, print_listing
from robustbeam.plots import check_plot_path, plot_scan

LISTEN_SECONDS = 2.0  # to a radio, unless --duration says otherwise


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add_array_options(parser)
    add_direction_options(parser, "the sources", azimuth=False)
    add = parser.add_argument
    add("--sources", type=parse_count, metavar="N", help="how many to find (default: count them)")
    add("--plot", metavar="FILE", help="draw the spectrum and the directions: .png, .svg or .pdf")
    add("--json", action="store_true", help="print the list as JSON")


def execute(args: argparse.Namespace) -> None:
    with open_input(args, LISTEN_SECONDS) as source:
        scan, found, array = scan_input(args, source)
    print_remarks(found)  # First, so that the command to paste comes last.
    if args.json:
        print(json.dumps(found, indent=2, allow_nan=False))
    else:
        antennas = array or f"{source.channels} antennas, no geometry"
        print(f"{antennas}; {describe_length(scan.samples, source.sample_rate)}")
        for heading, text in source.report.items():
            print(f"{heading}: {text}")
        print_listing(found)
    if args.plot:
        plot_scan(args.plot, scan, source.sample_rate, source.centre, _offset(source))


def scan_input(args: argparse.Namespace, source: Input) -> tuple[Scan, Listing, Array | None]:
    """The scan, its JSON object, and the geometry. `run --signal` counts signals by this too."""
    if source.channels < 2:
        raise RobustbeamError(
            f"{args.inputs[0]} gives one channel, and a scan needs at least two; name one "
            "file for each antenna, or give --num-channels for an interleaved raw file"
        )
    array, offset = source.find_array(args), _offset(source)
    if args.plot:
        check_plot_path(args.plot, [*source.files, *([args.array] if args.array else [])])
    with progress(source.samples) as advance:
        scan = find_signals(
            _chunks(source, array, source.offset - offset, advance),
            array,
            sample_rate=source.sample_rate,
            elevation=args.elevation,
            count=args.sources,
            width=source.bandwidth / (source.sample_rate or 1) if source.bandwidth else 1.0,
            centred=source.tuner is None or source.tuner.is_centred,
        )
    warnings = list(scan.warnings)
    if bad := int(source.bad_samples.sum()):
        warnings.append(f"{bad:,} sample(s) are not finite, and were taken as zero.")
    found = listing(scan, args, source, offset) | {"notes": scan.notes, "warnings": warnings}
    return scan, found, array


def print_remarks(found: Listing) -> None:
    for kind, texts in (("Note", found["notes"]), ("Warning", found["warnings"])):
        for text in texts:
            print(f"{kind}: {text}", file=sys.stderr)


def _offset(source: Input) -> float:
    """Of the scanned samples' 0 Hz from the receiver's centre."""
    return 0.0 if source.tuner is None or source.tuner.is_centred else source.offset


def _chunks(
    source: Input, array: Array | None, shift: float, advance: Callable[[int], object]
) -> Iterator[np.ndarray | None]:
    """The parts at the first frequency with no noise source on, with None for each break in time.

    They are moved up by `shift` hertz, which puts the receiver's DC offsets back on 0 Hz.
    """
    # Channels that wait for a later one start with zeros.
    waiting = int(np.ptp(array.calibration.delays)) if array and array.calibration else 0
    waiting = source.tuner.outputs_for(waiting) if source.tuner else waiting
    position, left_out, last = 0, 0, None
    for x, capture, centre in source.pieces(array):
        count = x.shape[1]
        if capture.calibration or centre != source.centre:
            left_out += count
        else:
            if capture is not last:
                yield None
            if shift:
                cycles = shift / (source.sample_rate or 1) * (position + np.arange(count))
                x = x * np.exp(2j * np.pi * cycles)
            yield x[:, max(waiting - position, 0) :]
        position, last = position + count, capture
        advance(count)
    if left_out:
        print(
            f"Note: {left_out:,} samples of calibration or at other frequencies are left out.",
            file=sys.stderr,
        )
