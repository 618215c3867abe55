"""The receiver's own noise: how it differs between the channels, and how strong it can be."""

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import BINS, Eigen, band_covariances, flat_floor
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.separator import _thresholds as limits


def relative_noise(x: np.ndarray) -> np.ndarray:
    """(M,) the channels' own noise powers, or ones if (M, N) snapshots show no difference."""
    bands, segments = band_covariances(x)
    count = segments * BINS
    noise = _in_empty_bands(bands, segments)
    noise = _by_factor_analysis(bands.mean(axis=0), count) if noise is None else noise
    by_chance = (1 + 2 * np.sqrt(len(x) / count)) ** 2
    is_unequal = noise.max() > limits.UNEQUAL_NOISE * by_chance * noise.min()
    return noise if is_unequal else np.ones(len(x))


def _in_empty_bands(bands: np.ndarray, segments: int) -> np.ndarray | None:
    """Those are the ones in which the channels have nothing in common."""
    channels, powers = bands.shape[1], bands.diagonal(axis1=1, axis2=2).real
    shared = np.sum(np.abs(bands) ** 2 / (powers[:, None] * powers[..., None]), axis=(1, 2))
    is_empty = (shared - channels) * segments < limits.EMPTY_BAND * channels * (channels - 1)
    if segments < limits.SEGMENTS_A_CHANNEL * channels or is_empty.mean() < limits.FREE_BANDS:
        return None
    # A signal that only one antenna hears is in such bands too, so the lower quartile counts.
    return np.quantile(powers[is_empty], 0.25, axis=0)


def _by_factor_analysis(covariance: np.ndarray, count: int) -> np.ndarray:
    """If that leaves so few sources that it is not bound to fit (Ledermann's bound); else ones."""

    def sources(noise: np.ndarray) -> int:
        values = Eigen.of(covariance / np.sqrt(np.outer(noise, noise))).values
        return estimation.count_sources(values, count, common.SOURCE_MARGIN)

    channels, eigen = len(covariance), Eigen.of(covariance)
    noise, equal = estimation.noise_bound(eigen, count), np.ones(channels)
    if sources(noise):
        noise = estimation.relative_noise(covariance[None], count)[0]
    left = sources(noise)
    return noise if left < sources(equal) and (channels - left) ** 2 > channels + left else equal


def noise_under(x: np.ndarray, eigen: Eigen) -> float | None:
    """The most that the noise can be, if a part of the band is far below the least eigenvalue."""
    if x.shape[1] // BINS < limits.SEGMENTS_A_CHANNEL * len(x):
        return None
    bands, segments = band_covariances(x)
    values = np.linalg.eigvalsh(bands)
    least = values[:, 0] * segments / (segments - len(x) + 1)
    is_passed = values[:, -1] > limits.PASSBAND * values[:, -1].max()
    floor = flat_floor(least, eigen.values[-1]) or np.quantile(least[is_passed], limits.FREE_BANDS)
    return float(floor) if common.STRONG * floor < eigen.values[-1] else None
