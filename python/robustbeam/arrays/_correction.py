"""A calibration, and its removal from a stream of samples."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustbeam._quantities import format_frequency

MAX_DELAY = 16384
_SAME_TUNING = 1e-7  # Relative. Closer frequencies differ by rounding, not by a retune.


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
    """

    gains: np.ndarray
    delays: np.ndarray
    frequency: float | None = None

    @classmethod
    def ideal(cls, channels: int) -> Calibration:
        return cls(np.ones(channels, complex), np.zeros(channels, int))

    @property
    def gain_db(self) -> np.ndarray:
        return 20 * np.log10(np.abs(self.gains))

    @property
    def phase_deg(self) -> np.ndarray:
        return np.angle(self.gains, deg=True)

    def warning_at(self, frequency: float) -> str | None:
        """What to tell someone who uses it at another frequency."""
        if self.frequency is None or abs(self.frequency / frequency - 1) < _SAME_TUNING:
            return None
        return (
            f"The array was calibrated at {format_frequency(self.frequency)}, not at "
            f"{format_frequency(frequency)}. Most receivers need a new calibration after a retune."
        )


class Corrector:
    """Divides each channel by its gain, and holds it back to meet the latest channel.

    The channels that wait start with the end of the (M, n) `history`, or else with zeros.
    """

    def __init__(self, calibration: Calibration, history: np.ndarray | None = None) -> None:
        self._factors = (1 / calibration.gains).astype(np.complex64)
        waits = calibration.delays.max() - calibration.delays
        if history is None:
            history = np.zeros((len(waits), waits.max()), np.complex64)
        self._held = [row[len(row) - n :].copy() for row, n in zip(history, waits, strict=True)]

    def process(self, x: Sequence[np.ndarray] | np.ndarray, out: Iterable[np.ndarray]) -> None:
        """Write the M corrected rows of `x` into the rows of `out`."""
        for channel, (row, corrected) in enumerate(zip(x, out, strict=True)):
            if len(self._held[channel]):
                joined = np.concatenate([self._held[channel], row])
                row, self._held[channel] = joined[: len(row)], joined[len(row) :].copy()
            with np.errstate(all="ignore"):  # Bad samples pass on, to be counted downstream.
                np.multiply(row, self._factors[channel], out=corrected)


class Aligner:
    """Takes a calibration's delays out of a stream. Its gains are in the steering vectors."""

    def __init__(self, calibration: Calibration | None) -> None:
        self._corrector = None
        if calibration is not None and calibration.delays.any():
            self._corrector = Corrector(replace(calibration, gains=np.ones_like(calibration.gains)))

    def process(self, x: np.ndarray) -> np.ndarray:
        """The next (M, n) samples. Early channels start with zeros."""
        if self._corrector is None:
            return x
        out = np.empty(x.shape, np.complex64)
        self._corrector.process(x, out)
        return out
