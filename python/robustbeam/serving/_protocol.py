"""The bytes of rtl_tcp: a greeting, then cu8 one way and commands the other.

There are no replies, so a server cannot refuse a rate, or say where it is tuned.
"""

import struct

import numpy as np

HOST, PORT = "127.0.0.1", 1234
GREETING = struct.pack(">4sII", b"RTL0", 5, 29)  # An R820T, which has 29 gains.
# The rest set gains and the like. They must not reach the radio, where each costs a calibration.
SET_FREQUENCY, SET_RATE = 1, 2

_COMMAND = np.dtype([("code", "u1"), ("value", ">u4")])


class Commands:
    """Reads commands, wherever the stream is cut."""

    def __init__(self) -> None:
        self._rest = b""

    def latest(self, data: bytes) -> dict[int, int]:
        """The last frequency and rate that `data` sets, by their codes."""
        data = self._rest + data
        commands = np.frombuffer(data, _COMMAND, len(data) // _COMMAND.itemsize)
        self._rest = data[commands.nbytes :]
        given = ((c, commands["value"][commands["code"] == c]) for c in (SET_FREQUENCY, SET_RATE))
        return {code: int(values[-1]) for code, values in given if len(values)}
