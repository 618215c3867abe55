"""Gain and power against azimuth: the beam pattern, and the Capon and MUSIC spectra."""

import numpy as np
from numpy.typing import ArrayLike

from robustbeam.arrays._geometry import Array

_FLOOR = 1e-30
_DYNAMIC_RANGE = 1e-10  # Smaller eigenvalues are rounding: noise-free or identical channels.


def decibels(power: ArrayLike) -> np.ndarray:
    """10 log10, finite at zero."""
    return 10 * np.log10(np.maximum(power, _FLOOR))


def beam_pattern_db(
    array: Array, weights: np.ndarray, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(K,) gain |w^H a|² of the (M,) `weights` towards each of K azimuths."""
    return decibels(np.abs(np.conj(weights) @ array.steering(azimuths, elevation)) ** 2)


def capon_db(
    array: Array, covariance: np.ndarray, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(K,) power at one antenna that arrives from each azimuth, 1 / (a^H R⁻¹ a)."""
    if not np.isfinite(covariance).all() or not covariance.any():
        return decibels(np.zeros(np.shape(azimuths)))
    powers, vectors = eigen(covariance)
    projections = np.abs(vectors.conj().T @ array.steering(azimuths, elevation)) ** 2
    return -decibels((1 / powers) @ projections)


def music_db(
    array: Array, covariance: np.ndarray, sources: int, azimuths: ArrayLike, elevation: float = 0.0
) -> np.ndarray:
    """(K,) how little of each azimuth's steering vector lies outside the `sources` strongest."""
    noise_space = eigen(covariance)[1][:, sources:]
    steering = array.steering(azimuths, elevation)
    outside = np.sum(np.abs(noise_space.conj().T @ steering) ** 2, axis=0)
    return -decibels(outside / np.sum(np.abs(steering) ** 2, axis=0))


def eigen(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positive eigenvalues, strongest first, and their eigenvectors as columns."""
    powers, vectors = np.linalg.eigh(covariance.astype(np.complex128))
    return np.maximum(powers, _DYNAMIC_RANGE * powers[-1])[::-1], vectors[:, ::-1]
