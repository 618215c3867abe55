"""The rtl_tcp server: its socket, its thread and its clients.

Until a client asks, it gets the stream's own centre and rate, but from 250 kS/s to 3.2 MS/s. One
that has fallen behind gives up its place if a fifth comes. While no samples come, clients get
silence, since some exit after a pause.
"""

import contextlib
import ipaddress
import os
import socket
import threading
import time
from collections.abc import Callable

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError, require
from robustbeam._quantities import format_frequency
from robustbeam.serving._client import Client, Stream
from robustbeam.serving._playout import Playout
from robustbeam.serving._retuner import Retuner

_TICK_SECONDS = 0.02
_MOST_CLIENTS = 4  # Each can take a tenth of a core.
_LEAST_RATE = 1e3  # A frame of the conversion then lasts a second, and clients give up soon after.
_PIECE_SECONDS = 0.1  # that are put or converted at once, which bounds the memory and each wait


class Server:
    """Serves what it is fed, in real time, to each client at its own rate and centre.

    The port is taken at once, and clients can connect from `start` on. `report` is given a sentence
    for each thing that happens, from the server's own thread.
    """

    def __init__(
        self,
        host: str,
        port: int,
        sample_rate: float,
        frequency: float | None,
        bandwidth: float | None,
        report: Callable[[str], object],
    ) -> None:
        if sample_rate < _LEAST_RATE:
            raise RobustbeamError(
                f"rtl_tcp needs at least {format_frequency(_LEAST_RATE, 'S/s')}, and the stream "
                f"has {format_frequency(sample_rate, 'S/s')}. Serve a wider channel."
            )
        require("soxr", "Serving rtl_tcp")
        self._listener = _bind(host, _checks.count(port, "The port", 0, 65535))
        host, self.port = self._listener.getsockname()[:2]
        self.address = _address(host, self.port)
        if not ipaddress.ip_address(host.partition("%")[0]).is_loopback:
            report(
                "Warning: rtl_tcp has no login. Anyone who can reach this port can listen, and "
                "retune the radio."
            )
        self._stream, self._report = (
            Stream(sample_rate, bandwidth or sample_rate, frequency),
            report,
        )
        self._playout, self._retuner = Playout(sample_rate, frequency), Retuner(sample_rate)
        self._piece = max(round(_PIECE_SECONDS * sample_rate), 1)
        self._clients: list[Client] = []
        self._silent_samples: int | None = None  # of this gap; None before the first samples
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="rtl_tcp", daemon=True)

    @property
    def has_started(self) -> bool:
        return self._thread.ident is not None

    def start(self) -> None:
        try:
            self._listener.listen()
        except OSError as error:
            raise _cannot_serve(self.address, error) from error
        self._listener.setblocking(False)
        self._thread.start()

    def feed(self, y: np.ndarray, frequency: float | None) -> float | None:
        """Add (n,) samples at that frequency, waiting while they are far ahead of real time.

        Returns a frequency to which the radio should now be retuned, if a client needs that.
        """
        for at in range(0, len(y), self._piece):
            self._playout.put(y[at : at + self._piece], frequency)
        return self._retuner.wanted(self._clients, frequency, time.monotonic())

    def drain(self) -> None:
        """Wait until all that was fed has been played."""
        while len(self._playout) and self._thread.is_alive():
            time.sleep(_TICK_SECONDS)

    def close(self) -> None:
        self._closing.set()
        self._playout.close()
        if self._thread.is_alive():
            self._thread.join()
        self._listener.close()

    def _serve(self) -> None:
        try:
            before = time.monotonic()
            while not self._closing.wait(max(before + _TICK_SECONDS - time.monotonic(), 0)):
                now = time.monotonic()
                self._accept()
                self._for_each(lambda client: client.listen(now))  # noqa: B023
                self._play(now - before, now)
                before = now
            self._for_each(Client.flush)
            self._for_each(lambda client: client.send(before))
        finally:
            self._playout.close()
            for client in self._clients:
                self._remove(client, "is disconnected")

    def _play(self, seconds: float, now: float) -> None:
        for y, frequency, is_filler in self._playout.take(seconds):
            self._stream = self._stream._replace(frequency=frequency)
            self._note_gap(len(y) if is_filler else 0)
            for at in range(0, len(y), self._piece):
                piece = y[at : at + self._piece]
                self._for_each(lambda client: client.take(piece, frequency, now))  # noqa: B023
        self._for_each(lambda client: client.send(now))

    def _note_gap(self, silent: int) -> None:
        if not silent:
            if self._silent_samples:
                seconds = self._silent_samples / self._stream.sample_rate
                self._report(f"The samples are back, after {seconds:.1f} s of silence.")
            self._silent_samples = 0
        elif self._silent_samples is not None:
            if not self._silent_samples:
                self._report("No samples are coming in time, so clients get silence.")
            self._silent_samples += silent

    def _for_each(self, action: Callable[[Client], None]) -> None:
        for client in self._clients:
            try:
                action(client)
            except OSError:
                self._remove(client, "has left")
            except Exception as error:  # It would end this thread, and so serve nobody any more.
                self._remove(client, f"is disconnected after {error!r}")

    def _accept(self) -> None:
        for _ in range(_MOST_CLIENTS):
            try:
                connection, peer = self._listener.accept()
            except OSError:  # Nobody is waiting, or has given up.
                return
            name = f"Client {_address(*peer[:2])}"
            if len(self._clients) == _MOST_CLIENTS:
                stalled = next((client for client in self._clients if client.is_stalled), None)
                if stalled is None:
                    connection.close()
                    self._report(f"{name} is turned away, as {_MOST_CLIENTS} are being served.")
                    continue
                self._remove(stalled, "does not read, and makes room for another")
            with contextlib.suppress(OSError):
                # A new list, as the feeding thread may be going through the old one.
                self._clients = [
                    *self._clients,
                    Client(connection, name, self._stream, self._report),
                ]
                self._report(f"{name} has connected.")

    def _remove(self, client: Client, how: str) -> None:
        self._clients = [other for other in self._clients if other is not client]
        client.close(how)


def _bind(host: str, port: int) -> socket.socket:
    if not (isinstance(host, str) and host.strip()):
        raise RobustbeamError(f"{host!r:.40} is no host. Give an address, such as 127.0.0.1.")
    try:
        name = "127.0.0.1" if host == "localhost" else host.strip("[] ")
        family, kind, _, _, address = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM)[0]
        with contextlib.ExitStack() as on_failure:
            listener = on_failure.enter_context(socket.socket(family, kind))
            if os.name == "posix":  # On Windows this would let two programs share the port.
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            on_failure.pop_all()
            return listener
    except (OSError, ValueError) as error:
        raise _cannot_serve(_address(host, port), error) from error


def _cannot_serve(address: str, error: Exception) -> RobustbeamError:
    return RobustbeamError(
        f"Cannot serve on {address}: {getattr(error, 'strerror', None) or error}. Choose a port "
        "that is free, and an address of this machine."
    )


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
