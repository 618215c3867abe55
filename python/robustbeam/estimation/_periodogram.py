"""A quick covariance for each of a few bands, and the noise floor that they show.

By the averaged periodogram (Welch, "The use of fast Fourier transform for the estimation of power
spectra", IEEE Trans. Audio and Electroacoustics, 1967).
"""

import numpy as np
from scipy import fft

from robustbeam import kernels

BINS, _MOST_SEGMENTS = 64, 128
_WINDOW = np.blackman(BINS) / np.linalg.norm(np.blackman(BINS))
_FLOOR_BINS = [BINS // 32, BINS // 6]  # From the weakest, the bins between these are the floor,
_FLAT = 2.5  # if they are within this ratio. A filter's skirt is not flat,
_DEEPEST = 1e-5  # and a floor below this share of the level above it is a filter's stop band.


def band_covariances(x: np.ndarray, most: int = _MOST_SEGMENTS) -> tuple[np.ndarray, int]:
    """(BINS, M, M) of the latest (M, N) snapshots, and how many segments each is the mean of."""
    segments = min(x.shape[1] // BINS, most)
    spectra = fft.fft(x[:, -segments * BINS :].reshape(len(x), segments, BINS) * _WINDOW)
    by_band = spectra.transpose(0, 2, 1).reshape(len(x), -1)
    return kernels.outer_sums(by_band, np.arange(BINS + 1) * segments) / segments, segments


def flat_floor(densities: np.ndarray, level: float) -> float | None:
    """The floor under (BINS,) `densities` and a `level` above it, if it is flat as noise is."""
    low, high = np.sort(densities)[_FLOOR_BINS]
    return float(high) if _DEEPEST * level < high < _FLAT * low else None
