"""A client for the KrakenSDR's Heimdall server that keeps its connection and settings alive."""

import atexit
import collections
import contextlib
import functools
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._kraken_link import Stopped, connect
from robustbeam.network._kraken_protocol import FrameHeader
from robustbeam.network._kraken_queue import FrameQueue, KrakenFrame
from robustbeam.network._kraken_settings import Setting, Settings
from robustbeam.network._kraken_stream import current_frames

_RETRY_SECONDS = 0.5
_POLL_SECONDS = 0.05
_GOODBYE_SECONDS = 1.5  # A default frame takes 0.44 s to record, and as long again to send.
_REOPENING_SECONDS = 1.0  # The server closes its port when a client leaves, and opens it anew.
_TURNED_AWAY = (ConnectionRefusedError, ConnectionResetError, BrokenPipeError)
_COMMAND_SECONDS = 600.0  # The radio answers only between frames, and not in every state.
_SYNCHRONISING_SECONDS = 60.0  # A calibration that takes longer than this is in trouble.
# Of that time, a frame counts for at most this, as long frames make everything take longer.
_MOST_SECONDS_A_FRAME = 1.0
_OVERRUNS_OF_A_SLOW_READER = 3  # Without catching up in between. One is only a pause.


@dataclass
class KrakenCounts:
    """What has happened to the stream so far."""

    frames: int = 0  # Handed to the reader.
    clipped_frames: int = 0  # Of those.
    gaps: int = 0
    lost_samples: int = 0  # In the gaps, for each channel.
    skipped_frames: int = 0  # Calibration, dummy and unsynchronised ones.
    dropped_frames: int = 0  # Because the reader was too slow.
    reconnections: int = 0


def split_address(address: str) -> tuple[str, int]:
    """The host and data port in `HOST`, `HOST:PORT` or either after `kraken://`."""
    with contextlib.suppress(ValueError):
        text = str(address).strip()
        url = urlsplit(text if "://" in text else f"kraken://{text}")
        port = protocol.DATA_PORT if url.port is None else url.port
        extras = url.path.strip("/") or url.query or url.fragment or url.username
        host = url.hostname or ""
        host.encode("idna")  # Raises for a name that could never be looked up.
        if url.scheme == "kraken" and len(host.split()) == 1 and not extras and 0 < port < 65535:
            return host, port
    raise RobustbeamError(
        f"{address!r} is no KrakenSDR address: write kraken://HOST or kraken://HOST:PORT, "
        "with an IPv6 address in square brackets"
    )


