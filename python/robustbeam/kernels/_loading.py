"""The diagonal loading that solves the worst-case minimum-variance design.

Vorobyov, Gershman and Luo, "Robust adaptive beamforming using worst-case performance
optimization", IEEE Trans. Signal Processing, 2003: the weights are (R + L I)⁻¹ a.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast, kernel
from robustbeam.kernels._recursions import power

_BISECTIONS = 16  # They narrow the widest range of eigenvalues, 1e11, to 0.04%.


@inline_fast
def find_loading(values: Any, rotated: Any, size: int, allowance: float) -> float:
    """The L with L ‖(Λ + L)⁻¹ a‖ = allowance ‖a‖, for a = `rotated`. The left side grows with L."""
    least, most, target = values[0], values[0], 0.0
    for k in range(size):
        least, most = min(least, values[k]), max(most, values[k])
        target += allowance**2 * power(rotated[k])
    low, high = least * allowance / (1 - allowance), most * allowance / (1 - allowance)
    for _ in range(_BISECTIONS):
        loading, reach = np.sqrt(low) * np.sqrt(high), 0.0
        for k in range(size):
            reach += power(rotated[k]) * (loading / (values[k] + loading)) ** 2
        low, high = (loading, high) if reach < target else (low, loading)
    return low


def _loading(values: Any, rotated: Any, allowance: float) -> float:
    return find_loading(values, rotated, len(values), allowance)


@functools.cache
def compiled() -> Callable:
    return kernel(_loading, "the supervisor", np.ones(2), np.ones(2, complex), 0.0)


def worst_case_loading(values: np.ndarray, rotated: np.ndarray, allowance: float) -> float:
    """For (M,) eigenvalues, a's coordinates along their eigenvectors, and ε / ‖a‖."""
    return float(compiled()(np.array(values, float), np.array(rotated, complex), float(allowance)))
