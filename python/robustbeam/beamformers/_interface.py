"""What every beamformer offers."""

import abc
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers import _checks


@dataclass(frozen=True)
class Status:
    """What a beamformer is doing.

    Attributes
    ----------
    snapshots
        Snapshots processed.
    locked
        Whether it follows a constant-modulus signal; otherwise it minimises variance.
    sinr_db
        The output's SINR, or None where that cannot be told from the output.
    suppression_db
        How much less interference and noise it passes than the fixed beam. Without `sinr_db`
        this is the ratio of total output powers. None before the first snapshots.
    mismatch
        The mismatch in use: the stated one, or the one found.
    dead_channels
        Channels left out because they are silent, carry only noise, or copy another.
    bad_samples
        Snapshots that were not finite, or were impulses and so not learnt from.
    """

    snapshots: int
    locked: bool
    sinr_db: float | None
    suppression_db: float | None
    mismatch: float
    dead_channels: tuple[int, ...]
    bad_samples: int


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
        """(M,) complex: the current w, with y = w^H x."""

    @abc.abstractmethod
    def reset(self) -> None:
        """Forget all that was learnt."""

    @abc.abstractmethod
    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        """`process`, for buffers of `count` complex64 samples that the caller vouches for."""
