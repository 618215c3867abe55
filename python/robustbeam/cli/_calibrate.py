"""`robustbeam calibrate`: each channel's gain, phase and delay, from a recorded reference."""

import argparse
import sys
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam.cli._array_options import (
    add_array_options,
    add_direction_options,
    array_from_options,
)
from robustbeam.cli._recording_options import add_recording_options, recording_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Record one strong signal. If a splitter or a built-in noise source feeds it to every "
        "channel, leave --azimuth out. If it comes over the air, give its direction."
    )
    add_recording_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the array file to write, such as array.toml (default: only print)",
    )
    add_array_options(parser)
    add_direction_options(parser, "a reference that comes over the air")


def execute(args: argparse.Namespace) -> None:
    from robustbeam.arrays._calibration import measure_calibration, most_samples
    from robustbeam.recordings._writers import check_output

    if args.elevation and args.azimuth is None:
        raise RobustbeamError("--elevation needs --azimuth too.")
    with recording_from(args) as recording:
        frequency = recording.frequency
        array = array_from_options(
            args, recording.channels, frequency, recording.positions, keep_calibration=False
        )
        if array is None and (args.output or args.azimuth is not None):
            raise RobustbeamError(
                f"{'An array file' if args.output else '--azimuth'} needs the geometry. "
                "Give it, such as --array kraken --radius 20cm."
            )
        if args.output:
            check_output(Path(args.output).expanduser(), recording.files)
            if Path(args.output).suffix.lower() != ".toml":
                raise RobustbeamError("The output is an array file: end its name in .toml.")
        # A retune, lost samples or a noise source that switches all change what is measured.
        changes = [capture.start for capture in recording.captures[1:]]
        x = recording.read(0, min([most_samples(recording.channels), *changes]))

    expected, reference = None, "a common reference"
    if array is not None and args.azimuth is not None:
        expected = array.steering(args.azimuth, args.elevation)
        reference = f"a source at azimuth {args.azimuth:g}°"
    calibration, snr_db, notes = measure_calibration(x, expected, frequency)

    print(f"From {x.shape[1]:,} samples of {reference}:")
    print("channel   gain, dB   phase, deg   delay, samples   SNR, dB")
    columns = (calibration.gain_db, calibration.phase_deg, calibration.delays, snr_db)
    for channel, (gain, phase, delay, snr) in enumerate(zip(*columns, strict=True)):
        print(f"{channel:7}{gain:11.2f}{phase:13.1f}{delay:17}{snr:10.1f}")
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
    if array is not None and args.output:
        array._with_calibration(calibration).save(args.output)
        print(f"Wrote {args.output}. Give it to other commands as --array.")
