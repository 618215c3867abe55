"""A stand-in for a KrakenSDR's Heimdall v2, on loopback. It shares no code with the client.

    with V2Server(itertools.repeat(x)) as radio:
        connect_to(radio.url)

A step of the script is an (M, N) array, a `Packet`, raw bytes, `CALIBRATE`, `DROP` or `CUT`. The
script begins when a client that has had a status line is listening, and packets that are still
aligning come before and after it. It has the real server's awkward habits:

- It sends unasked, to every client, and cuts one off in mid-packet that is 4 MB behind.
- Headers lead the samples: the first good ones after a calibration still hold the noise source.
- A new gain, or a retune of over 1 kHz, starts a calibration. No counter shows it.
- Headers round the frequency. Only the status lines have it exactly, and the sample rate.
- Replies come between status lines, and say `success` even for a retune that fails.
- It misses a command with a space before a colon.
- It drops packets without a mark.
"""

import collections
import contextlib
import json
import re
import select
import struct
import threading
import time

import numpy as np
from kraken_server import listen_on_adjacent_ports

CALIBRATE = "the noise source runs in state 4, as it does every five minutes"
DROP = "a packet's time passes, and nothing is sent"
CUT = "every client is cut off halfway through the next packet"
NOISE = 0.875  # What each sample of the noise source is.
UNREACHABLE = 1_200_000_000  # The tuners do not lock here.
LEAD = 2  # packets
_MOST_BACKLOG = 4 << 20
_STATUS_SECONDS = 0.02


class Packet:
    """Samples of shape (M, N), or one value for them all, with any of the header's words."""

    def __init__(self, samples=NOISE, state=4, noise=0, hops=0, hopping=0, frequencies=None):
        self.samples, self.frequencies = samples, frequencies
        self.words = state, noise, hops, 0, hopping


def steps(count, length, channels=5):
    """Seeded samples for `count` packets, which bytes hold exactly."""
    levels = np.random.default_rng(length).integers(96, 160, (count, channels, 2 * length))
    return list(((levels - 127.5) / 127.5).astype(np.float32).view(np.complex64))


class V2Server:
    """Serves `script` at `url`, `speed` times faster than the `sample_rate` that it states."""

    def __init__(
        self, script, channels=5, length=1000, sample_rate=8000, speed=25, has_control=True
    ):
        self.channels, self.length, self.sample_rate = channels, length, sample_rate
        self.frequency, self.gain = 433_920_000, 20.7
        self.commands = []  # ("frequency", hertz) and ("gain", dB), as they came.
        self.heard = b""  # on the data port
        self.cut_off = 0
        self.finished = threading.Event()
        self._script, self._speed = iter(script), speed
        self._obeying = collections.deque()
        self._backlogs, self._controllers = {}, {}
        self._has_told, self._has_begun, self._has_control = False, False, has_control
        self._told_at = 0.0
        self._closing = threading.Event()
        self._data, self._control = listen_on_adjacent_ports()
        self.port = self._data.getsockname()[1]
        self.url = f"kraken://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._closing.set()
        self._thread.join()
        for each in (self._data, self._control, *self._backlogs, *self._controllers):
            each.close()

    def set(self, name, value):
        """As the vendor's own program does."""
        self._obeying.append((name, value))

    def _serve(self):
        due = time.monotonic()
        while not self._closing.wait(max(due - time.monotonic(), 0)):
            self._attend()
            step = self._next_step()
            if step is CUT:
                whole = self._encode(self._next_step())
                self._broadcast(whole[: len(whole) // 2])
                for client in list(self._backlogs):
                    self._drop(client)
            elif step is not DROP:
                self._broadcast(self._encode(step))
            due = max(due + self.length / self.sample_rate / self._speed, time.monotonic() - 0.1)

    def _next_step(self):
        while self._obeying and isinstance(self._obeying[0], tuple):
            name, value = self._obeying.popleft()
            moved = abs(value - getattr(self, name))
            setattr(self, name, value)
            if moved > (1000 if name == "frequency" else 0):
                states = [Packet(0, 5), Packet(0, 5), Packet(state=1, noise=1), Packet(state=3)]
                self._obeying.extend([*states, *[Packet()] * LEAD])
        if self._obeying:
            return self._obeying.popleft()
        step = next(self._script, None) if self._has_begun else Packet(0, state=0)
        if step is None:
            self.finished.set()
        if step is CALIBRATE:
            self._obeying.extend([Packet(noise=1)] * 2 + [Packet()] * LEAD)
            return self._next_step()
        return Packet(0, state=0) if step is None else step

    def _encode(self, step):
        if isinstance(step, bytes):
            return step
        packet = step if isinstance(step, Packet) else Packet(step)
        x = packet.samples
        x = np.full((self.channels, self.length), x) if np.isscalar(x) else x
        parts = np.ascontiguousarray(x, np.complex64).view(np.float32)
        frequency = 0 if self.frequency == UNREACHABLE else self.frequency
        header = b"MCHQ" + struct.pack(">7I", *x.shape, *packet.words)
        for hertz in packet.frequencies or [frequency] * len(x):
            header += struct.pack("<ff", hertz, self.gain)
        return header + np.rint(127.5 * parts + 127.5).clip(0, 255).astype(np.uint8).tobytes()

    def _broadcast(self, data):
        for client, backlog in list(self._backlogs.items()):
            backlog += data
            try:
                with contextlib.suppress(BlockingIOError):
                    del backlog[: client.send(backlog)]
            except OSError:
                self._drop(client)
            if len(backlog) > _MOST_BACKLOG and client in self._backlogs:
                self.cut_off += 1
                self._drop(client)

    def _drop(self, client):
        (self._backlogs if client in self._backlogs else self._controllers).pop(client)
        client.close()

    def _attend(self):
        everyone = [self._data, self._control, *self._backlogs, *self._controllers]
        for ready in select.select(everyone, [], [], 0)[0]:
            if ready in (self._data, self._control):
                self._accept(ready)
                continue
            try:
                data = ready.recv(1024)
            except OSError:
                data = b""
            if not data:
                self._drop(ready)
            elif ready in self._backlogs:
                self.heard += data
            else:
                self._obey(ready, data)
        if time.monotonic() - self._told_at > _STATUS_SECONDS:
            self._told_at = time.monotonic()
            for controller in self._controllers:
                self._tell(controller, self._status())
                self._has_told = True

    def _accept(self, listener):
        client, _ = listener.accept()
        client.setblocking(False)
        if listener is self._data:
            self._backlogs[client] = bytearray()
            self._has_begun = self._has_told
        elif self._has_control:
            self._controllers[client] = b""
        else:
            self._has_told = True
            client.close()

    def _obey(self, controller, data):
        *lines, self._controllers[controller] = (self._controllers[controller] + data).split(b"\n")
        for line in lines:
            reply = {"status": "error", "message": "Unknown command"}
            if found := re.search(rb'"set_(frequency|gain)".*"\1":([^,}]+)', line):
                self.commands.append((found[1].decode(), json.loads(found[2])))
                self.set(*self.commands[-1])
                reply = {"status": "success"}
            self._tell(controller, self._status())
            self._tell(controller, reply)

    def _status(self):
        settings = {"center_freq": self.frequency, "gain": self.gain}
        return {"settings": settings | {"sample_rate": self.sample_rate}, "num_channels": 5}

    def _tell(self, controller, fields):
        with contextlib.suppress(OSError):
            controller.sendall(json.dumps(fields, separators=(",", ":")).encode() + b"\n")
