"""The snapshots' mean: the receiver's DC offsets, or a carrier on the centre frequency."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.tracking.common import _thresholds as limits


def find_mean(history_batches: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(M,), or zeros. The history gives the better one, unless the window `x` shows a change."""
    mean = estimation.significant_mean(history_batches)
    if not mean.any() or (x == x[:, :1]).all():  # Less its mean, a pure constant would be silence.
        return 0 * mean
    batches = x.reshape(len(x), kernels.TILE, -1).mean(axis=2)
    return mean + estimation.significant_mean(batches - mean[:, None])


def is_modulated(carrier: complex, sidebands: np.ndarray, noise: float) -> bool:
    """Whether a constant in the output is the signal's own, given the rest and its noise power."""
    if not carrier:
        return False
    share = max(1 - noise / estimation.power(sidebands), limits.GAP_SHARE)
    return estimation.carrier_coupling(sidebands, carrier) > limits.CARRIER_COUPLING * share
