"""A stand-in for a radio that is never late, for timing a receiver."""

import itertools

import numpy as np

from robustbeam.receiving._band import LIVE_CHUNK, Band, Chunks, Origin
from robustbeam.receiving._input import Input
from robustbeam.recordings import Capture


def looped(x: np.ndarray, sample_rate: float | None, frequency: float | None) -> Input:
    """(M, N) complex64 samples over and over, in a radio's chunks."""
    return Input(_Loop(x, sample_rate, frequency))


class _Loop(Band):
    def __init__(self, x: np.ndarray, sample_rate: float | None, frequency: float | None) -> None:
        origin = Origin("a loop", tuple(f"row {k}" for k in range(len(x))))
        super().__init__(origin, sample_rate, (Capture(frequency=frequency),), None)
        self._chunks = [x[:, at : at + LIVE_CHUNK] for at in range(0, x.shape[1], LIVE_CHUNK)]

    def excerpt(self, seconds: float | None) -> Band:
        return self

    def close(self) -> None:
        """It holds nothing open."""

    def _read(self, start: int, stop: int | None, patient: bool) -> Chunks:
        yield from ((self.captures[0], x) for x in itertools.cycle(self._chunks))
