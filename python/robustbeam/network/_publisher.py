"""Sends weights messages from a ZMQ PUB socket, without ever waiting."""

import contextlib
import gc
import socket
import weakref
from pathlib import Path
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam.network._endpoint import check_endpoint
from robustbeam.network._weights_message import ENCODINGS, WeightsMessage, encode

_QUEUED_PER_SUBSCRIBER = 16
_LINGER_MS = 100  # Lets the last message out, without hanging on a subscriber that never reads.


class Publisher:
    """Binds `endpoint` at once. After `close`, `open` binds the same address again.

    One thread at a time may use it.
    """

    def __init__(self, endpoint: str, encoding: str = "pmt") -> None:
        if encoding not in ENCODINGS:
            raise RobustbeamError(f"encoding is {encoding!r}; choose {' or '.join(ENCODINGS)}")
        self._zmq = require("zmq", "Publishing weights", "pyzmq")
        self._encoding = encoding
        self._socket: Any = None
        self.endpoint = check_endpoint(endpoint, binding=True)
        try:
            self.open()
        except RobustbeamError:
            gc.collect()  # The holder may be a block of this program that was dropped unstarted.
            self.open()

    def open(self) -> None:
        if self._socket is not None:
            return
        zmq = self._zmq
        if self.endpoint.startswith("ipc://"):
            _check_ipc_path_is_free(self.endpoint)
        # A context of its own, because only ending the context waits until the port is free.
        context = zmq.Context()
        publisher = context.socket(zmq.PUB)
        self._release = weakref.finalize(self, _release, publisher, context)
        publisher.sndhwm = _QUEUED_PER_SUBSCRIBER
        publisher.linger = _LINGER_MS
        publisher.maxmsgsize = 1024  # Subscribers send nothing but their subscription.
        publisher.ipv6 = "[" in self.endpoint
        try:
            publisher.bind(self.endpoint)
        except zmq.ZMQError as error:
            self._release()
            if error.errno == zmq.EADDRINUSE:
                raise _in_use(self.endpoint) from error
            raise RobustbeamError(
                f"cannot publish on {self.endpoint} ({zmq.strerror(error.errno)}); "
                "give an address of this machine that you may use"
            ) from error
        self.endpoint = publisher.last_endpoint.decode()  # Port * has now become a number.
        self._socket = publisher

    def send(self, message: WeightsMessage) -> None:
        """Queue `message` for each subscriber that has room for it. Binds first if closed."""
        self.open()
        self._socket.send(encode(message, self._encoding), self._zmq.NOBLOCK)

    def close(self) -> None:
        self._socket = None
        self._release()


def _release(publisher: Any, context: Any) -> None:
    publisher.close()
    context.term()


def _in_use(endpoint: str) -> RobustbeamError:
    return RobustbeamError(
        f"cannot publish on {endpoint}: it is already in use; "
        "stop what holds it, choose another endpoint, or leave the endpoint empty"
    )


def _check_ipc_path_is_free(endpoint: str) -> None:
    """libzmq deletes whatever is at the path, be it a live socket or the user's file."""
    path = Path(endpoint.removeprefix("ipc://"))
    with contextlib.suppress(OSError):  # Nothing answers, or `bind` will name the fault.
        if path.exists() and not path.is_socket():
            raise RobustbeamError(f"cannot publish on {endpoint}: that file exists; name a new one")
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            probe.connect(str(path))
            raise _in_use(endpoint)
