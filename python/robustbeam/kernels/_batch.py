"""Arithmetic on a window of snapshots, for reviews.

With so few rows these are up to three times as fast as the BLAS, and never wake its threads.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast, kernel

_MATRIX = np.zeros((2, 2), complex)
OVERSHOOT = 1.7  # A least-squares modulus step goes half of the way.
_BLOCK = 512  # snapshots, so that every row's stay in the nearest cache


@inline_fast
def inner(left: Any, i: int, right: Any, k: int, start: int, stop: int) -> complex:
    """Row i of `left` times the conjugate of row k of `right`, summed from `start` to `stop`."""
    real = imaginary = 0.0
    for n in range(np.uintp(start), np.uintp(stop)):
        term = left[i, n] * right[k, n].conjugate()
        real, imaginary = real + term.real, imaginary + term.imag
    return complex(real, imaginary)


def _outer_sums(x: Any, edges: Any, out: Any) -> None:
    for part in range(len(out)):
        for start in range(edges[part], edges[part + 1], _BLOCK):
            stop = min(start + _BLOCK, edges[part + 1])
            for i in range(len(x)):
                for k in range(i + 1):
                    out[part, i, k] += inner(x, i, x, k, start, stop)
                    out[part, k, i] = out[part, i, k].conjugate()


@inline_fast
def add_row(out: Any, i: int, factor: complex, x: Any, k: int, start: int, stop: int) -> None:
    for n in range(np.uintp(start), np.uintp(stop)):
        out[i, n] += factor * x[k, n]


def _product(matrix: Any, x: Any, out: Any) -> None:
    for start in range(0, x.shape[1], _BLOCK):
        for i in range(matrix.shape[0]):
            for k in range(matrix.shape[1]):
                add_row(out, i, matrix[i, k], x, k, start, min(start + _BLOCK, x.shape[1]))


def _modulus_steps(z: Any, w: Any, y: Any, steps: int, hopeless: float) -> float:
    """Improve the conjugate weights in row 0 of `w`, and return their output's kurtosis."""
    count, kurtosis, moved = z.shape[1], 0.0, 1.0
    for step in range(steps + 1):
        for n in range(count):
            y[0, n] = 0
        for k in range(len(z)):
            add_row(y, 0, w[0, k], z, k, 0, count)
        second, fourth = 1e-300, 0.0
        for n in range(count):
            square = y[0, n].real ** 2 + y[0, n].imag ** 2
            second, fourth = second + square, fourth + square * square
            y[0, n] *= 1 / np.sqrt(square + 1e-300)
        kurtosis = count * fourth / second**2
        # The snapshots fix the weights no more closely than (kurtosis − 1) / count.
        if step == steps or kurtosis > hopeless or moved * count < kurtosis - 1:
            break
        along, length, moved = 0j, 1e-300, 0.0
        for k in range(len(z)):
            w[1, k] = inner(y, 0, z, k, 0, count)
            along += w[1, k] * w[0, k].conjugate()
        for k in range(len(z)):
            change = OVERSHOOT * (w[1, k] * (1 / (along.real + 1e-300)) - w[0, k])
            w[0, k], moved = w[0, k] + change, moved + change.real**2 + change.imag**2
            length += w[0, k].real ** 2 + w[0, k].imag ** 2
        for k in range(len(z)):
            w[0, k] *= 1 / np.sqrt(length)
    return kurtosis


@functools.cache
def compiled() -> tuple[Callable, ...]:
    """The kernels of `outer_sums`, `product` and `modulus_steps`."""
    return (
        kernel(_outer_sums, "the supervisor", _MATRIX, np.zeros(2, np.intp), _MATRIX[None]),
        kernel(_product, "the supervisor", _MATRIX, _MATRIX, _MATRIX),
        kernel(_modulus_steps, "the supervisor", _MATRIX, _MATRIX, _MATRIX, 0, 0.0),
    )


def _plain(matrix: np.ndarray) -> np.ndarray:
    plain = np.ascontiguousarray(matrix, complex)
    return plain if plain.flags.writeable else plain.copy()  # Or Numba would compile again.


def outer_sums(x: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The (P, M, M) sums of x x^H between each two of P + 1 `edges`, for x of shape (M, n)."""
    out = np.zeros((len(edges) - 1, len(x), len(x)), complex)
    compiled()[0](_plain(x), np.minimum(edges, x.shape[1], dtype=np.intp), out)
    return out


def covariance(x: np.ndarray) -> np.ndarray:
    """x x^H / n, for x of shape (M, n)."""
    out = np.zeros((1, len(x), len(x)), complex)
    compiled()[0](_plain(x), np.array([0, x.shape[1]], np.intp), out)
    return out[0] / x.shape[1]


def product(matrix: np.ndarray, x: np.ndarray) -> np.ndarray:
    """matrix @ x."""
    if matrix.shape[1] != len(x):  # The kernel would read beyond its arrays.
        raise ValueError(f"shapes {matrix.shape} and {x.shape} do not fit")
    out = np.zeros((len(matrix), x.shape[1]), complex)
    compiled()[1](_plain(matrix), _plain(x), out)
    return out


def modulus_steps(
    z: np.ndarray, weights: np.ndarray, steps: int, hopeless: float
) -> tuple[np.ndarray, np.ndarray]:
    """The arithmetic of `estimation.fit_modulus`."""
    z, y = _plain(z), np.empty((1, z.shape[1]), complex)
    work = np.zeros((weights.shape[1], 2, len(z)), complex)
    work[:, 0] = (weights / np.linalg.norm(weights, axis=0)).T.conj()
    kurtoses = [compiled()[2](z, w, y, steps, hopeless) for w in work]
    return work[:, 0].T.conj(), np.array(kurtoses)


def output(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """w^H x."""
    return product(weights.conj()[None], x)[0]
