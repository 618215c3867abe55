"""What the beam's and the separator's records share: a clock, and a ring of recent snapshots."""

from typing import Any

import numpy as np

from robustbeam.kernels._records import Field
from robustbeam.kernels._sizes import TILE


class History:
    """Of the snapshots that a kernel has learnt from."""

    channels: int
    history_length: int
    _history: np.ndarray  # (M, history_length and some padding)
    _state: Any
    clock = Field(int)  # snapshots since the reset, in whole tiles, less silent and skipped ones
    frozen = Field(bool)
    bad_samples = Field(int)

    def newest(self, count: int, stride: int = 1) -> np.ndarray:
        """(M, n) complex128: up to `count` of the latest snapshots, oldest first."""
        length, end = self.history_length, self.clock % self.history_length
        # A tile that is being gathered has overwritten the oldest.
        count = min(count, self.clock, length - TILE * bool(self._state["gathered"]))
        wrapped = self._history[:, length - max(count - end, 0) : length : stride]
        latest = self._history[:, max(end - count, 0) : end : stride]
        return np.concatenate([wrapped, latest], 1, dtype=complex)

    def batch_means(self) -> np.ndarray:
        """(M, TILE): the mean snapshot of each of so many equal parts of the history."""
        history = self._history[:, : min(self.clock, self.history_length)]
        return history.reshape(self.channels, TILE, -1).mean(axis=2).astype(complex)
