"""A stream on its way into a file or a pipe."""

import contextlib
import errno
import os
import select
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam._options import option
from robustbeam.conversion import Converter
from robustbeam.receiving._band import SHORT_CHUNK
from robustbeam.receiving._collection import Collection
from robustbeam.receiving._input import Input
from robustbeam.receiving._output import Output
from robustbeam.receiving._timeline import Timeline
from robustbeam.recordings import ENCODINGS, Capture, Encoding, Writer, open_writer, output_files

# Left free for the metadata and for other programs; on a small disk, a share of it.
_DISK_RESERVE_BYTES, _DISK_RESERVE_SHARE = 1 << 26, 0.01
_CONVERTED_AT_ONCE = 1 << 20  # samples of output, which bounds the memory at any ratio of rates


class Stream(NamedTuple):
    """What is to be written."""

    source: Input
    number: int  # in a collection
    description: str
    channels: int = 1
    positions: np.ndarray | None = None


class ReaderLeft(Exception):
    """The program at the other end of the pipe has."""


class DiskNearlyFull(Exception):
    """A live recording has used all the room that it may."""


class _PipeWriter:
    """A `Writer` of bare samples. It waits for a slow reader, so that nothing piles up here."""

    described = None

    def __init__(self, file: Any, encoding: Encoding) -> None:
        self._file, self._encoding, self.samples = file, encoding, 0

    def begin(self, capture: Capture) -> None:
        """A pipe cannot say."""

    def write(self, y: np.ndarray) -> None:
        data = self._encoding.encode(y.T).reshape(-1).view(np.uint8).data
        try:
            while len(data):
                if (count := self._file.write(data)) is None:  # It does not wait by itself.
                    select.select([], [self._file], [])
                data = data[count or 0 :]
            getattr(self._file, "flush", lambda: None)()
        except OSError as error:
            # Windows calls a pipe without a reader an invalid argument.
            if isinstance(error, ConnectionError) or error.errno == errno.EINVAL:
                raise ReaderLeft from error
            raise
        self.samples += y.shape[1]


class _Sink:
    """Converts a stream, and writes it with its captures in their places."""

    def __init__(self, writer: Writer | _PipeWriter, converter: Converter, ratio: float) -> None:
        self.writer, self._converter, self._ratio = writer, converter, ratio
        self._timeline, self._taken = Timeline(), 0
        self._given: Capture | None = None
        self._written: Capture | None = None

    def write(self, capture: Capture, y: np.ndarray) -> None:
        if capture is not self._given:
            self._given, lost = capture, capture.lost and max(round(capture.lost * self._ratio), 1)
            self._timeline.mark(replace(capture, start=round(self._taken * self._ratio), lost=lost))
        self._taken += y.shape[1]
        step = max(int(_CONVERTED_AT_ONCE / self._ratio), 1)
        for at in range(0, y.shape[1], step):
            self._write(self._converter.process(y[:, at : at + step]))

    def flush(self) -> None:
        self._write(self._converter.flush())

    def _write(self, y: np.ndarray) -> None:
        for capture, part in self._timeline.split(y):
            if capture is not self._written:
                self._written = capture
                self.writer.begin(capture)
            self.writer.write(part)


