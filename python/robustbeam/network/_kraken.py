"""A client for a KrakenSDR, with either Heimdall, that keeps its connection and settings alive."""

import contextlib
import threading
import time

from robustbeam._errors import RobustbeamError
from robustbeam.network import _kraken_protocol as protocol
from robustbeam.network._client import RETRY_SECONDS, SYNCHRONISING_SECONDS, Job, RadioClient
from robustbeam.network._frames import Frame
from robustbeam.network._kraken_finder import Finder
from robustbeam.network._kraken_link import Stopped
from robustbeam.network._kraken_server import CALIBRATING, Server
from robustbeam.network._kraken_settings import Setting, Settings

_REOPENING_SECONDS = 1.0  # The classic server closes its port when a client leaves, and reopens it.
_TURNED_AWAY = (ConnectionRefusedError, ConnectionResetError, BrokenPipeError)
# Of the time to synchronise, a frame counts for at most this, as long ones make everything slow.
_MOST_SECONDS_A_FRAME = 1.0


class KrakenClient(RadioClient):
    """Gives synchronised frames, and none from before the connection or a change of setting.

    Parameters
    ----------
    address : str
        `HOST`, `HOST:PORT` or either after `kraken://`. Commands go to the next port up.
    frequency, gain : float, optional
        In hertz and dB. The radio keeps its own where they are left out.
    channels : int, optional
        The count that the radio must send.
    """

    kind = "KrakenSDR"

    def __init__(
        self,
        address: str,
        frequency: float | None = None,
        gain: float | None = None,
        channels: int | None = None,
    ) -> None:
        self._finder = Finder(address, lambda kind, text: self._warn[kind](text), self._fall_short)
        super().__init__(self._finder.name)
        self._expected_channels, self._channels = channels, 0
        self._settings = Settings()
        self._command_is_due = threading.Event()
        self._is_flowing = False  # A frame of this connection has been kept.
        self._skipped_seconds = 0.0
        self._fault: str | None = None  # of the last frame
        self.set_frequency(frequency)
        self.set_gain(gain)

    def set_frequency(self, frequency: float | None) -> None:
        hertz = None if frequency is None else protocol.checked_frequency(frequency)
        self._settings.frequency.ask(hertz)
        self._command_is_due.set()

    def set_gain(self, gain: float | None) -> None:
        """Ask for the tuner's nearest gain in dB on every channel, without waiting."""
        self._settings.gain.ask(None if gain is None else protocol.nearest_gain_step(gain))
        self._command_is_due.set()

    @property
    def _server(self) -> Server:
        assert self._finder.server, "only asked for once a frame has come"
        return self._finder.server

    def _jobs(self) -> list[Job]:
        self._skipped_seconds = 0.0
        return [self._keep_receiving, self._keep_controlling]

    def _ask_to_stop(self) -> None:
        super()._ask_to_stop()
        self._command_is_due.set()

    def _how_to_slow_down(self) -> str:
        return self._server.if_slow

    def _why_leaving_is_slow(self) -> str:
        return "waiting for the frame under way, as hanging up on it could stop Heimdall's server"

    def _why_give_up(self, timeout: float) -> str | None:
        if self._skipped_seconds <= timeout:
            return None
        return self._fault or (
            f"the radio stays at {self._settings.awaited}. Check that no other program controls "
            "it, and that its own gain control is off"
        )

    def _keep_receiving(self, stopping: threading.Event) -> None:
        reopened_at = time.monotonic() + _REOPENING_SECONDS
        while not stopping.is_set():
            try:
                self._receive_frames(stopping)
            except Stopped:
                pass
            except RobustbeamError as error:
                self._fail("header", str(error), stopping)
            except OSError as error:
                if not (isinstance(error, _TURNED_AWAY) and time.monotonic() < reopened_at):
                    reason = f"no data ({error.strerror or error}). {self._finder.if_silent}"
                    self._fail("data", reason, stopping)
            self._queue.interrupt()
            self._settings.start_over()
            stopping.wait(RETRY_SECONDS)

    def _receive_frames(self, stopping: threading.Event) -> None:
        with self._finder.frames(stopping) as frames:
            heard_at, self._is_flowing = time.monotonic(), False
            for number, frame in enumerate(frames):
                if self._is_unwanted(stopping):
                    return
                self._check_channels(frame)
                if not number:
                    self._note_connection()
                self._settings.report(frame, self._server.takes_retunes_while_calibrating)
                if any(setting.is_due for setting in self._settings.both):
                    self._command_is_due.set()
                before, heard_at, self._fault = heard_at, time.monotonic(), frame.fault
                if frame.fault or self._settings.awaited:
                    self._skip(min(heard_at - before, _MOST_SECONDS_A_FRAME))
                else:
                    self._is_flowing, self._skipped_seconds = True, 0.0
                    self._queue.put(frame)

    def _check_channels(self, frame: Frame) -> None:
        self._channels = frame.channels
        if self._expected_channels not in (None, frame.channels):
            raise RobustbeamError(
                f"the radio sends {frame.channels} channels, but {self._expected_channels} are "
                f"expected: make the channel count match {self._server.channel_setting}"
            )

    def _fall_short(self, samples: int) -> None:
        self.counts.unmarked_samples += samples
        self._warn["shortfall"](
            f"about {samples:,} samples are missing, at places that the radio did not mark. Its "
            "computer, the network or this computer is overloaded"
        )

    def _skip(self, seconds: float) -> None:
        self.counts.skipped_frames += 1
        self._queue.interrupt()
        self._skipped_seconds += seconds
        if self._fault and self._fault != CALIBRATING:  # Waiting will not mend it.
            self._warn["fault"](f"waiting, because {self._fault}")
        if not self._caller_is_waiting and (reason := self._why_give_up(SYNCHRONISING_SECONDS)):
            self._warn["skipping"](reason)
            self._flow_on_regardless()

    def _flow_on_regardless(self) -> None:
        """A change that the radio does not make must not hold up a stream for good."""
        if self._is_flowing:
            for setting in self._settings.both:
                setting.stop_waiting()

    def _keep_controlling(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            self._command_is_due.wait(RETRY_SECONDS)
            self._command_is_due.clear()
            with contextlib.suppress(Stopped):
                for setting in self._settings.both:
                    if not stopping.is_set():
                        self._send_if_due(setting, stopping)

    def _send_if_due(self, setting: Setting, stopping: threading.Event) -> None:
        if (value := setting.take_due()) is None:
            return
        try:
            if setting is self._settings.gain:
                self._server.set_gain(value, self._channels, stopping)
            else:
                self._server.set_frequency(value, stopping)
        except OSError as error:
            setting.send_again()
            self._flow_on_regardless()
            self._fail(
                "control",
                f"cannot set frequency or gain on port {self._server.port + 1} "
                f"({error.strerror or error}). Check that no other program controls the radio",
                stopping,
            )
            stopping.wait(RETRY_SECONDS)
