"""Weights that give a source of constant modulus exactly that, and so leak almost nothing else.

Agee, "The least-squares CMA: a new technique for rapid correction of constant modulus signals",
ICASSP 1986, with its steps lengthened to nearly Newton's.
"""

import numpy as np

from robustbeam import kernels
from robustbeam.estimation._eigen import Eigen

_MOST_STEPS = 24  # Each gains 8 dB or more, and they end when the weights stand still.
_HOPELESS_KURTOSIS = 1.7  # A first output that is no steadier than this holds no such source.
_SAME_SOURCE = 0.75  # A cosine that two orthogonal weights cannot both have with a third.
_MOST_RIPPLE = 2.0  # times the lower quartile, which nearly all blocks of a steady signal are under


def fit_modulus(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each column of (K, J) `weights` on (K, N) white snapshots: unit weights, and kurtosis.

    That is infinite where they have slid on to another source.
    """
    eigen = Eigen.of(kernels.covariance(x))
    whitener = eigen.whitener
    start = eigen.values[:, None] * (whitener @ weights)
    white, kurtoses = kernels.modulus_steps(
        kernels.product(whitener, x), start, _MOST_STEPS, _HOPELESS_KURTOSIS
    )
    fitted = whitener.conj().T @ white
    fitted /= np.linalg.norm(fitted, axis=0)
    cosines = np.abs(np.sum(fitted.conj() * weights, axis=0)) / np.linalg.norm(weights, axis=0)
    return fitted, np.where(cosines > _SAME_SOURCE, kurtoses, np.inf)


def steadiest(y: np.ndarray, block: int) -> np.ndarray:
    """A mask of the (N,) samples in blocks that ripple no more than is usual.

    A signal's own ripple blurs the fit, so for AM that carries speech only the pauses are kept.
    """
    moduli, starts = np.abs(y), np.arange(0, len(y), block)
    ripples = np.add.reduceat((moduli - moduli.mean()) ** 2, starts)
    usual = ripples <= _MOST_RIPPLE * np.sort(ripples)[len(ripples) // 4]
    return np.repeat(usual, block)[: len(y)]


def leak(kurtosis: np.ndarray) -> np.ndarray:
    """N times the share of any other source that such weights let through."""
    return 2 * (kurtosis - 1) / (2 - kurtosis) ** 2
