"""Measuring each channel's gain, phase, delay and response from one reference signal.

The samples are unfit if a channel is unplugged, has I and Q swapped, is not coherent or is too far
out of step, or if a phase moves by over 15°. So they are if a channel lags by about half a sample,
which needs an equaliser or a narrower channel.
"""

import math
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._correction import MAX_DELAY, Calibration
from robustbeam.arrays._equaliser import EDGE, Equaliser
from robustbeam.arrays._snapshots import as_snapshots
from robustbeam.arrays._unfit_channels import deaf, why_apart
from robustbeam.estimation import (
    BinSignatures,
    Delay,
    bin_signatures,
    common_factor,
    find_delay,
)

LEAST_SAMPLES = 256
SURE = 3  # standard errors

_LEAST_SNR_DB = 6.0
_FAR_WEAKER_DB = 10.0  # Antennas of one array differ by less, so only crosstalk is left.
_MOST_DRIFT_DEG = 15.0
_MOST_SECOND_SIGNAL_DB = -12.0
_MOST_FRACTION_LOSS = 0.02  # Of the coherence, to a delay that is not whole.
_DRIFT_SEGMENTS = 8
_SHIFT_MARGIN = 8  # Samples at either end that a shift by a fraction spoils.
# A frequency's response counts where the reference is about 4 dB above the noise.
_LEAST_COHERENCE = 0.5
_LEAST_PART = 0.1  # A separate piece of spectrum this far below the strongest is another signal.
_LEAST_WIDTH = 1e-3  # Of the reference's sample rate, RMS. Anything narrower is a tone.
_WHOLE_BAND = 0.7  # Of the sample rate. Some radios roll off beyond it.


class Measurement(NamedTuple):
    calibration: Calibration
    snr_db: np.ndarray  # (M,) the reference over everything else
    notes: list[str]


class Tuning(NamedTuple):
    """How a reference was cut out of the band."""

    offset: float  # in cycles an input sample
    decimation: int
    has_dc: bool  # Whether the receivers' DC offsets are still in it.

    def in_band(self, frequencies: np.ndarray) -> np.ndarray:
        """The channel's `frequencies` in the band, each in cycles a sample of its own."""
        return self.offset + frequencies / self.decimation


_UNTUNED = Tuning(0.0, 1, True)


