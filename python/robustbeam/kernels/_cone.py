"""The worst-case cone program, solved directly.

    minimise  w^H R w − 2 Re d^H w   subject to   Re w^H a − δ ≥ ε ‖w‖,   Im w^H a = 0

At the optimum (R + L I) w = d + κ a, where L ‖w‖ = ε Re κ and Re κ ≥ 0 is half the multiplier.
In R's eigenvectors that system is diagonal. For a given Re κ, L ‖w‖ grows with L, and the
constraint's slack grows with Re κ, so two nested root searches find the optimum.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast, kernel
from robustbeam.kernels._recursions import power

_LEAST_EIGENVALUE = 1e-14  # of the largest; below that it is rounding error
_LOG_RANGE = 64.0


def _root_finder(function: Callable) -> Callable:
    """A search for where an increasing function crosses zero: bracketing, then Illinois."""

    @inline
    def find(x: float, arguments: Any) -> float:
        other, at_other, step = x, 0.0, 0.5
        last, at_last, bracketed = x, 0.0, False
        for _ in range(200):
            value = function(x, arguments)
            if abs(value) < 1e-12:
                return x
            if value * at_last < 0:
                other, at_other, bracketed = last, at_last, True
            else:
                at_other /= 2
            last, at_last = x, value
            if bracketed:
                if abs(x - other) < 1e-11:
                    break
                x -= value * (x - other) / (value - at_other)
            elif abs(x) > _LOG_RANGE and x * value < 0:
                break
            else:
                x, step = x - math.copysign(step, value), 2 * step
        return last

    return find


@inline_fast
def _fill_weights(loading: float, pull: float, problem: Any) -> tuple[float, float]:
    """Set w for this L and Re κ, with Im w^H a = 0; return ‖w‖ and Re w^H a."""
    values, a, d, w = problem[:4]
    along, offset = 0.0, 0j
    for k in range(len(w)):
        w[k] = 1 / (values[k] + loading)
        along += power(a[k]) * w[k].real
        offset += a[k].conjugate() * d[k] * w[k].real
    kappa, squared_norm = complex(pull, -offset.imag / along), 0.0
    for k in range(len(w)):
        w[k] *= d[k] + kappa * a[k]
        squared_norm += power(w[k])
    return math.sqrt(squared_norm), offset.real + pull * along


@inline
def _excess_loading(log_loading: float, arguments: Any) -> float:
    pull, problem = arguments
    norm, _ = _fill_weights(math.exp(log_loading), pull, problem)
    return log_loading + math.log(norm / (problem[4] * pull) + 1e-300)


_find_loading = _root_finder(_excess_loading)


@inline
def _slack(log_pull: float, problem: Any) -> float:
    epsilon, log_loading = problem[4:]
    pull = math.exp(log_pull)
    log_loading[0] = _find_loading(log_loading[0], (pull, problem))
    norm, response = _fill_weights(math.exp(log_loading[0]), pull, problem)
    return math.asinh(response - epsilon * norm - 1)


_find_pull = _root_finder(_slack)


def _solve(R: Any, d: Any, a: Any, epsilon: float, delta: float) -> Any:
    values, vectors = np.linalg.eigh(R)
    size, level = len(a), max(values[-1], 1e-300)
    # Scaled so that δ and R's largest eigenvalue are 1.
    rotated, w = np.zeros((3, size), np.complex128), np.zeros(size, np.complex128)
    for k in range(size):
        values[k] = max(values[k] / level, _LEAST_EIGENVALUE)
        for m in range(size):
            rotated[0, k] += vectors[m, k].conjugate() * a[m]
            rotated[1, k] += vectors[m, k].conjugate() * d[m] * (1 / (level * delta))
    problem = (values, rotated[0], rotated[1], rotated[2], epsilon, np.zeros(1))
    norm, response = _fill_weights(0.0, 0.0, problem)
    if epsilon == 0 and response < 1:
        along = _fill_weights(0.0, 1.0, problem)[1] - response
        _fill_weights(0.0, (1 - response) / along, problem)
    elif response - epsilon * norm < 1:
        _find_pull(0.0, problem)
    for k in range(size):
        for m in range(size):
            w[m] += vectors[m, k] * rotated[2, k] * delta
    return w


def cone_solver() -> Callable[[np.ndarray, np.ndarray, np.ndarray, float, float], np.ndarray]:
    """The compiled `solve(R, d, a, epsilon, delta) -> w`, for finite input with ε < ‖a‖."""
    matrix = np.zeros((2, 2), complex)
    example = (matrix, matrix[0], matrix[0], 0.0, 0.0)
    compiled = kernel(_solve, "the cone solver", *example, allocates=True)

    def solve(R: Any, d: Any, a: Any, epsilon: float, delta: float) -> np.ndarray:
        arrays = (np.array(part, complex, order="C") for part in (R, d, a))
        return compiled(*arrays, float(epsilon), float(delta))

    return solve
