"""Whether one stream holds a signal above its own noise floor, with no other antenna to compare.

From the averaged periodogram (Welch, "The use of fast Fourier transform for the estimation of power
spectra", IEEE Trans. Audio and Electroacoustics, 1967).
"""

import numpy as np
from scipy import fft

_BINS = 64
_FEWEST_SEGMENTS = 8
_FLOOR_BINS = (_BINS // 32, _BINS // 6)  # From the weakest, the bins between these are the floor,
_FLAT = 2.5  # if they are within this ratio. A filter's skirt is not, and says nothing of noise.
_ABOVE_FLOOR = 4.0  # what the strongest bin must be
_DEEPEST = 1e5  # A floor further down than this is a filter's stop band.


def stands_above_floor(y: np.ndarray) -> bool:
    """Whether the spectrum of (N,) samples has a flat floor, and something well above it."""
    segments = y[: len(y) // _BINS * _BINS].reshape(-1, _BINS)
    if len(segments) < _FEWEST_SEGMENTS:
        return False
    density = np.sort(np.mean(np.abs(fft.fft(segments * np.blackman(_BINS))) ** 2, axis=0))
    low, high = density[list(_FLOOR_BINS)]
    return bool(high < _FLAT * low and _ABOVE_FLOOR * high < density[-1] < _DEEPEST * high)
