"""A KrakenSDR's frequency and gain: what was asked, what its frames report, and what to send."""

import threading
from collections.abc import Callable

from robustbeam._quantities import format_frequency
from robustbeam.network._frames import Frame
from robustbeam.network._kraken_protocol import TUNING_TOLERANCE_HZ

# After this many frames in a row at a setting, none from an earlier command is still on its way.
# A change after that is another program's doing, and its frames pass.
_STEADY_FRAMES = 8
_UNEQUAL_GAINS = -1


class Setting:
    """One value that the radio is asked to take, some frames later.

    It is sent only while the radio is ready: not during a calibration, nor just before the one
    that an earlier command is about to start.
    """

    def __init__(self, describe: Callable[[int], str], tolerance: int = 0) -> None:
        self._describe, self._tolerance = describe, tolerance
        self._lock = threading.Lock()
        self._asked: int | None = None
        self._reported: int | None = None
        self._sent: int | None = None  # and not yet acted on
        self._left_at: int | None = None  # when the last connection ended, with nothing to do
        self._is_due, self._is_ready, self._agreeing = True, False, 0

    def start_over(self) -> None:
        """For a new connection: the radio may have restarted with its own settings."""
        with self._lock:
            if self._reported is not None:
                self._left_at = self._reported if self._agreeing == _STEADY_FRAMES else None
            self._reported = self._sent = None
            self._is_due, self._is_ready, self._agreeing = True, False, 0

    def ask(self, value: int | None) -> None:
        with self._lock:
            self._asked, self._is_due, self._agreeing, self._left_at = value, True, 0, None

    def report(self, value: int, is_ready: bool) -> None:
        """Note what a current frame says."""
        with self._lock:
            if value != self._reported:
                self._sent = None
            self._reported, self._is_ready = value, is_ready
            if self._is_near(self._left_at):  # No restart, so another program's choice stands.
                self._is_due, self._agreeing = False, _STEADY_FRAMES
            self._left_at = None
            if is_ready and self._agreeing < _STEADY_FRAMES:
                self._agreeing = 0 if self._is_due or self._differs() else self._agreeing + 1

    def take_due(self) -> int | None:
        """The value to send now, if any. Even a command that changes nothing costs a gap."""
        with self._lock:
            if not self.is_due:
                return None
            self._is_due = False
            self._sent = None if self._asked == self._reported else self._asked
            return self._sent

    def send_again(self) -> None:
        with self._lock:
            self._is_due, self._sent = True, None

    def stop_waiting(self) -> None:
        with self._lock:
            self._agreeing, self._sent = _STEADY_FRAMES, None

    @property
    def is_due(self) -> bool:
        return self._is_due and self._is_ready and self._sent is None

    @property
    def awaited(self) -> str | None:
        """How the last frame differs from what was asked, while a change is under way."""
        with self._lock:
            if self._agreeing < _STEADY_FRAMES and self._differs():
                assert self._reported is not None and self._asked is not None
                return f"{self._describe(self._reported)}, not {self._describe(self._asked)}"
        return None

    def _differs(self) -> bool:
        return None not in (self._asked, self._reported) and not self._is_near(self._asked)

    def _is_near(self, value: int | None) -> bool:
        if value is None or self._reported is None:
            return False
        return abs(self._reported - value) <= self._tolerance


class Settings:
    """The gain, in tenths of a dB on every channel, and the frequency in hertz."""

    def __init__(self) -> None:
        self.gain = Setting(_describe_gain)
        self.frequency = Setting(format_frequency, TUNING_TOLERANCE_HZ)
        self.both = (self.gain, self.frequency)

    def start_over(self) -> None:
        for setting in self.both:
            setting.start_over()

    def report(self, frame: Frame, takes_retunes_while_calibrating: bool) -> None:
        if gains := set(frame.gains):
            self.gain.report(gains.pop() if len(gains) == 1 else _UNEQUAL_GAINS, True)
        is_ready = takes_retunes_while_calibrating or not frame.fault
        self.frequency.report(round(frame.frequency), is_ready)

    @property
    def awaited(self) -> str | None:
        return self.frequency.awaited or self.gain.awaited


def _describe_gain(step: int) -> str:
    if step < 0:
        return "unequal gains" if step == _UNEQUAL_GAINS else "automatic gain"
    return f"{step / 10:g} dB"
