"""Writing recordings in chunks.

What can be made again appears under its name only when it is complete. What comes live from a
radio cannot, so it is a whole recording from its first samples on, however the writing ends.

Until it is complete, a recording is NAME.PID.partial, which is removed if the writing fails.
"""

import contextlib
import dataclasses
import errno
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam._files import whole_or_nothing
from robustbeam.recordings._source import Capture
from robustbeam.recordings._stored import Encoding

# Live metadata is rewritten whole for each capture. With thousands, that is put off, so that it
# takes no more than this share of the time, once the first second is spent.
_METADATA_SHARE, _METADATA_FREE_SECONDS = 0.05, 1.0
_MOVED_BYTES = 1 << 23
_WHY_FULL = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "it has reached the largest file size that its disk or 'ulimit -f' allows",
}


def _write_at(file: BinaryIO, position: int, data: bytes | memoryview) -> None:
    file.seek(position)
    while len(data):
        data = data[file.write(data) :]


@dataclasses.dataclass(frozen=True)
class Stored:
    """The `files`, samples first, and the `frame` and any `metadata` of what has been written."""

    files: list[Path]
    frame: Callable[[int, bool], tuple[bytes, bytes]]  # the header and, if final, the trailer
    metadata: Callable[[Sequence[Capture]], str] | None
    encoding: Encoding
    snapshot_bytes: int

    def header(self, samples: int) -> bytes:
        """While more may come. It is always one length."""
        return self.frame(samples, False)[0]

    def complete(self, file: BinaryIO, samples: int) -> None:
        """Put the final frame around the samples, which make way if the header has grown."""
        (header, trailer), start = self.frame(samples, True), len(self.header(0))
        size = samples * self.snapshot_bytes
        _write_at(file, start + size, bytes(len(header) - start) + trailer)  # if there is room
        for at in reversed(range(0, size if len(header) > start else 0, _MOVED_BYTES)):
            file.seek(start + at)
            _write_at(file, len(header) + at, file.read(min(_MOVED_BYTES, size - at)))
        _write_at(file, 0, header)

    def remove_older(self) -> None:
        # Old metadata must never describe new samples. Also, ext4 waits for the disk when a file
        # is renamed over another.
        for file in reversed(self.files):
            file.resolve().unlink(missing_ok=True)


class Writer:
    """Appends interleaved samples to a file. `open_writer` makes one."""

    _file: BinaryIO

    def __init__(self, output: Stored, channels: int, frequency: float | None) -> None:
        self._output = output
        self.captures = [Capture(frequency=frequency)]
        self.channels = channels
        self.samples = 0
        self.described: Capture | None = None  # The last one in the metadata of a live recording.
        self.notes: list[str] = []  # What the format cannot state.

    def write(self, chunk: ArrayLike) -> None:
        """Append samples of shape (M, N), or (N,) where there is one channel."""
        rows = np.atleast_2d(chunk)
        if rows.ndim != 2 or len(rows) != self.channels:
            raise RobustbeamError(f"expected shape ({self.channels}, N), not {np.shape(chunk)}")
        if rows.size:
            is_audio = self._output.snapshot_bytes < self._output.encoding.sample_bytes
            snapshots = np.ascontiguousarray(rows.T, np.float32 if is_audio else np.complex64)
            self._append(self._output.encoding.encode(snapshots))

    def begin(self, capture: Capture) -> None:
        """Start a new capture at the next sample. Only SigMF can record it."""
        if self.captures[-1].start == self.samples:
            self.captures.pop()
        self.captures.append(dataclasses.replace(capture, start=self.samples))

    def _append(self, snapshots: np.ndarray) -> None:
        self._file.write(snapshots.data)
        self.samples += len(snapshots)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        output = self._output
        with contextlib.ExitStack() as stack:
            # The stack names them last first: the samples, and then the metadata.
            drafts = [stack.enter_context(whole_or_nothing(f)) for f in output.files[::-1]][::-1]
            with drafts[0].open("w+b") as self._file:
                self._file.write(bytes(len(output.header(0))))
                yield
                output.complete(self._file, self.samples)
            if output.metadata:
                drafts[1].write_text(output.metadata(self.captures), encoding="utf-8")
            output.remove_older()


