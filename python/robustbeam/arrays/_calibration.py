"""Measuring each channel's gain, phase and delay from one reference signal."""

import math
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._correction import MAX_DELAY, Calibration
from robustbeam.arrays._snapshots import as_snapshots
from robustbeam.estimation import Delay, common_factor, find_delay, group_delay

LEAST_SAMPLES = 256

_LEAST_SNR_DB = 6.0
_MOST_DRIFT_DEG = 15.0
_MOST_SECOND_SIGNAL_DB = -12.0
_MOST_FRACTION_LOSS = 0.02  # Of the coherence, to a delay that is not whole.
_DRIFT_SEGMENTS = 8
_SURE = 3  # standard errors
_SHIFT_MARGIN = 8  # Samples at either end that a shift by a fraction spoils.


class Measurement(NamedTuple):
    calibration: Calibration
    snr_db: np.ndarray  # (M,) the reference over everything else
    notes: list[str]


class Tuning(NamedTuple):
    """How a reference was cut out of the band."""

    offset: float  # in cycles an input sample
    decimation: int
    has_dc: bool  # Whether the receivers' DC offsets are still in it.


def most_samples(channels: int) -> int:
    """How many samples a measurement uses. More would cost memory and gain nothing."""
    return min(2**18, 2**23 // channels)


def measure_calibration(
    x: np.ndarray, expected: np.ndarray | None = None, frequency: float | None = None
) -> Measurement:
    """Calibrate from (M, N) samples of one signal, or say why they are unfit for it.

    `expected` is what ideal channels would receive: a steering vector, or None for all ones.
    """
    x = _cleaned(as_snapshots(x))
    lags = _coherent_lags(x, MAX_DELAY)
    delays = np.array([0, *(lag.whole for lag in lags)])
    notes = [
        f"Channel {channel} lags by {lag.exact:.1f} samples, and only whole samples can be "
        "corrected. Filter or decimate to a narrower band, or match the cables."
        for channel, lag in enumerate(lags, 1)
        if lag.fraction_loss > _MOST_FRACTION_LOSS
    ]
    gains, snr_db = _gains(_overlapping(x, delays), expected, notes[0] if notes else None)
    if not all(lag.is_sharp for lag in lags):
        notes.append(
            "The reference is too narrow to show delays to the sample. If the channels may start "
            "at different times, calibrate with noise or another wideband signal."
        )
    return Measurement(Calibration(gains, delays, frequency), snr_db, notes)


def measure_tuned_calibration(
    z: np.ndarray, tuning: Tuning, expected: np.ndarray | None, centre: float | None
) -> Measurement:
    """Calibrate the band around `centre` from (M, N) samples of one signal in one channel of it.

    The delays are in the band's samples. At an offset a delay is also a phase, so the gains are
    those that remain once the delays that were found are corrected. Together they are right in
    this channel even where the delays are not.
    """
    z, offset, step = as_snapshots(z), tuning.offset, tuning.decimation
    if tuning.has_dc:  # Back to 0 Hz with the DC offsets, where they can be taken out.
        z, offset = z * np.exp(2j * np.pi * offset * step * np.arange(z.shape[1])), 0.0
    z = _cleaned(z, tuning.has_dc)
    coarse = np.array([0, *(lag.whole for lag in _coherent_lags(z, MAX_DELAY // step, step))])
    z = _overlapping(z, coarse)
    fine, errors = np.array([(0, 0), *(group_delay(z[0], row) for row in z[1:])]).T
    exact, doubts = step * (coarse + fine), _SURE * step * errors
    delays = np.where(np.abs(exact) > doubts, exact, step * coarse * np.isinf(doubts))
    delays = np.clip(delays.round(), -MAX_DELAY, MAX_DELAY).astype(int)

    # What correcting these delays before the tuner would have done.
    advance = np.outer(delays / step - coarse, np.fft.fftfreq(z.shape[1], 1))
    turns = advance + offset * delays[:, None]
    z = np.fft.ifft(np.fft.fft(z) * np.exp(2j * np.pi * turns))[:, _SHIFT_MARGIN:-_SHIFT_MARGIN]
    gains, snr_db = _gains(z, expected)
    notes = []
    if doubts.max() > 0.5:
        extent = "hides the delays"
        if doubts.max() < step:
            extent = f"shows the delays only to within {math.ceil(doubts.max())} sample(s)"
        notes.append(
            f"A reference this narrow or short {extent}, so the calibration holds at this offset "
            "alone. For the whole band, calibrate on a wider, stronger or longer one."
        )
    return Measurement(Calibration(gains, delays, centre), snr_db, notes)


def _overlapping(x: np.ndarray, delays: np.ndarray) -> np.ndarray:
    shifts = delays - delays.min()
    length = x.shape[1] - shifts.max()
    return np.array([row[shift : shift + length] for row, shift in zip(x, shifts, strict=True)])


def _gains(
    x: np.ndarray, expected: np.ndarray | None, suspected: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The (M,) gains and SNRs of aligned samples. If they are unfit, `suspected` is the cause."""
    _refuse_drift(x)
    covariance = x @ x.conj().T
    levels = np.sqrt(covariance.diagonal().real)
    share, rest = common_factor(covariance / np.outer(levels, levels))
    explained = np.minimum(np.abs(share) ** 2, 1 - 1e-9)
    snr_db = 10 * np.log10(explained / (1 - explained))
    if snr_db.min() < _LEAST_SNR_DB or rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        raise RobustbeamError(suspected or _why_unclear(snr_db, rest))

    gains = levels * share / (1 if expected is None else expected)
    return np.concatenate([[1], gains[1:] / gains[0]]), snr_db


def _cleaned(x: np.ndarray, has_dc: bool = True) -> np.ndarray:
    """Without bad samples, and without DC offsets, which look like a common signal."""
    x = x[:, : most_samples(len(x))].astype(np.complex128)
    finite = np.isfinite(x)
    if finite.sum(axis=1).min() < LEAST_SAMPLES:
        raise RobustbeamError(
            f"Calibration needs at least {LEAST_SAMPLES} finite samples on every channel, and "
            f"one has {finite.sum(axis=1).min()}. Record for longer."
        )
    x[~finite] = 0
    before = np.linalg.norm(x, axis=1)
    x -= has_dc * finite * (x.sum(axis=1) / finite.sum(axis=1))[:, None]
    after = np.linalg.norm(x, axis=1)
    if (after < 0.5 * before).all():
        raise RobustbeamError(
            "The strongest signal is at 0 Hz, where it cannot be told from the receivers' DC "
            "offsets. Tune beside the reference, or make it stronger."
        )
    if (silent := np.flatnonzero(after <= 1e-6 * before)).size:
        raise RobustbeamError(f"No signal is on {_named(silent)}. Check the cables and gains.")
    return x


def _coherent_lags(x: np.ndarray, most: int, decimation: int = 1) -> list[Delay]:
    lags = [find_delay(x[0], row, most) for row in x[1:]]
    apart = [channel for channel, lag in enumerate(lags, 1) if not lag.is_coherent]
    if apart:
        raise RobustbeamError(
            f"Channel 0 has no signal in common with {_named(apart)} within "
            f"{lags[0].reach * decimation} samples. Either the reference is off or far too weak "
            "there, or the channels are not coherent: they must share their clock and oscillator."
        )
    return lags


def _refuse_drift(x: np.ndarray) -> None:
    parts = np.array_split(x, _DRIFT_SEGMENTS, axis=1)
    products = np.array([part[1:] @ part[0].conj() for part in parts])
    powers = np.array([np.linalg.norm(part, axis=1) for part in parts])
    # Where a bursty reference is off, the phase is only noise.
    telling = np.abs(products) > 0.7 * powers[:, 1:] * powers[:, :1]
    drift = np.abs(np.angle(products * products.sum(axis=0).conj(), deg=True)) * telling
    if drift.max() > _MOST_DRIFT_DEG:
        raise RobustbeamError(
            f"The phase of channel {drift.max(axis=0).argmax() + 1} strays by {drift.max():.0f}° "
            "during the measurement. The channels are not coherent, or the reference moves: they "
            "must share their clock and oscillator."
        )


def _why_unclear(snr_db: np.ndarray, rest: float) -> str:
    if rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        return (
            f"A second signal is only {-10 * np.log10(rest):.0f} dB below the reference. "
            "Calibrate while the reference is alone, or tune to a channel that holds only it."
        )
    return (
        f"The reference is too weak: {snr_db.min():.1f} dB above the noise and other signals on "
        f"channel {snr_db.argmin()}, and {_LEAST_SNR_DB:g} dB are needed. Make it stronger or "
        "tune to its channel, and check that the channels are coherent."
    )


def _named(channels: np.ndarray | list[int]) -> str:
    return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"
