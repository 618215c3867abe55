"""Minimum variance that learns most where the wanted signal is quietest.

Cho, Lee and Park, "A beamforming algorithm based on maximum likelihood of a complex Gaussian
distribution with time-varying variances for robust speech recognition", IEEE Signal Processing
Letters, 2019. The wanted signal is what blurs the nulls, so its pauses show them best.
"""

import numpy as np

from robustbeam import kernels
from robustbeam.estimation._bursts import block_powers
from robustbeam.estimation._eigen import Eigen

_QUIETEST = 0.02  # of the mean power, added to each block's, so that no few blocks decide all


def reweighted(
    x: np.ndarray, y: np.ndarray, whitener: np.ndarray, signature: np.ndarray, block: int
) -> np.ndarray:
    """(M,) weights with unit response, from (M, N) snapshots and a first (N,) output `y`.

    They lie in the span of the (K, M) `whitener`'s rows. `block` divides N.
    """
    powers = block_powers(y, block)
    shares = 1 / (powers / powers.mean() + _QUIETEST)
    z = kernels.product(whitener, x)
    z *= np.repeat(np.sqrt(shares), block)
    # Each null leaks 1 / N of the signal, so a source that is weaker than that is not worth one.
    leak = np.mean(powers * shares) * np.vdot(signature, signature).real / len(y)
    loaded = Eigen.of(kernels.covariance(z) + leak * whitener @ whitener.conj().T)
    weights = loaded.solve(whitener @ signature) @ whitener.conj()
    return weights / np.vdot(signature, weights)
