"""How good the output is, and what is wrong with the channels that are left out."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._measuring import when_on
from robustbeam.tracking.common import _thresholds as common


def sinr_and_suppression(
    x: np.ndarray, weights: np.ndarray, steering: np.ndarray, locked: bool
) -> tuple[float | None, float | None]:
    """In dB, over the (M, N) snapshots `x`. The SINR can be known only with a lock."""
    if locked:
        x = x[:, when_on(kernels.output(weights, x))]
    y = kernels.output(weights, x)
    y_fixed = kernels.output(steering / np.vdot(steering, steering).real, x)
    ours, theirs = estimation.power(y), estimation.power(y_fixed)
    if not ours * theirs > 0:
        return None, None
    sinr = _sinr(x, y, weights) if locked else None
    if sinr is not None:
        wanted = abs(np.mean(y_fixed * y.conj())) ** 2 / ours
        # Noise common to both outputs would pass for signal, but ours has the least there is.
        theirs, ours = max(theirs - wanted, theirs / (1 + sinr)), ours / (1 + sinr)
    return None if sinr is None else decibels(sinr), decibels(theirs / ours)


def _sinr(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float | None:
    values = Eigen.of(kernels.covariance(x)).values
    sources = estimation.count_sources(values, len(y), common.SOURCE_MARGIN)
    noise = values[sources:].mean() * np.vdot(weights, weights).real / estimation.power(y)
    if sinr := estimation.sinr_from_moments(estimation.kurtosis(y), noise):
        return sinr
    # The envelope ripples, as that of shaped PSK does. Two equal least eigenvalues are the noise,
    # and show that there is room to null every jammer.
    is_measured = sources < len(x) - 1 and common.LEAST_NOISE_SHARE < noise < 1
    return (1 - noise) / noise if is_measured else None


def decibels(ratio: float) -> float:
    return float(10 * np.log10(np.clip(ratio, 1 / estimation.MOST_SINR, estimation.MOST_SINR)))


def late_channels(x: np.ndarray, live: np.ndarray) -> dict[int, int]:
    """Of the channels that are not `live`, those that only lag the others, and by how much."""
    late = {}
    x = x - x.mean(axis=1, keepdims=True)
    for channel in np.flatnonzero(~live & x.any(axis=1)).tolist():
        delay = estimation.find_delay(x[live.argmax()], x[channel], limits.LONGEST_DELAY)
        if delay.is_coherent and delay.whole:
            late[channel] = delay.whole
    return late
