"""One signal's way from its tuned chunks to its output: control, process, undelay."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.beamformers import Processor, SeparatorStatus
from robustbeam.receiving._aim import Aim
from robustbeam.receiving._band import Chunks
from robustbeam.receiving._controller import Controller, Retune
from robustbeam.receiving._input import Input
from robustbeam.receiving._reading import Reading
from robustbeam.receiving._run_plot import RunPlot
from robustbeam.receiving._summary import Reception, Summary
from robustbeam.receiving._timeline import Timeline
from robustbeam.recordings import Capture

# How often the status is asked for: in a run of known length, and in samples in an endless one.
_STATUSES, _STATUSES_TO_PLOT, _LIVE_STATUS_SAMPLES = 20, 100, 1 << 18


class Chain:
    """Its chunks have a row for each stream. `azimuth` is where a scan found an aimless signal.

    One that is not `watched` seldom asks for the status, and never what taps would gain.
    """

    def __init__(
        self,
        source: Input,
        processor: Processor,
        aim: Aim | None,
        method: str,
        azimuth: float | None = None,
        elevation: float = 0.0,
        watched: bool = True,
    ) -> None:
        self.source, self.method, self._direction = source, method, (azimuth, elevation)
        self.controller = Controller(processor, aim, source.frequency, source.sample_rate)
        self.streams: int = getattr(processor, "outputs", 1)
        self._is_watched = watched or getattr(processor, "follow", False)
        self._plot: RunPlot | None = None

    def begin(self, reading: Reading, index: int, is_endless: bool) -> None:
        """A new reading, in which it has that wish. The processor keeps what it has learnt."""
        self._total = None if is_endless else self.source.samples
        self._reading, self._index, self._timeline = reading, index, Timeline()
        self._timeline.skip(self.controller.processor.delay)
        self._capture: Capture | None = None
        self._retune: Retune | None = None
        self._spent: Counter[Any] = Counter()
        self._samples = self._status_due = 0
        self._states: list[Any] = []  # that the last status showed
        self._first_followed: Any = None

    def take(self, capture: Capture, x: np.ndarray) -> Chunks:
        if capture is not self._capture:
            self._capture = capture
            retune = self.controller.follow(capture)
            if retune and not (self._retune and retune is Retune.SLIGHT):
                self._retune = retune
            self._timeline.mark(replace(capture, start=self._samples))
        y = self.controller.processor.process(x)
        self._samples += x.shape[1]
        yield from self._timeline.split(np.atleast_2d(y))
        self._observe(x, y)

    def flush(self) -> Chunks:
        if self._samples:
            yield from self._timeline.split(np.atleast_2d(self.controller.processor.flush()))

    def begin_plot(self, is_wanted: bool) -> None:
        beamformer: Any = self.controller.processor
        self._plot = RunPlot(beamformer, self.source.sample_rate) if is_wanted else None

    def save_plot(self, path: Any) -> None:
        assert self._plot
        found = self.reception
        self._plot.save(path, found.array, found.azimuth, found.elevation)

    @property
    def summary(self) -> Summary:
        return self._reading.summary

    @property
    def reception(self) -> Reception:
        controller, (azimuth, elevation) = self.controller, self._direction
        processor: Any = controller.processor
        # A whole status tries taps, which for many signals takes longer than a second of them all.
        is_brief = not self._is_watched and getattr(processor, "_trial", None)
        status = processor._one_tap_status() if is_brief else processor.status
        bad_samples = status.bad_samples + int(self._reading.bad_samples(self._index).sum())
        spent = list(self._spent.items())  # Another thread may be adding to it.
        shares = {name: samples / self._samples for name, samples in spent if samples}
        if isinstance(status, SeparatorStatus):
            for k, carried in enumerate(status.carried):
                share = carried / max(status.snapshots, 1)
                shares[k, "mixed"] = mixed = min(shares.get((k, "mixed"), 0), share)
                shares[k, "receiving"] = share - mixed
        array = self.source.array
        if array and controller.frequency and array.unit == "metres":
            array = array.at(controller.frequency)
        status = replace(status, bad_samples=bad_samples)
        look = array, azimuth, elevation
        return Reception(self.method, status, shares, *look, self._retune, self._first_followed)

    def _replace(self, processor: Processor, frequency: float | None) -> Chunks:
        """Go on with another processor, whose delay may differ, and lose no sample."""
        yield from self._timeline.split(np.atleast_2d(self.controller.processor.flush()))
        self.controller.follow(Capture())  # It may be used again, and is not to stay held.
        self.controller = Controller(processor, None, frequency, self.source.sample_rate)
        self._timeline.skip(processor.delay)

    def _observe(self, x: np.ndarray, y: np.ndarray) -> None:
        processor: Any = self.controller.processor
        if self._is_watched and self._samples >= self._status_due:
            self._status = status = processor.status
            self._states = _states_of(status)
            if self._first_followed is None and getattr(status, "followed_steering", None):
                self._first_followed = status
            total, count = self._total, _STATUSES_TO_PLOT if self._plot else _STATUSES
            step = total // count if total else _LIVE_STATUS_SAMPLES // self.source._decimation
            self._status_due = self._samples + step
        verdicts = [processor._verdict()] if hasattr(processor, "_verdict") else []
        self._spent.update(dict.fromkeys([*verdicts, *self._states], x.shape[1]))
        if self._plot:
            self._plot.add(x, y, self._status)


def _states_of(status: Any) -> list[Any]:
    """The keys of `Reception.shares` that only a whole status shows."""
    if isinstance(status, SeparatorStatus):
        return [(k, "mixed") for k, output in enumerate(status.outputs) if output.state == "mixed"]
    states = {"locked": getattr(status, "locked", 0), "taps": getattr(status, "taps_in_use", 1) > 1}
    return [state for state, holds in states.items() if holds]


class Recorder:
    """The chain that keeps every antenna as it is: one stream, of several channels."""

    streams = 1

    def __init__(self, source: Input) -> None:
        self.source = source

    def begin(self, reading: Reading, index: int, is_endless: bool) -> None:
        self._reading = reading

    def take(self, capture: Capture, x: np.ndarray) -> Chunks:
        """A copy, which outlasts the band's buffers, laid out as it is stored."""
        yield capture, np.array(x, order="F")

    def flush(self) -> Chunks:
        yield from ()

    def begin_plot(self, is_wanted: bool) -> None:
        if is_wanted:
            raise RobustbeamError("A plot shows what was done to a signal. Say which is wanted.")

    def save_plot(self, path: Any) -> None:
        """There is none."""

    @property
    def summary(self) -> Summary:
        return self._reading.summary
