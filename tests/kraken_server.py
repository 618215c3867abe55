"""A stand-in for a KrakenSDR's Heimdall server, on loopback. It shares no code with the client.

    with KrakenServer([DUMMY, CALIBRATION, *np.split(x, 4, axis=1)]) as radio:
        connect_to(radio.url)

Each request for a frame takes the script's next steps, which may be endless. A step is an (M, N)
array, a `Frame`, raw bytes, a float of seconds to wait, or `LOSE`, `HANG_UP`, `CUT` or `SILENCE`.
After the last come dummy frames.

It has the real server's awkward habits:

- Every connection begins with two old frames, which have waited in its buffers.
- A client that hangs up on a frame that it asked for kills it.
- After a client has left, it turns others away for a moment.
- Every command costs dummy frames, even one that changes nothing.
- Frames at the old setting still come after a command.
- A retune that comes while it calibrates leaves wrong phases that are marked good: it is `spoilt`.
"""

import collections
import contextlib
import ctypes
import select
import socket
import struct
import threading
import time

import numpy as np

LOSE = "the frame that would come here is lost inside the radio"
HANG_UP = "close the connection instead of answering"
CUT = "close the connection halfway through the next frame"
SILENCE = "answer nothing more on this connection"
START_MS = 1_700_000_000_000
_OLD_SECONDS = 12.7
_IDLE_SECONDS = 0.02  # Between the dummy frames after the script.
_FRAMES_BEFORE_A_COMMAND_HOLDS = 2
_REOPENING_SECONDS = 0.1

_u32, _u64 = ctypes.c_uint32, ctypes.c_uint64


class Header(ctypes.LittleEndianStructure):
    """Laid out by the C compiler's rules, as on the radio."""

    _fields_ = [
        ("sync_word", _u32),
        ("frame_type", _u32),
        ("hardware_id", ctypes.c_char * 16),
        ("unit_id", _u32),
        ("active_ant_chs", _u32),
        ("ioo_type", _u32),
        ("rf_center_freq", _u64),
        ("adc_sampling_freq", _u64),
        ("sampling_freq", _u64),
        ("cpi_length", _u32),
        ("time_stamp", _u64),
        ("daq_block_index", _u32),
        ("cpi_index", _u32),
        ("ext_integration_cntr", _u64),
        ("data_type", _u32),
        ("sample_bit_depth", _u32),
        ("adc_overdrive_flags", _u32),
        ("if_gains", _u32 * 32),
        ("delay_sync_flag", _u32),
        ("iq_sync_flag", _u32),
        ("sync_state", _u32),
        ("noise_source_state", _u32),
        ("reserved", _u32 * 192),
        ("header_version", _u32),
    ]


def header_bytes(channels=5, length=0, **fields):
    """The header of a synchronised data frame, with any of `Header`'s fields changed."""
    usual = {
        "sync_word": 0x2BF7B95A,
        "hardware_id": b"kraken5",
        "active_ant_chs": channels,
        "rf_center_freq": 433_920_000,
        "adc_sampling_freq": 2_400_000,
        "sampling_freq": 2_400_000,
        "cpi_length": length,
        "time_stamp": START_MS,
        "data_type": 3,
        "sample_bit_depth": 32,
        "delay_sync_flag": 1,
        "iq_sync_flag": 1,
        "sync_state": 6,
        "header_version": 7,
    }
    return bytes(Header(**usual | fields))


def noise_frames(count, length, channels=5):
    """Seeded samples for `count` frames, each of shape (channels, length)."""
    parts = np.random.default_rng(length).normal(size=(count, channels, 2 * length))
    return list(parts.astype(np.float32).view(np.complex64))


class Frame:
    """Samples of shape (M, N), or a count of loud ones, with any of `Header`'s fields changed."""

    def __init__(self, samples=0, **fields):
        self.samples, self.fields = samples, fields


DUMMY = Frame(frame_type=1, sync_state=0, delay_sync_flag=0, iq_sync_flag=0)
CALIBRATION = Frame(256, frame_type=3, noise_source_state=1)
OLD = Frame(256)