class Sinks:
    """The open files, or the pipe, of an `Output`. With `several`, they are a collection."""

    def __init__(
        self,
        output: Output,
        streams: Sequence[Stream],
        several: bool,
        protect: Sequence[Any],
        report: Callable[[str], object],
    ) -> None:
        self._output, self._streams, self._protect, self._report = output, streams, protect, report
        self._collection = Collection(output.name) if several else None
        member = self._collection.member if self._collection else lambda _: output.name
        self.names = tuple(member(stream.number) for stream in streams)
        self.destination = str(self._collection or output.name)
        self._is_live = streams[0].source.is_live
        self._sinks: list[_Sink] = []
        self._job: Future[None] | None = None

    @property
    def written(self) -> int:
        return self._sinks[0].writer.samples if self._sinks else 0

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """What is not live appears under its name only if the block ends without an exception."""
        output = self._output
        converters = [Converter(output._stages(s.source, s.channels)) for s in self._streams]
        with contextlib.ExitStack() as stack:
            if output.is_pipe:
                writers: list[Any] = [_PipeWriter(self._open_pipe(stack), ENCODINGS[output.format])]
            else:
                self._check_room()
                if self._collection:
                    stack.enter_context(
                        self._collection.indexing(self.names, self._protect, self._is_live)
                    )
                writers = list(map(stack.enter_context, map(self._open, self.names, self._streams)))
                for note in dict.fromkeys(note for writer in writers for note in writer.notes):
                    self._report(f"Note: {note}.")
            self._sinks = list(map(_Sink, writers, converters, map(self._ratio, self._streams)))
            self._scribe = stack.enter_context(ThreadPoolExecutor(1, "writer"))
            yield

    def write(self, first: int, capture: Capture, y: np.ndarray) -> None:
        """The rows of `y` are those of the streams from the `first` on.

        A file is written while the next chunk is worked on, so `y` must stay as it is. A pipe is
        written here and now, where Ctrl-C can interrupt the wait for its reader.
        """
        self.wait()
        if self._output.is_pipe or y.shape[1] < SHORT_CHUNK:
            self._write(first, capture, y)
        else:
            self._job = self._scribe.submit(self._write, first, capture, y)

    def wait(self) -> None:
        if job := self._job:
            self._job = None
            job.result()

    def flush(self) -> None:
        self.wait()
        for sink in self._sinks:
            sink.flush()

    def _write(self, first: int, capture: Capture, y: np.ndarray) -> None:
        if self._is_live and not (self._output.is_pipe or free_bytes(self.names[0])):
            raise DiskNearlyFull
        channels = self._streams[first].channels
        for k, sink in enumerate(self._sinks[first : first + len(y) // channels]):
            described = sink.writer.described
            sink.write(capture, y[k * channels : (k + 1) * channels])
            if self._collection and sink.writer.described is not described:
                self._collection.index(self.names)

    def _ratio(self, stream: Stream) -> float:
        rate, own = self._output.sample_rate, stream.source.sample_rate
        return rate / own if rate and own else 1.0

    def _open(self, name: str, stream: Stream) -> contextlib.AbstractContextManager[Writer]:
        source, output = stream.source, self._output
        return open_writer(
            name,
            channels=stream.channels,
            sample_rate=output.sample_rate or source.sample_rate,
            frequency=source.frequency,
            positions=stream.positions,
            description=stream.description,
            protect=self._protect,
            frequency_in_wav=not output.audio and (source._width < 1 or stream.channels > 1),
            live=source.is_live,
            format=output.format,
            audio=bool(output.audio),
        )

    def _open_pipe(self, stack: contextlib.ExitStack) -> Any:
        target = self._output.target
        if not isinstance(target, str | os.PathLike):
            return target
        path = user_path(target)
        if path.is_fifo():
            self._report(f"Waiting for a program to read {target}.")
        return stack.enter_context(path.open("wb", buffering=0))

    def _check_room(self) -> None:
        """Refuse a conversion that cannot fit. What is live is written while there is room."""
        output, free = self._output, free_bytes(output_files(self.names[0])[0])
        size = ENCODINGS[output.format].sample_bytes / (2 if output.audio else 1)
        costs = [(s.source, size * s.channels * self._ratio(s)) for s in self._streams]
        needed = sum((source.samples or 0) * cost for source, cost in costs)
        if self._is_live and not free:
            raise RobustbeamError(f"the disk of {output.name} is nearly full; make room")
        if not self._is_live and needed > free:
            raise RobustbeamError(
                f"{output.name} needs {needed / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} "
                f"MB to spare; make room, or shorten it with {option('duration')}"
            )
        rate = sum((source.sample_rate or 0) * cost for source, cost in costs)
        if self._is_live and rate and not 0 < needed <= free:
            minutes = free / rate / 60
            room = f"{minutes:,.0f} minutes" if minutes >= 2 else f"{60 * minutes:.1f} s"
            self._report(
                f"Note: this takes {rate / 1e6:.3g} MB a second, and there is room for {room}."
            )


def free_bytes(file: str | Path) -> int:
    """How much more may be written to a file without filling its disk to the brim."""
    usage = shutil.disk_usage(user_path(file).resolve().parent)
    return max(usage.free - min(_DISK_RESERVE_BYTES, int(_DISK_RESERVE_SHARE * usage.total)), 0)
