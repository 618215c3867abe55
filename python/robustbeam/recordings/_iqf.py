"""KrakenSDR .iqf files: Heimdall frames, usually one a file, that follow each other in time."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam.network import (
    HEADER_BYTES,
    SYNC_WORD,
    FrameHeader,
    GapMeter,
    parse_header,
)
from robustbeam.recordings._source import Capture, Source
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

# The stock recorder writes this many zeros after each frame.
_SURPLUS_BYTES = 1 << 18


def is_iqf(path: Path, head: bytes) -> bool:
    return head.startswith(SYNC_WORD) or path.suffix.lower() == ".iqf"


def read_iqf(paths: Sequence[Path]) -> Source:
    """Join the synchronised data frames of `paths`, and mark where any are missing."""
    name = str(paths[0]) if len(paths) == 1 else f"{paths[0]}…{paths[-1].name}"
    found: list[tuple[FrameHeader, Extent]] = []
    damage = None
    try:
        for path in paths:
            for frame in _frames(path):
                found.append(frame)
    except RobustbeamError as error:
        damage = f"{path} is truncated or is not a KrakenSDR file: {error}"
    usable = [(header, extent) for header, extent in found if header.usable]
    if not usable:
        raise RobustbeamError(
            damage
            or f"{name} holds only calibration, dummy or unsynchronised frames; "
            "record again once the KrakenSDR has synchronised"
        )
    first = usable[0][0]
    for header, extent in usable:
        if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
            raise RobustbeamError(
                f"{extent.storage.name} has another channel count or sample rate than the frames "
                "before it; name the files of one recording only"
            )

    samples = StoredSamples([extent for _, extent in usable], first.channels, Encoding("f", 4))
    source = Source(name, "KrakenSDR frames", samples, list(paths), damage=damage)
    source.sample_rate = float(first.sample_rate)
    source.captures = _find_captures([header for header, _ in found])
    if skipped := len(found) - len(usable):
        source.notes.append(f"{skipped} calibration, dummy or unsynchronised frame(s) are left out")
    if clipped := sorted({channel for header, _ in usable for channel in header.clipped}):
        source.notes.append(f"the radio reported clipping on channel(s) {clipped}")
    return source


def _frames(path: Path) -> Iterator[tuple[FrameHeader, Extent]]:
    storage, offset = Storage.of(path), 0
    with path.open("rb") as file:
        while offset == 0 or offset < storage.size:
            file.seek(offset)
            data = file.read(HEADER_BYTES)
            if offset and not any(data):
                offset += _SURPLUS_BYTES
                continue
            header = parse_header(data)
            offset += HEADER_BYTES
            if offset + header.payload_bytes > storage.size:
                raise RobustbeamError(
                    f"a frame has {storage.size - offset} of its {header.payload_bytes} bytes"
                )
            yield header, Extent(storage, offset, header.length, planar=True)
            offset += header.payload_bytes


def _find_captures(headers: list[FrameHeader]) -> list[Capture]:
    captures, start, meter, interrupted = [], 0, GapMeter(), False
    for header in headers:
        if header.usable:
            gap = meter.lost_before(header, interrupted) > 0
            captures.append(Capture(start, float(header.frequency) or None, gap))
            start += header.length
        interrupted = not header.usable
    return captures
