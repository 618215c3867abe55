"""`robustbeam calibrate`: each channel's gain, phase, delay and response, from a reference."""

import argparse
import contextlib
import sys
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam.arrays import DeafChannels, Measurement, most_samples
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import add_input_options, announce, listening, open_source, with_geometry
from robustbeam.cli._report import print_rows, progress
from robustbeam.cli._summary import describe_reading
from robustbeam.receiving import read_reference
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
    with open_source(args) as whole, listening(whole, _LISTEN_SECONDS) as source:
        announce(source, args, measures_delays=True)
        array = with_geometry(source, args, keep_calibration=False).array
        if array is None and (args.output or args.azimuth is not None):
            raise RobustbeamError(
                f"{'An array file' if args.output else '--azimuth'} needs the geometry. "
                "Give it, such as --array kraken --radius 20cm."
            )
        if args.output:
            check_output(user_path(args.output), source.origin.files)
            if Path(args.output).suffix.lower() != ".toml":
                raise RobustbeamError("The output is an array file: end its name in .toml.")
        with progress(min(most_samples(source.channels), source.samples or 0)) as advance:
            heard = read_reference(source, advance)

    expected, reference = None, "a common reference"
    if array is not None and args.azimuth is not None:
        expected = array.steering(args.azimuth, args.elevation)
        reference = f"a source at azimuth {args.azimuth:g}°"
    equalised = None
    if not args.equalise:
        with contextlib.suppress(RobustbeamError):
            equalised = heard.measure(expected, equalise=True)
    try:
        calibration, snr_db, notes = measured = heard.measure(expected, args.equalise)
    except DeafChannels as error:
        raise RobustbeamError(f"{error}{_without_them(error.usable, args.channels)}") from error
    except RobustbeamError as error:
        if equalised is None or "--equalise" in str(error):
            raise
        raise RobustbeamError(f"{error} Or add --equalise, which can use it as it is.") from error

    print_rows(describe_reading(heard.summary))
    print(f"From {heard.x.shape[1]:,} samples of {reference}:")
    _print_table(measured)
    if heard.tuning:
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


def _without_them(usable: list[int], chosen: list[int] | None) -> str:
    if len(usable) < 2:
        return ""
    kept = [chosen[channel] for channel in usable] if chosen else usable
    listed = ",".join(map(str, kept))
    if len(kept) > 2 and kept == list(range(kept[0], kept[-1] + 1)):
        listed = f"{kept[0]}-{kept[-1]}"
    return (
        f" Or go on without, by giving every command --channels {listed} and the geometry of just "
        "those antennas."
    )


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
