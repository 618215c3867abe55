"""Files of GNU Radio's File Meta Sink, with their headers inline or detached in a .hdr file."""

import itertools
import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.network import deserialise
from robustbeam.recordings._source import (
    MAX_CAPTURES,
    Capture,
    Layout,
    Source,
    partial_sample,
    real_valued,
)
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

_HEADER_BYTES = 149
_MAX_EXTRA_BYTES = 1 << 26
_FREQUENCY_ENTRY = b"\x07\x02\x00\x07rx_freq\x04"  # A pair of that symbol and a double.
# By the header's "type": byte, short, int, long long, float and double. A long has no fixed size.
_ENCODINGS = {
    0: Encoding("i", 1),
    1: Encoding("i", 2),
    2: Encoding("i", 4),
    4: Encoding("i", 8),
    5: Encoding("f", 4),
    6: Encoding("f", 8),
}


@dataclass(frozen=True)
class _Segment:
    """A header, which the sink repeats after every tag and every so many items."""

    header_bytes: int
    data_bytes: int
    item_bytes: int
    type: int
    is_complex: bool
    sample_rate: float
    time: tuple[float, float]
    frequency: float | None
    has_lost_tags: bool


def is_file_meta(path: Path, head: bytes) -> bool:
    """Whether `path` starts with such a header, or has them detached beside it."""
    if _detached(path).is_file():
        with _detached(path).open("rb") as file:
            head = file.read(_HEADER_BYTES)
    return head[1:3] == b"\x07\x02" and b"strt" in head[:_HEADER_BYTES]


def read_file_meta(path: Path, layout: Layout) -> Source:
    """Open a stream, or a stream of vectors with one element for each antenna."""
    if path.suffix == ".hdr":
        path = path.with_suffix("")
    headers = _detached(path) if _detached(path).is_file() else path
    data = Storage.of(path)
    segments, extents, damage = _read_segments(headers, data, inline=headers == path)
    first = segments[0]
    encoding = _find_encoding(path, first)
    channels = first.item_bytes // encoding.sample_bytes
    if channels == 1 and (layout.num_channels or 1) > 1:
        raise RobustbeamError(
            f"{path} holds one stream; give one such file for each antenna, without "
            f"{option('num_channels')}"
        )

    filled = [(s, e.count) for s, e in zip(segments, extents, strict=True) if e.count]
    rates = {segment.sample_rate for segment, _ in filled}
    notes = [f"the sample rate changes within {path}"] if len(rates) > 1 else []
    if any(segment.has_lost_tags for segment in segments):
        notes.append(
            f"some tags in {headers} cannot be read and are left out; the samples are whole"
        )
    if segments[-1].data_bytes == 0 and extents[-1].count:
        notes.append(f"{path} was not closed properly, so it is read to its end")
    return Source(
        str(path),
        f"GNU Radio metadata {encoding}",
        StoredSamples(extents, channels, encoding),
        list(dict.fromkeys([path, headers])),
        sample_rate=rates.pop() if len(rates) == 1 else None,
        captures=_find_captures(filled),
        notes=notes,
        damage=damage,
    )


def _find_captures(filled: list[tuple[_Segment, int]]) -> list[Capture]:
    """A gap shows as a jump in time. The sink's clock skips a segment that a tag ends."""
    captures = [Capture(frequency=filled[0][0].frequency if filled else None)]
    skipped = 0
    for (last, count), (segment, _) in itertools.pairwise(filled):
        seconds = (segment.time[0] - last.time[0]) + (segment.time[1] - last.time[1])
        surplus, gap = seconds * last.sample_rate - count, False
        if seconds == 0:
            skipped += count
        elif abs(surplus) >= 0.5:
            gap, skipped = abs(surplus - skipped) >= 0.5, 0
        captures.append(Capture(captures[-1].start + count, segment.frequency, gap))
    return captures


def _detached(path: Path) -> Path:
    return Path(f"{path}.hdr")


