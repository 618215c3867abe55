"""Frames that hold an impulse, such as a static crash.

What is short and wide turns the phase evenly from bin to bin, at a rate that is its time in the
frame. Only phases are compared, so neither strong stations nor the channels' gains matter.
"""

import numpy as np

from robustbeam.estimation import BINS_ALIKE

# Bins apart, beyond the window's main lobe. Two impulses in one frame seldom cancel at all three.
_LAGS = (4, 5, 7)
_MOST_BINS = 256
_SIGMAS = 3.0  # Noise passes this in one frame of 3,000, whose loss costs nothing.
_ONE_DIRECTION = 0.95  # the mean resultant length of the phases between channels
_FEWEST_PULSES = 5


def has_impulse(spectra: np.ndarray) -> np.ndarray:
    """(T,) for (M, T, F) `spectra`."""
    stride, stop = max(1, spectra.shape[2] // _MOST_BINS), max(0, spectra.shape[2] - max(_LAGS))
    first = spectra[:, :, :stop:stride].conj()
    turns = [np.sum(spectra[:, :, lag : stop + lag : stride] * first, axis=0) for lag in _LAGS]
    chance = np.sqrt(first.shape[2] * max(1, BINS_ALIKE / stride))
    return np.abs(_phases(np.array(turns)).sum(axis=2)).max(axis=0) > _SIGMAS * chance


class Impulses:
    """Counts the impulses of a stream, and tells a pulsed transmitter from static."""

    def __init__(self, channels: int) -> None:
        self._count, self._goes_on = 0, False
        self._resultant, self._length = np.zeros((channels, channels), complex), 0.0

    def find(self, spectra: np.ndarray) -> np.ndarray:
        """(T,) which of the next (M, T, F) `spectra` have one."""
        found = has_impulse(spectra)
        self._count += np.count_nonzero(found & np.diff(found, prepend=self._goes_on))
        self._goes_on = found[-1]
        phases = _phases(spectra[:, found]).swapaxes(0, 1)
        between = np.tril(phases @ phases.conj().swapaxes(1, 2), -1)
        self._resultant += between.sum(axis=0)
        self._length += np.linalg.norm(between, axis=(1, 2)).sum()
        return found

    @property
    def are_static(self) -> bool:
        """Whether they do not recur from one direction, as a transmitter's do."""
        agree = np.linalg.norm(self._resultant) > _ONE_DIRECTION * self._length
        return self._count < _FEWEST_PULSES or not agree


def _phases(values: np.ndarray) -> np.ndarray:
    return values * (1 / (np.abs(values) + np.finfo(np.float32).tiny))
