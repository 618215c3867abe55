"""ZMQ endpoints, checked here because libzmq misreads some and explains none."""

import re
import socket

from robustbeam._errors import RobustbeamError
from robustbeam.network._weights_message import DEFAULT_ENDPOINT

_TCP = re.compile(r"tcp://(?P<host>[\w.*-]+|\[[0-9A-Fa-f:.]+\]):(?P<port>\d{1,5}|\*)", re.ASCII)


def check_endpoint(endpoint: str, *, binding: bool) -> str:
    """Return `endpoint` as libzmq needs it to bind, or to connect."""
    text = str(endpoint).strip()
    if text.startswith("ipc://") and len(text) > len("ipc://") and text.isprintable():
        if not hasattr(socket, "AF_UNIX"):
            raise RobustbeamError(
                f"{text} needs Unix sockets, which Python lacks on this system; write "
                f"tcp://HOST:PORT, as in {DEFAULT_ENDPOINT}"
            )
        return text
    match = _TCP.fullmatch(text)
    if not match:
        raise RobustbeamError(
            f"{text!r} is not an endpoint; write tcp://HOST:PORT, as in {DEFAULT_ENDPOINT}, "
            "or ipc://PATH"
        )
    host, port = match["host"], 0 if match["port"] == "*" else int(match["port"])
    if port > 65535:
        raise RobustbeamError(f"{text} has a port above 65535; choose a lower one")
    if not binding and (host == "*" or port == 0):
        raise RobustbeamError(
            f"cannot connect to {text}; give the publisher's own host and port, "
            f"as in {DEFAULT_ENDPOINT}"
        )
    return f"tcp://{'127.0.0.1' if host == 'localhost' else host}:{port or '*'}"
