"""Whether the wanted signal has a constant modulus, so that the kernel may lock on it."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.common import _thresholds as common


def lock_on(x: np.ndarray, weights: np.ndarray, sources: Sources, index: int) -> np.ndarray | None:
    """The weights that hold that source's modulus constant, or None if it has none.

    `x` is the (M, N) snapshots in which it is on, and `weights` give it with the least variance.
    """
    y, found = kernels.output(weights, x), sources.separation
    if estimation.kurtosis(y) >= common.LOCK_KURTOSIS:
        return None
    if not found.is_flat[index]:
        if found.is_dispersed[index]:  # Unmatched channels can filter it until it looks steady.
            return None
        # Minimum variance lets a jammer in as far as it happens to correlate with the signal.
        z = kernels.product(sources.whitener, x[:, estimation.steadiest(y, kernels.TILE)])
        start = (sources.whitener @ weights) * sources.eigen.values[: len(sources)]
        fitted, kurtoses = estimation.fit_modulus(z, start[:, None])
        if np.isinf(kurtoses[0]):
            return None
        weights = fitted[:, 0] @ sources.whitener.conj()
        y = kernels.output(weights, x)
    return weights if _beats_chance(y, len(sources)) else None


def _beats_chance(y: np.ndarray, sources: int) -> bool:
    """Whether it is steadier than so many weights could make noise. Speech changes slowly."""
    squares, block = y.real**2 + y.imag**2, kernels.TILE // 2
    means = squares[len(y) % block :].reshape(-1, block).mean(axis=1)
    independent = len(y) / max(block * means.var() / (squares.var() + 1e-300), 1)
    by_chance = np.exp(-limits.CHANCE_FLATTENING * np.sqrt(sources / independent))
    return bool(estimation.kurtosis(y) - 1 < by_chance)
