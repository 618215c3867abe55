"""Stretches of consecutive snapshots, kept for the reviews that need every sample in a row."""

import ctypes
from collections.abc import Sequence

import numpy as np

from robustbeam import kernels


class Excerpts:
    """The newest `capacity` excerpts of `length` snapshots. Between two, `gap` snapshots pass."""

    def __init__(self, channels: int, length: int, capacity: int) -> None:
        self.length, self.capacity = length, capacity
        self._samples = np.zeros((channels, capacity + 1, length), np.complex64)  # One is filling.
        self._rows = [row.ctypes.data for row in self._samples]
        self.count = 0  # of those that were completed
        self.gap = 0  # snapshots before the next one starts
        self._filled = 0

    @property
    def until_edge(self) -> int:
        """Snapshots until an excerpt starts or ends."""
        return self.gap or self.length - self._filled

    def take(self, addresses: Sequence[int], count: int) -> bool:
        """Up to `until_edge` snapshots. Returns whether they complete an excerpt."""
        if self.gap:
            self.gap -= count
            return False
        at = kernels.SAMPLE_BYTES * (self.count % (self.capacity + 1) * self.length + self._filled)
        for row, address in zip(self._rows, addresses, strict=True):
            ctypes.memmove(row + at, address, kernels.SAMPLE_BYTES * count)
        self._filled = (self._filled + count) % self.length
        self.count += not self._filled
        return not self._filled

    def interrupt(self) -> None:
        """The next snapshot does not follow the last."""
        self._filled = 0

    def newest(self, excerpts: int) -> np.ndarray:
        """A (M, excerpts, length) copy, oldest first."""
        return self._samples.take(np.arange(self.count - excerpts, self.count), 1, mode="wrap")
