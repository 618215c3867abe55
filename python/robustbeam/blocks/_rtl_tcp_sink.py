"""The block that serves a stream to SDR programs."""

import logging

import numpy as np
import pmt

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_frequency
from robustbeam._warner import Warner
from robustbeam.blocks._base import COMMAND_PORT, Block, setter
from robustbeam.blocks._messages import from_pmt
from robustbeam.blocks._stream_tags import StreamState
from robustbeam.serving import HOST, PORT, Server

_CALL_SECONDS = 0.05  # A call may wait for as long as its samples last, and setters wait for it.
_log = logging.getLogger("robustbeam")


class rtl_tcp_sink(Block):
    """Makes one complex stream look like an RTL-SDR on rtl_tcp, as `robustbeam serve` does.

    It takes the stream in real time, so a file needs no Throttle. `rx_freq` tags give the
    frequency. When a client tunes beyond the band, `command` sends (freq . hertz) for the radio.

    Parameters
    ----------
    sample_rate : float
        Of the stream, in hertz.
    frequency : float, optional
        Of its centre in hertz, until a tag gives it. Without one, clients cannot tune.
    port : int
        With 0 the system chooses one, which the property `port` gives.
    host : str
        The address to listen on. rtl_tcp has no login, so by default it is this machine's own.
    """

    def __init__(
        self,
        sample_rate: float,
        frequency: float | None = None,
        port: int = PORT,
        host: str = HOST,
    ) -> None:
        centre = None if frequency is None else parse_frequency(frequency)
        self._rate, self._host = parse_frequency(sample_rate), host
        self._stream = StreamState(self._rate, centre)
        self._server: Server | None = self._new_server(port)
        super().__init__("rtl_tcp_sink", 1, 0)
        self._port, self._warn = self._server.port, Warner("rtl_tcp_sink")
        self.message_port_register_out(COMMAND_PORT)

    @property
    def port(self) -> int:
        return self._port

    @setter
    def set_frequency(self, frequency: float | None) -> None:
        """State a retune that the source does not tag, in hertz."""
        self._stream.frequency = None if frequency is None else parse_frequency(frequency)

    def start(self) -> bool:
        try:
            self._server = self._server or self._new_server(self._port)
            self._server.start()
            _report(f"Serving {format_frequency(self._rate, 'S/s')} on {self._server.address}.")
        except RobustbeamError as error:  # The port was taken while the flowgraph stood still.
            self._warn(f"{error} The flowgraph runs on.")
            self._close()
        return super().start()

    def stop(self) -> bool:
        if self._server:
            self._server.drain()
        self._close()
        return super().stop()

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        y, done = input_items[0][: max(round(_CALL_SECONDS * self._rate), 1)], 0
        tags = self.get_tags_in_window(0, 0, len(y), pmt.intern("rx_freq"))
        for tag in sorted(tags, key=lambda tag: tag.offset):
            self._feed(y[done : (done := tag.offset - self.nitems_read(0))])
            try:
                self._stream.take("rx_freq", from_pmt(tag.value))
            except RobustbeamError as error:
                self._warn(f"rx_freq tag ignored: {error}")
        self._feed(y[done:])
        return len(y)

    def _feed(self, y: np.ndarray) -> None:
        if self._server and (wanted := self._server.feed(y, self._stream.frequency)):
            command = pmt.cons(pmt.intern("freq"), pmt.from_double(wanted))
            self.message_port_pub(COMMAND_PORT, command)

    def _new_server(self, port: int) -> Server:
        return Server(self._host, port, self._rate, self._stream.frequency, None, _report)

    def _close(self) -> None:
        if self._server:
            self._server.close()
        self._server = None


def _report(text: str) -> None:
    """As a warning, because Companion's console shows nothing less."""
    _log.warning("rtl_tcp_sink: %s", text)
