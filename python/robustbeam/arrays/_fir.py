"""A filter on one stream, as matrix products, which is several times as fast as a convolution."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_ROW = 16  # Outputs from one row of a product.
_TILE = 32 * _ROW  # Outputs from one product: too few to wake the BLAS threads.


class Fir:
    """The valid part of a convolution with an odd number of `taps`.

    The tiles keep their places in the stream, so that not even the rounding depends on chunking.
    """

    def __init__(self, taps: np.ndarray) -> None:
        self.overlap = len(taps) - 1
        columns = [np.pad(taps[::-1], (shift, _ROW - 1 - shift)) for shift in range(_ROW)]
        self._matrix = np.column_stack(columns).astype(np.complex64)
        self._place = 0

    def process(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` from `overlap` more `samples`. A bad sample stays one bad sample."""
        start, stop = self._place, self._place + len(out)
        padded = np.zeros((stop // _TILE + 1) * _TILE + self.overlap, np.complex64)
        taken = padded[start : stop + self.overlap]
        taken[:] = samples[: len(taken)]
        bad = np.flatnonzero(~np.isfinite(taken))
        taken[bad] = 0
        rows = sliding_window_view(padded, len(self._matrix))[::_ROW]
        tiles = np.ascontiguousarray(rows).reshape(-1, _TILE // _ROW, len(self._matrix))
        out[:] = (tiles @ self._matrix).ravel()[start:stop]
        middle = self.overlap // 2
        bad = bad[(bad >= middle) & (bad < middle + len(out))]
        out[bad - middle] = samples[bad]
        self._place = stop % _TILE
