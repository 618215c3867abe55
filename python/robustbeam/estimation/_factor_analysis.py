"""The one signal that channels with unequal noise have in common.

One factor is fitted by least squares off the diagonal (Harman and Jones, "Factor analysis by
minimizing residuals", Psychometrika 31, 1966), so unequal noise does not bias it.
"""

import numpy as np

_ITERATIONS = 40


def common_factor(correlations: np.ndarray) -> np.ndarray:
    """Its (..., M) amplitudes, from (..., M, M) covariances with ones on their diagonals.

    Two channels are taken to be equally noisy.
    """
    off_diagonal = correlations * (1 - np.eye(correlations.shape[-1]))
    shares = np.exp(1j * np.angle(correlations[..., 0]))
    for _ in range(_ITERATIONS):
        powers = np.abs(shares) ** 2
        others = powers.sum(axis=-1, keepdims=True) - powers + 1e-12
        shares = (shares + np.einsum("...ij,...j->...i", off_diagonal, shares) / others) / 2
    return shares
