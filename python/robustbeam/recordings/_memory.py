"""Samples that are already in memory, as a NumPy array."""

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._source import Layout, Rows, Source, find_channel_axis, real_valued

_NAME = "the NumPy array"


class _Matrix:
    """Converted a chunk at a time, so that a memory map stays on its disk."""

    def __init__(self, x: np.ndarray) -> None:
        self._x = x
        self.channels, self.count = x.shape

    def read_into(self, start: int, rows: Rows) -> None:
        with np.errstate(over="ignore"):
            for channel, row in rows.items():
                row[:] = self._x[channel, start : start + len(row)]

    def close(self) -> None:
        """There is no file to close."""


def read_memory(x: np.ndarray, layout: Layout) -> Source:
    if layout.format or layout.variable:
        raise RobustbeamError(
            f"{option('format')} and {option('variable')} go only with files, not with {_NAME}"
        )
    if x.ndim != 2 or not x.size:
        raise RobustbeamError(f"{_NAME} has shape {x.shape}; give it a row for each antenna")
    if not np.iscomplexobj(x):
        raise real_valued(_NAME, x.dtype)
    rows = x.T if find_channel_axis(_NAME, x.shape, layout) else x
    return Source(_NAME, f"NumPy {x.dtype}", _Matrix(rows), [])
