"""The noise under whatever else one frame holds."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

_SEGMENTS = 16
# The quietest tenth of the band is taken for noise. Averaged over 16 segments, it lies at 0.7 of
# the noise's mean, which is that quantile of a chi-square with 32 degrees of freedom.
_QUIET_SHARE, _QUIET_LEVEL = 0.1, 0.7
_STEADY_KURTOSIS = 1.5  # Halfway from a constant envelope to noise, which never comes near it.


class Scaled(NamedTuple):
    """A frame of one channel, scaled so that single precision holds even its fourth powers."""

    scale: float  # its largest I or Q; zero if it is silent
    x: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray) -> "Scaled":
        parts = np.ascontiguousarray(x, np.complex64).view(np.float32)
        scale = max(parts.max(), -parts.min())
        parts = parts / (scale or np.float32(1))
        return cls(float(scale), parts.view(np.complex64), _powers(parts))


def noise_share(frame: Scaled, width: float) -> float:
    """The share of its power that is noise. That fills `width` of the band, at 0 Hz.

    A signal shows either by leaving some of the spectrum empty, or by its steady envelope. The
    second is the M2M4 estimate, from the second and fourth moments.
    """
    bins = len(frame.x) // _SEGMENTS
    if bins < _SEGMENTS or not frame.scale:
        return 1.0
    window, inside = _window_and_bins(bins, width)
    parts = frame.x[: bins * _SEGMENTS].view(np.float32).reshape(_SEGMENTS, -1) * window
    spectra = fft.fft(parts.view(np.complex64), overwrite_x=True).view(np.float32)
    density = _powers(spectra).sum(axis=0)[inside]
    place = int(_QUIET_SHARE * len(density))
    quiet = float(np.partition(density, place)[place]) / _QUIET_LEVEL
    total = float(frame.powers.sum())
    share = min(quiet * width * len(frame.x) / total, 1.0)
    kurtosis = float(np.square(frame.powers).sum()) * len(frame.x) / total**2
    if kurtosis < _STEADY_KURTOSIS:
        share = min(share, max(1 - (2 - kurtosis) ** 0.5, 0.0))
    return share


def _powers(parts: np.ndarray) -> np.ndarray:
    """From interleaved I and Q. NumPy's own complex magnitude takes many times as long."""
    squares = np.square(parts)
    return squares[..., ::2] + squares[..., 1::2]


@functools.lru_cache(16)
def _window_and_bins(bins: int, width: float) -> tuple[np.ndarray, np.ndarray]:
    """A window for I and Q, whose segments' powers add up to a density; and the noise's bins."""
    window = np.hanning(bins)
    window /= np.sqrt(_SEGMENTS * np.sum(window**2))
    inside = np.flatnonzero(np.abs(fft.fftfreq(bins)) <= width / 2)
    return np.repeat(window, 2).astype(np.float32), inside
