"""Samples that lie in files as plain bytes: what most formats come to after their headers."""

import bisect
import io
import itertools
import lzma
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._source import Rows, Source, partial_sample

DECOMPRESSION_ERRORS = (EOFError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)

# Small enough to stay in the processor's cache between being read and being split into channels.
_PIECE_BYTES = 1 << 19


@dataclass(frozen=True)
class Encoding:
    """How a sample is stored: I and then Q, each a number of `width` bytes.

    `kind` is "f", "i" or "u" as in NumPy. Integers are scaled to ±1; unsigned ones are centred on
    `centre`, by default half their range.
    """

    kind: str
    width: int
    big_endian: bool = False
    centre: float | None = None

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    @property
    def is_native(self) -> bool:
        """Whether the bytes are a complex64 as they are."""
        return self.kind == "f" and self._dtype(self.width) == np.float32

    @property
    def full_scale(self) -> float:
        """How many steps of an integer stand for 1."""
        return self.centre or 2.0 ** (8 * self.width - 1)

    def __str__(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{8 * self.width}{order}"

    def decode(self, data: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Turn bytes into samples, sharing their memory where that is possible."""
        if self.is_native:
            return data.view(np.complex64)
        numbers = self._numbers(data)
        with np.errstate(over="ignore", invalid="ignore"):
            values = numbers.astype(np.float32)
        if self.kind != "f":
            full_scale = self.centre or 2.0 ** (8 * numbers.itemsize - 1)
            if self.kind == "u":
                values -= full_scale
            values *= 1 / full_scale
        return values.view(np.complex64)

    def encode(self, samples: NDArray[Any]) -> NDArray[Any]:
        """The numbers to store for complex or real samples. Integers are rounded and clipped."""
        kind = np.complex64 if np.iscomplexobj(samples) else np.float32
        values, dtype = (
            np.ascontiguousarray(samples, kind).view(np.float32),
            self._dtype(self.width),
        )
        if self.kind == "f":
            return values.astype(dtype, copy=False)
        values = values * np.float32(self.full_scale)
        if self.kind == "u":
            values += np.float32(self.full_scale)
        np.rint(values, out=values)
        least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
        if not least <= values.min(initial=0) <= values.max(initial=0) <= most:
            np.clip(values, least, most, out=values)  # It takes longer than all the rest.
        return values.astype(dtype)

    def _dtype(self, width: int) -> np.dtype:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{width}")

    def _numbers(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        width = 1 << (self.width - 1).bit_length()
        if width == self.width:
            return data.view(self._dtype(width))
        # NumPy has no 24-bit integer: put zeros below the least significant byte.
        widened = np.zeros((data.size // self.width, width), np.uint8)
        columns = slice(self.width) if self.big_endian else slice(-self.width, None)
        widened[:, columns] = data.reshape(-1, self.width)
        return widened.view(self._dtype(width)).ravel()


@dataclass(frozen=True)
class Storage:
    """A file, or a part of an archive: `size` bytes from `offset` of what `open` returns."""

    name: str
    size: int
    open: Callable[[], Any]
    offset: int = 0

    @classmethod
    def of(cls, path: Path) -> "Storage":
        return cls(str(path), path.stat().st_size, lambda: path.open("rb", buffering=0))


@dataclass(frozen=True)
class Extent:
    """An unbroken run of `count` samples of every channel, from byte `offset` of `storage`."""

    storage: Storage
    offset: int
    count: int
    # Channel after channel, as against sample after sample.
    planar: bool = False
    # What the samples are multiplied by.
    correction: complex = 1


class StoredSamples:
    """Reads extents as one stream, with one file open at a time and a small buffer."""

    def __init__(self, extents: Sequence[Extent], channels: int, encoding: Encoding) -> None:
        self._extents = [extent for extent in extents if extent.count]
        self._starts = [0, *itertools.accumulate(extent.count for extent in self._extents)]
        self._encoding = encoding
        self._buffer = np.empty(_PIECE_BYTES, np.uint8)
        self._storage: Storage | None = None
        self._file: Any = io.BytesIO()
        self.channels = channels
        self.count = self._starts[-1]

    def read_into(self, start: int, rows: Rows) -> None:
        wanted = len(next(iter(rows.values())))
        done = 0
        while done < wanted:
            index = bisect.bisect_right(self._starts, start + done) - 1
            extent, first = self._extents[index], start + done - self._starts[index]
            count = min(wanted - done, extent.count - first)
            parts = {channel: row[done : done + count] for channel, row in rows.items()}
            try:
                if extent.planar or self.channels == 1:
                    self._read_planar(extent, first, parts)
                else:
                    self._read_interleaved(extent, first, count, parts)
            except (OSError, *DECOMPRESSION_ERRORS) as error:
                raise RobustbeamError(f"cannot read {extent.storage.name}: {error}") from error
            if extent.correction != 1:
                for part in parts.values():
                    part *= np.complex64(extent.correction)
            done += count

    def close(self) -> None:
        self._file.close()
        self._storage = None

    def _read_planar(self, extent: Extent, first: int, rows: Rows) -> None:
        sample_bytes = self._encoding.sample_bytes
        step = _PIECE_BYTES // sample_bytes
        for channel, row in rows.items():
            self._seek(extent, (channel * extent.count + first) * sample_bytes)
            if self._encoding.is_native:
                self._fill(row.view(np.uint8))
                continue
            for at in range(0, len(row), step):
                row[at : at + step] = self._next(min(step, len(row) - at))

    def _read_interleaved(self, extent: Extent, first: int, count: int, rows: Rows) -> None:
        snapshot_bytes = self.channels * self._encoding.sample_bytes
        step = _PIECE_BYTES // snapshot_bytes
        self._seek(extent, first * snapshot_bytes)
        for at in range(0, count, step):
            piece = self._next(min(step, count - at) * self.channels)
            for channel, row in rows.items():
                row[at : at + step] = piece[channel :: self.channels]

    def _seek(self, extent: Extent, position: int) -> None:
        if extent.storage is not self._storage:
            self.close()
            self._file = extent.storage.open()
            self._storage = extent.storage
        self._file.seek(extent.storage.offset + extent.offset + position)

    def _next(self, count: int) -> NDArray[np.complex64]:
        data = self._buffer[: count * self._encoding.sample_bytes]
        self._fill(data)
        return self._encoding.decode(data)

    def _fill(self, data: NDArray[np.uint8]) -> None:
        empty = data.data
        while empty:
            if not (size := self._file.readinto(empty)):
                raise EOFError("it became shorter while it was being read")
            empty = empty[size:]


def read_interleaved(
    path: Path, format: str, header_bytes: int, channels: int, encoding: Encoding, scale: int = 1
) -> Source:
    """A file that is a header, and then sample after sample to its end."""
    storage, snapshot_bytes = Storage.of(path), channels * encoding.sample_bytes
    count, spare = divmod(storage.size - header_bytes, snapshot_bytes)
    extent = Extent(storage, header_bytes, count, correction=scale)
    samples = StoredSamples([extent], channels, encoding)
    damage = partial_sample(str(path), spare, snapshot_bytes)
    return Source(str(path), f"{format} {encoding}", samples, [path], damage=damage)
