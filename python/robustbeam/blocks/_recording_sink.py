"""The block that records every antenna's stream."""

import contextlib
import itertools
import logging
import numbers
import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError, require
from robustbeam._files import user_path
from robustbeam._quantities import parse_frequency
from robustbeam._warner import Warner
from robustbeam.arrays import Array
from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._messages import from_pmt
from robustbeam.blocks._stream_tags import TAGS, StreamState
from robustbeam.receiving import ArrayOrFile, as_array
from robustbeam.recordings import Writer, check_output, open_writer, output_files

_log = logging.getLogger("robustbeam")
_naming = threading.Lock()  # Two sinks may be given one name.


class recording_sink(Block):
    """Records M complex streams as one SigMF recording, to be beamformed later.

    It states the geometry, and follows the first input's tags `rx_freq`, `rx_rate`, `rx_time`,
    `gap`, `noise_source` and `phase_state`. The recording is whole however the program ends. If
    no more fits, it ends there with a warning, and the flowgraph runs on.

    `path` is the recording last begun, or None.

    An `rx_time` that is later than the samples add up to is a gap, as after a USRP's overflow.

    Parameters
    ----------
    array : Array, path or int
        The antennas, an array file, or only their number.
    path : path
        Ends in .sigmf-meta. If that recording exists, a number is added to the name. Each start,
        and each change of sample rate, begins a new one.
    sample_rate : float, optional
        In hertz, until a tag gives it.
    frequency : float, optional
        The centre frequency in hertz, until a tag gives it. By default, that of the array.
    recording : bool
        False discards the samples, until `set_recording(True)`.
    """

    def __init__(
        self,
        array: ArrayOrFile | int,
        path: str | os.PathLike[str] = "recording.sigmf-meta",
        sample_rate: float | None = None,
        frequency: float | None = None,
        recording: bool = True,
    ) -> None:
        self._channels, self._array = _count_and_array(array)
        self._wanted = user_path(path).absolute()
        if self._wanted.suffix.lower() not in (".sigmf-meta", ".sigmf-data"):
            raise RobustbeamError(f"Cannot record to {str(path)!r}: end its name in .sigmf-meta.")
        check_output(_free_name(self._wanted))
        require("sigmf", "Writing SigMF")
        self._frequency = None if frequency is None else parse_frequency(frequency)
        self._stream = StreamState(
            None if sample_rate is None else parse_frequency(sample_rate),
            self._frequency or (self._array.frequency if self._array else None),
        )
        super().__init__("recording_sink", self._channels, 0)
        self.path: Path | None = None
        self._is_on, self._has_failed = bool(recording), False
        self._open = contextlib.ExitStack()
        self._writer: Writer | None = None
        self._rate: float | None = None  # Of the open recording.
        self._warn_tag = Warner("recording_sink")

    @setter
    def set_recording(self, recording: bool) -> None:
        """End the recording, or begin a new one."""
        if bool(recording) != self._is_on:
            self._end()
            self._is_on, self._has_failed = bool(recording), False

    @setter
    def set_frequency(self, frequency: float | None) -> None:
        """State a retune that the source does not tag, in hertz."""
        hertz = None if frequency is None else parse_frequency(frequency)
        if hertz and hertz != self._frequency:
            self._stream.frequency = hertz
        self._frequency = hertz

    @setter
    def set_sample_rate(self, sample_rate: float | None) -> None:
        """State a new rate, in hertz, unless the source tags its own."""
        if sample_rate is not None and "rx_rate" not in self._stream.seen:
            self._stream.set_sample_rate(parse_frequency(sample_rate))

    @setter
    def set_array(self, array: ArrayOrFile | int) -> None:
        """Take its frequency, if that is not known otherwise. Its geometry counts from a start."""
        channels, antennas = _count_and_array(array)
        if channels != self._channels:
            raise RobustbeamError(
                f"The block has {self._channels} inputs, not {channels}. Make a new one."
            )
        self._array = antennas
        if antennas and not (self._frequency or "rx_freq" in self._stream.seen):
            self._stream.frequency = antennas.frequency or self._stream.frequency

    def stop(self) -> bool:
        with self._lock:
            self._end()
            self._has_failed = False
        return super().stop()

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count, first, done = len(input_items[0]), self.nitems_read(0), 0
        for tag in sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset):
            if (name := str(tag.key)) in TAGS:
                self._record(input_items, done, done := tag.offset - first)
                self._obey(name, tag.value)
        self._record(input_items, done, count)
        return count

    def _obey(self, name: str, value: Any) -> None:
        try:
            self._stream.take(name, from_pmt(value))
        except RobustbeamError as error:
            self._warn_tag(f"{name} tag ignored: {error}")

    def _record(self, rows: list[np.ndarray], start: int, stop: int) -> None:
        for first, end in self._stream.cuts(start, stop):
            self._record_part(rows, first, end)

    def _record_part(self, rows: list[np.ndarray], start: int, stop: int) -> None:
        if self._is_on and not self._has_failed:
            try:
                self._write([row[start:stop] for row in rows])
            except (RobustbeamError, OSError) as error:  # Raised, it would stall the flowgraph.
                _log.warning("recording_sink: %s. The flowgraph runs on.", error)
                self._has_failed = True
                with contextlib.suppress(RobustbeamError):
                    self._writer = None
                    self._open.close()
        self._stream.advance(stop - start)

    def _write(self, x: list[np.ndarray]) -> None:
        stream = self._stream
        if self._writer and stream.sample_rate != self._rate:
            _log.warning("recording_sink: %s ends here, as the sample rate has changed.", self.path)
            self._end()
        if self._writer:
            if stream.has_changed:
                self._writer.begin(stream.capture())
            self._writer.write(x)
            return
        with _naming:
            self._writer = self._begin()
            self._writer.begin(stream.capture(is_first=True))
            self._writer.write(x)

    def _begin(self) -> Writer:
        self.path, self._rate = _free_name(self._wanted), self._stream.sample_rate
        array = self._array and Array(
            self._array.positions, self._stream.frequency, unit=self._array.unit
        )
        in_metres = array is not None and array.unit == "metres"
        if self.path != self._wanted:
            _log.warning("recording_sink: %s exists, so this goes to %s.", self._wanted, self.path)
        if array and not in_metres:
            _log.warning("recording_sink: the geometry is left out. Give the frequency, or metres.")
        writer = open_writer(
            self.path,
            channels=self._channels,
            sample_rate=self._rate,
            positions=array.positions if array and in_metres else None,
            live=True,
        )
        return self._open.enter_context(writer)

    def _end(self) -> None:
        self._writer = None
        try:
            self._open.close()
        except RobustbeamError as error:
            _log.warning("recording_sink: %s.", error)


def _count_and_array(array: ArrayOrFile | int) -> tuple[int, Array | None]:
    if not isinstance(array, int | numbers.Integral):
        antennas = as_array(array)
        return len(antennas), antennas
    if not 1 <= array <= MAX_CHANNELS:
        raise RobustbeamError(f"Record from 1 to {MAX_CHANNELS} channels, not {array}.")
    return int(array), None


def _free_name(wanted: Path) -> Path:
    """`wanted` or, if that is taken, the first of NAME-2, NAME-3 and so on that is free."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    names = itertools.chain([wanted], numbered)
    return next(name for name in names if not any(map(os.path.lexists, output_files(name))))
