"""A TCP connection that gives up promptly when it is told to stop or the peer falls silent."""

import contextlib
import ctypes
import os
import selectors
import socket
import sys
import threading
import time
from collections.abc import Iterator

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 5.0


class Stopped(Exception):
    """The owner of the link asked it to stop."""


class Link:
    """A wait raises `OSError` for a lost peer, and `Stopped` once `stopping`, if given, is set."""

    def __init__(self, connection: socket.socket, stopping: threading.Event | None) -> None:
        self._connection = connection
        self._stopping = stopping
        self._peeked = b""

    def wait(self, seconds: float) -> bool:
        """Whether there is something to receive within that time."""
        with selectors.DefaultSelector() as selector:
            selector.register(self._connection, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def send(self, data: bytes) -> None:
        self._connection.sendall(data)

    def receive(self, size: int, patience: float) -> bytearray:
        data = bytearray(size)
        self.receive_into(memoryview(data), patience)
        return data

    def receive_into(self, buffer: memoryview, patience: float) -> None:
        """Fill `buffer`, unless nothing at all arrives for `patience` seconds."""
        while buffer.nbytes:
            buffer = buffer[self.receive_some(buffer, patience) :]

    def receive_some(self, buffer: memoryview, patience: float) -> int:
        """Put what comes next at the start of `buffer`, and return its length."""
        if count := min(len(self._peeked), buffer.nbytes):
            buffer[:count], self._peeked = self._peeked[:count], self._peeked[count:]
            return count
        began = time.monotonic()
        while True:
            if self._stopping and self._stopping.is_set():
                raise Stopped
            try:
                count = self._connection.recv_into(buffer)
            except TimeoutError:
                if time.monotonic() - began > patience:
                    raise TimeoutError(f"silent for {patience:.0f} s") from None
                continue
            if not count:
                raise ConnectionError("closed by the other end")
            return count

    def begins_with(self, mark: bytes) -> bool:
        """Whether that is what has begun to arrive. It can still be received."""
        self._peeked = bytes(self.receive(len(mark), _CONNECT_SECONDS))
        return self._peeked == mark

    def close(self) -> None:
        self._connection.close()


@contextlib.contextmanager
def connect(
    host: str, port: int, stopping: threading.Event, finish: bool = False
) -> Iterator[Link]:
    """Open a link to the first of the host's addresses that answers.

    With `finish`, `stopping` interrupts only the connecting.
    """
    failure = OSError("the name has no address")
    for family, kind, _, _, address in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        with contextlib.ExitStack() as cleanup:
            try:
                connection = cleanup.enter_context(socket.socket(family, kind))
                _connect(connection, address, stopping)
            except OSError as error:
                failure = error
                continue
            yield Link(connection, None if finish else stopping)
            return
    raise failure


def _connect(connection: socket.socket, address: tuple, stopping: threading.Event) -> None:
    # A blocking connect to a radio that is switched off could not be interrupted.
    connection.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        connection.connect(address)
    deadline = time.monotonic() + _CONNECT_SECONDS
    with selectors.DefaultSelector() as selector:
        selector.register(connection, selectors.EVENT_WRITE)
        while not selector.select(_POLL_SECONDS):
            if stopping.is_set():
                raise Stopped
            if time.monotonic() > deadline:
                raise TimeoutError(f"no answer in {_CONNECT_SECONDS:.0f} s")
    if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise OSError(code, _describe(code))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.settimeout(_POLL_SECONDS)


def _describe(code: int) -> str:
    if sys.platform == "win32":  # Its C library has no words for the errors of sockets.
        return ctypes.FormatError(code).rstrip(". ")
    return os.strerror(code)
