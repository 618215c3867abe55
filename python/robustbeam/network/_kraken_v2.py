"""Heimdall v2, which sends to several clients unasked, and waits for none of them."""

import contextlib
import math
import threading
import time
from collections.abc import Generator, Iterator

import numpy as np

from robustbeam.network import _kraken_v2_protocol as protocol
from robustbeam.network._frames import Frame
from robustbeam.network._kraken_link import Link, connect
from robustbeam.network._kraken_server import LATE_SECONDS, Server
from robustbeam.network._kraken_v2_protocol import PacketHeader, Status

# It cuts off a client that is this far behind. A busy Python lets a thread run only every 5 ms, so
# each turn takes all that has come.
_GULP_BYTES = 4 << 20
_LONGEST_LINE = 1 << 16
_STATUS_SECONDS = 3.0  # Status lines come twice a second.
_STATUS_POLL_SECONDS = 0.1
_WINDOW_SECONDS = 2.0
_MOST_BACKLOG_SECONDS = 0.25  # More than the server and the network can hold back.
_CLOCK_ERROR = 2e-4  # between the radio's crystal and the computer's


class V2(Server):
    if_silent = (
        "Check that Heimdall v2 runs there with room for another client, and that the network "
        "carries 24 MB a second"
    )
    if_slow = "use a faster computer"
    channel_setting = "the number of elements in its software"
    takes_retunes_while_calibrating = True

    def frames(self, link: Link, stopping: threading.Event) -> Generator[Frame, None, None]:
        link.close()  # It would be cut off while the first status is awaited.
        with contextlib.ExitStack() as stack:
            status = _StatusLines()
            try:
                status.listen(stack.enter_context(connect(self.host, self.port + 1, stopping)))
            except OSError as error:
                self.warn(
                    "status",
                    f"no status on port {self.port + 1} ({error.strerror or error}), so the "
                    f"sample rate is taken to be the usual {protocol.USUAL_RATE / 1e6:g} MS/s",
                )
            link = stack.enter_context(connect(self.host, self.port, stopping))
            yield from self._judged(_packets(link), status)

    def set_frequency(self, hertz: int, stopping: threading.Event) -> None:
        self._command(protocol.command("frequency", hertz), stopping)

    def set_gain(self, tenths_db: int, channels: int, stopping: threading.Event) -> None:
        self._command(protocol.command("gain", tenths_db / 10), stopping)

    def _judged(
        self, packets: Iterator[tuple[PacketHeader, np.ndarray]], lines: "_StatusLines"
    ) -> Iterator[Frame]:
        last, fault, guard_seconds = None, None, 0.0
        began_ns, seconds, shortfall = time.time_ns(), 0.0, ShortfallMeter()
        for header, samples in packets:
            status = lines.latest()
            if found := header.fault_after(last):
                fault, guard_seconds = found, protocol.GUARD_SECONDS
            elif guard_seconds <= 0:
                fault = None
            frequency, time_ns = status.exact(header.frequencies[0]), round(seconds * 1e9)
            tuning, gains = (frequency, status.sample_rate), header.chosen_gains
            frame = Frame(samples, *tuning, began_ns + time_ns, gains, fault=fault)
            last, seconds = header, seconds + frame.duration
            guard_seconds -= 0 if found else frame.duration
            if fault:  # The tuners may stand still meanwhile.
                shortfall = ShortfallMeter()
            elif missing := shortfall.missing(seconds, time.monotonic()):
                self.note_shortfall(round(missing * status.sample_rate))
            yield frame

    def _command(self, command: bytes, stopping: threading.Event) -> None:
        with connect(self.host, self.port + 1, stopping) as link:
            link.send(command)
            lines, deadline = _Lines(link), time.monotonic() + LATE_SECONDS
            while not any(map(protocol.is_reply, lines.take(LATE_SECONDS))):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"no reply in {LATE_SECONDS:.0f} s")


class ShortfallMeter:
    """An overloaded server drops packets unmarked, so only the clock can show that they are gone.

    A backlog makes packets late too, but is made up again. So the least lateness in a while counts.
    """

    def __init__(self) -> None:
        self._usual = self._least = math.inf
        self._since: float | None = None

    def missing(self, received: float, now: float) -> float:
        """The seconds that have newly gone missing, given the seconds of samples `received`."""
        self._since = now if self._since is None else self._since
        self._least = min(self._least, now - received)
        if now - self._since < _WINDOW_SECONDS:
            return 0.0
        least, self._least = self._least, math.inf
        self._usual = min(least, self._usual + _CLOCK_ERROR * (now - self._since))
        self._since, missing = now, least - self._usual
        if missing < _MOST_BACKLOG_SECONDS:
            return 0.0
        self._usual = least
        return missing


def _packets(link: Link) -> Iterator[tuple[PacketHeader, np.ndarray]]:
    gulp, pending = memoryview(bytearray(_GULP_BYTES)), bytearray()
    while True:
        header = protocol.parse_header(pending)
        if header and len(pending) >= header.packet_bytes:
            payload = pending[header.header_bytes : header.packet_bytes]
            del pending[: header.packet_bytes]
            yield header, np.frombuffer(payload, np.uint8).reshape(header.channels, -1, 2)
        else:
            pending += gulp[: link.receive_some(gulp, LATE_SECONDS)]


class _Lines:
    def __init__(self, link: Link) -> None:
        self.link, self._rest = link, b""

    def take(self, patience: float) -> list[bytes]:
        """The whole lines among what comes next."""
        buffer = bytearray(_LONGEST_LINE)
        count = self.link.receive_some(memoryview(buffer), patience)
        *lines, rest = (self._rest + buffer[:count]).split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        return lines


class _StatusLines:
    """The control port's newest status. The server drops a client that leaves them unread."""

    def __init__(self) -> None:
        self._lines: _Lines | None = None
        self._status, self._polled_at = Status(), 0.0

    def listen(self, link: Link) -> None:
        """Wait for the first."""
        lines, deadline = _Lines(link), time.monotonic() + _STATUS_SECONDS
        while not self._take(lines):
            if time.monotonic() > deadline:
                raise TimeoutError(f"none in {_STATUS_SECONDS:.0f} s")
        self._lines = lines

    def latest(self) -> Status:
        if self._lines and time.monotonic() - self._polled_at > _STATUS_POLL_SECONDS:
            self._polled_at = time.monotonic()
            try:
                if self._lines.link.wait(0):
                    self._take(self._lines)
            except OSError:  # The samples matter more, and state their frequency nearly.
                self._lines = None
        return self._status

    def _take(self, lines: _Lines) -> bool:
        found = list(filter(None, map(protocol.parse_status, lines.take(_STATUS_SECONDS))))
        self._status = found[-1] if found else self._status
        return bool(found)
