"""What all reviews share: their budget, their windows, their log, and what if they fail."""

import contextlib
import logging
from collections.abc import Callable, Iterator

import numpy as np

from robustbeam import kernels
from robustbeam._blas import one_blas_thread
from robustbeam.tracking.common import _thresholds as limits

log = logging.getLogger("robustbeam.review")  # At DEBUG, what each review saw and decided.


class TokenBucket:
    """Each snapshot that passes earns a token. A review may run while the debt is small enough."""

    def __init__(self) -> None:
        self._paid_until = 0

    def spend(self, clock: int, price: int, reviewed: int) -> None:
        """For a review of so many snapshots."""
        self._paid_until = max(self._paid_until, clock) + price + limits.PRICE_A_SNAPSHOT * reviewed

    def allows_at(self, credit: int = limits.CREDIT) -> int:
        """The clock from which no more than `credit` is owed."""
        return self._paid_until - credit


def shortest_window(channels: int) -> int:
    return whole_tiles(max(limits.SHORTEST_WINDOW, limits.WINDOW_A_CHANNEL * channels))


def whole_tiles(snapshots: int) -> int:
    return -(-snapshots // kernels.TILE) * kernels.TILE


def on_all(rows: np.ndarray, live: np.ndarray) -> np.ndarray:
    """With zeros for the channels that are not `live`."""
    whole = np.zeros((len(live), *rows.shape[1:]), complex)
    whole[live] = rows
    return whole


def thinned(x: np.ndarray, most: int) -> np.ndarray:
    """Evenly spread tiles of (M, N) snapshots. An odd stride keeps out of step with most pulses."""
    stride = -(-x.shape[1] // most) | 1
    return x.reshape(len(x), -1, kernels.TILE)[:, ::-stride][:, ::-1].reshape(len(x), -1)


@contextlib.contextmanager
def guarded(warn: Callable[[str], object], kept: str) -> Iterator[None]:
    """No failure of a review may end a live stream. What was `kept` still serves."""
    try:
        with one_blas_thread(), np.errstate(all="raise", under="ignore"):
            yield
    except Exception as error:
        warn(f"kept the last {kept}, as these samples gave no usable ones ({error})")
