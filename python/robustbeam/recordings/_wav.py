"""IQ WAV and RF64: audio channels I0 Q0 I1 Q1 and so on.

Python's and SciPy's readers do not serve: they load or map the whole file, and refuse the wrong
sizes and block alignments that SDR programs write.
"""

import re
import struct
from pathlib import Path
from typing import BinaryIO

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._paths import clock_time, time_in_name
from robustbeam.recordings._source import Capture, Layout, Source, partial_sample, real_valued
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
SIZE_UNKNOWN = 0xFFFFFFFF
# Our own chunk, with the megahertz and the hertz beyond them. SDR++ plays what follows the samples,
# and read as floats this is silence, where "auxi" would be 2e25.
TUNING_CHUNK, TUNING = b"frq ", struct.Struct("<II")
_MAX_CHUNKS = 1000
_FREQUENCY_IN_NAME = re.compile(r"_(\d+)(k?)hz(?![^\W_])", re.IGNORECASE)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path, layout: Layout) -> Source:
    """Open a WAV file, in which each pair of audio channels is one antenna."""
    storage = Storage.of(path)
    with path.open("rb") as file:
        magic = file.read(12)[:4]
        order = ">" if magic == b"RIFX" else "<"
        try:
            chunks, size = _read_up_to_data(file, order)
            channels, rate, encoding = _parse_format(path, chunks[b"fmt "], order)
            if size == SIZE_UNKNOWN and b"ds64" in chunks:
                (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        except (struct.error, KeyError) as error:
            raise RobustbeamError(
                f"{path} has a damaged or truncated WAV header; copy it again"
            ) from error
        offset = file.tell()
        file.seek(min(offset + size, storage.size))
        if size and file.read(8)[:4] == TUNING_CHUNK:
            chunks[TUNING_CHUNK] = file.read(TUNING.size)

    present, notes, damage = storage.size - offset, [], None
    overflowed = b"ds64" not in chunks and present - size > SIZE_UNKNOWN
    if size in (0, SIZE_UNKNOWN) or overflowed:
        notes.append(f"{path} does not state its length, so it is read to its end")
        size = present
    elif size > present:
        damage = f"{path} is truncated: it has {present} of its {size} bytes of samples"
    frequency = _find_frequency(path, chunks)
    snapshot_bytes = channels * encoding.sample_bytes
    count, spare = divmod(min(size, present), snapshot_bytes)
    return Source(
        str(path),
        f"{'RF64' if b'ds64' in chunks else 'WAV'} {encoding}",
        StoredSamples([Extent(storage, offset, count)], channels, encoding),
        [path],
        sample_rate=float(rate) or None,
        captures=[Capture(frequency=frequency)],
        time=_find_time(path, chunks.get(b"auxi", b"")),
        is_paired=frequency is None,
        notes=notes,
        damage=damage or partial_sample(str(path), spare, snapshot_bytes),
    )


def _read_up_to_data(file: BinaryIO, order: str) -> tuple[dict[bytes, bytes], int]:
    """The beginning of each chunk before the samples, and the size stated for the samples."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            return chunks, size
        end = file.tell() + size + size % 2
        chunks[name] = file.read(min(size, 64))
        file.seek(end)
    raise KeyError("data")


def _parse_format(path: Path, chunk: bytes, order: str) -> tuple[int, int, Encoding]:
    tag, audio_channels, rate, _, alignment, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if tag == EXTENSIBLE:
        (tag,) = struct.unpack_from(f"{order}I", chunk, 24)
    if audio_channels % 2 or not audio_channels:
        raise real_valued(str(path), f"its {audio_channels} audio channel(s) are not I/Q pairs")
    # Samples may be padded, which only the alignment shows; but it is often too small.
    width = max((bits + 7) // 8, alignment // audio_channels)
    if tag == FLOAT and width in (4, 8):
        kind = "f"
    elif tag == PCM and 1 <= width <= 8:
        kind = "u" if width == 1 else "i"
    else:
        raise RobustbeamError(
            f"{path} has an unknown datatype (WAV format {tag:#06x}, {bits} bits); "
            "save it as PCM or floating point"
        )
    return audio_channels // 2, rate, Encoding(kind, width, big_endian=order == ">")


def _find_frequency(path: Path, chunks: dict[bytes, bytes]) -> float | None:
    """SDRuno and its like put it in an auxi chunk; SDRconnect and SDR++ only in the name."""
    if len(ours := chunks.get(TUNING_CHUNK, b"")) == TUNING.size:
        megahertz, hertz = TUNING.unpack(ours)
        return 1e6 * megahertz + hertz or None
    auxi = chunks.get(b"auxi", b"")
    is_text = b"<" in auxi[:3]  # SDR Console writes XML under the same name.
    if len(auxi) >= 36 and not is_text and (hertz := struct.unpack_from("<I", auxi, 32)[0]):
        return float(hertz)
    if named := _FREQUENCY_IN_NAME.search(path.stem):
        return float(named[1]) * (1e3 if named[2] else 1) or None
    return None


def _find_time(path: Path, auxi: bytes) -> float | None:
    """Of the start. The stop and the next file's name are there too, but often left empty."""
    year, month, _, *rest, milliseconds = struct.unpack("<8H", auxi[:16].ljust(16, b"\0"))
    time = clock_time(year, month, *rest)
    return time + milliseconds / 1e3 if time else time_in_name(path)
