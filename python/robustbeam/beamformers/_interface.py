"""What every processor offers, and every beamformer besides."""

import abc
import threading
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from robustbeam import _checks


class Processor(Protocol):
    """What a `Receiver` or a block can drive: it turns M channels into one or more streams."""

    @property
    def frozen(self) -> bool: ...

    @frozen.setter
    def frozen(self, value: bool) -> None: ...

    @property
    def delay(self) -> int: ...

    @property
    def status(self) -> Any: ...

    def process(self, x: np.ndarray) -> np.ndarray: ...

    def flush(self) -> np.ndarray: ...

    def reset(self) -> None: ...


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

        It frees the GIL. A setting that is changed meanwhile acts within 32 adapted snapshots, or
        waits while the weights are frozen. A stated mismatch can lower the output's level.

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

    def flush(self) -> np.ndarray:
        """(delay,) complex64: the output that is still owed at a stream's end."""
        return np.zeros(0, np.complex64)

    @property
    def delay(self) -> int:
        """How many samples late the output is."""
        return 0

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
