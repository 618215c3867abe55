"""A Hermitian matrix's eigenvectors, straight from LAPACK.

Numba's `np.linalg.eigh` calls the same routine, but allocates, and takes a second to compile.
"""

from typing import Any

import numpy as np
from numba import types
from numba.np.linalg import _LAPACK

from robustbeam.kernels._compile import inline

LEAST_EIGENVALUE = 1e-11  # of the largest; below that is the rounding error of complex64
LEAST_POWER = 1e-60  # keeps a window of silence from dividing by zero

_heevd = _LAPACK.numba_ez_xxxevd(types.complex128)
_COMPLEX128, _WITH_VECTORS, _TRIANGLE = b"zVL"


@inline
def eigh(matrix: Any, values: Any, size: int) -> bool:
    """Turn the rows of the leading block into conjugated eigenvectors; say if that worked."""
    trace = 0.0
    for k in range(size):
        trace += matrix[k, k].real
    if not trace < np.inf:  # LAPACK would print a complaint.
        return False
    options = np.int8(_COMPLEX128), np.int8(_WITH_VECTORS), np.int8(_TRIANGLE)
    return _heevd(*options, size, matrix.ctypes, matrix.shape[1], values.ctypes) == 0


@inline
def diagonalise(matrix: Any, size: int, order: Any, basis: Any, values: Any, channels: int) -> None:
    """Use up the leading block of `matrix`. Row i of its eigenvectors goes to `basis[order[i]]`."""
    eigh(matrix, values, size)
    largest = max(values[size - 1], LEAST_POWER)
    for k in range(channels):
        values[k] = max(values[k], LEAST_EIGENVALUE * largest) if k < size else largest
        for i in range(channels):
            basis[i, k] = 0
        for i in range(size if k < size else 0):
            basis[order[i], k] = matrix[k, i].conjugate()
