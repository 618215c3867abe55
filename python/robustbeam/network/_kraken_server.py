"""What a KrakenSDR's client needs of Heimdall, whichever of the two it is."""

import abc
import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import ClassVar

from robustbeam.network._frames import Frame
from robustbeam.network._kraken_link import Link

LATE_SECONDS = 15.0  # How far overdue a frame is before the radio counts as gone.
CALIBRATING = (
    "no synchronised frames so far. The radio sends none while it calibrates; "
    "if this lasts, check its power supply and Heimdall's logs"
)


@dataclass(frozen=True)
class Server(abc.ABC):
    """The server on a host's data `port`. Commands go to the next port up."""

    host: str
    port: int
    warn: Callable[[str, str], None]  # It takes the kind of warning, and its text.
    note_shortfall: Callable[[int], None]  # It takes how many samples are missing, unmarked.

    if_silent: ClassVar[str]
    if_slow: ClassVar[str]
    channel_setting: ClassVar[str]
    takes_retunes_while_calibrating: ClassVar[bool]

    @abc.abstractmethod
    def frames(self, link: Link, stopping: threading.Event) -> Generator[Frame, None, None]:
        """Its current frames, faulty ones too, until `stopping` is set or this is closed."""

    @abc.abstractmethod
    def set_frequency(self, hertz: int, stopping: threading.Event) -> None: ...

    @abc.abstractmethod
    def set_gain(self, tenths_db: int, channels: int, stopping: threading.Event) -> None: ...