class LiveWriter(Writer):
    """Writes under the final name, and keeps the header or metadata in step with the samples.

    A capture is described before its samples are written, while the disk still has room.
    """

    def __init__(self, output: Stored, channels: int, frequency: float | None) -> None:
        super().__init__(output, channels, frequency)
        self._open_files = contextlib.ExitStack()
        self._is_open = False
        self._next_metadata_at = time.monotonic() - _METADATA_FREE_SECONDS / _METADATA_SHARE

    def _append(self, snapshots: np.ndarray) -> None:
        try:
            if not self._is_open:
                self._open()
            if time.monotonic() >= self._next_metadata_at:
                with contextlib.suppress(PermissionError):  # Windows, while a program reads it.
                    self._describe()
            _write_at(self._file, self._file.tell(), snapshots.reshape(-1).view(np.uint8).data)
            self.samples += len(snapshots)
            self._write_header()
        except OSError as error:
            raise self._ended_by(error) from error

    def _open(self) -> None:
        self._output.remove_older()
        self._file = self._open_files.enter_context(self._output.files[0].open("w+b", buffering=0))
        self._is_open = True
        self._write_header()

    def _write_header(self) -> None:
        if header := self._output.header(self.samples):
            _write_at(self._file, 0, header)
            self._file.seek(0, os.SEEK_END)

    def _describe(self) -> None:
        if not self._output.metadata or self.captures[-1] is self.described:
            return
        began = time.monotonic()
        try:
            with whole_or_nothing(self._output.files[1]) as draft:
                draft.write_text(self._output.metadata(self.captures), encoding="utf-8")
        except RobustbeamError as error:
            raise error.__cause__ or error from None
        self.described = self.captures[-1]
        earliest = began - _METADATA_FREE_SECONDS / _METADATA_SHARE
        spent = time.monotonic() - began
        self._next_metadata_at = max(self._next_metadata_at, earliest) + spent / _METADATA_SHARE

    def _cut_to_whole_snapshots(self) -> None:
        """A write that failed or was interrupted may have stored a part of its samples."""
        header, snapshot = len(self._output.header(0)), self._output.snapshot_bytes
        self.samples = max(self._file.seek(0, os.SEEK_END) - header, 0) // snapshot
        self._file.truncate(self._file.seek(header + self.samples * snapshot))
        self._write_header()

    def _ended_by(self, error: OSError) -> RobustbeamError:
        with contextlib.suppress(OSError):
            if self._is_open:
                self._cut_to_whole_snapshots()
        name = self._output.files[-1]
        why = _WHY_FULL.get(error.errno or 0, error.strerror or str(error))
        if not self.samples:
            return RobustbeamError(f"cannot write {name}: {why}")
        return RobustbeamError(
            f"{name} ends early: {why}. The {self.samples:,} samples before that are kept"
        )

    def _finish(self) -> None:
        if not self._is_open:
            return
        with self._open_files:
            self._cut_to_whole_snapshots()
            try:
                self._output.complete(self._file, self.samples)
            except OSError:  # The disk is full, and the header so far will do.
                end = len(self._output.header(0)) + self.samples * self._output.snapshot_bytes
                self._file.truncate(end)
        if not self.samples:
            self._output.remove_older()
            return
        if self.captures[-1].start == self.samples:
            self.captures.pop()
        self._describe()

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with contextlib.suppress(OSError):  # The first failure is the one to report.
                self._finish()
            raise
        try:
            self._finish()
        except OSError as error:
            raise RobustbeamError(
                f"{self._output.files[-1]} has all its samples, but its last gaps and retunes may "
                f"be unmarked: {error.strerror}"
            ) from error
        if not self.samples:
            raise RobustbeamError(
                f"nothing was received, so {self._output.files[-1]} is not written"
            )
