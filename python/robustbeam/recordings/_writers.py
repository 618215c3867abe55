"""Writing recordings in chunks. An output appears under its name only when it is complete."""

import contextlib
import dataclasses
import io
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import whole_or_nothing
from robustbeam._version import __version__
from robustbeam.recordings._paths import PathLike
from robustbeam.recordings._raw import raw_type
from robustbeam.recordings._sigmf import GAP
from robustbeam.recordings._source import Capture
from robustbeam.recordings._wav import FLOAT, SIZE_UNKNOWN

_SIGMF_SUFFIXES = (".sigmf-data", ".sigmf-meta")
_SAMPLE = np.dtype("<c8")


class Writer:
    """Appends interleaved complex64 to a file. `open_writer` makes one."""

    def __init__(self, file: BinaryIO, channels: int, frequency: float | None) -> None:
        self._file = file
        self.channels = channels
        self.samples = 0
        self.captures = [Capture(frequency=frequency)]
        self.notes: list[str] = []  # What the format cannot state.

    def write(self, chunk: ArrayLike) -> None:
        """Append samples of shape (M, N), or (N,) where there is one channel."""
        rows = np.atleast_2d(chunk)
        if rows.ndim != 2 or len(rows) != self.channels:
            raise RobustbeamError(f"expected shape ({self.channels}, N), not {np.shape(chunk)}")
        self._file.write(np.ascontiguousarray(rows.T, _SAMPLE).data)
        self.samples += rows.shape[1]

    def begin(self, capture: Capture) -> None:
        """Start a new capture at the next sample. Only SigMF can record it."""
        if self.captures[-1].start == self.samples:
            self.captures.pop()
        self.captures.append(dataclasses.replace(capture, start=self.samples))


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
) -> Iterator[Writer]:
    """Write a recording of 32-bit floats, in the format that the extension of `path` names.

    If the `with` block ends in an exception, nothing is left and an older file stays as it was.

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
        auxi, notes = _wav_tuning(sample_rate or 0, frequency)

    def header(samples: int) -> bytes:
        if suffix == ".wav":
            return _wav_header(channels, samples, round(sample_rate or 0), auxi)
        return _npy_header(channels, samples) if suffix == ".npy" else b""

    with contextlib.ExitStack() as stack:
        # The stack names them last first: the samples, and then the metadata.
        drafts = [stack.enter_context(whole_or_nothing(file)) for file in reversed(files)][::-1]
        with drafts[0].open("wb") as data:
            data.write(bytes(len(header(0))))
            writer = Writer(data, channels, frequency)
            writer.notes += notes
            yield writer
            data.seek(0)
            data.write(header(writer.samples))
        if sigmf:
            text = _sigmf_metadata(sigmf, writer, sample_rate, positions, description)
            drafts[1].write_text(text, encoding="utf-8")
        # Old metadata must never describe new samples. Also, ext4 waits for the disk when a file
        # is renamed over another.
        for file in reversed(files):
            file.resolve().unlink(missing_ok=True)


def _npy_header(channels: int, samples: int) -> bytes:
    """Always 128 bytes. In Fortran order, shape (M, N) is stored interleaved and can grow."""
    shape = (samples,) if channels == 1 else (channels, samples)
    fields: dict[str, Any] = {"descr": _SAMPLE.str, "fortran_order": channels > 1, "shape": shape}
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def _wav_tuning(rate: float, frequency: float | None) -> tuple[bytes, list[str]]:
    """The auxi chunk as SDRuno and its like read it, and what WAV cannot say of this tuning."""
    notes = []
    if rate % 1:
        notes.append(f"WAV holds whole rates, so it states {round(rate)} S/s for {rate:.10g}")
    if frequency is None:
        return b"", notes
    if round(frequency) > SIZE_UNKNOWN:
        return b"", [*notes, "WAV cannot state a frequency above 4.29 GHz; SigMF can"]
    # Two times, which are not known; the frequency and the rate; and fields that no one uses.
    body = struct.pack("<32xII124x", round(frequency), round(rate))
    return struct.pack("<4sI", b"auxi", len(body)) + body, notes


def _wav_header(channels: int, samples: int, rate: int, auxi: bytes = b"") -> bytes:
    """Always one length: a JUNK chunk holds the place of the sizes that RF64 needs past 4 GB."""
    alignment = channels * _SAMPLE.itemsize
    size = samples * alignment
    byte_rate = min(rate * alignment, SIZE_UNKNOWN)
    fmt = struct.pack(
        "<4sIHHIIHHH", b"fmt ", 18, FLOAT, 2 * channels, rate, byte_rate, alignment, 32, 0
    )
    fact = struct.pack("<4sII", b"fact", 4, min(samples, SIZE_UNKNOWN))
    ds64 = struct.Struct("<4sIQQQI")
    riff_size = 4 + ds64.size + len(fmt) + len(fact) + len(auxi) + 8 + size
    if riff_size < SIZE_UNKNOWN:
        magic, sizes = b"RIFF", ds64.pack(b"JUNK", ds64.size - 8, 0, 0, 0, 0)
    else:
        magic, sizes = b"RF64", ds64.pack(b"ds64", ds64.size - 8, riff_size, size, samples, 0)
        riff_size = size = SIZE_UNKNOWN
    riff = struct.pack("<4sI4s", magic, riff_size, b"WAVE")
    return riff + sizes + fmt + fact + auxi + struct.pack("<4sI", b"data", size)


def _sigmf_metadata(
    sigmf: Any,
    writer: Writer,
    sample_rate: float | None,
    positions: ArrayLike | None,
    description: str | None,
) -> str:
    fields = {
        "core:datatype": "cf32_le",
        "core:num_channels": writer.channels,
        "core:sample_rate": sample_rate and float(sample_rate),
        "core:description": description,
        "core:recorder": f"robustbeam {__version__}",
    }
    geometry = None
    if positions is not None:
        geometry = [{"point": point} for point in np.asarray(positions, float).tolist()]
        fields["core:extensions"] = [{"name": "spatial", "version": "1.1.0", "optional": True}]
        fields |= {"spatial:num_elements": writer.channels, "spatial:channel_index": 0}
    captures, annotations = [], []
    for capture in writer.captures:
        start = {"core:sample_start": capture.start}
        frequency = capture.frequency and float(capture.frequency)
        known = {"core:frequency": frequency, "spatial:element_geometry": geometry}
        captures.append(start | _stated(known))
        if capture.gap:
            annotations.append(start | {"core:sample_count": 0, "core:label": GAP})
    metadata = {"global": _stated(fields), "captures": captures, "annotations": annotations}
    return f"{sigmf.SigMFFile(metadata).dumps(pretty=True)}\n"


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
