"""A receiver whose channels differ across the band."""

import numbers
from collections.abc import Sequence

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._filters import DelayLine, Filter

Skew = float | Sequence[float] | np.ndarray

_MOST_SKEW = 1000  # samples
_MOST_RIPPLE_DB = 6
_RIPPLE_CYCLES = 3  # The most times that a gain rises and falls across the band.
_RIPPLE_REACH = 12  # Taps to either side. They hold all but 0.1% of the most ripple.
_RIPPLE_BINS = 64


class Receiver:
    """Gives each channel its own delay and its own ripple."""

    def __init__(self, channels: int, skew: Skew, ripple_db: float, rng: np.random.Generator):
        check_range("ripple_db", ripple_db, 0, _MOST_RIPPLE_DB)
        self.skews = _skews(skew, rng.standard_normal(channels))
        self._filters = [Filter.delay(samples) for samples in self.skews]
        if ripple_db:
            self._filters = [each.then(_ripple(ripple_db, rng)) for each in self._filters]
        self.is_flat = not (ripple_db or self.skews.any())
        lead = max(0, *(-each.first for each in self._filters))
        self._line = DelayLine(channels + 1, lead, max(0, *(each.last for each in self._filters)))

    @property
    def owed(self) -> int:
        """How many more samples the next call of `receive` takes than it gives."""
        return self._line.owed

    def receive(self, air: np.ndarray, sent: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Add the filtered (M, n + owed) `air` to (M, n) `x`, and return the n `sent` with it."""
        self._line.advance(np.vstack([air, sent]))
        for channel, each in enumerate(self._filters):
            x[channel] += self._line.filtered(channel, each)
        return self._line.present(len(x))

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """(M, K) responses at (K,) `frequencies` in cycles a sample."""
        return np.array([each.at(frequencies) for each in self._filters])


def _skews(skew: Skew, draws: np.ndarray) -> np.ndarray:
    if isinstance(skew, numbers.Real):
        check_range("skew", float(skew), 0, _MOST_SKEW)
        return float(skew) * draws
    if not isinstance(skew, list | tuple | np.ndarray) or np.shape(skew) != draws.shape:
        raise RobustbeamError(
            f"skew must be a standard deviation in samples, or a list of {len(draws)} delays, "
            f"not {skew!r:.60}."
        )
    for samples in skew:
        check_range("Each skew", samples, -_MOST_SKEW, _MOST_SKEW)
    return np.array(skew, float)


def _ripple(rms_db: float, rng: np.random.Generator) -> Filter:
    """A smooth random response, whose phase wanders as its gain does."""
    cycles = np.r_[-_RIPPLE_CYCLES:0, 1 : _RIPPLE_CYCLES + 1]
    cepstrum = np.zeros(_RIPPLE_BINS, complex)
    cepstrum[cycles] = rng.standard_normal((len(cycles), 2)) @ [1, 1j]
    nepers = np.fft.fft(cepstrum)
    taps = np.fft.ifft(np.exp(nepers * rms_db * np.log(10) / 20 / nepers.real.std()))
    return Filter(-_RIPPLE_REACH, taps[np.arange(-_RIPPLE_REACH, _RIPPLE_REACH + 1)])
