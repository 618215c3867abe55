"""Measuring a steering vector, and how far off a computed one may be."""

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._geometry import Array
from robustbeam.arrays._snapshots import Snapshots, in_blocks
from robustbeam.estimation import sample_moments

_LEAST_DOMINANCE_DB = 3.0
_SIMULATED_ARRAYS = 2000
_SHARE_COVERED = 0.95


def measure_steering(x: Snapshots) -> np.ndarray:
    """The steering vector of the one signal in a recording. It needs no geometry.

    Parameters
    ----------
    x : (M, N) complex, or an iterable of such chunks
        The wanted signal alone. Snapshots that are not finite are skipped.

    Returns
    -------
    (M,) complex128
        The covariance's principal eigenvector, with norm √M and the phase of channel 0.

    Raises
    ------
    RobustbeamError
        If no signal stands 3 dB above the rest, or the channels have none in common.
    """
    mean, covariance, count = sample_moments(in_blocks(x))
    covariance = covariance + np.outer(mean, mean.conj())
    channels = len(covariance)
    if count < 8 * channels:
        raise RobustbeamError(
            f"{count} snapshots are too few to measure a steering vector. "
            f"Record at least {8 * channels}."
        )
    # On equalised channels, so that one loud channel of noise does not pass for a signal.
    levels = np.sqrt(covariance.diagonal().real)
    if not levels.any():
        raise RobustbeamError("The recording holds only zeros. Record the wanted signal.")
    levels[levels == 0] = 1
    *_, second, first = np.linalg.eigvalsh(covariance / np.outer(levels, levels))
    if first < second * 10 ** (_LEAST_DOMINANCE_DB / 10):
        raise RobustbeamError(
            f"No single signal dominates: the strongest is {10 * np.log10(first / second):.1f} dB "
            f"above the rest, and {_LEAST_DOMINANCE_DB:g} dB are needed. Record the wanted signal "
            "alone, on coherent channels."
        )
    strongest = np.linalg.eigh(covariance)[1][:, -1]
    return np.sqrt(channels) * strongest * np.exp(-1j * np.angle(strongest[0]))


def mismatch_from_errors(
    array: Array,
    azimuth: float,
    elevation: float = 0.0,
    *,
    pointing_deg: float = 0.0,
    phase_deg: float = 0.0,
    gain_db: float = 0.0,
) -> float:
    """The `mismatch` that covers given errors of pointing and calibration.

    A mismatch ε/‖a‖ covers every response whose angle to the steering vector has a sine below it.

    Parameters
    ----------
    array : Array
    azimuth, elevation : float
        The look direction, in degrees.
    pointing_deg : float
        The most by which the azimuth may be off, to either side.
    phase_deg, gain_db : float
        The standard deviations of the channels' phase and gain errors.

    Returns
    -------
    float
        From 0 to 1. It covers the worst pointing error on 95% of arrays with such channels.
    """
    for name, error, most in (
        ("pointing_deg", pointing_deg, 180),
        ("phase_deg", phase_deg, 180),
        ("gain_db", gain_db, 40),
    ):
        if not 0 <= error <= most:
            raise RobustbeamError(f"{name} must be from 0 to {most}, not {error}.")
    presumed = array.steering(azimuth, elevation)
    pointed = array.steering(azimuth + np.linspace(-pointing_deg, pointing_deg, 41), elevation)
    gain, phase = np.random.default_rng(0).standard_normal((2, _SIMULATED_ARRAYS, len(array)))
    errors = 10 ** (gain_db * gain / 20) * np.exp(1j * np.radians(phase_deg) * phase)
    overlap = np.abs((errors * presumed.conj()) @ pointed) ** 2
    norms = np.abs(errors) ** 2 @ np.abs(pointed) ** 2 * np.vdot(presumed, presumed).real
    worst_sine = np.sqrt(np.clip(1 - (overlap / norms).min(axis=1), 0, 1))
    return float(np.quantile(worst_sine, _SHARE_COVERED))
