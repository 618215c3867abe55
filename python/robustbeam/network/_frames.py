"""Frames between a radio and their reader: bounded in memory, with every gap measured."""

import collections
import threading
from dataclasses import dataclass, replace

import numpy as np

QUEUE_BYTES = 128 << 20  # Three of a KrakenSDR's default frames.
_QUEUE_FRAMES = 4096
_SHARE_TO_DROP = 4  # A quarter goes at once, as many short gaps would spoil every message.
_MOST_LOST = 1 << 53  # Whatever the radio says of the time, the count fits a tag or a file.
_BYTE_MIDDLE = np.float32(127.5)
_FULL_SCALE = 0.999  # Under the highest step of a 12-bit converter.


@dataclass(frozen=True)
class Frame:
    """Consecutive samples from a radio.

    Attributes
    ----------
    samples : ndarray of complex64, shape (M, N)
        Until they are `decoded` they may be unsigned bytes, of shape (M, N, 2).
    frequency, sample_rate : float
        In hertz.
    time_ns : int
        Unix time of the first sample.
    gains : tuple of int
        Of each channel, in tenths of a dB, where the radio says.
    clipped : tuple of int, or None
        The overdriven channels. None, until `decoded`, where the radio does not say.
    fault : str or None
        Why the samples are of no use. No reader gets such a frame.
    lost : int
        Samples a channel missing just before these; 0 if they follow on. Across a calibration
        or a reconnection it is an estimate from the clock.
    dropped : int
        Frames among those that had arrived, and found no room to wait for the reader.
    """

    samples: np.ndarray
    frequency: float
    sample_rate: float
    time_ns: int
    gains: tuple[int, ...] = ()
    clipped: tuple[int, ...] | None = None
    fault: str | None = None
    lost: int = 0
    dropped: int = 0

    @property
    def channels(self) -> int:
        return self.samples.shape[0]

    @property
    def length(self) -> int:
        return self.samples.shape[1]

    @property
    def duration(self) -> float:
        return self.length / self.sample_rate

    def decoded(self) -> "Frame":
        """The work that is left to the reader, so that the radio's thread has little to do."""
        x, clipped = self.samples, self.clipped
        if x.dtype == np.uint8:
            parts = x.astype(np.float32)
            parts -= _BYTE_MIDDLE
            parts /= _BYTE_MIDDLE
            x = parts.view(np.complex64)[..., 0]
        if clipped is None:
            peaks = (max(row.max(), -row.min()) for row in (row.view(np.float32) for row in x))
            clipped = tuple(m for m, peak in enumerate(peaks) if peak >= _FULL_SCALE)
        return replace(self, samples=x, clipped=clipped)


class FrameQueue:
    """One thread puts and never waits; when another takes too slowly the oldest frames go.

    What goes before the reader's first frame is no loss: a reader that late starts at the newest.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: collections.deque[Frame] = collections.deque()
        self._bytes = self._dropped = self._unread = 0
        self._end_ns = 0  # of the last frame that was put
        self._is_interrupted = self._has_reader = False
        self._is_first = True

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, frame: Frame) -> None:
        if self._is_interrupted:
            pause = (frame.time_ns - self._end_ns) * 1e-9 * frame.sample_rate
            frame = replace(frame, lost=min(max(round(pause), 1), _MOST_LOST))
        self._is_interrupted, self._end_ns = False, frame.time_ns + round(frame.duration * 1e9)
        with self._changed:
            self._bytes += _decoded_bytes(frame)
            while self._waiting and (
                self._bytes > QUEUE_BYTES or len(self._waiting) >= _QUEUE_FRAMES
            ):
                for _ in range(max(len(self._waiting) // _SHARE_TO_DROP, 1)):
                    self._discard()
                    self._dropped += 1
            self._waiting.append(frame)
            self._changed.notify_all()

    def expect_new_reader(self) -> None:
        """Let the next frame be a first one, with nothing lost before it."""
        with self._changed:
            self._has_reader, self._is_first = False, True

    def interrupt(self) -> None:
        """Note that the next frame will not follow on, and that only its time shows by how much."""
        self._is_interrupted = True

    def clear(self) -> None:
        with self._changed:
            while self._waiting:
                self._discard()
            self._has_reader, self._dropped = False, 0

    def peek(self, timeout: float) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting, timeout)
            return self._waiting[0] if self._waiting else None

    def get(self, timeout: float) -> Frame | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, timeout):
                return None
            if self._dropped and not self._has_reader:
                while len(self._waiting) > 1:
                    self._discard()
                self._dropped = 0
            frame = self._take()
            lost = 0 if self._is_first else min(frame.lost + self._unread, _MOST_LOST)
            frame = replace(frame, lost=lost, dropped=self._dropped)
            self._dropped = self._unread = 0
            self._has_reader, self._is_first = True, False
        return frame.decoded()

    def _discard(self) -> None:
        frame = self._take()
        self._unread += frame.lost + frame.length

    def _take(self) -> Frame:
        frame = self._waiting.popleft()
        self._bytes -= _decoded_bytes(frame)
        return frame


def _decoded_bytes(frame: Frame) -> int:
    """So that smaller samples do not let the reader fall further behind."""
    return 8 * frame.channels * frame.length
