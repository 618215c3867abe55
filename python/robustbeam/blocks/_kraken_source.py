"""A KrakenSDR as a GNU Radio source."""

from typing import Any

import numpy as np
import pmt

from robustbeam._errors import RobustbeamError
from robustbeam.blocks._base import COMMAND_PORT, Block, setter
from robustbeam.network import MAX_CHANNELS, Frame, KrakenClient

# Longer than the radio's default frame, as the scheduler naps after a call that gives nothing.
_WAIT_SECONDS = 0.5


class kraken_source(Block):
    """The synchronised antenna signals of a KrakenSDR, with either Heimdall, one output each.

    The block connects when the flowgraph starts, and again whenever the connection drops.
    Every output has the tags `rx_time`, `rx_rate` and `rx_freq` at the start and after a gap or
    a retune, `gap` (how many samples are missing), and `clipped` (the overdriven channels).
    The port `command` takes `freq` or `frequency`, in hertz.

    Parameters
    ----------
    address : str
        `HOST` or `HOST:PORT` of the data server. Commands go to the next port up.
    channels : int
        As many as the radio sends.
    frequency : float, optional
        The centre frequency in hertz. By default the radio keeps its own.
    gain : float, optional
        From 0 to 49.6 dB, rounded to the tuner's steps. By default the radio keeps its own.
    """

    def __init__(
        self,
        address: str = "127.0.0.1",
        channels: int = 5,
        frequency: float | None = None,
        gain: float | None = None,
    ) -> None:
        if channels not in range(1, MAX_CHANNELS + 1):
            raise RobustbeamError(
                f"channels must be a whole number from 1 to {MAX_CHANNELS}, not {channels!r}"
            )
        super().__init__("kraken_source", 0, int(channels))
        self._client = KrakenClient(address, frequency, gain, int(channels))
        self._frame: Frame | None = None
        self._position = 0
        self._tuning: tuple[float, float] | None = None
        self.message_port_register_in(COMMAND_PORT)
        self.set_msg_handler(COMMAND_PORT, self._on_command)

    @setter
    def set_frequency(self, frequency: float | None) -> None:
        """Retune, in hertz. The stream pauses while the radio calibrates itself."""
        self._client.set_frequency(frequency)

    @setter
    def set_gain(self, gain: float | None) -> None:
        """Set every channel's gain, in dB. The stream pauses until the radio has obeyed."""
        self._client.set_gain(gain)

    def start(self) -> bool:
        self._client.start()
        return super().start()

    def stop(self) -> bool:
        self._client.stop()
        return super().stop()

    def _wait(self) -> None:
        if self._frame is None:
            self._frame, self._position = self._client.read(_WAIT_SECONDS), 0

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._frame is None:
            return 0
        if self._position == 0:
            for key, value in self._tags(self._frame).items():
                for port in range(len(output_items)):
                    self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
        piece = self._frame.samples[:, self._position : self._position + len(output_items[0])]
        count = piece.shape[1]
        for output, row in zip(output_items, piece, strict=True):
            output[:count] = row
        self._position += count
        if self._position == self._frame.length:
            self._frame = None
        return count

    def _on_command(self, message: Any) -> None:
        self._obey_command(message, dict.fromkeys(("frequency", "freq"), self.set_frequency))

    def _tags(self, frame: Frame) -> dict[str, Any]:
        tags = {}
        if frame.lost or self._tuning != (frame.frequency, frame.sample_rate):
            self._tuning = frame.frequency, frame.sample_rate
            seconds, rest = divmod(frame.time_ns, 10**9)
            tags["rx_time"] = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / 1e9))
            tags["rx_rate"] = pmt.from_double(frame.sample_rate)
            tags["rx_freq"] = pmt.from_double(frame.frequency)
        if frame.lost:
            tags["gap"] = pmt.from_uint64(frame.lost)
        if frame.clipped:
            tags["clipped"] = pmt.init_s32vector(len(frame.clipped), frame.clipped)
        return tags