def most_samples(channels: int) -> int:
    """How many samples a measurement uses. More would cost memory and gain nothing."""
    return min(2**18, 2**23 // channels)


def measure_calibration(
    x: np.ndarray,
    expected: np.ndarray | None = None,
    frequency: float | None = None,
    equalise: bool = False,
    sample_rate: float | None = None,
) -> Measurement:
    """Calibrate from (M, N) samples of one signal, or say why they are unfit for it.

    `expected` is what ideal channels would receive: a steering vector, or None for all ones.
    With `equalise`, the response across the band is measured too, and marked with `sample_rate`.
    """
    x = _cleaned(as_snapshots(x))
    lags = _coherent_lags(x, MAX_DELAY)
    delays = np.array([0, *(lag.whole for lag in lags)])
    x = overlapping(x, delays)
    if equalise:
        gains, snr_db, equaliser, notes = _equalised(x, expected, _UNTUNED, sample_rate)
    else:
        notes = _fractions_of_a_sample(x, delays)
        (gains, snr_db), equaliser = _gains(x, expected, notes[0] if notes else None), None
    if not equaliser and not all(lag.is_sharp for lag in lags):
        notes.append(
            "The reference is too narrow to show delays to the sample. If the channels may start "
            "at different times, calibrate with noise or another wideband signal."
        )
    return Measurement(Calibration(gains, delays, frequency, equaliser), snr_db, notes)


def measure_tuned_calibration(
    z: np.ndarray,
    tuning: Tuning,
    expected: np.ndarray | None,
    centre: float | None,
    equalise: bool = False,
    sample_rate: float | None = None,
) -> Measurement:
    """Calibrate the band around `centre` from (M, N) samples of one signal in one channel of it.

    The delays are in the band's samples. At an offset a delay is also a phase, so the gains are
    those that remain once the delays that were found are corrected. Together they are right in
    this channel even where the delays are not. `sample_rate` is the band's.
    """
    z, offset, step = as_snapshots(z), tuning.offset, tuning.decimation
    if tuning.has_dc:  # Back to 0 Hz with the DC offsets, where they can be taken out.
        z, offset = z * np.exp(2j * np.pi * offset * step * np.arange(z.shape[1])), 0.0
    z = _cleaned(z, tuning.has_dc)
    coarse = np.array([0, *(lag.whole for lag in _coherent_lags(z, MAX_DELAY // step, step))])
    z = overlapping(z, coarse)
    measured = bin_signatures(z, _LEAST_COHERENCE)
    unknown = np.zeros(len(z)), np.r_[0, np.full(len(z) - 1, np.inf)]
    fine, errors = measured.delays() if measured else unknown
    exact, doubts = step * (coarse + fine), SURE * step * errors
    delays = np.where(np.abs(exact) > doubts, exact, step * coarse * np.isinf(doubts))
    delays = np.clip(delays.round(), -MAX_DELAY, MAX_DELAY).astype(int)

    # What correcting these delays before the tuner would have done.
    advance = np.outer(delays / step - coarse, np.fft.fftfreq(z.shape[1], 1))
    turns = advance + offset * delays[:, None]
    z = np.fft.ifft(np.fft.fft(z) * np.exp(2j * np.pi * turns))[:, _SHIFT_MARGIN:-_SHIFT_MARGIN]
    if equalise:
        tuning = tuning._replace(offset=offset)
        gains, snr_db, equaliser, notes = _equalised(z, expected, tuning, sample_rate)
    else:
        (gains, snr_db), equaliser, notes = _gains(z, expected), None, []
    if doubts.max() > 0.5:
        extent = "hides the delays"
        if doubts.max() < step:
            extent = f"shows the delays only to within {math.ceil(doubts.max())} sample(s)"
        notes.append(
            f"A reference this narrow or short {extent}, so the calibration holds at this offset "
            "alone. For the whole band, calibrate on a wider, stronger or longer one."
        )
    return Measurement(Calibration(gains, delays, centre, equaliser), snr_db, notes)


def _fractions_of_a_sample(x: np.ndarray, whole: np.ndarray) -> list[str]:
    """A note on each channel that still lags enough to matter, without its `whole` delay."""
    if (measured := bin_signatures(x)) is None:
        return []
    measured = measured.strongest()
    fractions = _sure_delays(measured)
    return [
        f"Channel {m} lags by {whole[m] + fractions[m]:.1f} samples, and a fraction of a sample "
        "needs an equaliser. Calibrate with --equalise (Equalise in the block), or match the "
        "cables."
        for m in np.flatnonzero(measured.losses(fractions) > _MOST_FRACTION_LOSS)
    ]


def _sure_delays(measured: BinSignatures) -> np.ndarray:
    """(M,), with 0 for those that chance could explain."""
    delays, errors = measured.delays()
    return delays * (np.abs(delays) > SURE * errors)


def _equalised(
    x: np.ndarray, expected: np.ndarray | None, tuning: Tuning, sample_rate: float | None
) -> tuple[np.ndarray, np.ndarray, Equaliser | None, list[str]]:
    """The gains, SNRs, equaliser and notes of samples whose whole delays are removed."""
    if (measured := _reference_bins(x, tuning)) is None:
        note = (
            "The reference is too narrow, or too near the band's edge, to show a response, so "
            "there is no equaliser. For one, calibrate with noise that fills the band."
        )
        return *_gains(x, expected), None, [note]
    size = 1 << (x.shape[1] - 1).bit_length()
    spectra, bins = np.fft.fft(x, size), np.fft.fftfreq(size, 1)

    def filtered(factors: np.ndarray) -> np.ndarray:
        return np.fft.ifft(spectra * factors)[:, _SHIFT_MARGIN : x.shape[1] - _SHIFT_MARGIN]

    # The noise beside a reference does it no harm, as long as the reference dominates the band.
    inside = (measured.frequencies.min() <= bins) & (bins <= measured.frequencies.max())
    powers = np.abs(spectra) ** 2
    inside |= np.median(powers[:, inside].sum(axis=1) / powers.sum(axis=1)) < 0.5
    # An equaliser could make two signals into one, so judge with only the delays removed.
    fractions = _sure_delays(measured.strongest())
    _gains(filtered(inside * np.exp(2j * np.pi * np.outer(fractions, bins))), expected)

    in_band = measured._replace(frequencies=tuning.in_band(measured.frequencies))
    equaliser, gains = Equaliser.fitted(in_band, sample_rate)
    _, snr_db, _ = _common_signal(filtered(equaliser.at(tuning.in_band(bins))))
    notes = []
    if (share := np.ptp(equaliser.band)) < _WHOLE_BAND:
        notes.append(
            f"The reference shows the response over {100 * share:.2g}% of the band. Beside that, "
            "only the gain and the delay are carried on. For all of it, use noise that fills it."
        )
    return _relative(gains, expected), snr_db, equaliser, notes


def _reference_bins(x: np.ndarray, tuning: Tuning) -> BinSignatures | None:
    """Where the reference shows the channels' responses, if that is wider than a tone."""
    if (measured := bin_signatures(x, _LEAST_COHERENCE)) is None:
        return None
    measured = measured.strongest(_LEAST_PART)
    measured = measured.only(np.abs(tuning.in_band(measured.frequencies)) <= EDGE)
    return measured if measured.powers.size and measured.width >= _LEAST_WIDTH else None


def overlapping(x: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """The part of (M, N) `x` that all channels have, once their whole `delays` are removed."""
    shifts = delays - delays.min()
    length = x.shape[1] - shifts.max()
    return np.array([row[shift : shift + length] for row, shift in zip(x, shifts, strict=True)])


def _gains(
    x: np.ndarray, expected: np.ndarray | None, suspected: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The (M,) gains and SNRs of aligned samples. If they are unfit, `suspected` is the cause."""
    _refuse_drift(x)
    amplitudes, snr_db, rest = _common_signal(x)
    if snr_db.min() < _LEAST_SNR_DB or rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        raise RobustbeamError(suspected) if suspected else _why_unclear(snr_db, rest)
    return _relative(amplitudes, expected), snr_db


def _relative(amplitudes: np.ndarray, expected: np.ndarray | None) -> np.ndarray:
    gains = amplitudes / (1 if expected is None else expected)
    return np.concatenate([[1], gains[1:] / gains[0]])


def _common_signal(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Its (M,) amplitudes and SNRs, and the power of a second signal relative to it."""
    covariance = x @ x.conj().T
    levels = np.sqrt(covariance.diagonal().real)
    correlation = covariance / np.outer(levels, levels)
    share = common_factor(correlation)
    explained = np.minimum(np.abs(share) ** 2, 1 - 1e-9)
    second, first = np.linalg.eigvalsh(correlation - np.diag(1 - explained))[-2:]
    return levels * share, 10 * np.log10(explained / (1 - explained)), second / first


def _cleaned(x: np.ndarray, has_dc: bool = True) -> np.ndarray:
    """Without bad samples, and without DC offsets, which look like a common signal."""
    x = x[:, : most_samples(len(x))]
    finite = np.isfinite(x)
    if finite.sum(axis=1).min() < LEAST_SAMPLES:
        raise RobustbeamError(
            f"Calibration needs at least {LEAST_SAMPLES} finite samples on every channel, and "
            f"one has {finite.sum(axis=1).min()}. Record for longer."
        )
    x = np.where(finite, x, 0).astype(np.complex128)
    before = np.linalg.norm(x, axis=1)
    x -= has_dc * finite * (x.sum(axis=1) / finite.sum(axis=1))[:, None]
    after = np.linalg.norm(x, axis=1)
    if (after < 0.5 * before).all():
        raise RobustbeamError(
            "The strongest signal is at 0 Hz, where it cannot be told from the receivers' DC "
            "offsets. Tune beside the reference, or make it stronger."
        )
    if (silent := after <= 1e-6 * before).any():
        raise deaf(silent, "No signal is on {}")
    return x


def _coherent_lags(x: np.ndarray, most: int, decimation: int = 1) -> list[Delay]:
    lags = [find_delay(x[0], row, most) for row in x[1:]]
    if not all(lag.is_coherent for lag in lags):
        raise why_apart(x, [lag.is_coherent for lag in lags], lags[0].reach, decimation)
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
            "against channel 0 during the measurement. Either the reference moves, a cable is "
            "loose or the radio was retuned, or the channels are not coherent: they must share "
            "their clock and oscillator."
        )


def _why_unclear(snr_db: np.ndarray, rest: float) -> RobustbeamError:
    if rest > 10 ** (_MOST_SECOND_SIGNAL_DB / 10):
        return RobustbeamError(
            f"A second signal is only {-10 * np.log10(rest):.0f} dB below the reference, unless "
            "the channels differ that much across the band. Calibrate while the reference is "
            "alone, or tune to a channel that holds only it."
        )
    weak = snr_db < _LEAST_SNR_DB
    if not weak.all() and (less := snr_db[~weak].min() - snr_db[weak].max()) > _FAR_WEAKER_DB:
        return deaf(weak, f"The reference is {less:.0f} dB weaker on {{}} than on the others")
    return RobustbeamError(
        f"The reference is too weak: {snr_db.min():.1f} dB above the noise and other signals on "
        f"channel {snr_db.argmin()}, and {_LEAST_SNR_DB:g} dB are needed. Make it stronger or "
        "tune to its channel, and check that the channels are coherent."
    )
