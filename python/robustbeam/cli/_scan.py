"""`robustbeam scan`: the directions and strengths of the sources in a recording."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count
from robustbeam.cli._array_options import (
    add_array_options,
    add_direction_options,
    array_from_options,
)
from robustbeam.cli._recording_options import add_recording_options, recording_from

if TYPE_CHECKING:
    import numpy as np

    from robustbeam.arrays._scan import Found
    from robustbeam.recordings._recording import Recording

_MOST_ALIASES = 6


def configure(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)
    add_array_options(parser)
    add_direction_options(parser, "the sources", azimuth=False)
    parser.add_argument(
        "--sources", type=parse_count, metavar="N", help="how many to find (default: count them)"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the spectra: .png, .svg or .pdf")


def execute(args: argparse.Namespace) -> None:
    from robustbeam._plots import check_plot_path, plot_scan
    from robustbeam.arrays._correction import aligned
    from robustbeam.arrays._scan import scan
    from robustbeam.estimation import sample_moments

    with recording_from(args) as recording:
        array = array_from_options(
            args, recording.channels, recording.frequency, recording.positions
        )
        if array is None:
            raise RobustbeamError(
                "A scan needs the geometry. Give it, such as --array ula --spacing 0.5."
            )
        if args.plot:
            check_plot_path(args.plot, recording.files)
        _, covariance, snapshots = sample_moments(aligned(_from_the_air(recording), array))
    result = scan(array, covariance, snapshots, args.elevation, args.sources)

    print(f"{array}; {snapshots:,} snapshots")
    if result.sources:
        print("azimuth   by Capon   power, dBFS   SNR, dB    fit   looks the same as")
        for source in result.sources:
            print(_row(source))
    else:
        print("No source was found.")
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if args.plot:
        plot_scan(args.plot, result)


def _from_the_air(recording: Recording) -> Iterator[np.ndarray]:
    """Chunks of the parts at the first frequency in which no noise source is on."""
    ends = [capture.start for capture in recording.captures[1:]] + [recording.samples]
    left_out = 0
    for capture, end in zip(recording.captures, ends, strict=True):
        if capture.calibration or capture.frequency != recording.frequency:
            left_out += end - capture.start
            continue
        for start in range(capture.start, end, recording.chunk_size):
            yield recording.read(start, min(recording.chunk_size, end - start))
    if left_out:
        print(
            f"Note: {left_out:,} samples of calibration or at other frequencies are left out.",
            file=sys.stderr,
        )


def _row(source: Found) -> str:
    capon = "-" if source.capon_azimuth is None else f"{source.capon_azimuth:.1f}"
    aliases = [f"{alias:.1f}" for alias in source.aliases[:_MOST_ALIASES]]
    if len(source.aliases) > _MOST_ALIASES:
        aliases.append("...")
    return (
        f"{source.azimuth:7.1f}{capon:>11}{source.power_db:14.1f}{source.snr_db:10.1f}"
        f"{source.fit:7.2f}   {', '.join(aliases) or '-'}"
    )
