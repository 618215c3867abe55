"""`robustbeam run`: beamform a recording or a live KrakenSDR into a file."""

from __future__ import annotations

import argparse
import shutil
import sys
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from robustbeam import beamformers
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_count
from robustbeam.arrays import measure_steering
from robustbeam.beamformers import ALGORITHMS
from robustbeam.cli._array_options import (
    add_array_options,
    add_direction_options,
    array_from_options,
)
from robustbeam.cli._bands import band_of
from robustbeam.cli._input import Input, add_input_options, open_input
from robustbeam.cli._recording_options import announce_recording
from robustbeam.cli._report import describe_length, print_rows, progress
from robustbeam.cli._summary import describe_status, warnings
from robustbeam.plots import RunHistory, check_plot_path, plot_run
from robustbeam.recordings import (
    Capture,
    DamagedEnd,
    Recording,
    Writer,
    check_output,
    open_recording,
    open_writer,
    output_files,
)

if TYPE_CHECKING:
    from robustbeam.arrays import Array
    from robustbeam.beamformers import SelfTuned

_CONE_SETTINGS = ("solve_every", "solver")
# A measured steering vector is off only by noise and drift, so a source further away is a jammer.
_MEASURED_MISMATCH = 0.15
# How often the status is asked for: in a run of known length, and in samples in an endless one.
_STATUSES, _STATUSES_TO_PLOT, _LIVE_STATUS_SAMPLES = 20, 100, 1 << 18


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s IN... -o OUT (--azimuth DEGREES | --steering-from WANTED...) [options]"
    add_input_options(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT", help=".sigmf-meta, .cf32, .npy or .wav")
    add("--plot", metavar="FILE", help="draw pattern, spectra and status: .png, .svg or .pdf")
    add(
        "--steering-from",
        nargs="+",
        metavar="WANTED",
        help="a recording of the wanted signal alone, in place of --array and --azimuth",
    )
    add_array_options(parser)
    add_direction_options(parser)
    add = parser.add_argument_group("beamformer").add_argument
    add("--algorithm", choices=ALGORITHMS, default="rccm-mcg", help="(default: %(default)s)")
    add(
        "--mismatch",
        type=float,
        help="how far off the steering vector may be, from 0 to 1 (default: found from the data, "
        f"or {_MEASURED_MISMATCH} with --steering-from)",
    )
    add("--memory", type=parse_count, metavar="N", help="snapshots over which it averages")
    add("--adapt-every", type=parse_count, metavar="K", help="adapt on every Kth snapshot only")
    add("--solve-every", type=parse_count, metavar="N", help="snapshots between solves (wc-*)")
    add("--solver", choices=("direct", "cvxpy"), help="of the cone program (wc-*)")
    add("--as-published", action="store_true", help="run the paper's table exactly as printed")
    add("--constants", type=_parse_constants, metavar="LIST", help="for that: epsilon=1,mu=0.999")


def execute(args: argparse.Namespace) -> None:
    settings = _check_options(args)
    name = args.algorithm + " as published" * args.as_published
    with open_input(args) as source:
        array = _find_array(args, source)
        inputs = [*source.files, *([args.array] if args.array else [])]
        if args.steering_from:
            steering, files = _measure_steering(args, source, array)
            inputs += files
            aim = f"steering measured from {' '.join(args.steering_from)}"
        else:
            assert array is not None
            steering = array.steering(args.azimuth, args.elevation)
            aim = f"azimuth {args.azimuth:g}°, elevation {args.elevation:g}°; {array}"
        if args.plot:
            check_plot_path(args.plot, inputs)
        _check_space(args.output, source.samples)

        with open_writer(
            args.output,
            sample_rate=source.sample_rate,
            frequency=source.frequency,
            description=f"{source.channels} channels beamformed with {name}, {aim}",
            protect=inputs,
            frequency_in_wav=source.tuner is not None,
        ) as writer:
            for note in writer.notes:
                print(f"Note: {note}.", file=sys.stderr)
            run = _Run(
                beamformers.create(args.algorithm, steering, **settings), array, args, source
            )
            began = time.perf_counter()
            run.beamform(writer)
            seconds = time.perf_counter() - began

    taken = source.tuner.taken if source.tuner else writer.samples
    length = describe_length(taken, source.band.sample_rate)
    # A radio sets its own pace, which says nothing about the beamformer's.
    speed = f", at {taken / seconds / 1e6:.3g} MS/s" if source.files else ""
    status = run.beamformer.status
    status = replace(status, bad_samples=status.bad_samples + int(source.bad_samples.sum()))
    print_rows(
        {
            "Input": f"{source.channels} channels, {length}",
            **source.report,
            "Beam": f"{name}, {aim}",
            **describe_status(status, {k: n / writer.samples for k, n in run.spent.items()}),
            "Output": args.output + speed,
        }
    )
    advice = status.advice(run.array, args.azimuth, args.elevation)
    for warning in warnings(status, advice, mismatch_was_found="mismatch" not in settings):
        sys.stdout.flush()  # So that it comes last in a log too.
        print(f"Warning: {warning}", file=sys.stderr)
    if run.history:
        plot_run(args.plot, run.history, run.beamformer, run.array, args.azimuth, args.elevation)
        print_rows({"Plot": args.plot})


class _Run:
    """Feeds a beamformer, and follows the input's retunes and calibrations."""

    def __init__(
        self, beamformer: SelfTuned, array: Array | None, args: argparse.Namespace, source: Input
    ) -> None:
        self.beamformer, self.array = beamformer, array
        self.history = RunHistory(source.sample_rate) if args.plot else None
        self.spent: Counter[str] = Counter()  # samples under each verdict, and "locked"
        self._status_due = 0
        self._args, self._source, self._frequency = args, source, source.frequency

    def beamform(self, writer: Writer) -> None:
        """Each chunk's output is written while the next is being beamformed."""
        position, written, current = 0, None, None
        with ThreadPoolExecutor(1, "writer") as scribe, progress(self._source.samples) as advance:
            for x, capture, _ in self._source.pieces(self.array):
                if capture is not current:
                    self.beamformer.frozen = capture.calibration
                    self._retune(capture.frequency)
                y = self.beamformer.process(x)
                _wait(written)
                if capture is not current:
                    writer.begin(current := capture)
                written = scribe.submit(writer.write, y)
                position += len(y)
                self._observe(x, y, position)
                advance(len(y))
            _wait(written)

    def _observe(self, x: np.ndarray, y: np.ndarray, position: int) -> None:
        """The status takes time to compute, so it is not asked for after every chunk."""
        if position >= self._status_due:
            self._status = self.beamformer.status
            total, count = self._source.samples, _STATUSES_TO_PLOT if self.history else _STATUSES
            step = self._source.tuner.channel.decimation if self._source.tuner else 1
            self._status_due = position + (
                total // count if total else _LIVE_STATUS_SAMPLES // step
            )
        self.spent += Counter(
            {"locked": len(y) * self._status.locked, self.beamformer._verdict(): len(y)}
        )
        if self.history:
            self.history.add(x, y, self._status)

    def _retune(self, frequency: float | None) -> None:
        if frequency is None or frequency == self._frequency:
            return
        self._frequency = frequency
        if self.array is not None and self.array.unit == "metres" and not self._args.steering_from:
            self.array = self.array.at(frequency)
            self.beamformer.steering = self.array.steering(self._args.azimuth, self._args.elevation)
            self._source.report["Retuned"] = "and steered anew for each frequency"
        else:
            self._source.report["Retuned"] = (
                "but not steered anew; that needs --azimuth and a geometry in metres"
            )


def _wait(job: Future[None] | None) -> None:
    if job is not None:
        job.result()


def _check_options(args: argparse.Namespace) -> dict[str, Any]:
    """Refuse what is wrong whatever the input, and return the beamformer's settings."""
    if args.steering_from and args.azimuth is not None:
        raise RobustbeamError("give --azimuth or --steering-from, not both")
    if not args.steering_from and args.azimuth is None:
        raise RobustbeamError(
            "say where the wanted signal is with --azimuth ('robustbeam scan' finds it), "
            "or give a recording of it alone with --steering-from"
        )
    for file in output_files(args.output):
        check_output(file)
    names = ("mismatch", "memory", "adapt_every", *_CONE_SETTINGS)
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if not args.algorithm.startswith("wc-") and settings.keys() & _CONE_SETTINGS:
        raise RobustbeamError("--solver and --solve-every go only with wc-ccm and wc-cmv")
    if args.constants and not args.as_published:
        raise RobustbeamError("--constants goes only with --as-published")
    if args.as_published:
        return settings | {"as_published": args.constants or True}
    if args.steering_from:
        settings.setdefault("mismatch", _MEASURED_MISMATCH)
    return settings


def _parse_constants(text: str) -> dict[str, float]:
    try:
        pairs = (part.split("=") for part in text.split(",") if part.strip())
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise RobustbeamError(
            f"{text!r:.60} is not a list of constants. Write it like epsilon=1,mu=0.999."
        ) from None


def _find_array(args: argparse.Namespace, source: Input) -> Array | None:
    if source.channels < 2:
        raise RobustbeamError(
            f"{args.inputs[0]} gives one channel, and beamforming needs at least two; name one "
            "file for each antenna, or give --num-channels for an interleaved raw file"
        )
    # A measured steering vector needs no geometry, so one that cannot be tuned is no obstacle.
    positions = None if args.steering_from and not source.frequency else source.positions
    array = array_from_options(
        args, source.channels, source.frequency, positions, centre=source.centre
    )
    if array is None and not args.steering_from:
        raise RobustbeamError(
            "--azimuth needs the geometry, which the input does not give; "
            "add it, such as --array ula --spacing 0.5"
        )
    return array


def _measure_steering(
    args: argparse.Namespace, source: Input, array: Array | None
) -> tuple[np.ndarray, tuple[Path, ...]]:
    """The steering vector in the whole of --steering-from, which is laid out like the input."""
    layout = ("format", "num_channels", "channels", "variable", "channel_axis")
    try:
        with open_recording(
            args.steering_from, **{name: getattr(args, name) for name in layout}
        ) as wanted:
            if wanted.channels != source.channels:
                raise RobustbeamError(
                    f"it has {wanted.channels} channel(s) and the input has {source.channels}; "
                    "record both with the same antennas"
                )
            announce_recording(wanted)
            alone = _tuned_like(source, wanted)
            steering = measure_steering((piece.x for piece in alone.pieces(array)), array)
    except DamagedEnd as error:
        raise RobustbeamError(f"--steering-from: {error.damage}") from error
    except RobustbeamError as error:
        raise RobustbeamError(f"--steering-from: {error}") from error
    if wanted.frequency and source.centre and alone.centre != source.centre:
        print(
            f"Note: the steering was recorded at {format_frequency(alone.centre or 0)}, and the "
            f"input at {format_frequency(source.centre)}.",
            file=sys.stderr,
        )
    return steering, wanted.files


def _tuned_like(source: Input, recording: Recording) -> Input:
    """The same channel of another recording. What that does not state is as in `source`."""
    band = band_of(recording)
    if source.tuner is None:
        return Input(band, None)
    band.sample_rate = band.sample_rate or source.band.sample_rate
    if not any(capture.frequency for capture in band.captures):
        band.captures = (Capture(frequency=source.centre),)
    is_alike = band.sample_rate == source.band.sample_rate
    wish = source.tuner.wish
    return Input(band, wish if is_alike else replace(wish, decimation=None))


def _check_space(output: str, samples: int | None) -> None:
    free = shutil.disk_usage(output_files(output)[0].resolve().parent).free
    if samples and 8 * samples > free:
        raise RobustbeamError(
            f"{output} needs {8 * samples / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB "
            "free; make room, or shorten it with --duration"
        )
