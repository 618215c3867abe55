"""Samples that come in bursts, or not at all, handed out in real time."""

import collections
import threading
from typing import NamedTuple

import numpy as np

_LEAD_SECONDS = 1.0  # Two of a KrakenSDR's frames. A source that is further ahead waits.
# A radio's crystal may be 100 parts in a million faster than this machine's, so a source that is
# well ahead is played twice that much faster.
_AHEAD, _HURRY = 0.75, 1.0002
# How late samples may be before silence takes their place. rtl_433 allows a pause of about 1 s.
_GRACE_SECONDS = 0.3
_MOST_BEHIND_SECONDS = 2.0  # After a longer halt, as of a laptop that slept, it does not catch up.
_POLL_SECONDS = 0.1


class Due(NamedTuple):
    """Some samples whose time has come."""

    y: np.ndarray
    frequency: float | None
    is_filler: bool = False


class Playout:
    """A jitter buffer: one thread puts, and another takes by the clock."""

    def __init__(self, sample_rate: float, frequency: float | None) -> None:
        self._rate, self._frequency = sample_rate, frequency
        self._changed = threading.Condition()
        self._waiting: collections.deque[Due] = collections.deque()
        self._count, self._owed = 0, 0.0
        self._is_in_gap, self._is_closed = True, False

    def __len__(self) -> int:
        return self._count

    def put(self, y: np.ndarray, frequency: float | None) -> None:
        """Add (n,) samples, once there is room for them."""
        with self._changed:
            while self._count > _LEAD_SECONDS * self._rate and not self._is_closed:
                self._changed.wait(_POLL_SECONDS)  # Windows cannot interrupt one long wait.
            if len(y) and not self._is_closed:
                self._waiting.append(Due(np.array(y, np.complex64), frequency))
                self._count += len(y)

    def take(self, seconds: float) -> list[Due]:
        """The samples for so many more seconds. Those that are only a little late are owed."""
        with self._changed:
            pace = _HURRY if self._count > _AHEAD * _LEAD_SECONDS * self._rate else 1.0
            owed = min(self._owed + seconds * self._rate * pace, _MOST_BEHIND_SECONDS * self._rate)
            due = []
            while self._waiting and owed >= 1:
                y, self._frequency, _ = self._waiting.popleft()
                if len(rest := y[int(owed) :]):
                    self._waiting.appendleft(Due(rest, self._frequency))
                due.append(Due(y := y[: int(owed)], self._frequency))
                owed, self._count, self._is_in_gap = owed - len(y), self._count - len(y), False
            self._is_in_gap |= owed > max(_GRACE_SECONDS * self._rate, 1)
            if self._is_in_gap and owed >= 1:
                due.append(Due(np.zeros(int(owed), np.complex64), self._frequency, True))
                owed %= 1
            self._owed = owed
            self._changed.notify_all()
            return due

    def close(self) -> None:
        """Let nobody wait for room any more."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
