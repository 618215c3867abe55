"""The covariances of sub-bands, which are diagonal for uncorrelated sources.

The frequency-domain form of SOBI: Belouchrani, Abed-Meraim, Cardoso and Moulines, "A blind source
separation technique using second-order statistics", IEEE Trans. Signal Processing, 1997.
"""

import numpy as np
from scipy import fft

from robustbeam import kernels

# Bins. Whitening empties the one bin of a row that another's carrier is in, but not its neighbours.
_SMOOTHING = 8


def spectra(z: np.ndarray) -> np.ndarray:
    """The (K, F) Fourier transforms of (K, N) samples, whose squares sum to each row's power."""
    length = _SMOOTHING * fft.next_fast_len(-(-z.shape[1] // _SMOOTHING), real=True)
    return fft.fft(z, length, norm="ortho") * (1 / np.sqrt(z.shape[1]))


def subband_covariances(transforms: np.ndarray, bands: int) -> np.ndarray:
    """(bands, K, K) shares of the covariance, from (K, F) `spectra`.

    The bands hold equal power, not equal width, so that narrow signals are cut up too.
    """
    parts = transforms.view(float)
    below = np.cumsum(np.einsum("kf,kf->f", parts, parts))
    edges = np.searchsorted(below, np.arange(bands + 1) * (below[-1] / bands)) // 2
    edges[-1] = transforms.shape[1]
    return kernels.outer_sums(transforms, edges)


def correlation_lengths(transforms: np.ndarray) -> np.ndarray:
    """(K, K): how many samples count as one when two independent rows are correlated.

    It is 1 for white rows, about the oversampling for alike ones, and 0 if their bands are apart.
    """
    parts = transforms.view(float).reshape(len(transforms), -1, 2 * _SMOOTHING)
    densities = np.einsum("kfb,kfb->kf", parts, parts) + 1e-100
    powers = densities.sum(axis=1)
    overlaps = np.einsum("if,jf->ij", densities, densities)
    return densities.shape[1] * overlaps / np.outer(powers, powers)
