"""SDRangel's .sdriq files, which hold one stream each."""

import struct
import zlib
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._source import Capture, Source
from robustbeam.recordings._stored import Encoding, read_interleaved

_HEADER = struct.Struct("<IQQI4xI")  # rate, frequency, start, bits, and a CRC-32 of all before it
_LATEST_SECONDS = 1e11  # Newer releases count the start in milliseconds.


def is_sdriq(path: Path, head: bytes) -> bool:
    return _is_sound(head) or path.suffix.lower() == ".sdriq"


def _is_sound(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    *_, bits, check = _HEADER.unpack_from(head)
    return bits in (16, 24) and check == zlib.crc32(head[: _HEADER.size - 4])


def read_sdriq(path: Path, head: bytes) -> Source:
    if not _is_sound(head):
        raise RobustbeamError(
            f"{path} has a damaged or truncated .sdriq header; copy it again, or mend it with "
            "SDRangel's rescuesdriq"
        )
    rate, frequency, start, bits, _ = _HEADER.unpack_from(head)
    # 24 bits are stored in the low end of 32.
    encoding, scale = (Encoding("i", 2), 1) if bits == 16 else (Encoding("i", 4), 1 << 8)
    source = read_interleaved(path, "SDRangel", _HEADER.size, 1, encoding, scale)
    source.sample_rate, source.captures = (
        float(rate) or None,
        [Capture(0, float(frequency) or None)],
    )
    source.time = (start if start < _LATEST_SECONDS else start / 1e3) or None
    return source
