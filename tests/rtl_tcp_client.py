"""A plain rtl_tcp client, and a receiver that serves on a free loopback port meanwhile."""

import contextlib
import socket
import struct
import threading

import numpy as np
from waiting import wait_until


class Client:
    def __init__(self, port, buffer=None):
        self.link = socket.socket()
        if buffer:
            self.link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.link.settimeout(120)
        self.link.connect(("127.0.0.1", port))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.link.close()

    def greeted(self):
        assert self.link.recv(12) == struct.pack(">4sII", b"RTL0", 5, 29)  # In one piece.
        return self

    def tune(self, frequency, rate):
        self.link.sendall(struct.pack(">BIBI", 1, round(frequency), 2, round(rate)))

    def samples(self, count):
        data = bytearray()
        while len(data) < 2 * count:
            data += (part := self.link.recv(2 * count - len(data)))
            assert part, "the server hung up"
        return (np.frombuffer(data, np.uint8) - np.float32(127.5)).view(np.complex64)

    def wait_for_tone(self, cycles, least_db=10, count=1 << 14):
        """Read until a line at so many cycles a sample is so far above all else."""

        def is_there():
            y = self.samples(count)
            power = np.abs(np.fft.fft((y - y.mean()) * np.blackman(count))) ** 2
            near = np.abs(np.fft.fftfreq(count) - cycles) < 4 / count
            return power[near].sum() > 10 ** (least_db / 10) * power[~near].sum()

        return wait_until(is_there)


@contextlib.contextmanager
def serving(receiver):
    """Yields the ports."""
    thread = threading.Thread(target=receiver.serve, args=(0,), daemon=True)
    thread.start()
    try:
        addresses = wait_until(lambda: receiver.summary.outputs)
        ports = [int(address.rpartition(":")[2]) for address in addresses]
        for port in ports:
            wait_until(lambda port=port: is_listening(port))
        yield ports
        assert thread.is_alive()
    finally:
        receiver.stop()
        thread.join()


def is_listening(port):
    with contextlib.suppress(ConnectionRefusedError), Client(port):
        return True
    return False
