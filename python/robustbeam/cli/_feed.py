"""Feeding one beamformer from an input, and writing what it gives."""

from __future__ import annotations

import argparse
from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from robustbeam import beamformers
from robustbeam.cli._aim import Aim
from robustbeam.cli._run_options import EVERY_SIGNAL, automatic_taps
from robustbeam.receiving import SHORT_CHUNK, RunPlot
from robustbeam.recordings import Capture, Writer

if TYPE_CHECKING:
    from robustbeam.beamformers import SelfTuned, Status

# How often the status is asked for: in a run of known length, and in samples in an endless one.
_STATUSES, _STATUSES_TO_PLOT, _LIVE_STATUS_SAMPLES = 20, 100, 1 << 18
_NEGLIGIBLE_RETUNE = 1e-4  # It turns the phase across a wavelength by 0.04°, and costs a review.


class Feed:
    """Feeds a beamformer, and follows the input's retunes and calibrations."""

    def __init__(self, aim: Aim, args: argparse.Namespace, settings: dict[str, Any]) -> None:
        settings = {"taps": automatic_taps(args, len(aim.steering)), **aim.settings} | settings
        self.beamformer: SelfTuned = beamformers.create(args.algorithm, aim.steering, **settings)
        self.aim, self.array = aim, aim.array
        self.plot = RunPlot(self.beamformer, aim.source.sample_rate) if args.plot else None
        self.samples = 0  # that have been beamformed
        self.first_followed: Status | None = None
        self._spent: Counter[str] = Counter()  # samples under each verdict, "locked" and "taps"
        self._status_due = 0
        self._args, self._source, self._frequency = args, aim.source, aim.source.frequency

    @property
    def status(self) -> Status:
        """The beamformer's, with the bad samples that the tuner kept from it."""
        status = self.beamformer.status
        return replace(status, bad_samples=status.bad_samples + int(self._source.bad_samples.sum()))

    @property
    def shares(self) -> dict[str, float]:
        """Of the run, for each verdict for "locked" and for "taps"."""
        return {name: samples / self.samples for name, samples in self._spent.items()}

    @property
    def taken(self) -> int:
        """How many of the band's samples it has used."""
        return self._source.tuner.taken if self._source.tuner else self.samples

    def steps(self, writer: Writer) -> Generator[None, None, None]:
        """Beamform a chunk at each step. Its output is written during the next."""
        written, current, output = None, None, _Undelayed(writer, self.beamformer.delay)
        with ThreadPoolExecutor(1, "writer") as scribe:
            try:
                for x, capture, _ in self._source.pieces(self.array):
                    if capture is not current:
                        self.beamformer.frozen = capture.calibration
                        self._retune((current := capture).frequency)
                    y = self.beamformer.process(x)
                    _wait(written)
                    if len(y) < SHORT_CHUNK:
                        output.write(y, capture)
                    else:
                        written = scribe.submit(output.write, y, capture)
                    self.samples += len(y)
                    self._observe(x, y, self.samples)
                    yield
            finally:  # A recording that is cut short keeps all that it was given, too.
                _wait(written)
                output.write(self.beamformer._finish(), None)

    def _observe(self, x: np.ndarray, y: np.ndarray, position: int) -> None:
        """The status takes time to compute, so it is not asked for after every chunk."""
        self._spent += Counter({self.beamformer._verdict(): len(y)})
        if self._args.signal == EVERY_SIGNAL and (self.first_followed or not self._args.follow):
            return  # A line for each signal has no room for more.
        if position >= self._status_due:
            self._status = self.beamformer.status
            if self.first_followed is None and self._status.followed_steering:
                self.first_followed = self._status
            total, count = self._source.samples, _STATUSES_TO_PLOT if self.plot else _STATUSES
            step = self._source.tuner.channel.decimation if self._source.tuner else 1
            self._status_due = position + (
                total // count if total else _LIVE_STATUS_SAMPLES // step
            )
        states = {"locked": self._status.locked, "taps": self._status.taps_in_use > 1}
        self._spent += Counter({state: len(y) * holds for state, holds in states.items()})
        if self.plot:
            self.plot.add(x, y, self._status)

    def _retune(self, frequency: float | None) -> None:
        if frequency is None or frequency == self._frequency:
            return
        if self._frequency and abs(frequency / self._frequency - 1) < _NEGLIGIBLE_RETUNE:
            self._source.report.setdefault("Retuned", "too little to need steering anew")
            return
        self._frequency = frequency
        if (
            self.array is not None
            and self.array.unit == "metres"
            and self._args.azimuth is not None
        ):
            self.array = self.array.at(frequency)
            self.beamformer.steering = self.array.steering(self._args.azimuth, self._args.elevation)
            self._source.report["Retuned"] = "and steered anew for each frequency"
        else:
            self._source.report["Retuned"] = (
                "but not steered anew; that needs --azimuth and a geometry in metres"
            )


class _Undelayed:
    """Writes an output that is `delay` samples late, each sample under its own input's capture."""

    def __init__(self, writer: Writer, delay: int) -> None:
        self._writer, self._early = writer, delay
        self._owed: deque[tuple[Capture, int]] = deque()
        self._current: Capture | None = None

    def write(self, y: np.ndarray, capture: Capture | None) -> None:
        """`capture` is that of the input that went in meanwhile, if any did."""
        if capture is not None:
            self._owed.append((capture, len(y)))
        y, self._early = y[self._early :], max(self._early - len(y), 0)
        while len(y):
            owner, count = self._owed.popleft()
            if owner is not self._current:
                self._writer.begin(owner)
            self._writer.write(y[:count])
            if count > len(y):
                self._owed.appendleft((owner, count - len(y)))
            y, self._current = y[count:], owner


def _wait(job: Future[None] | None) -> None:
    if job is not None:
        job.result()
