"""The whole band as a receiver gave it, and reading a recording as one."""

import abc
import itertools
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.network import RadioCounts
from robustbeam.recordings import Capture, Recording

# A short recording is cut finer, so that its status is seen often enough to draw.
_FEWEST_CHUNKS, _SMALLEST_CHUNK = 100, 1024
SHORT_CHUNK = 4096  # Fewer samples take less time than handing them to another thread.
LIVE_CHUNK = 1 << 16

Chunks = Generator[tuple[Capture, np.ndarray], None, None]
"""(M, n) samples with their capture, which is the same object for as long as it lasts.

Each is valid until the next is taken.
"""


@dataclass(frozen=True, eq=False)
class Origin:
    """Where an input's samples come from.

    Attributes
    ----------
    format : str
        The file format and sample type, or the radio, in words.
    labels : tuple of str
        Where each channel comes from.
    files : tuple of Path
        Every file that belongs to it.
    positions : ndarray, shape (M, 3), or None
        The antennas' positions in metres, where a recording gives them.
    heading : float or None
        The compass bearing of their boresight in degrees, where a recording gives one.
    notes : tuple of str
        What its user should be told.
    """

    format: str
    labels: tuple[str, ...]
    files: tuple[Path, ...] = ()
    positions: np.ndarray | None = None
    heading: float | None = None
    notes: tuple[str, ...] = ()


class Band(abc.ABC):
    """A source of chunks, and what is known of it beforehand."""

    is_live = True  # Its samples cannot be had again.
    can_retune = False

    def __init__(
        self,
        origin: Origin,
        sample_rate: float | None,
        captures: tuple[Capture, ...],
        samples: int | None,
    ) -> None:
        self.origin, self.channels, self.sample_rate = origin, len(origin.labels), sample_rate
        self.captures = captures  # Those of a live band are known only as they come.
        self.samples = samples  # None if it lasts until it is stopped.
        self.ended: str | None = None  # Why the last reading ended early.
        self.was_stopped = False  # Whether it ended on request.
        self._stops: list[None] = []  # one for each request, shared with its excerpts

    @property
    def recording(self) -> Recording | None:
        """Those of its samples that can be searched for faults."""
        return None

    @property
    def counts(self) -> RadioCounts | None:
        """Of a radio's last reading."""
        return None

    def read(self, start: int = 0, stop: int | None = None, patient: bool = False) -> Chunks:
        """From one sample to another, or to the end. A live band goes on where it is.

        A `patient` reader waits for a radio however long it is away.
        """
        self.ended = None
        try:
            yield from self._read(start, stop, patient)
        finally:
            self.was_stopped = bool(self._stops)
            self._stops.clear()

    def stop(self) -> None:
        """End the reading. It may be called from another thread, or from a signal's handler."""
        self._stops.append(None)

    def take_opening(self, has_ended: bool) -> Recording | None:
        """Once, a pipe's first samples, when enough of them have been read to show its faults."""
        return None

    def retune(self, frequency: float) -> None:
        raise RobustbeamError("only a radio can be retuned")

    @abc.abstractmethod
    def excerpt(self, seconds: float | None) -> "Band":
        """The part to look at: for a radio the next so many `seconds`, or else its duration."""

    @abc.abstractmethod
    def close(self) -> None: ...

    @abc.abstractmethod
    def _read(self, start: int, stop: int | None, patient: bool) -> Chunks: ...


class RecordedBand(Band):
    """An open recording."""

    is_live = False

    def __init__(self, recording: Recording) -> None:
        facts = (recording.files, recording.positions, recording.heading, recording.notes)
        origin = Origin(recording.format, recording.labels, *facts)
        super().__init__(origin, recording.sample_rate, recording.captures, recording.samples)
        self._recording = recording

    @property
    def recording(self) -> Recording:
        return self._recording

    def excerpt(self, seconds: float | None) -> Band:
        return self

    def close(self) -> None:
        self._recording.close()

    def _read(self, start: int, stop: int | None, patient: bool) -> Chunks:
        """Each chunk is read while the one before it is being used."""
        recording = self._recording
        last = recording.samples if stop is None else min(stop, recording.samples)
        size = min(recording.chunk_size, max(recording.samples // _FEWEST_CHUNKS, _SMALLEST_CHUNK))
        buffers = itertools.cycle(np.empty((2, recording.channels, size), np.complex64))

        def read(capture: Capture, at: int, end: int) -> tuple[Capture, np.ndarray]:
            chunk = next(buffers)[:, : min(size, end - at, last - at)]
            recording.read_into(at, chunk)
            return capture, chunk

        ends = [*(capture.start for capture in recording.captures[1:]), recording.samples]
        spans = (
            (capture, at, end)
            for capture, end in zip(recording.captures, ends, strict=True)
            for at in range(max(capture.start, start), min(end, last), size)
        )
        with ThreadPoolExecutor(1, "reader") as reader:
            coming = None
            for span in itertools.takewhile(lambda _: not self._stops, spans):
                ready = coming and coming.result()
                is_short = span[2] - span[1] < SHORT_CHUNK
                coming = None if is_short else reader.submit(read, *span)
                if ready:
                    yield ready
                if is_short:
                    yield read(*span)
            if coming:
                yield coming.result()
