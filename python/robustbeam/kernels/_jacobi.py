"""The one rotation that makes several matrices as diagonal as they can be together.

Cardoso and Souloumiac, "Jacobi angles for simultaneous diagonalization", SIAM Journal on Matrix
Analysis and Applications, 1996.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast, kernel

_MOST_SWEEPS = 20  # Matrices that determine the rotation need about five.
_SQUARINGS = 8  # The 256th power of a matrix keeps only its principal axis.


@inline_fast
def _best_rotation(a: Any, p: int, q: int) -> tuple[float, complex]:
    """The cosine and sine for rows p and q, from the principal axis of a real 3 × 3 matrix."""
    xx = xy = xz = yy = yz = zz = 0.0
    for k in range(a.shape[2]):
        x, y, z = a[p, p, k].real - a[q, q, k].real, 2 * a[p, q, k].real, 2 * a[p, q, k].imag
        xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
        yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    for _ in range(_SQUARINGS):
        scale = 1 / (xx + yy + zz + 1e-150) ** 2
        xx, xy, xz, yy, yz, zz = (
            scale * (xx * xx + xy * xy + xz * xz),
            scale * (xx * xy + xy * yy + xz * yz),
            scale * (xx * xz + xy * yz + xz * zz),
            scale * (xy * xy + yy * yy + yz * yz),
            scale * (xy * xz + yy * yz + yz * zz),
            scale * (xz * xz + yz * yz + zz * zz),
        )
    x, y, z = (xx, xy, xz) if xx >= max(yy, zz) else (xy, yy, yz) if yy >= zz else (xz, yz, zz)
    length = math.copysign(math.sqrt(x * x + y * y + z * z), x)
    if length == 0:
        return 1.0, 0j
    cosine = math.sqrt(0.5 + 0.5 * x / length)
    return cosine, complex(y, -z) * (0.5 / (length * cosine))


@inline_fast
def _turn(first: complex, second: complex, cosine: float, sine: complex) -> tuple:
    return cosine * first + sine * second, cosine * second - sine.conjugate() * first


def _sweep(a: Any, v: Any, tolerance: float, sweeps: int) -> None:
    for _ in range(sweeps):
        settled = True
        for p in range(len(v)):
            for q in range(p + 1, len(v)):
                c, s = _best_rotation(a, p, q)
                if abs(s) <= tolerance:
                    continue
                settled = False
                for i in range(len(v)):
                    v[i, p], v[i, q] = _turn(v[i, p], v[i, q], c, s)
                    for k in range(a.shape[2]):
                        a[i, p, k], a[i, q, k] = _turn(a[i, p, k], a[i, q, k], c, s)
                for i in range(len(v)):
                    for k in range(a.shape[2]):
                        a[p, i, k], a[q, i, k] = _turn(a[p, i, k], a[q, i, k], c, s.conjugate())
        if settled:
            break


@functools.cache
def compiled() -> Callable:
    stack = np.zeros((2, 2, 2), complex)
    return kernel(_sweep, "the supervisor", stack, stack[0], 0.0, 0)


def diagonalise_jointly(matrices: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """The (K, K) unitary V that leaves least off the diagonals of V^H A V.

    `matrices` is (P, K, K), each Hermitian. Rotations below `tolerance` radians are not made.
    """
    stack = np.array(matrices.transpose(1, 2, 0), complex, order="C")
    rotation = np.eye(len(stack), dtype=complex)
    compiled()(stack, rotation, float(tolerance), _MOST_SWEEPS)
    return rotation
