"""The products of every pair of antennas, in every bin of a batch of spectra."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast, kernel

_TILE = 128  # Bins at a time, so that their sums stay in the nearest cache.


@inline_fast
def _add_frame(parts: Any, sums: Any, power: Any, count: int) -> None:
    for i in range(len(parts)):
        a, b, square = parts[i, 0], parts[i, 1], sums[i, i]
        for k in range(count):
            own = a[k] * a[k] + b[k] * b[k]
            square[k] += own
            power[k] += own
        for j in range(i):
            c, d, real, imag = parts[j, 0], parts[j, 1], sums[i, j], sums[j, i]
            for k in range(count):
                real[k] += a[k] * c[k] + b[k] * d[k]
                imag[k] += b[k] * c[k] - a[k] * d[k]


def _add(spectra: Any, sums: Any, power: Any, parts: Any) -> None:
    for tile in range(len(sums)):
        first = tile * _TILE
        count = min(_TILE, spectra.shape[2] - first)
        for frame in range(spectra.shape[1]):
            for m in range(len(parts)):
                row, real, imag = spectra[m, frame, first:], parts[m, 0], parts[m, 1]
                for k in range(count):
                    real[k], imag[k] = row[k].real, row[k].imag
            _add_frame(parts, sums[tile], power[frame, first:], count)


@functools.cache
def _compiled() -> Callable:
    real = np.zeros((2, 2, 2, 2))
    return kernel(_add, "the scan", real[0].astype(np.complex64), real, real[0, 0], real[0])


class CrossSpectra:
    """Sums of x x^H for each bin, in double precision: a carrier may be 90 dB over the noise."""

    def __init__(self, antennas: int, bins: int) -> None:
        self._bins = bins
        # Real parts on and below the diagonal, and imaginary parts above it.
        self._sums = np.zeros((-(-bins // _TILE), antennas, antennas, _TILE))
        self._parts = np.zeros((antennas, 2, _TILE))

    def add(self, spectra: np.ndarray) -> np.ndarray:
        """Add finite (M, T, F) `spectra`. Returns their (T, F) power, summed over the antennas."""
        if spectra.shape[::2] != (len(self._parts), self._bins):
            raise ValueError(f"spectra of shape {spectra.shape} do not fit these sums")
        power = np.zeros(spectra.shape[1:])
        _compiled()(np.ascontiguousarray(spectra, np.complex64), self._sums, power, self._parts)
        return power

    def total(self) -> np.ndarray:
        """(F, M, M) Hermitian."""
        packed = np.concatenate(self._sums.transpose(0, 3, 1, 2))[: self._bins]
        below = np.tril(packed) + 1j * np.tril(packed.swapaxes(1, 2), -1)
        return below + np.tril(below, -1).conj().swapaxes(1, 2)