class KrakenClient:
    """Receives a KrakenSDR's synchronised frames in the background, reconnecting as needed.

    Frames from before the connection, or from before a change of setting, are left out.

    Parameters
    ----------
    address : str
        `HOST`, `HOST:PORT` or either after `kraken://`. Commands go to the next port up.
    frequency, gain : float, optional
        In hertz and dB. The radio keeps its own where they are left out.
    channels : int, optional
        The count that the radio must send; by default, that of its first frame.
    """

    def __init__(
        self,
        address: str,
        frequency: float | None = None,
        gain: float | None = None,
        channels: int | None = None,
    ) -> None:
        self._host, self._port = split_address(address)
        host = f"[{self._host}]" if ":" in self._host else self._host
        self.name = f"kraken://{host}:{self._port}"
        self.counts = KrakenCounts()
        self._channels = channels
        self._queue = FrameQueue()
        self._settings = Settings()
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()
        self._stopping.set()
        self._finishing: threading.Event | None = None  # A `_stopping` whose last frame is wanted.
        self._command_is_due = threading.Event()
        self._connections = 0
        self._is_flowing = False  # A frame of this connection has been kept.
        self._skipped_seconds = 0.0
        self._overruns, self._warns_of_pauses = 0, True
        self._caller_is_waiting = False
        self._failure: str | None = None
        self._warn: dict[str, Warner] = collections.defaultdict(
            functools.partial(Warner, self.name)
        )
        self.set_frequency(frequency)
        self.set_gain(gain)

    def start(self) -> None:
        """Connect in the background. Failures are logged and tried again, never raised."""
        if not self._stopping.is_set():
            return
        self._stopping = stopping = threading.Event()
        leaving, self._skipped_seconds = self._threads, 0.0

        def after_those_leaving(job: Callable[[threading.Event], None]) -> None:
            for thread in leaving:
                thread.join()
            job(stopping)

        self._threads = [
            threading.Thread(target=after_those_leaving, args=(job,), name="kraken", daemon=True)
            for job in (self._keep_receiving, self._keep_controlling)
        ]
        for thread in self._threads:
            thread.start()
        _connected.add(self)

    def open(self, timeout: float = _SYNCHRONISING_SECONDS) -> FrameHeader:
        """Start, and return the first frame's header; or close, and raise why none came.

        `timeout` is how long the radio may send frames that are of no use.
        """
        self._failure, self._caller_is_waiting = None, True
        try:
            self.start()
            while (header := self._queue.peek(_POLL_SECONDS)) is None:
                if self._failure or self._skipped_seconds > timeout:
                    raise RobustbeamError(f"{self.name}: {self._failure or self._why_no_frames()}")
        except BaseException:
            self.close()
            raise
        finally:
            self._caller_is_waiting = False
        return header

    def finish(self) -> None:
        """Ask for no more frames. Those that wait, and the one under way, can still be read."""
        self._finishing = self._stopping
        self._stopping.set()
        self._command_is_due.set()

    @property
    def has_finished(self) -> bool:
        """Whether nothing more will come."""
        return self._has_left(0) and not self._queue

    def stop(self) -> None:
        """Disconnect and forget unread frames. The client can be started again.

        A long frame that is under way is taken in the background, at the latest as Python exits.
        """
        self._finishing = None
        self._stopping.set()
        self._command_is_due.set()
        self._has_left(_GOODBYE_SECONDS)
        self._queue.clear()

    def close(self) -> None:
        """Stop, and wait until the radio has been left, unless Ctrl-C is pressed meanwhile."""
        with contextlib.suppress(KeyboardInterrupt):
            self.stop()
            if not self._has_left(0):
                self._warn["leaving"](
                    "waiting for the frame under way, as hanging up on it would stop Heimdall's "
                    "server. Ctrl-C leaves at once, and the radio may then need a restart"
                )
            while not self._has_left(_POLL_SECONDS):  # Windows cannot interrupt one long wait.
                pass
        self._threads = []

    def __enter__(self) -> "KrakenClient":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def begin_reading(self, warn_of_pauses: bool) -> None:
        """Count afresh: what the radio has sent since the last reading ended is no loss."""
        self._queue.expect_new_reader()
        self.counts, self._overruns = KrakenCounts(), 0
        self._warns_of_pauses = warn_of_pauses

    def read(self, timeout: float) -> KrakenFrame | None:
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
        if frame.header.clipped:
            self.counts.clipped_frames += 1
            channels = ", ".join(map(str, frame.header.clipped))
            self._warn["clipping"](f"clipping on channel {channels}: lower the gain")
        return frame

    def set_frequency(self, frequency: float | None) -> None:
        """Ask for a centre frequency in hertz, without waiting. Headers say when it holds."""
        hertz = None if frequency is None else protocol.checked_frequency(frequency)
        self._settings.frequency.ask(hertz)
        self._command_is_due.set()

    def set_gain(self, gain: float | None) -> None:
        """Ask for the tuner's nearest gain in dB on every channel, without waiting."""
        self._settings.gain.ask(None if gain is None else protocol.nearest_gain_step(gain))
        self._command_is_due.set()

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
                "do less with them, or raise decimation_ratio in its daq_chain_config.ini"
            )
        elif self._overruns == 1 and self._warns_of_pauses:
            self._warn["pause"](f"dropped {dropped} frame(s) while processing paused")

    def _keep_receiving(self, stopping: threading.Event) -> None:
        reopened_at = time.monotonic() + _REOPENING_SECONDS
        while not stopping.is_set():
            try:
                self._receive_frames(stopping)
            except Stopped:
                pass
            except RobustbeamError as error:
                self._fail("header", str(error), stopping)
            except OSError as error:
                if not (isinstance(error, _TURNED_AWAY) and time.monotonic() < reopened_at):
                    self._fail(
                        "data",
                        f"no data ({error.strerror or error}). Check that Heimdall runs there with "
                        "out_data_iface_type = eth, and that no other program is reading from it",
                        stopping,
                    )
            self._queue.interrupt()
            stopping.wait(_RETRY_SECONDS)

    def _receive_frames(self, stopping: threading.Event) -> None:
        with (
            connect(self._host, self._port, stopping, finish=True) as link,
            contextlib.closing(current_frames(link, stopping, self._note_silence)) as frames,
        ):
            heard_at = time.monotonic()
            for number, (header, samples) in enumerate(frames):
                if stopping.is_set() and stopping is not self._finishing:
                    return
                self._check_channels(header)
                if not number:
                    self._note_connection()
                self._settings.report(header)
                if any(setting.is_due for setting in self._settings.both):
                    self._command_is_due.set()
                before, heard_at = heard_at, time.monotonic()
                if header.usable and not self._settings.awaited:
                    self._is_flowing, self._skipped_seconds = True, 0.0
                    self._queue.put(samples, header)
                else:
                    self._skip(min(heard_at - before, _MOST_SECONDS_A_FRAME))

    def _check_channels(self, header: FrameHeader) -> None:
        self._channels = self._channels or header.channels
        if header.channels != self._channels:
            raise RobustbeamError(
                f"the radio sends {header.channels} channels, but {self._channels} are expected: "
                "make the channel count match num_ch in its daq_chain_config.ini"
            )

    def _note_silence(self) -> None:
        self._warn["silence"](
            "no answer yet. Heimdall serves one client at a time: is another program reading?"
        )

    def _note_connection(self) -> None:
        self.counts.reconnections += self._connections > 0
        self._connections += 1
        self._is_flowing = False
        for setting in self._settings.both:
            setting.start_over()
        if "data" in self._warn:
            self._warn["connected"]("connected")

    def _skip(self, seconds: float) -> None:
        self.counts.skipped_frames += 1
        self._queue.interrupt()
        self._skipped_seconds += seconds
        if self._skipped_seconds > _SYNCHRONISING_SECONDS and not self._caller_is_waiting:
            self._warn["skipping"](self._why_no_frames())
            self._flow_on_regardless()

    def _flow_on_regardless(self) -> None:
        """A change that the radio does not make must not hold up a stream for good."""
        if self._is_flowing:
            for setting in self._settings.both:
                setting.stop_waiting()

    def _why_no_frames(self) -> str:
        if difference := self._settings.awaited:
            return (
                f"the radio stays at {difference}. Check that no other program controls it, and "
                "that its own gain control is off"
            )
        return (
            "no synchronised frames so far. The radio sends none while it calibrates; "
            "if this lasts, check its power supply and Heimdall's logs"
        )

    def _keep_controlling(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            self._command_is_due.wait(_RETRY_SECONDS)
            self._command_is_due.clear()
            with contextlib.suppress(Stopped):
                for setting in self._settings.both:
                    if not stopping.is_set():
                        self._send_if_due(setting, stopping)

    def _send_if_due(self, setting: Setting, stopping: threading.Event) -> None:
        if (value := setting.take_due()) is None:
            return
        try:
            self._send_command(
                self._settings.command(setting, value, self._channels or 0), stopping
            )
        except OSError as error:
            setting.send_again()
            self._flow_on_regardless()
            self._fail(
                "control",
                f"cannot set frequency or gain on port {self._port + 1} "
                f"({error.strerror or error}). Check that no other program controls the radio",
                stopping,
            )
            stopping.wait(_RETRY_SECONDS)

    def _send_command(self, command: bytes, stopping: threading.Event) -> None:
        # The radio serves one controller at a time, so the port is not held between commands.
        with connect(self._host, self._port + 1, stopping) as link:
            link.send(command)
            reply = link.receive(protocol.COMMAND_BYTES, _COMMAND_SECONDS)
        if not reply.startswith(protocol.COMMAND_DONE):
            raise ConnectionError("the reply is not Heimdall's")

    def _fail(self, kind: str, reason: str, stopping: threading.Event) -> None:
        if stopping.is_set():
            return
        if self._caller_is_waiting:
            self._failure = self._failure or reason
        else:
            self._warn[kind](f"{reason}. Trying again")


_connected: "weakref.WeakSet[KrakenClient]" = weakref.WeakSet()


@atexit.register
def _leave_every_radio() -> None:
    """A program may end without stopping its flowgraph, or before the last frame has come."""
    for client in list(_connected):
        client.close()
