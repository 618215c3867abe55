"""The covariance in each narrow band, which the tests for noise and for echoes share."""

import numpy as np
from scipy import fft

from robustbeam import kernels

BINS, _MOST_SEGMENTS = 64, 128
_WINDOW = np.blackman(BINS) / np.linalg.norm(np.blackman(BINS))


def band_covariances(x: np.ndarray) -> tuple[np.ndarray, int]:
    """(BINS, M, M) of the latest (M, N) snapshots, and how many segments each is the mean of."""
    segments = min(x.shape[1] // BINS, _MOST_SEGMENTS)
    spectra = fft.fft(x[:, -segments * BINS :].reshape(len(x), segments, BINS) * _WINDOW)
    by_band = spectra.transpose(0, 2, 1).reshape(len(x), -1)
    return kernels.outer_sums(by_band, np.arange(BINS + 1) * segments) / segments, segments
