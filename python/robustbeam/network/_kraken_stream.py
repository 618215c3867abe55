"""One connection to Heimdall's data port: its current frames, and leaving without harm."""

import threading
from collections.abc import Callable, Generator

import numpy as np

from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._kraken_link import Link
from robustbeam.network._kraken_protocol import FrameHeader

LATE_SECONDS = 15.0  # How far overdue a frame is before the radio counts as gone.
# A frame's length is not known until one with data has come, and high decimation makes it long.
_LONGEST_FRAME_SECONDS = 600.0
# Old frames come at once, unless a client has just taken them or another is being served.
_FIRST_ANSWER_SECONDS = 45.0
_OLD_FRAMES = 2  # They wait in the server's double buffer for as long as no client is there.


def current_frames(
    link: Link, stopping: threading.Event, on_silence: Callable[[], None]
) -> Generator[tuple[FrameHeader, np.ndarray], None, None]:
    """Yield headers with their (M, N) samples until `stopping` is set, or it is closed.

    The server does not ignore SIGPIPE, so hanging up on a frame that was asked for kills it. That
    frame is therefore always waited for. `on_silence` is called if the first is slow to come.
    """
    link.send(protocol.FIRST_REQUEST)
    if not link.wait(LATE_SECONDS):
        on_silence()
        if not link.wait(_FIRST_ANSWER_SECONDS - LATE_SECONDS):
            raise TimeoutError(f"silent for {_FIRST_ANSWER_SECONDS:.0f} s")
    old, frame_seconds = _OLD_FRAMES, _LONGEST_FRAME_SECONDS
    while True:
        header, samples = _receive_frame(link, frame_seconds + LATE_SECONDS)
        if header.is_data:  # Dummy and calibration frames have lengths of their own.
            frame_seconds = min(header.duration, _LONGEST_FRAME_SECONDS)
        if old:
            old -= 1
        else:
            try:
                yield header, samples
            except GeneratorExit:
                break
        if stopping.is_set():
            break
        link.send(protocol.NEXT_REQUEST)
    link.send(protocol.GOODBYE)


def _receive_frame(link: Link, patience: float) -> tuple[FrameHeader, np.ndarray]:
    header = protocol.parse_header(link.receive(protocol.HEADER_BYTES, patience))
    samples = np.empty((header.channels, header.length), "<c8")
    link.receive_into(samples.reshape(-1).view(np.uint8).data, LATE_SECONDS)
    return header, samples
