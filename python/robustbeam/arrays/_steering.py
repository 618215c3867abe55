"""Measuring a steering vector, and how far off a computed one may be."""

import logging

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._geometry import Array
from robustbeam.arrays._pattern import AZIMUTHS
from robustbeam.arrays._skew import StrongestStretch, find_skew
from robustbeam.arrays._snapshots import Snapshots, in_blocks
from robustbeam.estimation import Constant, Eigen, count_sources, judge_constant, sample_moments

_LEAST_DOMINANCE_DB = 3.0
_SAME_SIGNATURE = 0.9  # The squared cosine between a carrier and its own sidebands.
_FAINT_MARGIN = 1.05  # On equalised channels the noise is known, so little margin is needed.
_ROUNDING = 1e-12  # of the recording's power
_SIMULATED_ARRAYS = 2000
_SHARE_COVERED = 0.95

_log = logging.getLogger("robustbeam")


def measure_steering(x: Snapshots, array: Array | None = None) -> np.ndarray:
    """The steering vector of the one signal in a recording. It needs no geometry.

    A constant on each channel is taken for the receiver's DC offsets, and left out. If there is
    nothing else, and it could be a bare carrier on the centre frequency, it is measured instead.
    Wherever a constant could be either, a warning is logged.

    If delays between the channels are large against the signal's width, the result is the
    response at the centre of the signal's band, and a warning names the delays.

    The warning comes when one weight would miss 5% of a channel's signal, which for a signal that
    fills the band is at a delay of 0.13 samples. The strongest 65,536 samples are then used.

    Parameters
    ----------
    x : (M, N) complex, or an iterable of such chunks
        The wanted signal alone. Snapshots that are not finite are skipped.
    array : Array, optional
        With it, offsets can also be told from a carrier by being no plane wave.

    Returns
    -------
    (M,) complex128
        The covariance's principal eigenvector, with norm √M and the phase of channel 0.

    Raises
    ------
    RobustbeamError
        If no signal stands 3 dB above the rest, or the channels have none in common.
    """
    stretch = StrongestStretch()
    mean, covariance, count = sample_moments(stretch.watching(in_blocks(x)))
    channels = len(covariance)
    if count < 8 * channels:
        raise RobustbeamError(
            f"{count} snapshots are too few to measure a steering vector. "
            f"Record at least {8 * channels}."
        )
    if array is not None and len(array) != channels:
        raise RobustbeamError(f"The array has {len(array)} antennas but x has {channels} channels.")
    if stretch.samples is not None and (skew := find_skew(stretch.samples)):
        _log.warning("%s", skew)
        _, covariance, count = sample_moments([skew.aligned])
    whole = covariance + np.outer(mean, mean.conj())
    if not whole.any():
        raise RobustbeamError("The recording holds only zeros. Record the wanted signal.")
    # What is left of a pure constant is rounding, which must not pass for a signal.
    covariance = covariance + _ROUNDING * whole.trace().real * np.eye(channels)
    strongest = Eigen.of(covariance).vectors[:, 0]
    powers = _equalised_powers(covariance)
    # A constant that outweighs everything else is a carrier's, if that is all there is of it.
    is_loud = _dominance_db(_equalised_powers(whole)) >= _LEAST_DOMINANCE_DB and mean.any()
    is_own = abs(np.vdot(strongest, mean)) ** 2 > _SAME_SIGNATURE * np.vdot(mean, mean).real
    if _dominance_db(powers) >= _LEAST_DOMINANCE_DB:
        outweighs = np.vdot(mean, mean).real > covariance.trace().real
        if outweighs and not is_own and not _judge(mean, covariance, array).is_offset:
            _log.warning(
                "a constant on the centre frequency was left out as the receiver's DC offsets, "
                "but may be a bare carrier; to measure such a carrier, tune a little beside it"
            )
    elif is_loud and (is_own or not count_sources(powers, count, _FAINT_MARGIN)):
        strongest = _as_carrier(mean, covariance, array)
    else:
        raise RobustbeamError(
            f"No single signal dominates: the strongest is {_dominance_db(powers):.1f} dB above "
            f"the rest, and {_LEAST_DOMINANCE_DB:g} dB are needed. Record the wanted signal alone, "
            "on coherent channels."
        )
    return np.sqrt(channels) * strongest * np.exp(-1j * np.angle(strongest[0]))


def _equalised_powers(covariance: np.ndarray) -> np.ndarray:
    """Eigenvalues on equalised channels, so that one loud channel of noise is no signal."""
    levels = np.sqrt(covariance.diagonal().real)
    levels[levels == 0] = 1
    return Eigen.of(covariance / np.outer(levels, levels)).values


def _dominance_db(powers: np.ndarray) -> float:
    return float(10 * np.log10(powers[0] / powers[1]))


def _judge(mean: np.ndarray, covariance: np.ndarray, array: Array | None) -> Constant:
    powers = covariance.diagonal().real
    live = (mean != 0) | (powers > 2 * powers.min())  # A dead channel says nothing.
    if array is None:
        return judge_constant(mean[live], powers[live])
    waves = np.hstack([array.steering(AZIMUTHS[::10], up) for up in range(-90, 91, 5)])[live]
    return judge_constant(mean[live], powers[live], waves / np.linalg.norm(waves, axis=0))


def _as_carrier(mean: np.ndarray, covariance: np.ndarray, array: Array | None) -> np.ndarray:
    verdict = _judge(mean, covariance, array)
    if verdict.is_offset:
        raise RobustbeamError(
            f"The recording holds no signal but the receiver's DC offsets ({verdict.value}). "
            "Record the wanted signal; if it is a bare carrier, tune a little beside it."
        )
    _log.warning(
        "the steering vector is that of a constant on the centre frequency, which may be a bare "
        "carrier or only the receiver's DC offsets; to be sure, tune a little beside the carrier"
    )
    return mean / np.linalg.norm(mean)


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