class KrakenServer:
    """Serves `script` at `url`, and obeys commands on the next port up.

    `split` is the most bytes to send at once. With `real_time`, frames come at the sample rate,
    and those that a slow client misses are lost. `old` are the frames that begin a connection.
    """

    def __init__(
        self,
        script,
        channels=5,
        frequency=433_920_000,
        sample_rate=2_400_000,
        split=None,
        real_time=False,
        old=(OLD, OLD),
    ):
        self.channels, self.frequency, self.sample_rate = channels, frequency, sample_rate
        self.gains = (0,) * channels  # Tenths of a dB.
        self.commands = []  # ("FREQ", hertz) and ("GAIN", gains), as they came.
        self.connections = 0
        self.connected = False
        self.killed = self.spoilt = False
        self._is_calibrating = False
        self.last_request = None
        self.finished = threading.Event()  # The client has asked for more than the script holds.
        self._script, self._split, self._real_time = iter(script), split, real_time
        self._reopens_at = 0.0
        self._old, self._waiting = old, []
        self._obeying = collections.deque()  # Steps that come before the script's next.
        self._changes = collections.deque()  # [frames to go, attribute, value]
        self._index, self._seconds, self._length, self._started = 0, 0.0, 0, None
        self._closing = threading.Event()
        self._listeners = listen_on_adjacent_ports()
        self.port = self._listeners[0].getsockname()[1]
        self.url = f"kraken://127.0.0.1:{self.port}"
        self._threads = [
            threading.Thread(target=self._accept, args=pair, daemon=True)
            for pair in zip(self._listeners, (self._serve_data, self._serve_control), strict=True)
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception):
        self._closing.set()
        for thread in self._threads:
            thread.join()

    def _readable(self, connection):
        while not self._closing.is_set():
            if select.select([connection], [], [], 0.05)[0]:
                return True
        return False

    def _accept(self, listener, serve):
        while not self.killed and self._readable(listener):
            connection, _ = listener.accept()
            connection.settimeout(20)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with connection, contextlib.suppress(OSError):
                serve(connection)
        listener.close()

    def _serve_control(self, connection):
        while self._readable(connection) and len(command := connection.recv(128)) == 128:
            if command.startswith(b"GAIN"):
                self._obey("GAIN", "gains", struct.unpack_from(f"<{self.channels}I", command, 4))
            elif command.startswith(b"FREQ"):
                self._obey("FREQ", "frequency", *struct.unpack_from("<Q", command, 4))
            connection.sendall(b"FNSD" + bytes(124))

    def _obey(self, name, attribute, value):
        self.commands.append((name, value))
        is_coming = any(change[1] == "frequency" for change in list(self._changes))
        self.spoilt |= name == "FREQ" and (self._is_calibrating or is_coming)
        self._changes.append([_FRAMES_BEFORE_A_COMMAND_HOLDS, attribute, value])

    def _serve_data(self, connection):
        if time.monotonic() < self._reopens_at:  # Closing with no lingering resets it.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return
        self.connections += 1
        self.connected = True
        self._waiting = list(self._old)
        try:
            expected = b"streaming"
            while self._readable(connection):
                self.last_request = connection.recv(1024)
                if self.last_request != expected or not self._answer(connection):
                    return
                expected = b"IQDownload"
        finally:
            if self.last_request == b"q":
                self._reopens_at = time.monotonic() + _REOPENING_SECONDS
            self.connected = False

    def _next_step(self):
        while self._changes and self._changes[0][0] <= 0:
            _, attribute, value = self._changes.popleft()
            is_retune = attribute == "frequency" and value != self.frequency
            setattr(self, attribute, value)
            self._is_calibrating |= is_retune
            self._obeying += [DUMMY] * 5 + [CALIBRATION] * is_retune
        for change in list(self._changes):
            change[0] -= 1
        if self._obeying:
            return self._obeying.popleft()
        if (step := next(self._script, None)) is None:
            self.finished.set()
            self._closing.wait(_IDLE_SECONDS)
            return DUMMY
        return step

    def _answer(self, connection):
        """Send one frame, and return whether the connection stays open."""
        if self._waiting:
            return self._send(connection, self._encode_old(self._waiting.pop(0)))
        while (step := self._next_step()) is not HANG_UP:
            if step is SILENCE:
                return self._readable(connection)
            if step is CUT:
                whole = b"".join(self._encode(self._next_step()))
                connection.sendall(whole[: len(whole) // 2])
                return False
            if isinstance(step, float):
                self._closing.wait(step)
                continue
            if step is not DUMMY:
                self._is_calibrating = step is CALIBRATION
            parts = self._encode(Frame(self._length) if step is LOSE else step)
            if step is not LOSE and self._in_time():
                return self._send(connection, parts)
        return False

    def _send(self, connection, parts):
        """The real server does not ignore SIGPIPE. It is asked nothing while it owes a frame."""
        try:
            self.killed = bool(select.select([connection], [], [], 0)[0])
            for part in [] if self.killed else parts:
                size = self._split or max(len(part), 1)
                for start in range(0, len(part), size):
                    connection.sendall(part[start : start + size])
        except ConnectionError:
            self.killed = True
        return not self.killed

    def _in_time(self):
        """Wait until the frame is due. The radio holds two frames for a late client."""
        if not self._real_time:
            return True
        self._started = self._started or time.monotonic()
        early = self._started + self._seconds - time.monotonic()
        self._closing.wait(max(early, 0))
        return not self._length or -early < 2 * self._length / self.sample_rate

    def _encode_old(self, frame):
        now = self._index, self._seconds, self._length
        self._index, self._seconds = self._index - 30 - len(self._waiting), now[1] - _OLD_SECONDS
        parts = self._encode(frame)
        self._index, self._seconds, self._length = now
        return parts

    def _encode(self, step):
        if isinstance(step, bytes):
            return [step]
        frame = step if isinstance(step, Frame) else Frame(step)
        samples = frame.samples
        if isinstance(samples, int):
            samples = np.full((self.channels, samples), 99, "<c8")
        samples = np.ascontiguousarray(samples, "<c8")
        self._index += 1
        self._length = samples.shape[1]
        self._seconds += self._length / self.sample_rate
        fields = {
            "rf_center_freq": self.frequency,
            "sampling_freq": self.sample_rate,
            "time_stamp": START_MS + round(1000 * self._seconds),
            "cpi_index": self._index,
            "daq_block_index": 4 * self._index,
            "if_gains": self.gains,
        }
        header = header_bytes(*samples.shape, **fields | frame.fields)
        return [header, samples.reshape(-1).view(np.uint8).data]


def listen_on_adjacent_ports():
    for _ in range(100):
        data = socket.create_server(("127.0.0.1", 0))
        try:
            return data, socket.create_server(("127.0.0.1", data.getsockname()[1] + 1))
        except (OSError, OverflowError):
            data.close()
    raise OSError("no two adjacent ports are free")
