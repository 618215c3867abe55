"""Demodulators: from a channel at 0 Hz to audio within ±1."""

import numpy as np
from scipy import signal

from robustbeam.conversion._leveller import Leveller
from robustbeam.conversion._modes import MODES
from robustbeam.conversion._resampler import FLAT, Resampler
from robustbeam.conversion._squelch import Squelch
from robustbeam.conversion._stages import Framed, Shift, Stage, joined

_STOP_DB = 60.0
_SKIRT = 0.1  # of the channel's width: from its edge to where the filter stops
_SIDEBAND_SKIRT_HZ = 200.0  # It lies inside the channel, so that the other sideband is stopped.
_SIDEBAND_NOISE = 1024  # steps of 16 bits: audible, with 25 dB of room above
_AM_LEVEL = 0.5  # of full modulation
_BROADCAST_FULL_SCALE_HZ = 100e3  # Stations deviate by 75 kHz, and some by a little more.
_DEEMPHASIS_SECONDS = 75e-6
_MONO_HZ, _PILOT_HZ = 15e3, 19e3
_MULTIPLEX_RATE = 120e3  # It holds RDS, at 57 kHz. Nobody listens at such a rate.


def audio_stages(
    mode: str, sample_rate: float, bandwidth: float | None, rate: float, squelch_db: float | None
) -> list[Stage]:
    """For audio at `rate`. A sideband's carrier is at the channel's edge, or at a band's centre."""
    if side := MODES[mode].side:
        return _sideband(side, sample_rate, bandwidth, rate, squelch_db)
    width = bandwidth or sample_rate
    stages: list[Stage] = [*_low_pass(sample_rate, width / 2, width * (0.5 + _SKIRT))]
    if squelch_db is not None:
        stages.append(Squelch(sample_rate, width / sample_rate, squelch_db))
    resampler = Resampler(sample_rate, rate, real=True)
    if mode == "am":
        return [*stages, _Envelope(sample_rate), resampler]
    stages.append(_Discriminator(sample_rate, width if mode == "fm" else _BROADCAST_FULL_SCALE_HZ))
    if mode == "fm" or rate >= _MULTIPLEX_RATE:
        return [*stages, resampler]
    return [*stages, _Deemphasis(sample_rate), resampler, *_low_pass(rate, _MONO_HZ, _PILOT_HZ)]


def _sideband(
    side: int, sample_rate: float, bandwidth: float | None, rate: float, squelch_db: float | None
) -> list[Stage]:
    carrier = -side * (bandwidth or 0) / 2
    width = min(bandwidth or min(MODES["usb"].bandwidth, sample_rate / 2), FLAT * rate / 2)
    edge = width / 2 - min(_SIDEBAND_SKIRT_HZ, width / 4)
    flat = 2 * edge / sample_rate
    return [
        Shift(sample_rate, -(carrier + side * width / 2)),
        *_low_pass(sample_rate, edge, width / 2),
        *([] if squelch_db is None else [Squelch(sample_rate, flat, squelch_db)]),
        Leveller(sample_rate, flat, 16, _SIDEBAND_NOISE),
        Resampler(sample_rate, rate),
        Shift(rate, side * width / 2),
        _RealPart(rate),
    ]


def _low_pass(sample_rate: float, flat: float, stop: float) -> list["_Filter"]:
    """None if the band ends before the filter would."""
    if 2 * stop > sample_rate:
        return []
    length, beta = signal.kaiserord(_STOP_DB, 2 * (stop - flat) / sample_rate)
    taps = signal.firwin(length | 1, (flat + stop) / 2, window=("kaiser", beta), fs=sample_rate)
    return [_Filter(sample_rate, taps)]


class _Filter(Framed):
    """A symmetric filter, without its delay."""

    def __init__(self, sample_rate: float, taps: np.ndarray) -> None:
        super().__init__(sample_rate)
        self._taps, self._past = taps[None], np.zeros((1, len(taps) // 2))

    def flush(self) -> np.ndarray:
        return joined([super().flush(), self._convert(np.zeros((1, self._taps.size // 2)))])

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        x = np.hstack([self._past, frame])
        self._past = x[:, 1 - self._taps.size :]
        if x.size < self._taps.size:
            return x[:, :0]
        return signal.fftconvolve(x, self._taps, "valid")


class _Discriminator(Framed):
    """The frequency, flat from 0 Hz up, and 1 at `full_scale` hertz."""

    def __init__(self, sample_rate: float, full_scale: float) -> None:
        super().__init__(sample_rate)
        self._scale, self._last = sample_rate / (2 * np.pi * full_scale), np.zeros((1, 1), complex)

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        x = np.hstack([self._last, frame])
        self._last = x[:, -1:]
        # Adding zero clears the sign of a zero, whose angle would otherwise be half a turn.
        return self._scale * np.angle(x[:, 1:] * x[:, :-1].conj() + 0)


class _Envelope(Framed):
    """The envelope as a share of the carrier, so that fading does not change the volume."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__(sample_rate)
        self._carrier = 0.0

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        envelope, count = np.abs(frame).astype(float), frame.shape[1]
        # Under a window, the audio leaves no ripple in the mean.
        carrier = float(np.average(envelope[0], weights=np.hanning(count + 2)[1:-1]))
        before, self._carrier = self._carrier or carrier, carrier
        if not carrier:
            return envelope
        return np.clip(_AM_LEVEL * (envelope / np.linspace(before, carrier, count) - 1), -1, 1)


class _Deemphasis(Framed):
    def __init__(self, sample_rate: float) -> None:
        super().__init__(sample_rate)
        self._pole, self._state = np.exp(-1 / (_DEEMPHASIS_SECONDS * sample_rate)), np.zeros((1, 1))

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        y, self._state = signal.lfilter([1 - self._pole], [1, -self._pole], frame, zi=self._state)
        return y


class _RealPart(Framed):
    def _convert(self, frame: np.ndarray) -> np.ndarray:
        return frame.real.copy()
