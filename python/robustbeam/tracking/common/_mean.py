"""The snapshots' mean: the receiver's DC offsets, or a carrier on the centre frequency."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.tracking.common import _thresholds as limits
from robustbeam.tracking.common._detection import when_on


def find_mean(history_batches: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(M,), or zeros. The history gives the better one, unless the window `x` shows a change."""
    mean = estimation.significant_mean(history_batches)
    if not mean.any() or (x == x[:, :1]).all():  # Less its mean, a pure constant would be silence.
        return 0 * mean
    batches = x.reshape(len(x), kernels.TILE, -1).mean(axis=2)
    return mean + estimation.significant_mean(batches - mean[:, None])


def own_constant(constant: complex, y: np.ndarray, noise: float) -> complex:
    """The part of an output's `constant` that is no DC offset, given the (N,) rest and its noise.

    That is a carrier which the rest modulates, or whatever makes a steady signal steadier still.
    """
    if not constant:
        return 0
    share = max(1 - noise / estimation.power(y), limits.GAP_SHARE)
    is_carrier = estimation.carrier_coupling(y, constant) > limits.CARRIER_COUPLING * share
    y = y + is_carrier * constant
    y = y[when_on(y)]
    centre = estimation.circle_centre(y)
    is_steadier = estimation.kurtosis(y - centre) < min(
        estimation.kurtosis(y), limits.LOCK_KURTOSIS
    )
    return is_carrier * constant - is_steadier * centre
