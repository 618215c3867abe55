"""One pass over an input."""

import time

import numpy as np

from robustbeam.arrays import Aligner, Calibration
from robustbeam.receiving._band import Band, Chunks
from robustbeam.receiving._summary import Summary
from robustbeam.receiving._tuner import Tuner, Wish
from robustbeam.recordings import Capture

# In filter delays: how much before and after a stretch is read, for the filter and its notch.
_SETTLING = 4


class Reading:
    """Takes a calibration's delays out of a band's chunks, tunes them, and keeps count."""

    def __init__(self, band: Band, wish: Wish | None, calibration: Calibration | None) -> None:
        self._band, self._aligner = band, Aligner(calibration, band.sample_rate)
        self._tuner = Tuner(wish, band) if wish else None
        self._capture: Capture | None = None
        self._frequencies: dict[float | None, None] = {}
        self._taken = self._gaps = 0
        self._began = self._last_at = time.perf_counter()

    @property
    def bad_samples(self) -> np.ndarray:
        """(M,) how many the tuner took as zero. The whole band keeps them."""
        return (
            self._tuner.channel.bad_samples if self._tuner else np.zeros(self._band.channels, int)
        )

    @property
    def summary(self) -> Summary:
        band, tuner = self._band, self._tuner
        return Summary(
            samples=self._taken,
            sample_rate=band.sample_rate,
            seconds=self._last_at - self._began,
            frequencies=tuple(filter(None, self._frequencies)),
            gaps=self._gaps,
            ended=band.ended,
            radio=band.counts,
            channel=str(tuner) if tuner else None,
            has_been_outside=bool(tuner and tuner.has_been_outside),
        )

    def take(self, capture: Capture, x: np.ndarray) -> Chunks:
        """What the band's next chunk completes."""
        if not self._taken:
            self._began = time.perf_counter()
        self._taken += x.shape[1]
        x = self._aligner.process(x)
        for piece in self._tuner.take(capture, x) if self._tuner else [(capture, x)]:
            yield self._noted(*piece)
        self._last_at = time.perf_counter()

    def flush(self) -> Chunks:
        for piece in self._tuner.flush() if self._tuner else ():
            yield self._noted(*piece)

    def chunks(self, start: int = 0, stop: int | None = None) -> Chunks:
        """Read the band, from one of the tuned samples to another. A live one goes on."""
        step, margin = 1, 0
        if tuner := self._tuner:
            step, margin = tuner.channel.decimation, _SETTLING * (tuner.channel.delay + 1)
        position = max(start - margin, 0)
        if tuner and position:
            self._tuner = Tuner(tuner.wish, self._band, position)
        for capture, x in self._all(position * step, stop and (stop + margin) * step):
            part = x[:, max(start - position, 0) : stop and max(stop - position, 0)]
            position += x.shape[1]
            if part.size:
                yield capture, part

    def _all(self, start: int, stop: int | None) -> Chunks:
        for capture, x in self._band.read(start, stop):
            yield from self.take(capture, x)
        yield from self.flush()

    def _noted(self, capture: Capture, x: np.ndarray) -> tuple[Capture, np.ndarray]:
        if capture is not self._capture:
            self._capture, self._gaps = capture, self._gaps + capture.gap
            self._frequencies[capture.frequency] = None
        return capture, x