def _read_segments(
    headers: Path, data: Storage, inline: bool
) -> tuple[list[_Segment], list[Extent], str | None]:
    segments: list[_Segment] = []
    extents: list[Extent] = []
    offset = 0
    with headers.open("rb") as file:
        while file.peek(1):
            if len(segments) == MAX_CAPTURES:
                return segments, extents, f"{headers} has over {MAX_CAPTURES:,} segments, the limit"
            try:
                segment = _read_header(file)
            except (ValueError, KeyError, TypeError, OverflowError) as error:
                damage = f"{headers} has a damaged or truncated header"
                if not segments:
                    raise RobustbeamError(f"{damage}; copy it again") from error
                return segments, extents, damage
            if segments and segment.item_bytes != segments[0].item_bytes:
                return segments, extents, f"the item size changes within {headers}"
            offset += segment.header_bytes if inline else 0
            present, size = data.size - offset, segment.data_bytes
            # A sink that is killed never fills in its last segment's size.
            if size == 0 and not _at_header(file):
                size = present
            count, spare = divmod(min(size, present), segment.item_bytes)
            segments.append(segment)
            extents.append(Extent(data, offset, count))
            if size > present:
                return segments, extents, f"{data.name} is truncated: it ends within a segment"
            if spare:
                return segments, extents, partial_sample(data.name, spare, segment.item_bytes)
            offset += size
            if inline:
                file.seek(offset)
    if offset < data.size:
        return segments, extents, f"{headers} is truncated: it describes only part of {data.name}"
    return segments, extents, None


def _at_header(file: BinaryIO) -> bool:
    position = file.tell()
    head = file.read(_HEADER_BYTES)
    file.seek(position)
    return b"strt" in head and b"rx_rate" in head


def _read_header(file: BinaryIO) -> _Segment:
    fields: dict[str, Any] = deserialise(file.read(_HEADER_BYTES))
    extra_bytes = fields["strt"] - _HEADER_BYTES
    item_bytes, data_bytes, rate = int(fields["size"]), int(fields["bytes"]), fields["rx_rate"]
    if not (0 <= extra_bytes <= _MAX_EXTRA_BYTES and item_bytes > 0 <= data_bytes):
        raise ValueError("impossible sizes")
    if not 0 < rate < math.inf:
        raise ValueError("impossible rate")
    extras = file.read(extra_bytes)
    if len(extras) < extra_bytes:
        raise ValueError("truncated extras")
    frequency, has_lost_tags = _frequency_in(extras)
    is_tuned = isinstance(frequency, int | float) and 0 < frequency < math.inf
    seconds, fraction = fields["rx_time"]
    return _Segment(
        int(fields["strt"]),
        data_bytes,
        item_bytes,
        int(fields["type"]),
        bool(fields["cplx"]),
        float(rate),
        (float(seconds), float(fraction)),
        float(frequency or 0) if is_tuned else None,
        has_lost_tags,
    )


def _frequency_in(extras: bytes) -> tuple[Any, bool]:
    """The rx_freq tag, and whether the rest is unreadable. The header says where samples start."""
    try:
        tags = deserialise(extras) if extras else None
    except RobustbeamError:
        at = extras.find(_FREQUENCY_ENTRY)
        number = extras[at + len(_FREQUENCY_ENTRY) :][:8] if at >= 0 else b""
        return struct.unpack(">d", number)[0] if len(number) == 8 else None, True
    return tags.get("rx_freq") if isinstance(tags, dict) else None, False


def _find_encoding(path: Path, segment: _Segment) -> Encoding:
    if not segment.is_complex:
        raise real_valued(str(path), "its header says so")
    encoding = _ENCODINGS.get(segment.type)
    if encoding is None or segment.item_bytes % encoding.sample_bytes:
        raise RobustbeamError(
            f"{path} has an unknown datatype (type {segment.type}, {segment.item_bytes} bytes an "
            "item); record complex floats"
        )
    return encoding
