"""Measuring each channel's gain, phase and delay from one reference signal."""

from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._correction import MAX_DELAY, Calibration
from robustbeam.arrays._snapshots import as_snapshots

LEAST_SAMPLES = 256

_LEAST_SNR_DB = 6.0
_MOST_DRIFT_DEG = 15.0
_MOST_SECOND_SIGNAL_DB = -12.0
_MOST_FRACTION_LOSS = 0.02  # Of the coherence, to a delay that is not whole.
_DRIFT_SEGMENTS = 8
_INTERPOLATION_TAPS = np.arange(-32, 33)


class Measurement(NamedTuple):
    calibration: Calibration
    snr_db: np.ndarray  # (M,) the reference over everything else
    notes: list[str]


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
    lags = [Lags(x[0], row) for row in x[1:]]
    _refuse_incoherent(lags)
    delays = np.array([0, *(lag.best for lag in lags)])
    shifts = delays - delays.min()
    length = x.shape[1] - shifts.max()
    x = np.array([row[shift : shift + length] for row, shift in zip(x, shifts, strict=True)])

    fractions = [
        f"Channel {channel} lags by {lag.exact:.1f} samples, and only whole samples can be "
        "corrected. Filter or decimate to a narrower band, or match the cables."
        for channel, lag in enumerate(lags, 1)
        if lag.fraction_loss > _MOST_FRACTION_LOSS
    ]
    _refuse_drift(x)
    covariance = x @ x.conj().T
    levels = np.sqrt(covariance.diagonal().real)
    share, rest = _common_signal(covariance / np.outer(levels, levels))
    explained = np.minimum(np.abs(share) ** 2, 1 - 1e-9)
    snr_db = 10 * np.log10(explained / (1 - explained))
    if snr_db.min() < _LEAST_SNR_DB or rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        raise RobustbeamError(fractions[0] if fractions else _why_unclear(snr_db, rest))

    gains = levels * share / (1 if expected is None else expected)
    gains = np.concatenate([[1], gains[1:] / gains[0]])
    notes = fractions
    if not all(lag.is_sharp for lag in lags):
        notes.append(
            "The reference is too narrow to show delays to the sample. If the channels may start "
            "at different times, calibrate with noise or another wideband signal."
        )
    return Measurement(Calibration(gains, delays, frequency), snr_db, notes)


class Lags:
    """The coherence of a channel with channel 0, against its delay."""

    def __init__(self, first: np.ndarray, other: np.ndarray) -> None:
        count = len(first)
        self.reach = min(MAX_DELAY, count // 4)
        lags = np.arange(-self.reach, self.reach + 1)
        size = 1 << (count + self.reach).bit_length()
        correlation = np.fft.ifft(np.fft.fft(other, size) * np.fft.fft(first, size).conj())[lags]
        correlation /= np.sqrt(_overlap_energy(first, lags) * _overlap_energy(other, -lags))
        coherence = np.minimum(np.abs(correlation) ** 2, 1)

        # A tone fits every delay and a repeating signal several, so take the nearest that fits.
        doubt = (1 - coherence.max()) * 8 / np.sqrt(count) + 1e-7
        fitting = np.flatnonzero(coherence >= coherence.max() - doubt)
        index = fitting[np.abs(lags[fitting]).argmin()]
        if lags[index]:
            runs = np.split(fitting, np.flatnonzero(np.diff(fitting) > 1) + 1)
            run = next(run for run in runs if index in run)
            index = run[coherence[run].argmax()]
        self.best = int(lags[index])
        self.is_sharp = index - 1 not in fitting and index + 1 not in fitting
        self.is_coherent = coherence[index] > max(0.01, 25 / count)

        fractions = np.linspace(-0.5, 0.5, 11)
        around = correlation.take(index + _INTERPOLATION_TAPS, mode="clip")
        offsets = fractions[:, None] - _INTERPOLATION_TAPS
        between = np.abs((np.sinc(offsets) * np.cos(np.pi * offsets / 65) ** 2) @ around) ** 2
        self.exact = self.best + fractions[between.argmax()]
        self.fraction_loss = 1 - coherence[index] / max(between.max(), 1e-30)


def _overlap_energy(row: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The energy of the part of `row` that overlaps a row which lags it by each of `lags`."""
    energy = np.concatenate([[0], np.cumsum(np.abs(row) ** 2)])
    overlapping = energy[len(row) - np.maximum(lags, 0)] - energy[np.maximum(-lags, 0)]
    return np.maximum(overlapping, energy[-1] / 4)  # A burst must not fit by leaving the overlap.


def _cleaned(x: np.ndarray) -> np.ndarray:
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
    x -= finite * (x.sum(axis=1) / finite.sum(axis=1))[:, None]
    after = np.linalg.norm(x, axis=1)
    if (after < 0.5 * before).all():
        raise RobustbeamError(
            "The strongest signal is at 0 Hz, where it cannot be told from the receivers' DC "
            "offsets. Tune beside the reference, or make it stronger."
        )
    if (silent := np.flatnonzero(after <= 1e-6 * before)).size:
        raise RobustbeamError(f"No signal is on {_named(silent)}. Check the cables and gains.")
    return x


def _refuse_incoherent(lags: list[Lags]) -> None:
    apart = [channel for channel, lag in enumerate(lags, 1) if not lag.is_coherent]
    if apart:
        raise RobustbeamError(
            f"Channel 0 has no signal in common with {_named(apart)} within {lags[0].reach} "
            "samples. Either the reference is off or far too weak there, or the channels are not "
            "coherent: they must share their clock and oscillator."
        )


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


def _common_signal(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The (M,) amplitude of one common signal, and the share of a second, by factor analysis.

    The diagonal is left out of the fit, so unequal noise does not bias the gains.
    """
    reduced = correlation.copy()
    for _ in range(50):
        powers, vectors = np.linalg.eigh(reduced)
        share = np.sqrt(powers[-1]) * vectors[:, -1]
        np.fill_diagonal(reduced, np.minimum(np.abs(share) ** 2, 1))
    return share, float(powers[-2] / powers[-1])


def _why_unclear(snr_db: np.ndarray, rest: float) -> str:
    if rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        return (
            f"A second signal is only {-10 * np.log10(rest):.0f} dB below the reference. "
            "Calibrate while the reference is alone, or filter the other out."
        )
    return (
        f"The reference is too weak: {snr_db.min():.1f} dB above the noise and other signals on "
        f"channel {snr_db.argmin()}, and {_LEAST_SNR_DB:g} dB are needed. Make it stronger or "
        "filter to its band, and check that the channels are coherent."
    )


def _named(channels: np.ndarray | list[int]) -> str:
    return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"
