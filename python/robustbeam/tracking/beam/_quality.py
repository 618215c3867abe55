"""How good the output is, and what is wrong with the channels that are left out."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.arrays import MAX_DELAY
from robustbeam.estimation import Eigen
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._detection import when_on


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
    wanted = abs(np.mean(y_fixed * y.conj())) ** 2 / ours
    return None if sinr is None else decibels(sinr), suppression_db(ours, theirs, wanted, sinr)


def suppression_db(ours: float, theirs: float, wanted: float, sinr: float | None) -> float:
    """From our output's power and SINR, a fixed beam's power, and the `wanted` signal's in that."""
    # Noise common to both outputs would pass for signal, but ours has the least there is.
    return decibels((max((theirs - wanted) * (1 + sinr), theirs) if sinr else theirs) / ours)


def _sinr(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float | None:
    values = Eigen.of(kernels.covariance(x)).values
    sources = estimation.count_sources(values, len(y), common.SOURCE_MARGIN)
    noise = values[sources:].mean() * np.vdot(weights, weights).real / estimation.power(y)
    return output_sinr(estimation.kurtosis(y), noise, sources < len(x) - 1)


def output_sinr(kurtosis: float, noise_share: float, has_spare: bool) -> float | None:
    """By its moments, or by the noise alone if the envelope ripples, as that of shaped PSK does.

    A spare antenna measures the noise, and shows that there is room to null every jammer.
    """
    is_measured = has_spare and common.LEAST_NOISE_SHARE < noise_share < 1
    by_noise = 1 / noise_share - 1 if is_measured else None
    return estimation.sinr_from_moments(kurtosis, noise_share) or by_noise


def decibels(ratio: float) -> float:
    return float(10 * np.log10(np.clip(ratio, 1 / estimation.MOST_SINR, estimation.MOST_SINR)))


def late_channels(x: np.ndarray, live: np.ndarray) -> dict[int, int]:
    """Of the channels that are not `live`, those that only lag the others, and by how much."""
    late = {}
    x = x - x.mean(axis=1, keepdims=True)
    for channel in np.flatnonzero(~live & x.any(axis=1)).tolist():
        delay = estimation.find_delay(x[live.argmax()], x[channel], MAX_DELAY)
        if delay.is_coherent and delay.whole:
            late[channel] = delay.whole
    return late
