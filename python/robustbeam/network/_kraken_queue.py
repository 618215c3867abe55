"""Frames between a KrakenSDR and their reader: bounded in memory, with every gap measured."""

import collections
import threading
from dataclasses import dataclass

import numpy as np

from robustbeam.network._kraken_protocol import FrameHeader

QUEUE_BYTES = 128 << 20  # Three of the radio's default frames.
_QUEUE_FRAMES = 4096
_COUNTER_WRAP = 1 << 32
_MOST_LOST = 1 << 53  # Whatever the radio says of the time, the count fits a tag or a file.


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
    """

    samples: np.ndarray
    header: FrameHeader
    lost: int


@dataclass(frozen=True)
class _Arrival:
    samples: np.ndarray
    header: FrameHeader
    stretch: int


class FrameQueue:
    """One thread puts and never waits; when another takes too slowly the oldest frames go."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: collections.deque[_Arrival] = collections.deque()
        self._bytes = 0
        self._stretch = 0
        self._last: tuple[FrameHeader, int] | None = None
        self._blocks_per_frame = _COUNTER_WRAP

    def put(self, samples: np.ndarray, header: FrameHeader) -> int:
        """Add a frame, and return how many older ones had to make room."""
        dropped = 0
        with self._changed:
            self._bytes += samples.nbytes
            while self._waiting and (
                self._bytes > QUEUE_BYTES or len(self._waiting) >= _QUEUE_FRAMES
            ):
                self._take()
                dropped += 1
            self._waiting.append(_Arrival(samples, header, self._stretch))
            self._changed.notify_all()
        return dropped

    def interrupt(self) -> None:
        """Note that the next frame will not follow on, whatever its counters say."""
        self._stretch += 1

    def clear(self) -> None:
        with self._changed:
            while self._waiting:
                self._take()

    def peek(self, timeout: float) -> FrameHeader | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting, timeout)
            return self._waiting[0].header if self._waiting else None

    def get(self, timeout: float) -> KrakenFrame | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, timeout):
                return None
            arrival = self._take()
            lost = self._lost_before(arrival.header, arrival.stretch)
            self._last = arrival.header, arrival.stretch
        return KrakenFrame(arrival.samples, arrival.header, lost)

    def _take(self) -> _Arrival:
        arrival = self._waiting.popleft()
        self._bytes -= arrival.samples.nbytes
        return arrival

    def _lost_before(self, header: FrameHeader, stretch: int) -> int:
        if self._last is None:
            return 0
        last, last_stretch = self._last
        frames = (header.frame_index - last.frame_index) % _COUNTER_WRAP
        if stretch != last_stretch or not 0 < frames < _COUNTER_WRAP // 2:
            self._blocks_per_frame = _COUNTER_WRAP
            pause = header.start_time - last.end_time_ms / 1000
            return min(max(round(pause * header.sample_rate), 1), _MOST_LOST)
        # Frames lost before the radio numbers them show only in its count of USB blocks. Blocks
        # a frame depend on its settings, and vary by one when the sizes do not divide.
        blocks = (header.block_index - last.block_index) % _COUNTER_WRAP
        if frames == 1 and blocks:
            self._blocks_per_frame = min(self._blocks_per_frame, blocks)
            if blocks > self._blocks_per_frame + 1:
                return round((blocks / self._blocks_per_frame - 1) * header.length)
        return (frames - 1) * header.length
