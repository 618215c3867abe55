"""Linrad's .raw files, which the recorder for an RSPduo's two tuners writes too."""

import struct
from pathlib import Path
from typing import NamedTuple

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._source import Capture, Source, real_valued
from robustbeam.recordings._stored import Encoding, read_interleaved

_TUNING, _INPUT = struct.Struct("<ddi"), struct.Struct("<iiiiB")
_PACKED, _IQ, _MODES = 1, 4, 256  # Bits of the mode, and the number of modes.


class _Header(NamedTuple):
    size: int
    time: float
    megahertz: float
    direction: int
    mode: int
    channels: int
    converters: int
    rate: int
    has_tables: int


def _parse(head: bytes) -> _Header | None:
    """There is no signature, so every field must make sense."""
    try:
        kind, extra_bytes = struct.unpack_from("<iI", head)
        at = 8 + extra_bytes if kind < -2 else 4  # Past the header of a Perseus or an SDR-14.
        # The oldest layout begins with the mode.
        tuning, at = (
            (_TUNING.unpack_from(head, at), at + _TUNING.size) if kind < 0 else ((0, 0, 1), 0)
        )
        header = _Header(at + _INPUT.size, *tuning, *_INPUT.unpack_from(head, at))
    except struct.error:
        return None
    is_sound = (
        kind >= -4
        and (header.megahertz == 0 or 1e-6 < abs(header.megahertz) < 1e6)
        and header.direction in (1, -1)
        and 0 <= header.mode < _MODES
        and header.channels in (1, 2)
        and header.converters == header.channels * (2 if header.mode & _IQ else 1)
        and header.rate >= 1000
    )
    return header if is_sound else None


def is_linrad(head: bytes, suffix: str = "") -> bool:
    """Faint samples may look like the oldest layout, so that needs its name too."""
    return _parse(head) is not None and (head[3] == 0xFF or suffix.lower() == ".raw")


def read_linrad(path: Path, head: bytes) -> Source:
    header = _parse(head)
    assert header
    if not header.mode & _IQ:
        raise real_valued(str(path), "a Linrad recording without Q")
    if header.mode & _PACKED or header.has_tables:
        held = "18-bit samples" if header.mode & _PACKED else "calibration tables"
        raise RobustbeamError(
            f"{path} is a Linrad recording with {held}, which cannot be read; convert it to WAV, "
            "or record 16-bit samples without a calibration"
        )
    source = read_interleaved(path, "Linrad", header.size, header.channels, Encoding("i", 2))
    source.sample_rate, source.time = float(header.rate), header.time or None
    if header.megahertz > 0:
        source.captures = [Capture(frequency=round(header.megahertz * 1e6, 3))]
    if header.direction < 0:
        source.is_mirrored = True
        source.notes.append(f"{path} states that its passband is reversed, so it is turned back")
    return source
