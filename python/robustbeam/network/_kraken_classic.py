"""Classic Heimdall: asking for each frame, leaving without harm, and its commands."""

import collections
import threading
import weakref
from collections.abc import Generator

import numpy as np

from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._frames import Frame
from robustbeam.network._kraken_link import Link, connect
from robustbeam.network._kraken_protocol import FrameHeader, GapMeter
from robustbeam.network._kraken_server import CALIBRATING, LATE_SECONDS, Server

# A frame's length is not known until one with data has come, and high decimation makes it long.
_LONGEST_FRAME_SECONDS = 600.0
# Old frames come at once, unless a client has just taken them or another is being served.
_FIRST_ANSWER_SECONDS = 45.0
_OLD_FRAMES = 2  # They wait in the server's double buffer for as long as no client is there.
_SPARE_FRAMES = 2  # The system takes longer to clear new memory than to fill it.
_COMMAND_SECONDS = 600.0  # The radio answers only between frames, and not in every state.


class Classic(Server):
    """It does not ignore SIGPIPE, so hanging up on a frame that was asked for kills it.

    That frame is therefore always waited for.
    """

    if_silent = (
        "Check that Heimdall runs there with out_data_iface_type = eth, and that no other program "
        "is reading from it"
    )
    if_slow = "raise decimation_ratio in its daq_chain_config.ini"
    channel_setting = "num_ch in its daq_chain_config.ini"
    # One that lands late in a calibration leaves wrong phases, marked good, until the next.
    takes_retunes_while_calibrating = False

    def ask_for_frames(self, link: Link) -> None:
        """Returns once the answer has begun."""
        link.send(protocol.FIRST_REQUEST)
        if not link.wait(LATE_SECONDS):
            self.warn(
                "silence",
                "no answer yet. Heimdall serves one client at a time: is another program reading?",
            )
            if not link.wait(_FIRST_ANSWER_SECONDS - LATE_SECONDS):
                raise TimeoutError(f"silent for {_FIRST_ANSWER_SECONDS:.0f} s")

    def frames(self, link: Link, stopping: threading.Event) -> Generator[Frame, None, None]:
        old, frame_seconds, gaps = _OLD_FRAMES, _LONGEST_FRAME_SECONDS, GapMeter()
        spare: collections.deque[np.ndarray] = collections.deque(maxlen=_SPARE_FRAMES)
        while True:
            header, samples = _receive_frame(link, frame_seconds + LATE_SECONDS, spare)
            if header.is_data:  # Dummy and calibration frames have lengths of their own.
                frame_seconds = min(header.duration, _LONGEST_FRAME_SECONDS)
            if old:
                old -= 1
            else:
                gaps = gaps if header.usable else GapMeter()
                try:
                    yield _frame(header, samples, gaps.lost_before(header) if header.usable else 0)
                except GeneratorExit:
                    break
            if stopping.is_set():
                break
            link.send(protocol.NEXT_REQUEST)
        link.send(protocol.GOODBYE)

    def set_frequency(self, hertz: int, stopping: threading.Event) -> None:
        self._command(protocol.frequency_command(hertz), stopping)

    def set_gain(self, tenths_db: int, channels: int, stopping: threading.Event) -> None:
        self._command(protocol.gain_command(tenths_db, channels), stopping)

    def _command(self, command: bytes, stopping: threading.Event) -> None:
        # The radio serves one controller at a time, so the port is not held between commands.
        with connect(self.host, self.port + 1, stopping) as link:
            link.send(command)
            reply = link.receive(protocol.COMMAND_BYTES, _COMMAND_SECONDS)
        if not reply.startswith(protocol.COMMAND_DONE):
            raise ConnectionError("the reply is not Heimdall's")


def _receive_frame(
    link: Link, patience: float, spare: collections.deque[np.ndarray]
) -> tuple[FrameHeader, np.ndarray]:
    """Its memory goes to `spare` when the last view of its samples is gone."""
    header = protocol.parse_header(link.receive(protocol.HEADER_BYTES, patience))
    size, memory = 8 * header.channels * header.length, spare.pop() if spare else None
    if memory is None or len(memory) != size:
        memory = np.empty(size, np.uint8)
    link.receive_into(memory.data, LATE_SECONDS)
    samples = np.frombuffer(memory.data, "<c8")  # Its views refer to it, and not to `memory`.
    weakref.finalize(samples, spare.append, memory)
    return header, samples.reshape(header.channels, header.length)


def _frame(header: FrameHeader, samples: np.ndarray, lost: int) -> Frame:
    time_ns = max(header.end_time_ms * 1_000_000 - round(header.duration * 1e9), 0)
    gains = header.gains if header.usable else ()  # The radio calibrates at a gain of its own.
    fault = None if header.usable else CALIBRATING
    tuning = header.frequency, header.sample_rate
    return Frame(samples, *tuning, time_ns, gains, header.clipped, fault, lost)
