"""What is written beside the samples: the headers of .npy and WAV, and SigMF's metadata.

A WAV's rate is in whole hertz. Making it RF64 when it is closed takes as long as a copy. SDR++
plays cf32 only in its Float32 Mode.
"""

import datetime
import io
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._version import __version__
from robustbeam.recordings._sigmf import GAP
from robustbeam.recordings._source import Capture
from robustbeam.recordings._stored import Encoding
from robustbeam.recordings._wav import FLOAT, PCM, SIZE_UNKNOWN, TUNING, TUNING_CHUNK

_RIFF_LIMIT, _RF64_BYTES = SIZE_UNKNOWN, 48
_FLOATS = Encoding("f", 4)
# From 2000 to 2200. A time outside is that of a clock that was never set, as a USRP's often is.
_CALENDAR_SECONDS = (946_684_800, 7_258_118_400)


def npy_header(channels: int, samples: int) -> bytes:
    """Always 128 bytes. In Fortran order, shape (M, N) is stored interleaved and can grow."""
    shape = (samples,) if channels == 1 else (channels, samples)
    fields: dict[str, Any] = {"descr": "<c8", "fortran_order": channels > 1, "shape": shape}
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def wav_tuning(channels: int, rate: float, frequency: float | None) -> tuple[bytes, list[str]]:
    """The chunk with the frequency, and what WAV cannot say of this tuning."""
    notes = []
    if rate % 1:
        notes.append(f"WAV holds whole rates, so it states {round(rate)} S/s for {rate:.10g}")
    if frequency is None:
        return b"", notes
    if channels == 1:
        body = TUNING.pack(*divmod(min(round(frequency), 10**15), 10**6))
        return _chunk(TUNING_CHUNK, body), notes
    if round(frequency) > SIZE_UNKNOWN:
        return b"", [*notes, "WAV cannot state a frequency above 4.29 GHz; SigMF can"]
    # As SDRuno has it: two times, which are not known; the frequency and the rate; and padding.
    return _chunk(b"auxi", struct.pack("<32xII124x", round(frequency), round(rate))), notes


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body


def audio_header(samples: int, rate: int) -> bytes:
    """For 16-bit mono. It has no other chunks, because Dire Wolf reads none."""
    size = min(2 * samples, SIZE_UNKNOWN)
    riff = struct.pack("<4sI4s", b"RIFF", min(36 + size, SIZE_UNKNOWN), b"WAVE")
    fmt = struct.pack("<4sIHHIIHH", b"fmt ", 16, PCM, 1, rate, 2 * rate, 2, 16)
    return riff + fmt + struct.pack("<4sI", b"data", size)


def wav_frame(
    channels: int,
    samples: int,
    rate: int,
    tuning: bytes = b"",
    encoding: Encoding = _FLOATS,
    is_final: bool = True,
) -> tuple[bytes, bytes]:
    """What comes before the samples, and what after.

    Past 4 GB the header needs RF64's sizes, and with several channels a JUNK chunk holds their
    place. SDR++, which plays one channel, allows no other chunk before the samples. That header
    therefore grows, by whole samples, but only when it `is_final`.
    """
    alignment = channels * encoding.sample_bytes
    size = samples * alignment
    byte_rate = min(rate * alignment, SIZE_UNKNOWN)
    tag, bits = FLOAT if encoding.kind == "f" else PCM, 8 * encoding.width
    fmt = struct.pack("<HHIIHH", tag, 2 * channels, rate, byte_rate, alignment, bits)
    chunks = _chunk(b"fmt ", fmt)
    if tag == FLOAT:
        fact = struct.pack("<I", min(samples, SIZE_UNKNOWN))
        chunks = _chunk(b"fmt ", fmt + bytes(2)) + _chunk(b"fact", fact)
    room, trailer = b"", tuning * is_final
    if channels > 1:
        room, chunks, trailer = _chunk(b"JUNK", bytes(_RF64_BYTES - 8)), chunks + tuning, b""
    magic, riff_size = b"RIFF", 12 + len(room + chunks + trailer) + size
    if riff_size >= _RIFF_LIMIT:
        if room or is_final:
            riff_size += _RF64_BYTES - len(room)
            ds64 = _chunk(b"ds64", struct.pack("<QQQI", riff_size, size, samples, 0))
            magic, room = b"RF64", ds64 + _chunk(b"JUNK", bytes(_RF64_BYTES - 8 - len(ds64)))
        riff_size = size = SIZE_UNKNOWN
    riff = struct.pack("<4sI4s", magic, riff_size, b"WAVE")
    return riff + room + chunks + struct.pack("<4sI", b"data", size), trailer


def sigmf_metadata(
    sigmf: Any,
    captures: Sequence[Capture],
    encoding: Encoding,
    channels: int,
    sample_rate: float | None,
    positions: ArrayLike | None,
    description: str | None,
) -> str:
    fields = {
        "core:datatype": str(encoding),
        "core:num_channels": channels,
        "core:sample_rate": sample_rate and float(sample_rate),
        "core:description": description,
        "core:recorder": f"robustbeam {__version__}",
    }
    geometry = None
    if positions is not None:
        geometry = [{"point": point} for point in np.asarray(positions, float).tolist()]
    # A beam that was held still during a calibration is no calibration itself.
    marks_calibration = channels > 1 and any(each.calibration for each in captures)
    if geometry or marks_calibration:
        fields["core:extensions"] = [{"name": "spatial", "version": "1.1.0", "optional": True}]
        fields |= {"spatial:num_elements": channels, "spatial:channel_index": 0}
    entries, annotations = [], []
    lost_so_far: int | None = 0  # None from the first gap of unknown length on.
    for capture in captures:
        if capture.gap and lost_so_far is not None:
            lost = capture.lost
            lost_so_far = lost_so_far + lost if lost and lost_so_far + lost < 2**62 else None
        start = {"core:sample_start": capture.start}
        known: dict[str, Any] = {
            "core:frequency": capture.frequency and float(capture.frequency),
            "core:global_index": capture.start + lost_so_far if lost_so_far else None,
            "core:datetime": _date_and_time(capture.time),
            "spatial:element_geometry": geometry,
        }
        if marks_calibration and capture.calibration:
            known["spatial:calibration"] = {"caltype": "other"}
        entries.append(start | _stated(known))
        if capture.gap:
            annotations.append(start | {"core:sample_count": 0, "core:label": GAP})
    metadata = {"global": _stated(fields), "captures": entries, "annotations": annotations}
    return f"{sigmf.SigMFFile(metadata).dumps(pretty=True)}\n"


def _date_and_time(seconds: float | None) -> str | None:
    if seconds is None or not _CALENDAR_SECONDS[0] <= seconds < _CALENDAR_SECONDS[1]:
        return None
    moment = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
