"""A KrakenSDR's frequency and gain: what was asked, what its frames report, and what to send."""

import threading
from collections.abc import Callable

from robustbeam._quantities import format_frequency
from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._kraken_protocol import FrameHeader

_TUNING_TOLERANCE_HZ = 1000
# After this many frames in a row at a setting, none from an earlier command is still on its way.
# A change after that is another program's doing, and its frames pass.
_STEADY_FRAMES = 8
_UNEQUAL_GAINS = -1


class Setting:
    """One value that the radio is asked to take, some frames later."""

    def __init__(self, describe: Callable[[int], str], tolerance: int = 0) -> None:
        self._describe, self._tolerance = describe, tolerance
        self._lock = threading.Lock()
        self._asked: int | None = None
        self.start_over()

    def start_over(self) -> None:
        """For a new connection: the radio may have restarted with its own settings."""
        with self._lock:
            self._reported: int | None = None
            self._sent: int | None = None
            self._is_due, self._agreeing = True, 0

    def ask(self, value: int | None) -> None:
        with self._lock:
            self._asked, self._is_due, self._agreeing = value, True, 0

    def report(self, value: int, is_usable: bool) -> None:
        """Note what a current frame says."""
        with self._lock:
            self._reported = value
            if is_usable and self._agreeing < _STEADY_FRAMES:
                self._agreeing = 0 if self._is_due or self._differs() else self._agreeing + 1
                if self._agreeing == _STEADY_FRAMES:
                    self._sent = None

    def take_due(self) -> int | None:
        """The value to send now, if any. Even a command that changes nothing costs a gap."""
        with self._lock:
            if not self._is_due or self._reported is None:
                return None
            self._is_due = False
            if self._asked in (None, self._reported if self._sent is None else self._sent):
                return None
            self._sent = self._asked
            return self._sent

    def send_again(self) -> None:
        with self._lock:
            self._is_due, self._sent = True, None

    def stop_waiting(self) -> None:
        with self._lock:
            self._agreeing, self._sent = _STEADY_FRAMES, None

    @property
    def is_due(self) -> bool:
        return self._is_due and self._reported is not None

    @property
    def awaited(self) -> str | None:
        """How the last frame differs from what was asked, while a change is under way."""
        with self._lock:
            if self._agreeing < _STEADY_FRAMES and self._differs():
                assert self._reported is not None and self._asked is not None
                return f"{self._describe(self._reported)}, not {self._describe(self._asked)}"
        return None

    def _differs(self) -> bool:
        if self._asked is None or self._reported is None:
            return False
        return abs(self._reported - self._asked) > self._tolerance


class Settings:
    """The gain, in tenths of a dB on every channel, and the frequency in hertz."""

    def __init__(self) -> None:
        self.gain = Setting(_describe_gain)
        self.frequency = Setting(format_frequency, _TUNING_TOLERANCE_HZ)
        self.both = (self.gain, self.frequency)

    def report(self, header: FrameHeader) -> None:
        if header.usable:  # The radio calibrates at a gain of its own.
            gains = set(header.gains)
            self.gain.report(gains.pop() if len(gains) == 1 else _UNEQUAL_GAINS, True)
        self.frequency.report(header.frequency, header.usable)

    def command(self, setting: Setting, value: int, channels: int) -> bytes:
        if setting is self.gain:
            return protocol.gain_command(value, channels)
        return protocol.frequency_command(value)

    @property
    def awaited(self) -> str | None:
        return self.frequency.awaited or self.gain.awaited


def _describe_gain(step: int) -> str:
    return "unequal gains" if step == _UNEQUAL_GAINS else f"{step / 10:g} dB"
