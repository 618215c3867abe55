"""A calibration, and its removal from a stream of samples."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.arrays._equaliser import MOST_REACH, REACH, Equaliser
from robustbeam.arrays._fir import Fir

MAX_DELAY = 3 << 13  # samples, wherever a delay is looked for
_SAME_TUNING = 1e-7  # Relative. Closer frequencies differ by rounding, not by a retune.
_SAME_RATE = 1e-4  # Relative. Radios report the rate that their dividers really give.
_MOST_RATIO = MOST_REACH / REACH  # of a rate to that of the measurement

_log = logging.getLogger("robustbeam")


@dataclass(frozen=True, eq=False)
class Calibration:
    """What each channel does to a signal, relative to channel 0.

    Attributes
    ----------
    gains : (M,) complex
        The factor by which the channel multiplies.
    delays : (M,) int
        The whole samples by which it lags.
    frequency : float or None
        Where it was measured, in Hz.
    equaliser : Equaliser or None
        The filters that correct the rest of each channel's response across the band.
    """

    gains: np.ndarray
    delays: np.ndarray
    frequency: float | None = None
    equaliser: Equaliser | None = None

    @classmethod
    def ideal(cls, channels: int) -> Calibration:
        return cls(np.ones(channels, complex), np.zeros(channels, int))

    @property
    def gain_db(self) -> np.ndarray:
        return 20 * np.log10(np.abs(self.gains))

    @property
    def phase_deg(self) -> np.ndarray:
        return np.angle(self.gains, deg=True)

    @property
    def is_flat(self) -> bool:
        """Whether the gains are all of it, so that a steering vector can correct it."""
        return self.equaliser is None and not self.delays.any()

    def at_rate(self, sample_rate: float | None) -> tuple[Calibration, str | None]:
        """The same response in hertz at another sample rate, and what to tell its user.

        Without an equaliser, or unless both rates are known, it stays as it is in samples.
        """
        if not (self.equaliser and self.equaliser.sample_rate and sample_rate):
            return self, None
        ratio = sample_rate / self.equaliser.sample_rate
        if abs(ratio - 1) < _SAME_RATE:
            return self, None
        rates = (
            f"The array was calibrated at {format_frequency(self.equaliser.sample_rate, 'S/s')}, "
            f"not at {format_frequency(sample_rate, 'S/s')}"
        )
        if ratio > _MOST_RATIO:
            raise RobustbeamError(f"{rates}, so most of this band is unknown. Calibrate again.")
        delays = np.round(self.delays * ratio).astype(int)
        equaliser = self.equaliser.resampled(ratio, self.delays * ratio - delays)
        return replace(self, delays=delays, equaliser=equaliser), (
            f"{rates}. Its delays and response are converted, but most receivers need a new "
            "calibration after a change of rate."
        )

    def warning_at(self, frequency: float) -> str | None:
        """What to tell someone who uses it at another frequency."""
        if self.frequency is None or abs(self.frequency / frequency - 1) < _SAME_TUNING:
            return None
        return (
            f"The array was calibrated at {format_frequency(self.frequency)}, not at "
            f"{format_frequency(frequency)}. Most receivers need a new calibration after a retune."
        )


class Corrector:
    """Divides each channel by its gain, holds it back to meet the latest channel, and equalises it.

    The stream starts with the end of the (M, n) `history`, and before that with zeros.
    """

    def __init__(self, calibration: Calibration, history: np.ndarray | None = None) -> None:
        self.calibration = calibration
        self._factors = (1 / calibration.gains).astype(np.complex64)
        self._filters = []
        waits = calibration.delays.max() - calibration.delays
        if calibration.equaliser:
            self._filters = list(map(Fir, calibration.equaliser.taps * self._factors[:, None]))
            waits = waits + 2 * calibration.equaliser.delay
        past = np.zeros((len(waits), waits.max()), np.complex64)
        if history is not None:
            past = np.hstack([past, history[:, max(history.shape[1] - waits.max(), 0) :]])
        self._held = [row[len(row) - n :].copy() for row, n in zip(past, waits, strict=True)]

    def process(self, x: Sequence[np.ndarray] | np.ndarray, out: Iterable[np.ndarray]) -> None:
        """Write the M corrected rows of `x` into the rows of `out`."""
        for channel, (row, corrected) in enumerate(zip(x, out, strict=True)):
            count = len(row)
            if len(self._held[channel]):
                row = np.concatenate([self._held[channel], row])
                self._held[channel] = row[count:].copy()
            with np.errstate(all="ignore"):  # Bad samples pass on, to be counted downstream.
                if self._filters:
                    self._filters[channel].process(row, corrected)
                else:
                    np.multiply(row[:count], self._factors[channel], out=corrected)


class Aligner:
    """Takes a calibration's delays and response out of a stream of this `sample_rate`.

    Its gains are in the steering vectors. An equaliser holds back every channel by its `delay`.
    """

    def __init__(self, calibration: Calibration | None, sample_rate: float | None = None) -> None:
        self._corrector = None
        if calibration is not None and not calibration.is_flat:
            calibration = _at_rate(calibration, sample_rate)
            self._corrector = Corrector(replace(calibration, gains=np.ones_like(calibration.gains)))

    def process(self, x: np.ndarray) -> np.ndarray:
        """The next (M, n) samples. Early channels start with zeros."""
        if self._corrector is None:
            return x
        out = np.empty(x.shape, np.complex64)
        self._corrector.process(x, out)
        return out


@functools.lru_cache(1)  # A recording may be read many times, and one warning is enough.
def _at_rate(calibration: Calibration, sample_rate: float | None) -> Calibration:
    converted, warning = calibration.at_rate(sample_rate)
    if warning:
        _log.warning("%s", warning)
    return converted
