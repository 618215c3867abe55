"""Gain and power against azimuth: the beam pattern, and what arrives."""

import numpy as np
from numpy.typing import ArrayLike

from robustbeam import estimation
from robustbeam.arrays._geometry import Array

AZIMUTHS = np.arange(-1799, 1801) / 10

_FLOOR = 1e-30
_RESPONSE_BINS = 128


def decibels(power: ArrayLike) -> np.ndarray:
    """10 log10, finite at zero."""
    return 10 * np.log10(np.maximum(power, _FLOOR))


def beam_pattern_db(
    array: Array, weights: np.ndarray, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(K,) gain |w^H a|² of `weights` towards K azimuths; with taps, at the band's centre."""
    weights = np.reshape(weights, (len(weights), -1)).sum(axis=1)
    return decibels(np.abs(np.conj(weights) @ array.steering(azimuths, elevation)) ** 2)


def response_db(
    array: Array, weights: np.ndarray, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(F, K) gain of (M, taps) `weights`, from the band's lower edge up, towards K azimuths."""
    spectra = np.fft.fftshift(
        estimation.tap_spectra(weights, max(_RESPONSE_BINS, weights.shape[1])), axes=0
    )
    gains = np.einsum("fm,mk->fk", spectra.conj(), array.steering(azimuths, elevation))
    return decibels(np.abs(gains) ** 2)


def capon_db(
    array: Array, covariance: np.ndarray, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(K,) power at one antenna that arrives from each azimuth, 1 / (a^H R⁻¹ a)."""
    if not np.isfinite(covariance).all() or not covariance.any():
        return decibels(np.zeros(np.shape(azimuths)))
    return decibels(estimation.capon_spectrum(covariance, array.steering(azimuths, elevation)))
