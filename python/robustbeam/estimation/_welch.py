"""A covariance for each frequency, as the mean over overlapping, windowed frames.

Welch, "The use of fast Fourier transform for the estimation of power spectra", IEEE Transactions
on Audio and Electroacoustics, 1967. The window's figures are from Harris, "On the use of windows
for harmonic analysis with the discrete Fourier transform", Proceedings of the IEEE, 1978.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Blackman's window leaks under -58 dB, and 18 dB less with each octave. A tone covers this many
# bins to either side.
MAIN_LOBE_BINS = 3
# So many neighbouring bins are worth one independent one, and likewise for frames.
BINS_ALIKE, FRAMES_ALIKE = 2.35, 1.15


def frame_hop(bins: int) -> int:
    """From one frame to the next. At this overlap, all samples count alike to within 2 dB."""
    return max(1, 3 * bins // 8)


@functools.cache
def frame_window(bins: int) -> np.ndarray:
    """(F,) scaled so that the bins' powers add up to the samples' power."""
    window = np.blackman(bins + 1)[:-1] if bins > 1 else np.ones(1)
    return (window / np.sqrt(bins * np.sum(window**2))).astype(np.float32)


def frame_spectra(x: np.ndarray, bins: int) -> np.ndarray:
    """(M, T, F) spectra, in the order of the FFT, of all whole frames in complex64 (M, N) `x`."""
    from scipy import fft

    parts = np.ascontiguousarray(x).view(np.float32)  # Before NumPy 1.23, a view needs that.
    floats = sliding_window_view(parts, 2 * bins, axis=1)[:, :: 2 * frame_hop(bins)]
    frames = np.multiply(floats, frame_window(bins).repeat(2), order="C")
    return fft.fft(frames.view(np.complex64), overwrite_x=True)
