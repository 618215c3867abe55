"""The noise under whatever else one frame holds."""

import numpy as np
from scipy import fft

_SEGMENTS = 16
# The quietest tenth of the band is taken for noise. Averaged over 16 segments, it lies at 0.7 of
# the noise's mean, which is that quantile of a chi-square with 32 degrees of freedom.
_QUIET_SHARE, _QUIET_LEVEL = 0.1, 0.7
_STEADY_KURTOSIS = 1.5  # Halfway from a constant envelope to noise, which never comes near it.


def noise_share(x: np.ndarray, width: float) -> float:
    """The share of the power of (n,) `x` that is noise. That fills `width` of the band, at 0 Hz.

    A signal shows either by leaving some of the spectrum empty, or by its steady envelope. The
    second is the M2M4 estimate, from the second and fourth moments.
    """
    bins = len(x) // _SEGMENTS
    if bins < _SEGMENTS or not (peak := np.abs(x).max()):
        return 1.0
    x = x.astype(complex) / peak
    window = np.hanning(bins)
    spectra = fft.fft(x[: bins * _SEGMENTS].reshape(_SEGMENTS, bins) * window)
    density = np.mean(spectra.real**2 + spectra.imag**2, axis=0) / np.sum(window**2)
    inside = np.sort(density[np.abs(fft.fftfreq(bins)) <= width / 2])
    quiet = inside[int(_QUIET_SHARE * len(inside))] / _QUIET_LEVEL
    powers = x.real**2 + x.imag**2
    share = min(quiet * width / powers.mean(), 1.0)
    kurtosis = np.mean(powers**2) / powers.mean() ** 2
    if kurtosis < _STEADY_KURTOSIS:
        share = min(share, max(1 - np.sqrt(2 - kurtosis), 0.0))
    return float(share)
