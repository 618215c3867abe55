"""How good an output is, judged without knowing what was sent."""

import numpy as np

from robustbeam.beamformers._lock import kurtosis
from robustbeam.beamformers._subspace import Spectrum
from robustbeam.kernels import _batch

_MOST_DB = 120.0  # complex64 resolves no more
_LEAST_NOISE = 1e-3  # Below this share, a rippling signal's own effect on the weights matters more.


def sinr_from_moments(y: np.ndarray, weights: np.ndarray, spectrum: Spectrum) -> float | None:
    """The SINR of a constant-modulus signal from its second and fourth moments, or None.

    The moments take any ripple of the signal's own envelope for noise. So the estimate stands
    only if the receiver's noise accounts for the ripple, or if that is too small to be a
    modulation's and the noise cannot be measured.
    """
    flatness = kurtosis(y)
    share = np.sqrt(np.clip(2 - flatness, 1e-6, 1))
    ripple = max(1 - share, 10 ** (-_MOST_DB / 10))
    noise = _noise_share(y, weights, spectrum)
    if ripple > 1.5 * noise or (noise > 0.8 and flatness > 1.1):
        return None
    return float(share / ripple)


def _noise_share(y: np.ndarray, weights: np.ndarray, spectrum: Spectrum) -> float:
    return spectrum.noise_power * np.vdot(weights, weights).real / np.mean(np.abs(y) ** 2)


def _sinr_from_noise(y: np.ndarray, weights: np.ndarray, spectrum: Spectrum) -> float | None:
    """For a locked signal whose envelope ripples, such as pulse-shaped PSK.

    Two equal least eigenvalues are the noise, and show that there is room to null every jammer.
    """
    noise = _noise_share(y, weights, spectrum)
    if spectrum.sources > len(weights) - 2 or not _LEAST_NOISE < noise < 1:
        return None
    return (1 - noise) / noise


def judge(
    x: np.ndarray, weights: np.ndarray, a: np.ndarray, locked: bool
) -> tuple[float | None, float | None]:
    """SINR and suppression in dB over the snapshots `x`."""
    y, y_fixed = _batch.output(weights, x), _batch.output(a / np.vdot(a, a).real, x)
    ours, theirs = np.mean(np.abs(y) ** 2), np.mean(np.abs(y_fixed) ** 2)
    if not ours * theirs > 0:
        return None, None
    sinr = None
    if locked:
        spectrum = Spectrum.of(_batch.covariance(x), len(y))
        sinr = sinr_from_moments(y, weights, spectrum) or _sinr_from_noise(y, weights, spectrum)
    if sinr is not None:
        wanted = abs(np.mean(y_fixed * y.conj())) ** 2 / ours
        # Noise common to both outputs would pass for signal, but ours has the least there is.
        theirs, ours = max(theirs - wanted, theirs / (1 + sinr)), ours / (1 + sinr)
    return None if sinr is None else _decibels(sinr), _decibels(theirs / ours)


def _decibels(ratio: float) -> float:
    return float(np.clip(10 * np.log10(ratio), -_MOST_DB, _MOST_DB))
