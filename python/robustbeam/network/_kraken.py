"""A client for the KrakenSDR's Heimdall server that keeps its connection and settings alive."""

import collections
import contextlib
import functools
import threading
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._kraken_link import Link, Stopped, connect
from robustbeam.network._kraken_protocol import FrameHeader
from robustbeam.network._kraken_queue import FrameQueue, KrakenFrame

_RETRY_SECONDS = 0.5
_SILENCE_SECONDS = 10.0
_GOODBYE_SECONDS = 1.0  # A default frame takes 0.44 s to record, and as long again to send.
_COMMAND_SECONDS = 60.0  # The radio answers a command only between the steps of a calibration.
_TUNING_TOLERANCE_HZ = 1000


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


def _receive_frame(link: Link, patience: float) -> tuple[FrameHeader, np.ndarray]:
    header = protocol.parse_header(link.receive(protocol.HEADER_BYTES, patience))
    samples = np.empty((header.channels, header.length), "<c8")
    link.receive_into(samples.reshape(-1).view(np.uint8).data, _SILENCE_SECONDS)
    return header, samples


class KrakenClient:
    """Receives a KrakenSDR's synchronised frames in the background, reconnecting as needed.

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
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()
        self._settings_changed = threading.Event()
        self._connections = 0
        self._tuned = False
        self._caller_is_waiting = False
        self._failure: str | None = None
        self._warn: dict[str, Warner] = collections.defaultdict(
            functools.partial(Warner, self.name)
        )
        self.set_frequency(frequency)
        self.set_gain(gain)

    def start(self) -> None:
        """Connect in the background. Failures are logged and tried again, never raised."""
        if self._threads:
            return
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=job, args=(self._stopping,), name="kraken", daemon=True)
            for job in (self._keep_receiving, self._keep_controlling)
        ]
        for thread in self._threads:
            thread.start()

    def open(self, timeout: float = 60.0) -> FrameHeader:
        """Start, and return the first frame's header; or stop, and raise why none came."""
        self._failure, self._caller_is_waiting = None, True
        deadline = time.monotonic() + timeout
        try:
            self.start()
            while (header := self._queue.peek(0.05)) is None:
                if self._failure or time.monotonic() > deadline:
                    raise RobustbeamError(f"{self.name}: {self._failure or self._why_no_frames()}")
        except BaseException:
            self.stop()
            raise
        finally:
            self._caller_is_waiting = False
        return header

    def stop(self) -> None:
        """Disconnect and forget unread frames. The client can be started again."""
        self._stopping.set()
        self._settings_changed.set()
        for thread in self._threads:
            thread.join(2 * _GOODBYE_SECONDS)  # A name lookup may take longer, and ends by itself.
        self._threads = []
        self._queue.clear()

    def __enter__(self) -> "KrakenClient":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def read(self, timeout: float) -> KrakenFrame | None:
        """The next frame, or None if there is none within `timeout` seconds."""
        frame = self._queue.get(timeout)
        if frame is None:
            return None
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
        self._frequency = None if frequency is None else protocol.checked_frequency(frequency)
        self._settings_changed.set()

    def set_gain(self, gain: float | None) -> None:
        """Ask for the tuner's nearest gain in dB on every channel, without waiting."""
        self._gain_step = None if gain is None else protocol.nearest_gain_step(gain)
        self._settings_changed.set()

    def _keep_receiving(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                with connect(self._host, self._port, stopping) as link:
                    self._receive_frames(link, stopping)
            except Stopped:
                pass
            except RobustbeamError as error:
                self._fail("header", str(error))
            except OSError as error:
                self._fail(
                    "data",
                    f"no data ({error.strerror or error}). Check that Heimdall runs there with "
                    "out_data_iface_type = eth, and that no other program is reading from it",
                )
            self._queue.interrupt()
            stopping.wait(_RETRY_SECONDS)

    def _receive_frames(self, link: Link, stopping: threading.Event) -> None:
        # Heimdall does not guard against SIGPIPE, so hanging up on a frame that was asked for
        # can kill it. Leave between frames where possible.
        link.grace = _GOODBYE_SECONDS
        link.send(protocol.FIRST_REQUEST)
        header, samples = _receive_frame(link, _SILENCE_SECONDS)
        self._channels = self._channels or header.channels
        if header.channels == self._channels:
            self._note_connection()
        last_kept = time.monotonic()
        while header.channels == self._channels and not stopping.is_set():
            link.send(protocol.NEXT_REQUEST)
            if self._wanted(header):
                last_kept = time.monotonic()
                self._keep(samples, header)
            else:
                self.counts.skipped_frames += 1
                self._queue.interrupt()
                if time.monotonic() - last_kept > _SILENCE_SECONDS:
                    self._warn["skipping"](self._why_no_frames())
            header, samples = _receive_frame(link, _SILENCE_SECONDS + min(header.duration, 60))
        link.send(protocol.GOODBYE)
        if header.channels != self._channels:
            raise RobustbeamError(
                f"the radio sends {header.channels} channels, but {self._channels} are expected: "
                "make the channel count match num_ch in its daq_chain_config.ini"
            )

    def _note_connection(self) -> None:
        self.counts.reconnections = self._connections
        self._connections += 1
        self._tuned = False
        self._settings_changed.set()  # The radio may have restarted with its own settings.
        if "data" in self._warn:
            self._warn["connected"]("connected")

    def _wanted(self, header: FrameHeader) -> bool:
        """A new connection's frames are from some other band until the radio has tuned."""
        if header.usable and not self._tuned:
            asked = self._frequency or header.frequency
            self._tuned = abs(header.frequency - asked) <= _TUNING_TOLERANCE_HZ
        return header.usable and self._tuned

    def _keep(self, samples: np.ndarray, header: FrameHeader) -> None:
        if dropped := self._queue.put(samples, header):
            self.counts.dropped_frames += dropped
            self._warn["slow"](
                "dropping frames, because processing is slower than the radio: "
                "raise adapt_every or the radio's decimation",
            )

    def _why_no_frames(self) -> str:
        tuned = f" at {self._frequency / 1e6:g} MHz" if self._frequency else ""
        return (
            f"no synchronised frames{tuned} so far. The radio sends none while it calibrates; "
            "if this lasts, check its power supply and Heimdall's logs"
        )

    def _keep_controlling(self, stopping: threading.Event) -> None:
        sent: dict[bytes, tuple[int, bytes]] = {}  # By name, with the connection it was for.
        while self._settings_changed.wait() and not stopping.is_set():
            self._settings_changed.clear()
            try:
                for command in self._commands():
                    name, state = command[:4], (self._connections, command)
                    if sent.get(name) != state:
                        self._send_command(command, stopping)
                        sent[name] = state
            except Stopped:
                pass
            except OSError as error:
                self._fail(
                    "control",
                    f"cannot set frequency or gain on port {self._port + 1} "
                    f"({error.strerror or error}). Check that no other program controls the radio",
                )
                stopping.wait(_RETRY_SECONDS)
                self._settings_changed.set()
            if stopping.is_set():  # The wake-up from stop() may just have been cleared.
                return

    def _commands(self) -> list[bytes]:
        commands = []
        step, frequency = self._gain_step, self._frequency
        if self._connections and self._channels:
            # Gain first, so that frames at the right frequency have the right gain too.
            if step is not None:
                commands.append(protocol.gain_command(step, self._channels))
            if frequency is not None:
                commands.append(protocol.frequency_command(frequency))
        return commands

    def _send_command(self, command: bytes, stopping: threading.Event) -> None:
        # The radio serves one controller at a time, so the port is not held between commands.
        with connect(self._host, self._port + 1, stopping) as link:
            link.send(command)
            reply = link.receive(protocol.COMMAND_BYTES, _COMMAND_SECONDS)
        if not reply.startswith(protocol.COMMAND_DONE):
            raise ConnectionError("the reply is not Heimdall's")

    def _fail(self, kind: str, reason: str) -> None:
        if self._caller_is_waiting:
            self._failure = self._failure or reason
        elif not self._stopping.is_set():
            self._warn[kind](f"{reason}. Trying again")
