"""Raw samples that come through pipes, and so can be read only once, from the front."""

import contextlib
import io
import os
import select
import stat
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._containers import refuse_containers
from robustbeam.recordings._linrad import is_linrad
from robustbeam.recordings._npy import is_npy
from robustbeam.recordings._open import check_settings
from robustbeam.recordings._raw import ENCODINGS, check_floats, raw_type
from robustbeam.recordings._source import Source, partial_sample
from robustbeam.recordings._stored import Extent, Storage, StoredSamples
from robustbeam.recordings._wav import is_wav

_READ_BYTES = 1 << 20  # Also the most that Linux lets a pipe hold, which a live writer needs.
_MOST_LEAD_BYTES = 1 << 26  # of one antenna's pipe over another's
_POLL_SECONDS = 0.1
_MAGIC_BYTES = 41  # Linrad's header is known only as a whole.


def is_pipe(name: object) -> bool:
    """Whether it is "-", a file object, or the path of a FIFO or a device."""
    if not isinstance(name, str | os.PathLike):
        return hasattr(name, "read") or hasattr(name, "write")
    with contextlib.suppress(OSError, ValueError):
        if name != "-":
            mode = os.stat(os.path.expanduser(name)).st_mode
            return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or stat.S_ISSOCK(mode)
    return name == "-"


class _Pipe:
    """One pipe, and the bytes that have come through it but are not yet used."""

    def __init__(self, given: Any) -> None:
        self.data, self.has_ended = bytearray(), False
        self._is_ours = isinstance(given, str | os.PathLike)
        self.name = str(given) if self._is_ours else "the file object"
        self.file: Any = given
        if given == "-":
            self.name, self.file = "standard input", io.FileIO(0, closefd=False)
        elif self._is_ours:
            self.file = io.FileIO(os.path.expanduser(given), opener=_without_waiting)
        if isinstance(self.file, io.TextIOBase) or not hasattr(self.file, "read"):
            raise RobustbeamError(f"{self.name} gives no bytes; open it with the mode 'rb'")
        if self._is_ours and self.file.isatty():
            raise RobustbeamError(f"{self.name} is a terminal; pipe the samples in, or name a file")
        # A buffered file may hold bytes that `select` knows nothing of.
        self.can_poll = isinstance(self.file, io.FileIO) and os.name == "posix"
        if self.can_poll and sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.fcntl(self.file, fcntl.F_SETPIPE_SZ, _READ_BYTES)

    def read(self) -> None:
        data = getattr(self.file, "read1", self.file.read)(_READ_BYTES)
        self.data += data or b""
        self.has_ended = data == b""

    def close(self) -> None:
        if self._is_ours:
            self.file.close()


def _without_waiting(path: str, flags: int) -> int:
    """Opening a FIFO would wait for its writer, who may be waiting for us to open another."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


class Pipes:
    """One pipe of interleaved channels, or one for each antenna."""

    def __init__(self, given: Sequence[Any], format: str | None, num_channels: int | None) -> None:
        check_settings(format, num_channels)
        if not all(map(is_pipe, given)) or len(set(given)) < len(given):
            raise RobustbeamError("give one pipe, or one for each antenna, and no files beside it")
        if given[1:] and num_channels not in (None, len(given)):
            raise RobustbeamError(f"the pipes hold {len(given)} channels, not {num_channels}")
        named = Path(given[0]).suffix if isinstance(given[0], str | os.PathLike) else ""
        if (kind := raw_type(format or named)) is None:
            raise RobustbeamError(
                f"a pipe does not say what it holds; give its sample type with {option('format')} "
                f"({', '.join(ENCODINGS)}), and its channels with {option('num_channels')}"
            )
        self.format = f"raw {kind}, from a pipe"
        self._kind, self._encoding = kind, ENCODINGS[kind]
        self._each = 1 if given[1:] else num_channels or 1  # channels in a pipe
        self._step = self._each * self._encoding.sample_bytes
        self._pipes = [_Pipe(each) for each in given]
        self._is_checked = False
        self.name, self.channels = self._pipes[0].name, self._each * len(given)
        names = [pipe.name for pipe in self._pipes]
        numbered = [f"{self.name}[{channel}]" for channel in range(self._each)]
        self.labels = numbered if self._each > 1 else names
        self.snapshot_bytes = self._step * len(given)

    def __len__(self) -> int:
        """How many whole snapshots are waiting."""
        return min(len(pipe.data) for pipe in self._pipes) // self._step

    def fill(self, least: int, is_stopped: Callable[[], bool]) -> None:
        """Read until so many snapshots are waiting, or there will be no more."""
        size = max(least * self._step, 0 if self._is_checked else _MAGIC_BYTES)
        while not is_stopped():
            # Once one has ended, a byte more from another shows that it ended early.
            size = min([size, *(len(p.data) + 1 for p in self._pipes if p.has_ended)])
            if not (short := [p for p in self._pipes if len(p.data) < size and not p.has_ended]):
                break
            if all(pipe.can_poll for pipe in self._pipes):
                # Their one writer may be stuck on a pipe that is already ahead.
                room = size + _MOST_LEAD_BYTES
                hungry = {p.file: p for p in self._pipes if len(p.data) < room and not p.has_ended}
                short = [hungry[f] for f in select.select(list(hungry), [], [], _POLL_SECONDS)[0]]
            for pipe in short:
                pipe.read()
        if len(self) and not self._is_checked:
            self._check()

    def peek(self, count: int) -> np.ndarray:
        """(M, count) complex64: the first of the waiting snapshots."""
        stored = (np.frombuffer(pipe.data[: count * self._step], np.uint8) for pipe in self._pipes)
        parts = [self._encoding.decode(data).reshape(count, self._each).T for data in stored]
        return np.concatenate(parts, out=np.empty((self.channels, count), np.complex64))

    def sources(self, count: int) -> list[Source]:
        """The first of the waiting snapshots, as if they were in files."""

        def source(pipe: _Pipe) -> Source:
            data = bytes(memoryview(pipe.data)[: count * self._step])
            extent = Extent(Storage(pipe.name, len(data), lambda: io.BytesIO(data)), 0, count)
            samples = StoredSamples([extent], self._each, self._encoding)
            return Source(pipe.name, self.format, samples, [])

        return [source(pipe) for pipe in self._pipes]

    def drop(self, count: int) -> None:
        for pipe in self._pipes:
            del pipe.data[: count * self._step]

    @property
    def damage(self) -> str | None:
        """What is wrong with the end, if that has come."""
        for pipe in self._pipes:
            if pipe.has_ended and (spare := len(pipe.data) % self._step):
                return partial_sample(pipe.name, spare, self._step)
            if pipe.has_ended and any(len(other.data) > len(pipe.data) for other in self._pipes):
                return f"{pipe.name} ended before the others, so its writer may have lost samples"
        return None

    def close(self) -> None:
        for pipe in self._pipes:
            pipe.close()

    def _check(self) -> None:
        """A header would be read as samples, and shift every channel to another's place."""
        self._is_checked = True
        for pipe in self._pipes:
            head = bytes(pipe.data[: 1 << 16])
            refuse_containers(pipe.name, head)
            if is_wav(head) or is_npy(head) or is_linrad(head) or head.startswith(b"MATLAB"):
                raise RobustbeamError(
                    f"{pipe.name} begins with a file's header, and a pipe takes only raw samples; "
                    "name the file instead, or have its writer leave the header out"
                )
            if self._kind == "cf32":
                check_floats(pipe.name, head)
