"""Arithmetic on a window of snapshots, for reviews.

NumPy would hand these products to a threaded BLAS, whose threads then fight the flowgraph's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast, kernel
from robustbeam.kernels._recursions import power

_MATRIX = np.zeros((2, 2), complex)


@inline_fast
def _inner(left: Any, i: int, right: Any, k: int, start: int, count: int) -> complex:
    total = 0j
    for n in range(np.uintp(start), np.uintp(start + count)):
        total += left[i, n] * right[k, n].conjugate()
    return total


@inline_fast
def _multiply(matrix: Any, x: Any, out: Any) -> None:
    for i in range(matrix.shape[0]):
        for n in range(x.shape[1]):
            out[i, n] = 0
        for k in range(matrix.shape[1]):
            factor = matrix[i, k]
            for n in range(x.shape[1]):
                out[i, n] += factor * x[k, n]


def _covariance(x: Any, out: Any) -> None:
    for i in range(x.shape[0]):
        for k in range(i + 1):
            out[i, k] = _inner(x, i, x, k, 0, x.shape[1]) * (1 / x.shape[1])
            out[k, i] = out[i, k].conjugate()


def _correlations(x: Any, y: Any, out: Any) -> None:
    count = x.shape[1] // len(out)
    for part in range(len(out)):
        for i in range(len(x)):
            for k in range(len(y)):
                out[part, i * len(y) + k] = _inner(x, i, y, k, part * count, count) * (1 / count)


def _product(matrix: Any, x: Any, out: Any) -> None:
    _multiply(matrix, x, out)


def _kurtosis_gradient(z: Any, w_conjugate: Any, y: Any, out: Any) -> None:
    _multiply(w_conjugate, z, y)
    for n in range(z.shape[1]):
        y[0, n] *= power(y[0, n]) * (1 / z.shape[1])
    for k in range(z.shape[0]):
        out[0, k] = _inner(z, k, y, 0, 0, z.shape[1])


def _compiled(function: Callable) -> Callable:
    arguments = [_MATRIX] * function.__code__.co_argcount
    return kernel(function, "the supervisor", *arguments)


def prepare() -> None:
    """Compile now, so that the first review does not stall a stream."""
    for function in (_covariance, _correlations, _product, _kurtosis_gradient):
        _compiled(function)


def _plain(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, complex)


def covariance(x: np.ndarray) -> np.ndarray:
    """x x^H / n, for x of shape (M, n)."""
    out = np.empty((len(x), len(x)), complex)
    _compiled(_covariance)(_plain(x), out)
    return out


def correlations(x: np.ndarray, y: np.ndarray, parts: int) -> np.ndarray:
    """The mean of x y^H over each of `parts` stretches: shape (parts, len(x), len(y))."""
    out = np.empty((parts, len(x) * len(y)), complex)
    _compiled(_correlations)(_plain(x), _plain(y), out)
    return out.reshape(parts, len(x), len(y))


def product(matrix: np.ndarray, x: np.ndarray) -> np.ndarray:
    """matrix @ x."""
    out = np.empty((len(matrix), x.shape[1]), complex)
    _compiled(_product)(_plain(matrix), _plain(x), out)
    return out


def output(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """w^H x."""
    return product(weights.conj()[None], x)[0]


def kurtosis_gradient(z: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The mean of |y|² y* z, where y = w^H z."""
    y, out = np.empty((1, z.shape[1]), complex), np.empty((1, len(z)), complex)
    _compiled(_kurtosis_gradient)(_plain(z), _plain(w.conj()[None]), y, out)
    return out[0]
