"""A quick covariance for each of a few bands, and what one stream's spectrum shows of a signal.

By the averaged periodogram (Welch, "The use of fast Fourier transform for the estimation of power
spectra", IEEE Trans. Audio and Electroacoustics, 1967).
"""

import numpy as np
from scipy import fft

from robustbeam import kernels

BINS, _FEWEST_SEGMENTS, _MOST_SEGMENTS = 64, 8, 128
_WINDOW = np.blackman(BINS) / np.linalg.norm(np.blackman(BINS))
_FLOOR_BINS = (BINS // 32, BINS // 6)  # From the weakest, the bins between these are the floor,
FLAT_FLOOR = 2.5  # if they are within this ratio. A filter's skirt is not flat,
DEEPEST_FLOOR = 1e-5  # and a floor below this share of the peak is a filter's stop band.
_ABOVE_FLOOR = 4.0  # what the strongest bin must be


def band_covariances(x: np.ndarray, most: int = _MOST_SEGMENTS) -> tuple[np.ndarray, int]:
    """(BINS, M, M) of the latest (M, N) snapshots, and how many segments each is the mean of."""
    segments = min(x.shape[1] // BINS, most)
    spectra = fft.fft(x[:, -segments * BINS :].reshape(len(x), segments, BINS) * _WINDOW)
    by_band = spectra.transpose(0, 2, 1).reshape(len(x), -1)
    return kernels.outer_sums(by_band, np.arange(BINS + 1) * segments) / segments, segments


def stands_above_floor(y: np.ndarray) -> bool:
    """Whether the spectrum of (N,) samples has a flat floor, and something well above it."""
    if len(y) < _FEWEST_SEGMENTS * BINS:
        return False
    density = np.sort(band_covariances(y[None], len(y))[0].real.ravel())
    low, high, peak = density[[*_FLOOR_BINS, -1]]
    return bool(DEEPEST_FLOOR * peak < high < min(FLAT_FLOOR * low, peak / _ABOVE_FLOOR))
