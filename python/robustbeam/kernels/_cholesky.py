"""A Hermitian, positive definite system, solved without the threads of a BLAS."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._batch import inner
from robustbeam.kernels._compile import kernel

_PANEL = 16  # Rows that are finished together, so that each earlier row is fetched once for all.


def _factor(rows: Any) -> bool:
    """Turn the lower triangle into L, and any further rows b^H into (L⁻¹ b)^H."""
    size = rows.shape[1]
    for first in range(0, len(rows), _PANEL):
        last = min(first + _PANEL, len(rows))
        for k in range(min(last, size)):
            for i in range(max(first, k), last):
                rest = rows[i, k] - inner(rows, i, rows, k, 0, k)
                if i > k:
                    rows[i, k] = rest * (1 / rows[k, k].real)
                elif rest.real > 0:
                    rows[k, k] = np.sqrt(rest.real)
                else:
                    return False
    return True


def _substitute(lower: Any, vector: Any) -> None:
    for i in range(len(vector) - 1, -1, -1):
        value = vector[i] * (1 / lower[i, i].real)
        vector[i] = value
        for k in range(np.uintp(i)):
            vector[k] -= lower[i, k].conjugate() * value


@functools.cache
def _compiled() -> tuple[Callable, Callable]:
    matrix = np.zeros((2, 2), complex)
    return kernel(_factor, "the taps", matrix), kernel(_substitute, "the taps", matrix, matrix[0])


class Cholesky:
    """A = L L^H and z = L⁻¹ b, for an (n, n) `matrix` A and an (n,) `vector` b."""

    def __init__(self, matrix: np.ndarray, vector: np.ndarray) -> None:
        self._rows = np.vstack([matrix, vector.conj()]).astype(complex, copy=False)
        if not _compiled()[0](self._rows):
            raise np.linalg.LinAlgError("a covariance is not positive definite")

    @staticmethod
    def prepare() -> None:
        """Compile now, or the first solve would stall a stream."""
        _compiled()

    @property
    def projections(self) -> np.ndarray:
        """(n,) z. The sum of its first k squares is b^H A⁻¹ b of the first k unknowns alone."""
        return self._rows[-1].conj()

    def solve(self, unknowns: int | None = None) -> np.ndarray:
        """A⁻¹ b, or the solution for the first so many `unknowns` alone."""
        solution = self.projections[:unknowns].copy()
        _compiled()[1](self._rows, solution)
        return solution
