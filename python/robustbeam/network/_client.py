"""What the client of every radio does: receive in the background, count, and leave cleanly."""

import abc
import atexit
import collections
import contextlib
import functools
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.network._frames import Frame, FrameQueue

RETRY_SECONDS = 0.5
SYNCHRONISING_SECONDS = 60.0  # A calibration that takes longer than this is in trouble.
_POLL_SECONDS = 0.05
_GOODBYE_SECONDS = 1.5  # A Kraken's default frame takes 0.44 s to record, and as long to send.
_OVERRUNS_OF_A_SLOW_READER = 3  # Without catching up in between. One is only a pause.

Job = Callable[[threading.Event], None]  # It runs on a thread of its own until the event is set.
_Client = TypeVar("_Client", bound="RadioClient")


@dataclass
class RadioCounts:
    """What has happened to the stream so far."""

    frames: int = 0  # Handed to the reader.
    clipped_frames: int = 0  # Of those.
    gaps: int = 0
    lost_samples: int = 0  # In the gaps, for each channel.
    skipped_frames: int = 0  # Calibration, dummy and unsynchronised ones.
    dropped_frames: int = 0  # Because the reader was too slow.
    reconnections: int = 0
    unmarked_samples: int = 0  # Missing by the clock, at places that the radio did not mark.


class RadioClient(abc.ABC):
    """Receives a radio's frames in the background, and connects again as needed."""

    kind: str  # as in "a live KrakenSDR"

    def __init__(self, name: str) -> None:
        self.name, self.counts = name, RadioCounts()
        self.notes: list[str] = []  # What its user should be told, once it is open.
        self._queue = FrameQueue()
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()
        self._stopping.set()
        self._finishing: threading.Event | None = None  # A `_stopping` whose last frame is wanted.
        self._connections = 0
        self._overruns, self._warns_of_pauses = 0, True
        self._caller_is_waiting = False
        self._failure: str | None = None
        self._warn: dict[str, Warner] = collections.defaultdict(functools.partial(Warner, name))

    @abc.abstractmethod
    def set_frequency(self, frequency: float | None) -> None:
        """Ask for a centre frequency in hertz, without waiting. Frames say when it holds."""

    @abc.abstractmethod
    def _jobs(self) -> list[Job]: ...

    @abc.abstractmethod
    def _how_to_slow_down(self) -> str: ...

    @abc.abstractmethod
    def _why_leaving_is_slow(self) -> str: ...

    def _why_give_up(self, timeout: float) -> str | None:
        """The reason, once the radio has sent frames that are of no use for that long."""
        return None

    def start(self) -> None:
        """Connect in the background. Failures are logged and tried again, never raised."""
        if not self._stopping.is_set():
            return
        self._stopping = stopping = threading.Event()
        leaving = self._threads

        def after_those_leaving(job: Job) -> None:
            for thread in leaving:
                thread.join()
            job(stopping)

        self._threads = [
            threading.Thread(target=after_those_leaving, args=(job,), name="radio", daemon=True)
            for job in self._jobs()
        ]
        for thread in self._threads:
            thread.start()
        _connected.add(self)

    def open(self, timeout: float = SYNCHRONISING_SECONDS) -> Frame:
        """Start, and show the first frame; or close, and raise why none came.

        `timeout` is how long the radio may send frames that are of no use.
        """
        self._failure, self._caller_is_waiting = None, True
        try:
            self.start()
            while (frame := self._queue.peek(_POLL_SECONDS)) is None:
                if reason := self._failure or self._why_give_up(timeout):
                    raise RobustbeamError(f"{self.name}: {reason}")
        except BaseException:
            self.close()
            raise
        finally:
            self._caller_is_waiting = False
        return frame

    def finish(self) -> None:
        """Ask for no more frames. Those that wait, and the one under way, can still be read."""
        self._finishing = self._stopping
        self._ask_to_stop()

    @property
    def has_finished(self) -> bool:
        """Whether nothing more will come."""
        return self._has_left(0) and not self._queue

    def stop(self) -> None:
        """Disconnect and forget unread frames. The client can be started again.

        A long frame that is under way is taken in the background, at the latest as Python exits.
        """
        self._finishing = None
        self._ask_to_stop()
        self._has_left(_GOODBYE_SECONDS)
        self._queue.clear()

    def close(self) -> None:
        """Stop, and wait until the radio has been left, unless Ctrl-C is pressed meanwhile."""
        with contextlib.suppress(KeyboardInterrupt):
            self.stop()
            if not self._has_left(0):
                self._warn["leaving"](
                    f"{self._why_leaving_is_slow()}. Ctrl-C leaves at once, and the radio may "
                    "then need a restart"
                )
            while not self._has_left(_POLL_SECONDS):  # Windows cannot interrupt one long wait.
                pass
        self._threads = []

    def __enter__(self: _Client) -> _Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def begin_reading(self, warn_of_pauses: bool) -> None:
        """Count afresh: what the radio has sent since the last reading ended is no loss."""
        self._queue.expect_new_reader()
        self.counts, self._overruns = RadioCounts(), 0
        self._warns_of_pauses = warn_of_pauses

    def read(self, timeout: float) -> Frame | None:
        """The next frame, or None if there is none within `timeout` seconds."""
        if not self._queue:
            self._overruns = 0
        frame = self._queue.get(timeout)
        if frame is None:
            return None
        if frame.dropped:
            self._note_overrun(frame.dropped)
        self.counts.frames += 1
        self.counts.gaps += frame.lost > 0
        self.counts.lost_samples += frame.lost
        if frame.clipped:
            self.counts.clipped_frames += 1
            channels = ", ".join(map(str, frame.clipped))
            self._warn["clipping"](f"clipping on channel {channels}: lower the gain")
        return frame

    def _ask_to_stop(self) -> None:
        self._stopping.set()

    def _is_unwanted(self, stopping: threading.Event) -> bool:
        """Whether a frame that arrives now is to be left out."""
        return stopping.is_set() and stopping is not self._finishing

    def _has_left(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        return not any(thread.is_alive() for thread in self._threads)

    def _note_overrun(self, dropped: int) -> None:
        self.counts.dropped_frames += dropped
        self._overruns += 1
        if self._overruns >= _OVERRUNS_OF_A_SLOW_READER:
            self._warn["slow"](
                "dropping frames, because processing is slower than the radio: "
                f"do less with them, or {self._how_to_slow_down()}"
            )
        elif self._overruns == 1 and self._warns_of_pauses:
            self._warn["pause"](f"dropped {dropped} frame(s) while processing paused")

    def _note_connection(self) -> None:
        self.counts.reconnections += self._connections > 0
        self._connections += 1
        if "data" in self._warn:
            self._warn["connected"]("connected")

    def _fail(self, kind: str, reason: str, stopping: threading.Event) -> None:
        if stopping.is_set():
            return
        if self._caller_is_waiting:
            self._failure = self._failure or reason
        else:
            self._warn[kind](f"{reason}. Trying again")


_connected: "weakref.WeakSet[RadioClient]" = weakref.WeakSet()


@atexit.register
def _leave_every_radio() -> None:
    """A program may end without stopping its flowgraph, or before the last frame has come."""
    for client in list(_connected):
        client.close()
