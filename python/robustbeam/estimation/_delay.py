"""The delay between two channels, from the peak of their cross-correlation.

Knapp and Carter, "The generalized correlation method for estimation of time delay", IEEE Trans.
ASSP 24(4), 1976, with no weighting, and normalised by the energy that overlaps at each lag.
"""

from typing import NamedTuple

import numpy as np


class Delay(NamedTuple):
    """By how much one channel lags another, in samples."""

    whole: int
    is_sharp: bool  # Whether the neighbouring lags fit clearly worse.
    is_coherent: bool  # Whether the channels have anything in common, at any lag.
    reach: int  # The largest lag that was tried.


def find_delay(first: np.ndarray, other: np.ndarray, most: int) -> Delay:
    """The delay of `other` against `first`, both of shape (N,), up to `most` and to N / 4."""
    count = len(first)
    reach = min(most, count // 4)
    lags = np.arange(-reach, reach + 1)
    size = 1 << (count + reach).bit_length()
    correlation = np.fft.ifft(np.fft.fft(other, size) * np.fft.fft(first, size).conj())[lags]
    # A row may be silent, or so faint that the product of the energies would be.
    roots = np.sqrt(_overlap_energy(first, lags)) * np.sqrt(_overlap_energy(other, -lags))
    correlation /= np.where(roots > 0, roots, 1)
    coherence = np.minimum(np.abs(correlation) ** 2, 1)

    # A tone fits every delay and a repeating signal several, so take the nearest that fits.
    doubt = (1 - coherence.max()) * 8 / np.sqrt(count) + 1e-7
    fitting = np.flatnonzero(coherence >= coherence.max() - doubt)
    index = fitting[np.abs(lags[fitting]).argmin()]
    if lags[index]:
        runs = np.split(fitting, np.flatnonzero(np.diff(fitting) > 1) + 1)
        run = next(run for run in runs if index in run)
        index = run[coherence[run].argmax()]
    is_sharp = index - 1 not in fitting and index + 1 not in fitting
    return Delay(int(lags[index]), is_sharp, bool(coherence[index] > max(0.01, 25 / count)), reach)


def _overlap_energy(row: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The energy of the part of `row` that overlaps a row which lags it by each of `lags`."""
    energy = np.concatenate([[0], np.cumsum(np.abs(row) ** 2)])
    overlapping = energy[len(row) - np.maximum(lags, 0)] - energy[np.maximum(-lags, 0)]
    return np.maximum(overlapping, energy[-1] / 4)  # A burst must not fit by leaving the overlap.
