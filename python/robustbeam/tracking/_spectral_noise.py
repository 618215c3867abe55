"""The noise under as many sources as antennas, from the parts of the band that one leaves."""

import numpy as np
from scipy import fft

from robustbeam import kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking import _thresholds as limits

_BINS = 64
_MOST_SEGMENTS, _SEGMENTS_A_CHANNEL = 128, 8
_PASSBAND = 0.1  # of the strongest bin. Further down may be a filter's skirt, with less noise.
_QUANTILE = 0.15  # of the bins, which a source must leave free
# The lowest bins are a floor of noise if they are within this ratio, and no further down than that.
_FLAT, _DEEPEST = 2.5, 1e-5


def noise_under(x: np.ndarray, eigen: Eigen) -> float | None:
    """The most that the noise of (M, N) snapshots can be, if that is below the least eigenvalue."""
    segments = min(x.shape[1] // _BINS, _MOST_SEGMENTS)
    if segments < _SEGMENTS_A_CHANNEL * len(x):
        return None
    window = np.blackman(_BINS) / np.linalg.norm(np.blackman(_BINS))
    latest = x[:, -segments * _BINS :]
    spectra = fft.fft(latest.reshape(len(x), segments, _BINS) * window).transpose(0, 2, 1)
    edges = np.arange(_BINS + 1) * segments
    values = np.linalg.eigvalsh(kernels.outer_sums(spectra.reshape(len(x), -1), edges))
    least = values[:, 0] / (segments - len(x) + 1)
    low, high = np.quantile(least, [_QUANTILE / 5, _QUANTILE])
    if not _DEEPEST * eigen.values[-1] < high < _FLAT * low:  # They may lie in a filter's skirt.
        high = np.quantile(least[values[:, -1] > _PASSBAND * values[:, -1].max()], _QUANTILE)
    return float(high) if limits.STRONG * high < eigen.values[-1] else None
