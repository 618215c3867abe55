"""A constant on each channel: whether there is one, and whether it is a signal's carrier.

Its significance is by batch means (Schmeiser, "Batch size effects in the analysis of simulation
output", Operations Research, 1982), which holds for samples of any bandwidth.
"""

import numpy as np

from robustbeam import kernels
from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._kurtosis import power

# The squared mean over its variance, along any axis. With 32 batches, chance passes it less than
# once in a million.
_SIGNIFICANT = 25.0
_CARRIER_STRETCH = 1024  # samples: many cycles of a programme, and a small part of a slow turn


def significant_mean(batches: np.ndarray) -> np.ndarray:
    """The (M,) mean of a stream, from its (M, B) batches' means; zeros if chance explains it.

    Batches that a loud source has scattered count for less.
    """
    middle = batches.shape[1] // 2
    median = np.sort(batches.real)[:, middle] + 1j * np.sort(batches.imag)[:, middle]
    spreads = (np.abs(batches - median[:, None]) ** 2).sum(axis=0)
    weights = 1 / (spreads + np.sort(spreads)[middle] + 1e-300)
    weights /= weights.mean()
    mean = batches @ weights / len(weights)
    scatter = (batches - mean[:, None]) * weights
    # Strong sources scatter the mean along their signatures, so it is tested across those too. Half
    # of the batches find the axes, and the other half the variance along them.
    axes = Eigen.of(kernels.covariance(scatter[:, ::2])).vectors.conj().T
    variances = np.mean(np.abs(kernels.product(axes, scatter[:, 1::2])) ** 2, axis=1) / len(weights)
    along = axes @ mean
    squares = np.abs(along) ** 2
    # An offset is about as large along any axis, so one that is scattered further counts for less.
    level = np.max(squares * (squares > _SIGNIFICANT * variances))
    return (along * level / (level + variances + 1e-300)) @ axes.conj()


def carrier_coupling(sidebands: np.ndarray, carrier: complex) -> float:
    """How much the (N,) zero-mean `sidebands` modulate a constant `carrier`: from 0 to about 1.

    Added to an unrelated constant, a signal makes the power fluctuate by a known amount. Amplitude
    modulation doubles that, and angle modulation takes it away. A strong carrier that turns slowly
    would be some of both, so each stretch is judged against its own.
    """
    is_strong = abs(carrier) ** 2 > power(sidebands)
    length = min(len(sidebands), _CARRIER_STRETCH) if is_strong else len(sidebands)
    y = sidebands[len(sidebands) % length :].reshape(-1, length) + carrier
    carriers = y.mean(axis=1, keepdims=True)
    squares = np.abs(y - carriers) ** 2
    unrelated = squares.var(axis=1).mean() + 2 * np.mean(np.abs(carriers) ** 2 * squares)
    return float(abs(np.var(np.abs(y) ** 2, axis=1).mean() / max(unrelated, 1e-300) - 1))
