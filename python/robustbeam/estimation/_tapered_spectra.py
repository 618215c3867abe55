"""The spectra of frames that are tapered only at their ends, and a covariance for each bin.

The window is Tukey's (Harris, "On the use of windows for harmonic analysis with the discrete
Fourier transform", Proceedings of the IEEE, 1978). In its flat middle, a product of spectra is an
exact convolution, so a filter can be tried without going back to the samples.
"""

import functools

import numpy as np
from scipy import fft

from robustbeam import kernels

_TAPER = 0.125  # of a frame, at each end
_CACHED_SAMPLES = 1 << 14  # are turned from frames to bins at a time
FRAME_WORTH = 0.85  # A tapered frame counts for this share of its samples.


@functools.cache
def _window(bins: int) -> np.ndarray:
    edge = np.minimum(np.arange(bins) + 0.5, bins - np.arange(bins) - 0.5) / (_TAPER * bins)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return (window / np.sqrt(np.sum(window**2))).astype(np.float32)


def tapered_spectra(frames: np.ndarray) -> np.ndarray:
    """(M, T, F) from as many complex64 samples. A bin's mean square is the power of white noise."""
    tapered = np.ascontiguousarray(frames).view(np.float32) * _window(frames.shape[-1]).repeat(2)
    return fft.fft(tapered.view(np.complex64), overwrite_x=True)


def bin_covariances(spectra: np.ndarray) -> np.ndarray:
    """(F, M, M): the mean of x x^H over the frames of (M, T, F) `spectra`."""
    channels, frames, bins = spectra.shape
    step, sums = max(_CACHED_SAMPLES // (channels * frames), 1), []
    for first in range(0, bins, step):
        by_bin = np.ascontiguousarray(spectra[:, :, first : first + step].swapaxes(1, 2), complex)
        edges = np.arange(by_bin.shape[1] + 1) * frames
        sums.append(kernels.outer_sums(by_bin.reshape(channels, -1), edges))
    return np.concatenate(sums) / frames


def filtered(spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(T, F): w(f)^H x(f), for (F, M) `weights`."""
    conjugates = np.ascontiguousarray(weights.T.conj(), spectra.dtype)
    total = spectra[0] * conjugates[0]
    for row, factor in zip(spectra[1:], conjugates[1:], strict=True):
        total += row * factor
    return total


def flat_part(bins: int) -> slice:
    """The samples of a frame that are not tapered, even after a filter of bins / 16 taps."""
    edge = int((_TAPER + 1 / 32) * bins)
    return slice(edge, bins - edge)


def flat_samples(spectra: np.ndarray) -> np.ndarray:
    """The `flat_part` of the frames that (T, F) `spectra` stand for, at their own level."""
    bins = spectra.shape[-1]
    return np.multiply(
        fft.ifft(spectra)[:, flat_part(bins)], 1 / _window(bins)[bins // 2], dtype=complex
    )
