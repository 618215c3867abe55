"""Samples that were lost, and that a recorder filled in with its lowest integer.

As samples they would be a signal at full scale, so they are read as NaN, like any bad sample.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

_FILL = np.complex64(-1 - 1j).view(np.uint64)
_SHORTEST_FILL = 16  # samples
_OTHER_CORNERS = (1 + 1j, 1 - 1j, -1 + 1j)
_NEAR_CORNER = 0.02  # The highest integer is one step short of full scale.


def is_fill(x: np.ndarray) -> np.ndarray:
    """Of complex64 samples. Bits are compared, as some kinds of NaN would raise a warning."""
    return x.view(np.uint64) == _FILL


def in_runs(marked: np.ndarray, least: int = _SHORTEST_FILL) -> np.ndarray:
    """Which of the (N,) marks stand in a row of at least so many."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    lengths = np.diff(edges, prepend=0, append=len(marked))
    return marked & np.repeat(lengths >= least, lengths)


def is_saturated(x: np.ndarray) -> bool:
    """Whether (M, N) samples rest in another corner too, as an overdriven slow signal does."""
    with np.errstate(invalid="ignore", over="ignore"):
        resting = (np.abs(row - corner) < _NEAR_CORNER for row in x for corner in _OTHER_CORNERS)
        return any(in_runs(marked, _SHORTEST_FILL // 2).any() for marked in resting)


class FillFinder:
    """Reads `count` samples through `read_into`, with NaN for the filled ones.

    `look` gives (M, n) samples from all over them, as they are stored.
    """

    def __init__(
        self, read_into: Callable[[int, Any], None], count: int, look: Callable[[], np.ndarray]
    ) -> None:
        self._read_into, self._count = read_into, count
        self.is_on, self.has_found = True, False
        self._is_saturated = functools.cache(lambda: is_saturated(look()))

    def read_into(self, start: int, rows: Any) -> None:
        self._read_into(start, rows)
        # A run includes one of these samples, or goes on past the end.
        suspects = [m for m, row in enumerate(rows) if _may_be_filled(row)]
        if not (suspects and self.is_on) or self._is_saturated():
            return
        stop = start + len(rows[0])
        # Only where it is needed, as going back would unpack an archive anew.
        back, on = _SHORTEST_FILL * np.any([is_fill(rows[m][[0, -1]]) for m in suspects], axis=0)
        before = self._read(len(rows), max(start - int(back), 0), start)
        after = self._read(len(rows), stop, min(stop + int(on), self._count))
        for m in suspects:
            filled = in_runs(is_fill(np.concatenate([before[m], rows[m], after[m]])))
            rows[m][filled[before.shape[1] :][: len(rows[m])]] = complex(np.nan, np.nan)
            self.has_found |= bool(filled.any())

    def _read(self, channels: int, start: int, stop: int) -> np.ndarray:
        x = np.empty((channels, stop - start), np.complex64)
        if stop > start:
            self._read_into(start, x)
        return x


def _may_be_filled(row: np.ndarray) -> bool:
    return bool(is_fill(row[::_SHORTEST_FILL]).any() or is_fill(row[-1:]).any())
