"""A calibration, and its removal from a stream of samples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from robustbeam.arrays._geometry import Array

MAX_DELAY = 16384


@dataclass(frozen=True, eq=False)
class Calibration:
    """What each channel does to a signal, relative to channel 0.

    Attributes
    ----------
    gains : (M,) complex
        The factor by which the channel multiplies.
    delays : (M,) int
        The whole samples by which it lags.
    frequency : float or None
        Where it was measured, in Hz.
    """

    gains: np.ndarray
    delays: np.ndarray
    frequency: float | None = None

    @classmethod
    def ideal(cls, channels: int) -> Calibration:
        return cls(np.ones(channels, complex), np.zeros(channels, int))

    @property
    def gain_db(self) -> np.ndarray:
        return 20 * np.log10(np.abs(self.gains))

    @property
    def phase_deg(self) -> np.ndarray:
        return np.angle(self.gains, deg=True)


class Corrector:
    """Divides each channel by its gain, and holds it back to meet the latest channel."""

    def __init__(self, calibration: Calibration) -> None:
        self._factors = (1 / calibration.gains).astype(np.complex64)
        waits = calibration.delays.max() - calibration.delays
        self._held = [np.zeros(wait, np.complex64) for wait in waits]

    def process(self, x: Sequence[np.ndarray] | np.ndarray, out: Iterable[np.ndarray]) -> None:
        """Write the M corrected rows of `x` into the rows of `out`."""
        for channel, (row, corrected) in enumerate(zip(x, out, strict=True)):
            if len(self._held[channel]):
                joined = np.concatenate([self._held[channel], row])
                row, self._held[channel] = joined[: len(row)], joined[len(row) :].copy()
            with np.errstate(all="ignore"):  # Bad samples pass on, to be counted downstream.
                np.multiply(row, self._factors[channel], out=corrected)


def aligned(chunks: Iterable[np.ndarray], array: Array | None) -> Iterator[np.ndarray]:
    """The (M, n) `chunks` without the array's delays. Its gains are in its steering vectors."""
    if array is None or array.calibration is None or not array.calibration.delays.any():
        yield from chunks
        return
    corrector = Corrector(Calibration(np.ones(len(array), complex), array.calibration.delays))
    for chunk in chunks:
        out = np.empty(chunk.shape, np.complex64)
        corrector.process(chunk, out)
        yield out
