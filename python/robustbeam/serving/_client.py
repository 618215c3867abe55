"""One rtl_tcp client: what it has asked for, and the bytes that wait for it."""

import contextlib
import math
import socket
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustbeam._quantities import format_frequency
from robustbeam.conversion import MOST_RATIO, Converter, window_stages
from robustbeam.recordings import ENCODINGS
from robustbeam.serving._protocol import GREETING, SET_FREQUENCY, SET_RATE, Commands

_LEAST_RATE, _MOST_RATE = 8e3, 10e6  # Real dongles give 225 kS/s to 3.2 MS/s.
_FIRST_RATES = (250e3, 3.2e6)  # Until it asks. Clients that wait for data expect a dongle's pace.
_COMMAND_BYTES = 1 << 18  # that are read at once. The rest of a flood waits at its sender.
_RETUNE_SECONDS = 0.1  # between two new resamplers, however fast the commands come
# A client that is further behind keeps only the newest part. GQRX stays connected while it is
# stopped, and should be live when it starts. So the system may not queue megabytes either.
_BACKLOG_SECONDS, _KEPT_SECONDS, _SOCKET_BYTES = 2.0, 0.5, 1 << 18
_REPORT_SECONDS = 5.0  # between two refusals of a rate
_SETTLED_SECONDS = 0.5  # A dial that has stood still for this long is where the user wants it.


class Stream(NamedTuple):
    """What is served, in hertz."""

    sample_rate: float
    bandwidth: float  # that is flat
    frequency: float | None


class Client:
    """Never waits for its peer. Times are those of `time.monotonic`."""

    def __init__(
        self, connection: socket.socket, name: str, stream: Stream, report: Callable[[str], object]
    ) -> None:
        self._connection, self.name, self._report = connection, name, report
        self.rate = float(np.clip(stream.sample_rate, *_FIRST_RATES))
        self.frequency: float | None = None  # None is the stream's own.
        self.asked_at = -math.inf
        self.is_stalled = False  # It is losing samples.
        self._stream, self._commands = stream, Commands()
        self._backlog, self._sent = bytearray(GREETING), 0
        self._converter: Converter | None = None
        self._window: tuple[float, float] | None = None  # the converter's rate and offset
        self._converter_at, self._silence_owed = -math.inf, 0.0
        self._lost_seconds, self._described = 0.0, ""
        self._refused_at = -math.inf
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)

    def has_settled(self, now: float) -> bool:
        return now - self.asked_at >= _SETTLED_SECONDS

    def listen(self, now: float) -> None:
        """Take its commands. One that has only finished sending may well go on reading."""
        try:
            latest = self._commands.latest(self._connection.recv(_COMMAND_BYTES))
        except BlockingIOError:
            return
        before, own = (self.rate, self.frequency), self._stream.sample_rate
        self.frequency = latest.get(SET_FREQUENCY, self.frequency)
        least = max(min(_LEAST_RATE, own), own / MOST_RATIO)
        most = min(max(_MOST_RATE, own), own * MOST_RATIO)
        if least <= (rate := latest.get(SET_RATE, self.rate)) <= most:
            self.rate = rate
        elif now - self._refused_at >= _REPORT_SECONDS:
            self._refused_at = now
            self._report(
                f"Warning: {self.name} asks for {_per_second(rate)}, and still gets "
                f"{_per_second(self.rate)}. Choose from {_per_second(least)} to "
                f"{_per_second(most)}."
            )
        if (self.rate, self.frequency) != before:
            self.asked_at = now

    def take(self, y: np.ndarray, frequency: float | None, now: float) -> None:
        """Add (n,) samples of the stream, which is at that frequency, to its backlog."""
        has_moved = frequency != self._stream.frequency
        self._stream = stream = self._stream._replace(frequency=frequency)
        window = self.rate, self._offset()
        if window != self._window and (has_moved or now - self._converter_at >= _RETUNE_SECONDS):
            self.flush()
            stages = window_stages(stream.sample_rate, stream.bandwidth, *window, bits=8)
            self._converter = (stages and Converter(stages)) or None
            self._window, self._converter_at = window, now
        if self._converter:
            self._add(self._converter.process(y[None]))
        elif self._window:
            owed = self._silence_owed + len(y) * self._window[0] / stream.sample_rate
            self._silence_owed = owed % 1
            self._add(np.zeros(int(owed), np.complex64))

    def flush(self) -> None:
        """Add what the converter still holds, so that a change of tuning loses no time."""
        if self._converter:
            self._add(self._converter.flush())
        self._converter = self._window = None

    def send(self, now: float) -> None:
        """Send what the connection takes at once. Of the rest, drop what is too old."""
        with contextlib.suppress(BlockingIOError):
            while self._backlog:
                count = self._connection.send(self._backlog)
                del self._backlog[:count]
                self._sent += count
        if len(self._backlog) > 2 * _BACKLOG_SECONDS * self.rate:
            # Whole pairs, or I and Q would change places.
            lost = round(len(self._backlog) / 2 - _KEPT_SECONDS * self.rate)
            start = max(len(GREETING) - self._sent, self._sent % 2)
            del self._backlog[start : start + 2 * lost]
            if not self.is_stalled:
                self._report(
                    f"Warning: {self.name} has paused or reads too slowly, and loses its oldest "
                    "samples. If it is running, choose a lower sample rate in it."
                )
            self._lost_seconds, self.is_stalled = self._lost_seconds + lost / self.rate, True
        self.is_stalled &= bool(self._backlog)
        self._describe(now)

    def close(self, how: str) -> None:
        self._connection.close()
        lost = f" It lost {self._lost_seconds:.1f} s of samples."
        self._report(f"{self.name} {how}.{lost if self._lost_seconds else ''}")

    def _offset(self) -> float:
        if self.frequency is None or self._stream.frequency is None:
            return 0.0
        return self.frequency - self._stream.frequency

    def _add(self, y: np.ndarray) -> None:
        self._backlog += ENCODINGS["cu8"].encode(y).data

    def _describe(self, now: float) -> None:
        """Say what it gets, once that has stood still."""
        if not (self._window and self.has_settled(now)) or self.asked_at < 0:
            return
        centre, width = self._stream.frequency, self._stream.bandwidth
        text = f"{self.name} gets {_per_second(self.rate)}"
        if centre is None:
            text += " around the band's centre, as the band's frequency is not known."
        else:
            text += f" at {format_frequency(centre + self._offset())}."
            if abs(self._offset()) >= (self.rate + width) / 2:
                low, high = (format_frequency(centre + side * width / 2) for side in (-1, 1))
                text += f" That is silent, as the band is from {low} to {high}."
        if text != self._described:
            self._described = text
            self._report(text)


def _per_second(rate: float) -> str:
    return format_frequency(round(rate), "S/s")
