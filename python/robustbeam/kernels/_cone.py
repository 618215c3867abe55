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

from robustbeam.kernels._compile import caller, inline, linked, part
from robustbeam.kernels._eigen import eigh
from robustbeam.kernels._layout import COMMON, new_workspace
from robustbeam.kernels._recursions import power

_LEAST_EIGENVALUE = 1e-14  # of the largest; below that it is rounding error
_LOG_RANGE = 64.0


def _root_finder(function: Callable) -> Callable:
    """A search for where an increasing function crosses zero: bracketing, then Illinois."""

    @inline
    def find(s: Any, x: float, argument: float) -> float:
        other, at_other, step = x, 0.0, 0.5
        last, at_last, bracketed = x, 0.0, False
        for _ in range(200):
            value = function(s, x, argument)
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


@part
def _fill_weights(s: Any, loading: float, pull: float) -> tuple[float, float]:
    """Set `rotated` to w for this L and Re κ, with Im w^H a = 0; return ‖w‖ and Re w^H a."""
    values, a, d, w = s.trial_values, s.rotated_a, s.rotated_d, s.rotated
    along, offset = 0.0, 0j
    for k in range(s.size):
        w[k] = 1 / (values[k] + loading)
        along += power(a[k]) * w[k].real
        offset += a[k].conjugate() * d[k] * w[k].real
    kappa, squared_norm = complex(pull, -offset.imag / along), 0.0
    for k in range(s.size):
        w[k] *= d[k] + kappa * a[k]
        squared_norm += power(w[k])
    return math.sqrt(squared_norm), offset.real + pull * along


@inline
def _excess_loading(s: Any, log_loading: float, pull: float) -> float:
    norm, _ = _fill_weights(s, math.exp(log_loading), pull)
    return log_loading + math.log(norm / (s.cone_epsilon * pull) + 1e-300)


_find_loading = _root_finder(_excess_loading)


@inline
def _slack(s: Any, log_pull: float, _: float) -> float:
    pull = math.exp(log_pull)
    s.log_loading = _find_loading(s, s.log_loading, pull)
    norm, response = _fill_weights(s, math.exp(s.log_loading), pull)
    return math.asinh(response - s.cone_epsilon * norm - 1)


_find_pull = _root_finder(_slack)


def solve(s: Any) -> None:
    """Fill `cone_w`, with NaN if R is not finite. It uses up `covariance`."""
    size, values, epsilon, delta = s.size, s.trial_values, s.cone_epsilon, s.cone_delta
    scale = delta if eigh(s.covariance, values, size) else np.nan
    level, s.log_loading = max(values[size - 1], 1e-300), 0.0
    for k in range(size):  # Scaled so that δ and R's largest eigenvalue are 1.
        values[k], a, d = max(values[k] / level, _LEAST_EIGENVALUE), 0j, 0j
        for m in range(size):
            a, d = a + s.covariance[k, m] * s.cone_a[m], d + s.covariance[k, m] * s.cone_d[m]
        s.rotated_a[k], s.rotated_d[k], s.cone_w[k] = a, d * (1 / (level * delta)), 0
    norm, response = _fill_weights(s, 0.0, 0.0)
    if epsilon == 0 and response < 1:
        along = _fill_weights(s, 0.0, 1.0)[1] - response
        _fill_weights(s, 0.0, (1 - response) / along)
    elif response - epsilon * norm < 1:
        _find_pull(s, 0.0, 0.0)
    for k in range(size):
        for m in range(size):
            s.cone_w[m] += s.covariance[k, m].conjugate() * s.rotated[k] * scale


def compiled() -> int:
    return linked(solve, "the cone solver", COMMON)


def cone_solver() -> Callable[[np.ndarray, np.ndarray, np.ndarray, float, float], np.ndarray]:
    """A `solver(R, d, a, epsilon, delta) -> w` for one thread, and for ε < ‖a‖."""
    s = new_workspace()
    run, matrix, inputs = caller(compiled(), s), s["covariance"], (s["cone_d"], s["cone_a"])

    def solver(R: Any, d: Any, a: Any, epsilon: float, delta: float) -> np.ndarray:
        size = s["size"] = len(a)
        matrix[:size, :size], inputs[0][:size], inputs[1][:size] = R, d, a
        s["cone_epsilon"], s["cone_delta"] = epsilon, delta
        run()
        return s["cone_w"][:size].copy()

    return solver
