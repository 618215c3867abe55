"""A client for a radio of two or more coherent channels that SoapySDR drives."""

import contextlib
import numbers
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.network._client import RETRY_SECONDS, Job, RadioClient
from robustbeam.network._frames import Frame
from robustbeam.network._soapy_device import SoapyDevice

_FRAME_SECONDS = 0.05
_LONGEST_FRAME = 1 << 18
_SILENT_SECONDS = 5.0  # Then the radio counts as gone.
# After a start or a retune, for the oscillator to lock and for older samples to leave the driver.
_SETTLING_SECONDS = 0.1


def split_arguments(address: str) -> dict[str, str]:
    """SoapySDR's arguments in `soapy://KEY=VALUE,KEY=VALUE`."""
    pairs = [part.partition("=") for part in address.partition("://")[2].split(",") if part.strip()]
    if not all(key.strip() and equals for key, equals, _ in pairs):
        raise RobustbeamError(
            f"{address!r:.80} is no SoapySDR address: write it like soapy://driver=uhd or "
            "soapy://driver=lime,antenna=LNAW"
        )
    return {key.strip(): value.strip() for key, _, value in pairs}


class SoapyClient(RadioClient):
    """One thread makes every call to the radio, as few drivers are safe for more.

    The radio keeps its own `sample_rate`, `frequency` and `gain` where they are left out, and
    gives all its channels unless `channels` says how many.
    """

    kind = "SoapySDR radio"

    def __init__(
        self,
        address: str,
        frequency: float | None = None,
        gain: float | None = None,
        channels: int | None = None,
        sample_rate: float | None = None,
    ) -> None:
        self._arguments = split_arguments(address)
        super().__init__("soapy://" + ",".join(map("=".join, self._arguments.items())))
        if channels is not None and channels < 1:
            raise RobustbeamError(f"{option('num_channels')} must be at least 1, not {channels}")
        self._frequency, self._gain = frequency, gain
        self._channels, self._sample_rate = channels, sample_rate
        self._device: SoapyDevice | None = None

    def set_frequency(self, frequency: float | None) -> None:
        if isinstance(frequency, numbers.Real) and self._device:
            self._device.check_frequency(float(frequency))
        self._frequency = frequency

    def begin_reading(self, warn_of_pauses: bool) -> None:
        self._queue.clear()  # At a low rate it holds seconds, by which a listener would lag.
        super().begin_reading(warn_of_pauses)

    def _jobs(self) -> list[Job]:
        return [self._keep_receiving]

    def _how_to_slow_down(self) -> str:
        return f"lower {option('sample_rate')}"

    def _why_leaving_is_slow(self) -> str:
        return "waiting for the radio's driver to let go of it"

    def _keep_receiving(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                with contextlib.closing(SoapyDevice(self._arguments, self._channels)) as device:
                    self._receive_frames(device, stopping)
            except RobustbeamError as error:
                self._fail("data", str(error), stopping)
            self._queue.interrupt()
            stopping.wait(RETRY_SECONDS)

    def _receive_frames(self, device: SoapyDevice, stopping: threading.Event) -> None:
        asked = self._frequency
        device.set_up(self._sample_rate, asked, self._gain)
        device.start()
        self._device, self.notes = device, device.notes
        unsettled_seconds = _SETTLING_SECONDS
        for number, frame in enumerate(_frames(device, stopping)):
            if self._is_unwanted(stopping):
                return
            if not number:
                self._note_connection()
            if unsettled_seconds > 0:
                unsettled_seconds -= frame.duration
                self.counts.skipped_frames += 1
                self._queue.interrupt()
            else:
                self._queue.put(frame)
            if asked != self._frequency:
                asked, began = self._frequency, time.monotonic()
                device.tune(asked)
                unsettled_seconds = time.monotonic() - began + _SETTLING_SECONDS


def _frames(device: SoapyDevice, stopping: threading.Event) -> Iterator[Frame]:
    """Gathers the driver's short reads into frames, and ends one at each gap."""
    rate = device.sample_rate
    size = min(max(round(_FRAME_SECONDS * rate), 1), _LONGEST_FRAME)
    clock, heard_at = _SampleClock(rate), time.monotonic()
    room = np.empty((device.channels, 0), np.complex64)
    begun, filled = None, 0  # The frame whose samples lie at the start of the room.
    while not stopping.is_set():
        if not room.size:
            room = np.empty((device.channels, size), np.complex64)
        read = device.read_into(room[:, filled:])
        clock.has_overflowed |= read.has_overflowed
        if not read.count:
            if time.monotonic() - heard_at > _SILENT_SECONDS:
                raise RobustbeamError(
                    f"no samples for {_SILENT_SECONDS:.0f} s. Check the radio's cable, or try a "
                    f"lower {option('sample_rate')}"
                )
            continue
        heard_at, (lost, time_ns) = time.monotonic(), clock.take(read.count, read.time_ns)
        if begun and lost:
            yield replace(begun, samples=room[:, :filled])
            room, begun, filled = room[:, filled:], None, 0
        begun = begun or Frame(room, device.frequency, rate, time_ns, lost=lost)
        filled += read.count
        if filled == room.shape[1]:
            yield begun
            room, begun, filled = room[:, filled:], None, 0
    if begun:
        yield replace(begun, samples=room[:, :filled])


class _SampleClock:
    """Counts the lost samples: exactly by the radio's time stamps, or else by our own clock."""

    def __init__(self, sample_rate: float) -> None:
        self.has_overflowed = False  # since the last samples
        self._rate, self._began_ns, self._position = sample_rate, 0, 0
        self._stamp: tuple[int, int] | None = None  # the last, and the position that it is of
        self._taken_at = 0.0

    def take(self, count: int, stamp_ns: int | None) -> tuple[int, int]:
        """How many were lost before these `count` samples, and the Unix time of their first."""
        lost, now = 0, time.monotonic()
        if not self._position:
            self._began_ns = time.time_ns() - round(count / self._rate * 1e9)
        elif stamp_ns is not None and self._stamp:
            before_ns, position = self._stamp
            lost = round((stamp_ns - before_ns) * 1e-9 * self._rate) - (self._position - position)
            lost = max(lost, int(self.has_overflowed and lost < 0))
        elif self.has_overflowed:
            lost = max(round((now - self._taken_at) * self._rate) - count, 1)
        first = self._position + lost
        self._position, self._taken_at, self.has_overflowed = first + count, now, False
        if stamp_ns is not None:
            self._stamp = stamp_ns, first
        return lost, self._began_ns + round(first / self._rate * 1e9)
