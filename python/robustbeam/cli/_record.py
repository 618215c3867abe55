"""`robustbeam record`: keep every antenna's samples, to beamform them later."""

import argparse
import sys
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.arrays import Array
from robustbeam.cli._array_options import add_array_options
from robustbeam.cli._bands import free_bytes
from robustbeam.cli._input import add_input_options, find_array, open_stream
from robustbeam.cli._report import describe_length, print_rows, progress
from robustbeam.receiving import Stream
from robustbeam.recordings import Writer, check_output, open_writer, output_files

_SAMPLE_BYTES = 8


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s kraken://HOST -o OUT [--duration TIME] [options]"
    parser.epilog = (
        "With --array the recording states the geometry, and later commands need none. With "
        "--offset or --tune, and --bandwidth, it holds only that channel, and is far smaller. "
        "Given files instead of a radio, it converts them."
    )
    add_input_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help=".sigmf-meta; or .cf32, .npy or .wav, which cannot hold geometry or gaps",
    )
    add_array_options(parser)


def execute(args: argparse.Namespace) -> int:
    files = output_files(args.output)
    for file in files:
        check_output(file)
    with open_stream(args) as source:
        array = find_array(source, args)
        positions = _positions_in_metres(array, source.frequency)
        notes = _what_is_not_kept(array, positions, is_sigmf=len(files) > 1)
        with open_writer(
            args.output,
            channels=source.channels,
            sample_rate=source.sample_rate,
            frequency=source.frequency,
            positions=positions,
            description=f"{source.channels} antennas, from {source.band.format}",
            protect=[*source.files, *([args.array] if args.array else [])],
            frequency_in_wav=True,
            live=source.is_live,
        ) as writer:
            for note in [*notes, *writer.notes, *_check_space(files[0], source)]:
                print(f"Note: {note}.", file=sys.stderr)
            _copy(source, writer)

    frequencies = dict.fromkeys(c.frequency for c in writer.captures if c.frequency)
    retuned = f", and {len(frequencies) - 1} more after retuning" * (len(frequencies) > 1)
    first = next(map(format_frequency, frequencies), "not given")
    length = describe_length(writer.samples, source.sample_rate)
    print_rows(
        {
            "Recorded": f"{source.channels} channels, {length}",
            "Frequency": first + retuned,
            "Geometry": str(array.uncalibrated()) if array else "not given; --array would state it",
            **source.report,
            "Output": f"{args.output}, {files[0].stat().st_size / 1e6:,.1f} MB",
        }
    )
    return int("Ended" in source.report)


def _copy(source: Stream, writer: Writer) -> None:
    current = None
    with progress(source.samples) as advance:
        for x, capture, *_ in source.pieces(None):
            if capture is not current:
                current = capture
                writer.begin(capture, *source.take_arrival(capture))
            writer.write(x)
            advance(x.shape[1])


def _positions_in_metres(array: Array | None, frequency: float | None) -> np.ndarray | None:
    sized = array and Array(array.positions, frequency, unit=array.unit)
    return sized.positions if sized and sized.unit == "metres" else None


def _what_is_not_kept(
    array: Array | None, positions: np.ndarray | None, is_sigmf: bool
) -> list[str]:
    notes = []
    if not is_sigmf:
        notes.append("only a name that ends in .sigmf-meta keeps geometry, gaps and retunes")
    elif array and positions is None:
        notes.append("the geometry is left out, as SigMF needs metres; --frequency would give them")
    if array and array.calibration:
        notes.append(
            "the samples are recorded uncorrected, so give the array file again to use them"
        )
    return notes


def _check_space(file: Path, source: Stream) -> list[str]:
    """Refuse a conversion that cannot fit. A radio is recorded for as long as there is room."""
    free, snapshot = free_bytes(file), source.channels * _SAMPLE_BYTES
    needed = (source.samples or 0) * snapshot
    if not source.is_live and needed > free:
        raise RobustbeamError(
            f"{file} needs {needed / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB to "
            "spare; make room, or shorten it with --duration"
        )
    if not (source.is_live and source.sample_rate) or 0 < needed <= free:
        return []
    rate = source.sample_rate * snapshot
    minutes = free / rate / 60
    room = f"{minutes:,.0f} minutes" if minutes >= 2 else f"{60 * minutes:.1f} s"
    return [f"this takes {rate / 1e6:.3g} MB a second, and there is room for {room}"]
