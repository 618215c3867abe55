"""Frames between a KrakenSDR and their reader: bounded in memory, with every gap measured."""

import collections
import threading
from dataclasses import dataclass

import numpy as np

from robustbeam.network._kraken_protocol import FrameHeader, GapMeter

QUEUE_BYTES = 128 << 20  # Three of the radio's default frames.
_QUEUE_FRAMES = 4096


@dataclass(frozen=True)
class KrakenFrame:
    """Synchronised samples from the antennas.

    Attributes
    ----------
    samples : ndarray of complex64, shape (M, N)
    header : FrameHeader
    lost : int
        Samples a channel missing just before these; 0 if they follow on. Across a calibration
        or a reconnection it is an estimate from the radio's clock.
    dropped : int
        Frames among those that had arrived, and found no room to wait for the reader.
    """

    samples: np.ndarray
    header: FrameHeader
    lost: int
    dropped: int


@dataclass(frozen=True)
class _Arrival:
    samples: np.ndarray
    header: FrameHeader
    stretch: int


class FrameQueue:
    """One thread puts and never waits; when another takes too slowly the oldest frames go.

    What goes before the reader's first frame is no loss: a reader that late starts at the newest.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: collections.deque[_Arrival] = collections.deque()
        self._bytes = 0
        self._stretch = 0
        self._stretch_read = 0
        self._gaps = GapMeter()
        self._dropped = 0
        self._has_reader = False

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, samples: np.ndarray, header: FrameHeader) -> None:
        with self._changed:
            self._bytes += samples.nbytes
            while self._waiting and (
                self._bytes > QUEUE_BYTES or len(self._waiting) >= _QUEUE_FRAMES
            ):
                self._take()
                self._dropped += 1
            self._waiting.append(_Arrival(samples, header, self._stretch))
            self._changed.notify_all()

    def expect_new_reader(self) -> None:
        """Let the next frame be a first one, with nothing lost before it."""
        with self._changed:
            self._has_reader, self._gaps = False, GapMeter()

    def interrupt(self) -> None:
        """Note that the next frame will not follow on, whatever its counters say."""
        self._stretch += 1

    def clear(self) -> None:
        with self._changed:
            while self._waiting:
                self._take()
            self._has_reader, self._dropped = False, 0

    def peek(self, timeout: float) -> FrameHeader | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting, timeout)
            return self._waiting[0].header if self._waiting else None

    def get(self, timeout: float) -> KrakenFrame | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, timeout):
                return None
            if self._dropped and not self._has_reader:
                while len(self._waiting) > 1:
                    self._take()
                self._dropped = 0
            dropped, self._dropped, self._has_reader = self._dropped, 0, True
            arrival = self._take()
            lost = self._gaps.lost_before(arrival.header, arrival.stretch != self._stretch_read)
            self._stretch_read = arrival.stretch
        return KrakenFrame(arrival.samples, arrival.header, lost, dropped)

    def _take(self) -> _Arrival:
        arrival = self._waiting.popleft()
        self._bytes -= arrival.samples.nbytes
        return arrival
