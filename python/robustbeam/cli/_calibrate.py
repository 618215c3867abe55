"""`robustbeam calibrate`: each channel's gain, phase, delay and response, from a reference."""

import argparse
import contextlib
import sys
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import (
    Measurement,
    Tuning,
    measure_calibration,
    measure_tuned_calibration,
    most_samples,
)
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import add_input_options, find_array, open_stream
from robustbeam.cli._report import print_rows, progress
from robustbeam.receiving import Stream
from robustbeam.recordings import check_output

_LISTEN_SECONDS = 2.0  # At most. A whole band gives all the samples that are used far sooner.
_WORTH_EQUALISING_DB = 3.0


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
    parser.add_argument(
        "--equalise",
        "--equalize",
        action="store_true",
        help="also measure each channel's response across the band, for deeper nulls on wide "
        "signals; the reference should fill the band",
    )
    add_array_options(parser)
    add_direction_options(parser, "a reference that comes over the air")


def execute(args: argparse.Namespace) -> None:
    if args.elevation and args.azimuth is None:
        raise RobustbeamError("--elevation needs --azimuth too.")
    with open_stream(args, _LISTEN_SECONDS) as source:
        array = find_array(source, args, keep_calibration=False)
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
    if source.tuner:
        x = x[:, 2 * source.tuner.channel.delay :]  # The filter and its notch have yet to settle.
    equalised = None
    if not args.equalise:
        with contextlib.suppress(RobustbeamError):
            equalised = _measure(x, source, expected, equalise=True)
    try:
        calibration, snr_db, notes = measured = _measure(x, source, expected, args.equalise)
    except RobustbeamError as error:
        if equalised is None or "--equalise" in str(error):
            raise
        raise RobustbeamError(f"{error} Or add --equalise, which can use it as it is.") from error

    print_rows(source.report)
    print(f"From {x.shape[1]:,} samples of {reference}:")
    _print_table(measured)
    if source.tuner:
        print(
            "Delays are in the input's samples, and phases are what is left once they are removed."
        )
    if equalised and (gain_db := np.max(equalised.snr_db - snr_db)) >= _WORTH_EQUALISING_DB:
        print(
            "The channels differ across the band, which limits a null on a signal this wide. "
            f"With --equalise they match up to {gain_db:.0f} dB better."
        )
    if calibration.equaliser and not calibration.equaliser.sample_rate and args.output:
        notes.append(
            "The recording gives no sample rate, so the equaliser will be applied as it is at "
            "any rate. To have that checked, add --sample-rate."
        )
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    if array is not None and args.output:
        array = array.at(source.centre) if source.centre else array
        array._with_calibration(calibration).save(args.output)
        print(f"Wrote {args.output}. Give it to other commands as --array.")


def _measure(
    x: np.ndarray, source: Stream, expected: np.ndarray | None, equalise: bool
) -> Measurement:
    settings = (expected, source.centre, equalise, source.band.sample_rate)
    if source.tuner is None:
        return measure_calibration(x, *settings)
    channel = source.tuner.channel
    offset = source.offset / channel.sample_rate
    tuning = Tuning(offset, channel.decimation, source.tuner.is_centred)
    return measure_tuned_calibration(x, tuning, *settings)


def _print_table(measured: Measurement) -> None:
    calibration = measured.calibration
    columns = {
        "gain, dB": (calibration.gain_db, 2),
        "phase, deg": (calibration.phase_deg, 1),
        "delay, samples": (calibration.delays, 0),
    }
    if calibration.equaliser:
        skews, ripples_db = calibration.equaliser.skew_and_ripple()
        columns["delay, samples"] = (calibration.delays + skews.round(2), 2)
        columns["ripple, dB"] = (ripples_db, 2)
    columns["SNR, dB"] = (measured.snr_db, 1)
    print("   ".join(["channel", *columns]))
    for channel in range(len(measured.snr_db)):
        cells = (f"{row[channel]:{len(name)}.{places}f}" for name, (row, places) in columns.items())
        print("   ".join([f"{channel:7}", *cells]))


def _read_reference(source: Stream) -> np.ndarray:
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
