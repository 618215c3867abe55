"""Opening a recording for writing, in the format that its name gives."""

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import user_path
from robustbeam._options import option
from robustbeam.recordings._paths import PathLike
from robustbeam.recordings._raw import ENCODINGS, raw_type
from robustbeam.recordings._source import Capture
from robustbeam.recordings._wav import SIZE_UNKNOWN
from robustbeam.recordings._writer import LiveWriter, Stored, Writer
from robustbeam.recordings._written_formats import (
    audio_header,
    npy_header,
    sigmf_metadata,
    wav_frame,
    wav_tuning,
)

WRITTEN_FORMATS = ("cf32", "cs16", "cs8", "cu8")
_SIGMF_SUFFIXES = (".sigmf-data", ".sigmf-meta")
_HELD = {".npy": ("cf32",), ".wav": ("cf32", "cs16", "cu8")}  # The sample types that they can hold.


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
    path = user_path(path)
    suffix = path.suffix.lower()
    if suffix in _SIGMF_SUFFIXES:
        return [path.with_suffix(part) for part in _SIGMF_SUFFIXES]
    if suffix in (".npy", ".wav") or raw_type(suffix) in WRITTEN_FORMATS:
        return [path]
    raise RobustbeamError(
        f"cannot tell which format to write from the name {path}; "
        "end it in .sigmf-meta, .cf32, .npy or .wav, or in .cs16, .cs8 or .cu8"
    )


def written_format(path: PathLike, format: str | None) -> str:
    """The sample type of a file: `format` if it can hold that, and by default what it is named."""
    suffix = Path(path).suffix.lower()
    named = raw_type(suffix)
    held = (named,) if named else _HELD.get(suffix, WRITTEN_FORMATS)
    if format not in (None, *held):
        raise RobustbeamError(
            f"{path} cannot hold {format} samples, only {' or '.join(held)}; "
            f"end its name in .{format} or .sigmf-meta"
        )
    return format or held[0]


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
    format: str | None = None,
    audio: bool = False,
) -> Iterator[Writer]:
    """Write a recording, in the format that the extension of `path` names.

    If the `with` block ends in an exception, nothing is left and an older file stays as it was,
    unless the recording is `live`.

    Parameters
    ----------
    path : path
        Ends in .sigmf-meta, .npy, .wav or a sample type.
    channels : int
        M. A .npy file gets shape (M, N), or (N,) for one channel; the others interleave.
    sample_rate : float, optional
        In hertz. SigMF keeps it, and WAV needs it.
    frequency, positions, description : optional
        Kept by SigMF: hertz, metres of shape (M, 3), and a line of text.
    protect : paths
        Files that must not be overwritten.
    frequency_in_wav : bool
        Give a WAV file a chunk with the frequency. Programs for audio may warn of it.
    live : bool
        The samples cannot be had again. They replace an older file at once, and are kept even if
        the program is killed. When no more fit, `write` raises an error that says so.
    format : str, optional
        One of `WRITTEN_FORMATS`. Integers hold samples within ±1.
    audio : bool
        The samples are real, for a 16-bit mono WAV.
    """
    files, protect = output_files(path), list(protect)
    for file in files:
        check_output(file, protect)
    suffix = files[0].suffix.lower()
    if suffix == ".wav" and not 1 <= (sample_rate or 0) < SIZE_UNKNOWN:
        raise RobustbeamError(
            f"{path} needs a sample rate, from 1 S/s to 4 GS/s; give {option('sample_rate')}, "
            "or write another format"
        )
    sigmf = require("sigmf", "Writing SigMF") if suffix in _SIGMF_SUFFIXES else None

    encoding = ENCODINGS["cs16" if audio else written_format(path, format)]
    if not raw_type(suffix):  # Unlike an RTL-SDR's, their unsigned numbers have a zero.
        encoding = dataclasses.replace(encoding, centre=None)

    tuning, notes = b"", list[str]()
    if suffix == ".wav" and frequency_in_wav:
        tuning, notes = wav_tuning(channels, sample_rate or 0, frequency)

    def frame(samples: int, is_final: bool) -> tuple[bytes, bytes]:
        rate = round(sample_rate or 0)
        if audio:
            return audio_header(samples, rate), b""
        if suffix == ".wav":
            return wav_frame(channels, samples, rate, tuning, encoding, is_final)
        return npy_header(channels, samples) if suffix == ".npy" else b"", b""

    def metadata(captures: Sequence[Capture]) -> str:
        return sigmf_metadata(
            sigmf, captures, encoding, channels, sample_rate, positions, description
        )

    snapshot_bytes = encoding.width if audio else channels * encoding.sample_bytes
    output = Stored(files, frame, metadata if sigmf else None, encoding, snapshot_bytes)
    writer = (LiveWriter if live else Writer)(output, channels, frequency)
    writer.notes += notes
    with writer.writing():
        yield writer
