"""What every beamformer offers."""

import abc
import threading
from collections.abc import Sequence

import numpy as np

from robustbeam import _checks


class Beamformer(abc.ABC):
    """Turns M channels into one. Its methods may be called from different threads."""

    algorithm: str

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._lock = threading.RLock()

    def process(
        self, x: np.ndarray | Sequence[np.ndarray], out: np.ndarray | None = None
    ) -> np.ndarray:
        """Filter the next snapshots and learn from them.

        Parameters
        ----------
        x : (M, N) complex
            A row for each channel. Contiguous complex64 rows are not copied.
        out : (N,) complex64, optional
            Where to write the result.

        Returns
        -------
        (N,) complex64
            Always finite, and the same however the stream is cut into calls.
        """
        rows = _checks.rows(x, self._channels)
        out = _checks.output(out, rows)
        self._process_at([row.ctypes.data for row in rows], out.ctypes.data, len(out))
        return out

    @property
    @abc.abstractmethod
    def weights(self) -> np.ndarray:
        """(M,) complex: the current w, with y = w^H x for an x without DC offsets."""

    @abc.abstractmethod
    def reset(self) -> None:
        """Forget all that was learnt."""

    @abc.abstractmethod
    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        """`process`, for buffers of `count` complex64 samples that the caller vouches for."""
