"""Short filters that may look ahead, so that a fraction of a sample's delay adds no latency."""

from typing import NamedTuple

import numpy as np

# A windowed sinc of this reach and shape errs by -60 dB over the middle 85% of the band.
REACH = 16
_KAISER_BETA = 6.5


class Filter(NamedTuple):
    """Taps whose `first` acts at that delay in samples, which may be negative."""

    first: int
    taps: np.ndarray

    @classmethod
    def delay(cls, samples: float) -> "Filter":
        whole = round(samples)
        if whole == samples:
            return cls(whole, np.ones(1))
        t = np.arange(-REACH, REACH + 1) - (samples - whole)
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (t / (REACH + 1)) ** 2)) / np.i0(_KAISER_BETA)
        return cls(whole - REACH, np.sinc(t) * window)

    @property
    def last(self) -> int:
        return self.first + len(self.taps) - 1

    def then(self, other: "Filter") -> "Filter":
        return Filter(self.first + other.first, np.convolve(self.taps, other.taps))

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """The response at `frequencies` in cycles a sample."""
        step = np.exp(-2j * np.pi * frequencies)
        return np.polyval(self.taps[::-1], step) * np.exp(-2j * np.pi * frequencies * self.first)


class DelayLine:
    """Rows of a stream, known `lead` samples ahead of the present and `memory` behind it."""

    def __init__(self, rows: int, lead: int, memory: int) -> None:
        self.owed = lead
        self._memory, self._count = memory, 0
        self._known = np.zeros((rows, memory), np.complex64)

    def advance(self, samples: np.ndarray) -> None:
        """Move on to the next chunk. `samples` is `owed` longer than that chunk."""
        self._known = np.hstack([self._known[:, self._count :], samples])
        self._count, self.owed = samples.shape[1] - self.owed, 0

    def present(self, row: int) -> np.ndarray:
        """One row of the chunk."""
        return self._known[row, self._memory : self._memory + self._count].copy()

    def filtered(self, row: int, by: Filter) -> np.ndarray:
        """The same through a filter."""
        if not self._count:
            return self.present(row)
        reached = self._known[row, self._memory - by.last : self._memory - by.first + self._count]
        return np.convolve(reached, by.taps.astype(np.complex64), "valid")
