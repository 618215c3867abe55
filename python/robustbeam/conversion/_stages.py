"""The steps of a conversion. Each takes (channels, n) samples, and gives what it has ready."""

import abc
from collections.abc import Sequence
from typing import Protocol

import numpy as np

# A frame lasts about this long, which nobody hears as a delay. It is long enough for a spectrum,
# and short enough for the processor's cache.
_FRAME_SECONDS, _SHORTEST_FRAME, _LONGEST_FRAME = 0.02, 1 << 10, 1 << 14
_LARGEST = 1e30  # Sums of larger samples would overflow.
_NOTHING = np.zeros((1, 0), np.complex64)


class Stage(Protocol):
    def process(self, x: np.ndarray) -> np.ndarray: ...

    def flush(self) -> np.ndarray: ...


class Converter:
    """Stages in a row. Samples that are not finite are taken as zero."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages = stages

    def process(self, x: np.ndarray) -> np.ndarray:
        if not self._stages or not x.size:
            return x
        parts = (x := np.ascontiguousarray(x, np.complex64)).view(np.float32)
        if not -_LARGEST < parts.min() <= parts.max() < _LARGEST:
            x = np.where((abs(x.real) < _LARGEST) & (abs(x.imag) < _LARGEST), x, 0)
        for stage in self._stages:
            x = stage.process(x) if x.size else x
        return x

    def flush(self) -> np.ndarray:
        """All that the stages still hold."""
        x = _NOTHING
        for stage in self._stages:
            x = joined([stage.process(x) if x.size else x, stage.flush()])
        return x


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    filled = [part for part in parts if part.size] or [_NOTHING]
    return np.concatenate(filled, axis=1) if filled[1:] else filled[0]


class Framed(abc.ABC):
    """A stage that works on frames of one length, so that cutting cannot change its output."""

    def __init__(self, sample_rate: float | None) -> None:
        ideal = np.clip(_FRAME_SECONDS * (sample_rate or 0), _SHORTEST_FRAME, _LONGEST_FRAME)
        self.length = 1 << round(np.log2(ideal))
        self._rest = _NOTHING

    def process(self, x: np.ndarray) -> np.ndarray:
        x = joined([self._rest, x])
        whole = x.shape[1] - x.shape[1] % self.length
        self._rest = x[:, whole:].copy()
        starts = range(0, whole, self.length)
        return joined([self._convert(x[:, at : at + self.length]) for at in starts])

    def flush(self) -> np.ndarray:
        rest, self._rest = self._rest, _NOTHING
        return self._convert(rest) if rest.size else rest

    @abc.abstractmethod
    def _convert(self, frame: np.ndarray) -> np.ndarray:
        """Only the last frame is shorter than `length`. It must not be changed or kept."""


class Shift(Framed):
    """Moves the spectrum up by so many hertz."""

    def __init__(self, sample_rate: float, hertz: float) -> None:
        super().__init__(sample_rate)
        self._step, self._turns = hertz / sample_rate, 0.0
        self._tone = np.exp(2j * np.pi * self._step * np.arange(self.length)).astype(np.complex64)

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        phase = np.complex64(np.exp(2j * np.pi * self._turns))
        self._turns = (self._turns + self._step * self.length) % 1
        return frame * (phase * self._tone[: frame.shape[1]])
