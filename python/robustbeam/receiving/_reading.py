"""One pass over an input."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from robustbeam import channels
from robustbeam.arrays import Aligner, Calibration
from robustbeam.receiving._band import Band, Chunks
from robustbeam.receiving._summary import Summary
from robustbeam.receiving._tuner import Tuner, Wish
from robustbeam.recordings import Capture

# In filter delays: how much before and after a stretch is read, for the filter and its notch.
_SETTLING = 4
_FLUSH_CHUNK = 1 << 14

Pieces = Iterator[tuple[int, Capture, np.ndarray]]
"""Chunks, each with the index of the wish that it fulfils."""


class Reading:
    """Takes a calibration's delays out of a band's chunks, tunes them, and keeps count.

    A wish of None is for the whole band. The summary and `chunks` are those of the first wish.
    """

    def __init__(
        self, band: Band, wishes: Sequence[Wish | None], calibration: Calibration | None
    ) -> None:
        self._band, self._aligner = band, Aligner(calibration, band.sample_rate)
        self._wishes = wishes
        self._tune_from(0)
        self._capture: Capture | None = None
        self._frequencies: dict[float | None, None] = {}
        self._taken = self._gaps = 0
        self._began = self._last_at = time.perf_counter()

    def bad_samples(self, index: int = 0) -> np.ndarray:
        """(M,) how many were taken as zero for a wish. The whole band keeps them."""
        if self._bank and (tuner := self._tuners.get(index)):
            return self._bank.bad_samples(tuner.channel)
        return np.zeros(self._band.channels, int)

    @property
    def summary(self) -> Summary:
        band, tuner = self._band, self._tuners.get(0)
        return Summary(
            samples=self._taken,
            sample_rate=band.sample_rate,
            seconds=self._last_at - self._began,
            frequencies=tuple(filter(None, self._frequencies)),
            gaps=self._gaps,
            ended=band.ended,
            radio=band.counts,
            channel=str(tuner) if tuner and not self._wishes[1:] else None,
            has_been_outside=bool(tuner and tuner.has_been_outside),
        )

    def take(self, capture: Capture, x: np.ndarray) -> Pieces:
        """What the band's next chunk completes."""
        if not self._taken:
            self._began = time.perf_counter()
        self._taken += x.shape[1]
        x = self._aligner.process(x)
        yield from (self._noted(k, capture, x) for k, wish in enumerate(self._wishes) if not wish)
        yield from self._cut(x, [each.take(capture, x.shape[1]) for each in self._tuners.values()])
        self._last_at = time.perf_counter()

    def flush(self) -> Pieces:
        """The rest of the channels, which their filters still hold."""
        offsets = [tuner.take(None, 0) for tuner in self._tuners.values()]
        for _ in range(0, self._bank.held if self._bank else 0, _FLUSH_CHUNK):
            yield from self._cut(np.zeros((self._band.channels, _FLUSH_CHUNK), "c8"), offsets)

    def chunks(self, start: int = 0, stop: int | None = None) -> Chunks:
        """Read the band, from one of the tuned samples to another. A live one goes on."""
        step, margin = 1, 0
        if tuner := self._tuners.get(0):
            step, margin = tuner.channel.decimation, _SETTLING * (tuner.channel.delay + 1)
        if position := max(start - margin, 0):
            self._tune_from(position)
        for _, capture, x in self._all(position * step, stop and (stop + margin) * step):
            part = x[:, max(start - position, 0) : stop and max(stop - position, 0)]
            position += x.shape[1]
            if part.size:
                yield capture, part

    def _tune_from(self, first: int) -> None:
        band, wishes = self._band, enumerate(self._wishes)
        self._tuners = {k: Tuner(wish, band, first) for k, wish in wishes if wish}
        tuned = [tuner.channel for tuner in self._tuners.values()]
        self._bank = channels.ChannelBank(tuned, bool(band.sample_rate)) if tuned else None

    def _cut(self, x: np.ndarray, offsets: Sequence[float | None]) -> Pieces:
        outputs = self._bank.process(x, offsets) if self._bank else []
        for (index, tuner), z in zip(self._tuners.items(), outputs, strict=True):
            yield from (self._noted(index, *piece) for piece in tuner.split(z))

    def _all(self, start: int, stop: int | None) -> Pieces:
        for capture, x in self._band.read(start, stop):
            yield from self.take(capture, x)
        yield from self.flush()

    def _noted(
        self, index: int, capture: Capture, x: np.ndarray
    ) -> tuple[int, Capture, np.ndarray]:
        if not index and capture is not self._capture:
            self._capture, self._gaps = capture, self._gaps + capture.gap
            self._frequencies[capture.frequency] = None
        return index, capture, x
