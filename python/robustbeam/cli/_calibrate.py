"""`robustbeam calibrate`: each channel's gain, phase and delay, from a recorded reference."""

import argparse
import sys
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import (
    Tuning,
    measure_calibration,
    measure_tuned_calibration,
    most_samples,
)
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import Input, add_input_options, open_input
from robustbeam.cli._report import print_rows, progress
from robustbeam.recordings import check_output

_LISTEN_SECONDS = 2.0  # At most. A whole band gives all the samples that are used far sooner.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Record one strong signal. If a splitter or a built-in noise source feeds it to every "
        "channel, leave --azimuth out. If it comes over the air, give its direction. In a "
        "crowded band, pick it out with --offset and --bandwidth."
    )
    add_input_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the array file to write, such as array.toml (default: only print)",
    )
    add_array_options(parser)
    add_direction_options(parser, "a reference that comes over the air")


def execute(args: argparse.Namespace) -> None:
    if args.elevation and args.azimuth is None:
        raise RobustbeamError("--elevation needs --azimuth too.")
    with open_input(args, _LISTEN_SECONDS) as source:
        array = source.find_array(args, keep_calibration=False)
        if array is None and (args.output or args.azimuth is not None):
            raise RobustbeamError(
                f"{'An array file' if args.output else '--azimuth'} needs the geometry. "
                "Give it, such as --array kraken --radius 20cm."
            )
        if args.output:
            check_output(Path(args.output).expanduser(), source.files)
            if Path(args.output).suffix.lower() != ".toml":
                raise RobustbeamError("The output is an array file: end its name in .toml.")
        x = _read_reference(source)

    expected, reference = None, "a common reference"
    if array is not None and args.azimuth is not None:
        expected = array.steering(args.azimuth, args.elevation)
        reference = f"a source at azimuth {args.azimuth:g}°"
    if tuner := source.tuner:
        channel = tuner.channel
        tuning = Tuning(source.offset / channel.sample_rate, channel.decimation, tuner.is_centred)
        x = x[:, 2 * channel.delay :]  # The filter and its notch have yet to settle.
        calibration, snr_db, notes = measure_tuned_calibration(x, tuning, expected, source.centre)
    else:
        calibration, snr_db, notes = measure_calibration(x, expected, source.centre)

    print_rows(source.report)
    print(f"From {x.shape[1]:,} samples of {reference}:")
    print("channel   gain, dB   phase, deg   delay, samples   SNR, dB")
    columns = (calibration.gain_db, calibration.phase_deg, calibration.delays, snr_db)
    for index, (gain, phase, delay, snr) in enumerate(zip(*columns, strict=True)):
        print(f"{index:7}{gain:11.2f}{phase:13.1f}{delay:17}{snr:10.1f}")
    if tuner:
        print(
            "Delays are in the input's samples, and phases are what is left once they are removed."
        )
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    if array is not None and args.output:
        array = array.at(source.centre) if source.centre else array
        array._with_calibration(calibration).save(args.output)
        print(f"Wrote {args.output}. Give it to other commands as --array.")


def _read_reference(source: Input) -> np.ndarray:
    """The start of the first capture at the receiver's frequency.

    A retune, lost samples or a noise source that switches all change what is measured.
    """
    x = np.empty((source.channels, most_samples(source.channels)), np.complex64)
    count, first = 0, None
    with progress(min(x.shape[1], source.samples or 0)) as advance:
        for samples, capture, centre in source.pieces(None):
            if first is None and centre != source.centre:
                continue
            first = first or capture
            if capture is not first:
                break
            taken = samples[:, : x.shape[1] - count]
            x[:, count : count + taken.shape[1]] = taken
            count += taken.shape[1]
            advance(taken.shape[1])
            if count == x.shape[1]:
                break
    return x[:, :count]
