"""Writing recordings in chunks.

What can be made again appears under its name only when it is complete. What comes live from a
radio cannot, so it is a whole recording from its first samples on, however the writing ends.
"""

import contextlib
import dataclasses
import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import whole_or_nothing
from robustbeam.recordings._paths import PathLike
from robustbeam.recordings._raw import raw_type
from robustbeam.recordings._source import Capture
from robustbeam.recordings._wav import SIZE_UNKNOWN
from robustbeam.recordings._written_formats import (
    SAMPLE,
    Segment,
    npy_header,
    sigmf_metadata,
    wav_header,
    wav_tuning,
)

_SIGMF_SUFFIXES = (".sigmf-data", ".sigmf-meta")
# Live metadata is rewritten whole for each capture. With thousands, that is put off, so that it
# takes no more than this share of the time, once the first second is spent.
_METADATA_SHARE, _METADATA_FREE_SECONDS = 0.05, 1.0
_WHY_FULL = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "it has reached the largest file size that its disk or 'ulimit -f' allows",
}


@dataclasses.dataclass(frozen=True)
class _Output:
    """The `files`, samples first, and the `header` and any `metadata` of what has been written."""

    files: list[Path]
    header: Callable[[int], bytes]
    metadata: Callable[[Sequence[Segment]], str] | None

    def remove_older(self) -> None:
        # Old metadata must never describe new samples. Also, ext4 waits for the disk when a file
        # is renamed over another.
        for file in reversed(self.files):
            file.resolve().unlink(missing_ok=True)


class Writer:
    """Appends interleaved complex64 to a file. `open_writer` makes one."""

    _file: BinaryIO

    def __init__(self, output: _Output, channels: int, frequency: float | None) -> None:
        self._output = output
        self._segments = [Segment(Capture(frequency=frequency))]
        self.channels = channels
        self.samples = 0
        self.notes: list[str] = []  # What the format cannot state.

    @property
    def captures(self) -> list[Capture]:
        return [segment.capture for segment in self._segments]

    def write(self, chunk: ArrayLike) -> None:
        """Append samples of shape (M, N), or (N,) where there is one channel."""
        rows = np.atleast_2d(chunk)
        if rows.ndim != 2 or len(rows) != self.channels:
            raise RobustbeamError(f"expected shape ({self.channels}, N), not {np.shape(chunk)}")
        if rows.size:
            self._append(np.ascontiguousarray(rows.T, SAMPLE))

    def begin(self, capture: Capture, lost: int | None = None, time: float | None = None) -> None:
        """Start a new capture at the next sample. Only SigMF can record it.

        `lost` is the length of its gap, and `time` the Unix time of its first sample.
        """
        if self._segments[-1].capture.start == self.samples:
            self._segments.pop()
        self._segments.append(Segment(dataclasses.replace(capture, start=self.samples), lost, time))

    def _append(self, snapshots: np.ndarray) -> None:
        self._file.write(snapshots.data)
        self.samples += len(snapshots)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        output = self._output
        with contextlib.ExitStack() as stack:
            # The stack names them last first: the samples, and then the metadata.
            drafts = [stack.enter_context(whole_or_nothing(f)) for f in output.files[::-1]][::-1]
            with drafts[0].open("wb") as self._file:
                self._file.write(bytes(len(output.header(0))))
                yield
                self._file.seek(0)
                self._file.write(output.header(self.samples))
            if output.metadata:
                drafts[1].write_text(output.metadata(self._segments), encoding="utf-8")
            output.remove_older()


class _LiveWriter(Writer):
    """Writes under the final name, and keeps the header or metadata in step with the samples.

    A capture is described before its samples are written, while the disk still has room.
    """

    def __init__(self, output: _Output, channels: int, frequency: float | None) -> None:
        super().__init__(output, channels, frequency)
        self._open_files = contextlib.ExitStack()
        self._is_open = False
        self._described: Segment | None = None  # The last one in the metadata.
        self._next_metadata_at = time.monotonic() - _METADATA_FREE_SECONDS / _METADATA_SHARE

    def _append(self, snapshots: np.ndarray) -> None:
        try:
            if not self._is_open:
                self._open()
            if time.monotonic() >= self._next_metadata_at:
                with contextlib.suppress(PermissionError):  # Windows, while a program reads it.
                    self._describe()
            self._write_all(snapshots.reshape(-1).view(np.uint8).data)
            self.samples += len(snapshots)
            self._write_header()
        except OSError as error:
            raise self._ended_by(error) from error

    def _open(self) -> None:
        self._output.remove_older()
        self._file = self._open_files.enter_context(self._output.files[0].open("wb", buffering=0))
        self._is_open = True
        self._write_header()

    def _write_all(self, data: bytes | memoryview) -> None:
        while len(data):
            data = data[self._file.write(data) :]

    def _write_header(self) -> None:
        if header := self._output.header(self.samples):
            self._file.seek(0)
            self._write_all(header)
            self._file.seek(0, os.SEEK_END)

    def _describe(self) -> None:
        if not self._output.metadata or self._segments[-1] is self._described:
            return
        began = time.monotonic()
        try:
            with whole_or_nothing(self._output.files[1]) as draft:
                draft.write_text(self._output.metadata(self._segments), encoding="utf-8")
        except RobustbeamError as error:
            raise error.__cause__ or error from None
        self._described = self._segments[-1]
        earliest = began - _METADATA_FREE_SECONDS / _METADATA_SHARE
        spent = time.monotonic() - began
        self._next_metadata_at = max(self._next_metadata_at, earliest) + spent / _METADATA_SHARE

    def _cut_to_whole_snapshots(self) -> None:
        """A write that failed or was interrupted may have stored a part of its samples."""
        header, snapshot = len(self._output.header(0)), self.channels * SAMPLE.itemsize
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
        if not self.samples:
            self._output.remove_older()
            return
        if self._segments[-1].capture.start == self.samples:
            self._segments.pop()
        self._describe()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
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


