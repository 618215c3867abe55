"""Receives frames from a ZMQ publisher that may come, go and send anything."""

import time
import weakref
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam.network._endpoint import check_endpoint
from robustbeam.network._weights_message import MOST_BYTES, WeightsMessage, decode

_QUEUED = 16
_MOST_RECEIVED_BYTES = 8 * MOST_BYTES  # Longer frames are refused unread, by their header.
_RETRY_SECONDS = 0.5


class Subscriber:
    """Connects to `endpoint`, and reconnects for as long as it is open.

    One thread at a time may use it.
    """

    def __init__(self, endpoint: str) -> None:
        self._zmq = require("zmq", "Receiving weights", "pyzmq")
        self.endpoint = check_endpoint(endpoint, binding=False)
        self._socket: Any = None
        self._open()

    def receive(self, timeout: float = 0) -> WeightsMessage | None:
        """Return the next message, or None if none comes within `timeout` seconds.

        Raises `RobustbeamError` for a bad one, and can then be called again.
        """
        if self._socket is None:
            self._open()
        if self._socket.poll(1000 * timeout):
            return decode(self._socket.recv())
        if self._was_abandoned():
            self.close()
            raise RobustbeamError(
                f"it has more than {_MOST_RECEIVED_BYTES} bytes, or its sender does not speak ZMQ"
            )
        return None

    def close(self) -> None:
        """Disconnect, until `receive` is called again."""
        self._socket = None
        self._release()

    def _open(self) -> None:
        zmq = self._zmq
        context = zmq.Context()
        subscriber = context.socket(zmq.SUB)
        self._events = subscriber.get_monitor_socket(
            zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        )
        self._release = weakref.finalize(self, _release, subscriber, self._events, context)
        self._disconnected_at: float | None = None
        subscriber.rcvhwm = _QUEUED
        subscriber.maxmsgsize = _MOST_RECEIVED_BYTES
        subscriber.ipv6 = "[" in self.endpoint
        # A subscriber never sends, so only keep-alives reveal a publisher that lost its power.
        subscriber.tcp_keepalive = 1
        subscriber.tcp_keepalive_idle = subscriber.tcp_keepalive_intvl = 2
        subscriber.subscribe(b"")
        try:
            subscriber.connect(self.endpoint)
        except zmq.ZMQError as error:
            self._release()
            raise RobustbeamError(
                f"cannot connect to {self.endpoint} ({zmq.strerror(error.errno)}); "
                "check the endpoint"
            ) from error
        self._socket = subscriber

    def _was_abandoned(self) -> bool:
        """libzmq retries after a lost connection, but never after hanging up on a bad frame."""
        from zmq.utils.monitor import recv_monitor_message

        while self._events.poll(0):
            lost = recv_monitor_message(self._events)["event"] == self._zmq.EVENT_DISCONNECTED
            self._disconnected_at = time.monotonic() if lost else None
        since = self._disconnected_at
        return since is not None and time.monotonic() - since > _RETRY_SECONDS


def _release(subscriber: Any, events: Any, context: Any) -> None:
    while events.poll(0):  # libzmq's thread waits for ever on a monitor that is full or closed.
        events.recv()
    subscriber.disable_monitor()
    events.close(0)
    subscriber.close(0)
    context.term()
