"""Captures for samples that come out of a process late, or at another rate."""

import collections
from dataclasses import replace

import numpy as np

from robustbeam.receiving._band import Chunks
from robustbeam.recordings import Capture


class Timeline:
    """Takes a process's delay out, and gives each sample the capture of its own input."""

    def __init__(self, first: int = 0) -> None:
        self._position, self._early = first, 0
        self._coming: collections.deque[Capture] = collections.deque()
        self._current: Capture | None = None

    def skip(self, delay: int) -> None:
        """Leave out the next so many samples, which come before the first true one."""
        self._early += delay

    def mark(self, capture: Capture) -> None:
        """Its `start` and what it has `lost` are in output samples."""
        if self._coming and self._coming[-1].start == capture.start:
            # That one was too short to get a sample, but its gap is not forgotten.
            gaps = [each.lost for each in (self._coming.pop(), capture) if each.gap]
            lost = sum(filter(None, gaps)) if all(gaps) else None
            capture = replace(capture, gap=bool(gaps), lost=lost or None)
        self._coming.append(capture)

    def split(self, y: np.ndarray, end: int | None = None) -> Chunks:
        """The process's next output, up to sample `end`, in pieces that span no two captures."""
        y, self._early = y[..., self._early :], max(self._early - y.shape[-1], 0)
        y = y if end is None else y[..., : max(end - self._position, 0)]
        while count := y.shape[-1]:
            while self._coming and self._coming[0].start <= self._position:
                self._current = self._coming.popleft()
            if self._coming:
                count = min(count, self._coming[0].start - self._position)
            assert self._current
            self._position += count
            yield self._current, y[..., :count]
            y = y[..., count:]