def check_output(path: PathLike, protect: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of `protect`."""
    path = Path(path)
    if not path.parent.is_dir():
        raise RobustbeamError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise RobustbeamError(f"cannot write {path}: it or its folder is read-only")
    if path.exists() and not path.is_file():
        raise RobustbeamError(f"cannot write {path}: it is not an ordinary file")
    if path.exists() and any(os.path.exists(kept) and path.samefile(kept) for kept in protect):
        raise RobustbeamError(f"{path} is an input and would be overwritten; choose another name")


def output_files(path: PathLike) -> list[Path]:
    """The files that writing a recording to `path` makes, the samples first."""
    path = Path(os.path.expanduser(path))
    suffix = path.suffix.lower()
    if suffix in _SIGMF_SUFFIXES:
        return [path.with_suffix(part) for part in _SIGMF_SUFFIXES]
    if suffix in (".npy", ".wav") or raw_type(suffix) == "cf32":
        return [path]
    raise RobustbeamError(
        f"cannot tell which format to write from the name {path}; "
        "end it in .sigmf-meta, .cf32, .npy or .wav"
    )


@contextlib.contextmanager
def open_writer(
    path: PathLike,
    *,
    channels: int = 1,
    sample_rate: float | None = None,
    frequency: float | None = None,
    positions: ArrayLike | None = None,
    description: str | None = None,
    protect: Iterable[PathLike] = (),
    frequency_in_wav: bool = False,
    live: bool = False,
) -> Iterator[Writer]:
    """Write a recording of 32-bit floats, in the format that the extension of `path` names.

    If the `with` block ends in an exception, nothing is left and an older file stays as it was,
    unless the recording is `live`.

    Parameters
    ----------
    path : path
        Ends in .sigmf-meta, .cf32, .npy or .wav.
    channels : int
        M. A .npy file gets shape (M, N), or (N,) for one channel; the others interleave.
    sample_rate : float, optional
        In hertz. SigMF keeps it, and WAV needs it.
    frequency, positions, description : optional
        Kept by SigMF: hertz, metres of shape (M, 3), and a line of text.
    protect : paths
        Files that must not be overwritten.
    frequency_in_wav : bool
        Give a WAV file an auxi chunk with the frequency. Programs for audio may warn of it.
    live : bool
        The samples cannot be had again. They replace an older file at once, and are kept even if
        the program is killed. When no more fit, `write` raises an error that says so.
    """
    files, protect = output_files(path), list(protect)
    for file in files:
        check_output(file, protect)
    suffix = files[0].suffix.lower()
    if suffix == ".wav" and not 1 <= (sample_rate or 0) < SIZE_UNKNOWN:
        raise RobustbeamError(
            f"{path} needs a sample rate, from 1 S/s to 4 GS/s; give --sample-rate, "
            "or write another format"
        )
    sigmf = require("sigmf", "Writing SigMF") if suffix in _SIGMF_SUFFIXES else None

    auxi, notes = b"", list[str]()
    if suffix == ".wav" and frequency_in_wav:
        auxi, notes = wav_tuning(sample_rate or 0, frequency)

    def header(samples: int) -> bytes:
        if suffix == ".wav":
            return wav_header(channels, samples, round(sample_rate or 0), auxi)
        return npy_header(channels, samples) if suffix == ".npy" else b""

    def metadata(segments: Sequence[Segment]) -> str:
        return sigmf_metadata(sigmf, segments, channels, sample_rate, positions, description)

    output = _Output(files, header, metadata if sigmf else None)
    writer = (_LiveWriter if live else Writer)(output, channels, frequency)
    writer.notes += notes
    with writer._writing():
        yield writer
