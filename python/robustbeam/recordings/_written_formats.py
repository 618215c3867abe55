"""What is written beside the samples: the headers of .npy and WAV, and SigMF's metadata."""

import datetime
import io
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._version import __version__
from robustbeam.recordings._sigmf import GAP
from robustbeam.recordings._source import Capture
from robustbeam.recordings._wav import FLOAT, SIZE_UNKNOWN

SAMPLE = np.dtype("<c8")
# From 2000 to 2200. A time outside is that of a clock that was never set, as a USRP's often is.
_CALENDAR_SECONDS = (946_684_800, 7_258_118_400)


class Segment(NamedTuple):
    """A capture with the samples `lost` before it and the Unix `time` of its first, where known."""

    capture: Capture
    lost: int | None = None
    time: float | None = None


def npy_header(channels: int, samples: int) -> bytes:
    """Always 128 bytes. In Fortran order, shape (M, N) is stored interleaved and can grow."""
    shape = (samples,) if channels == 1 else (channels, samples)
    fields: dict[str, Any] = {"descr": SAMPLE.str, "fortran_order": channels > 1, "shape": shape}
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def wav_tuning(rate: float, frequency: float | None) -> tuple[bytes, list[str]]:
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


def wav_header(channels: int, samples: int, rate: int, auxi: bytes = b"") -> bytes:
    """Always one length: a JUNK chunk holds the place of the sizes that RF64 needs past 4 GB."""
    alignment = channels * SAMPLE.itemsize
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


def sigmf_metadata(
    sigmf: Any,
    segments: Sequence[Segment],
    channels: int,
    sample_rate: float | None,
    positions: ArrayLike | None,
    description: str | None,
) -> str:
    fields = {
        "core:datatype": "cf32_le",
        "core:num_channels": channels,
        "core:sample_rate": sample_rate and float(sample_rate),
        "core:description": description,
        "core:recorder": f"robustbeam {__version__}",
    }
    geometry = None
    if positions is not None:
        geometry = [{"point": point} for point in np.asarray(positions, float).tolist()]
    # A beam that was held still during a calibration is no calibration itself.
    marks_calibration = channels > 1 and any(each.capture.calibration for each in segments)
    if geometry or marks_calibration:
        fields["core:extensions"] = [{"name": "spatial", "version": "1.1.0", "optional": True}]
        fields |= {"spatial:num_elements": channels, "spatial:channel_index": 0}
    captures, annotations = [], []
    lost_so_far: int | None = 0  # None from the first gap of unknown length on.
    for capture, lost, time in segments:
        if capture.gap and lost_so_far is not None:
            lost_so_far = lost_so_far + lost if lost and lost_so_far + lost < 2**62 else None
        start = {"core:sample_start": capture.start}
        known: dict[str, Any] = {
            "core:frequency": capture.frequency and float(capture.frequency),
            "core:global_index": capture.start + lost_so_far if lost_so_far else None,
            "core:datetime": _date_and_time(time),
            "spatial:element_geometry": geometry,
        }
        if marks_calibration and capture.calibration:
            known["spatial:calibration"] = {"caltype": "other"}
        captures.append(start | _stated(known))
        if capture.gap:
            annotations.append(start | {"core:sample_count": 0, "core:label": GAP})
    metadata = {"global": _stated(fields), "captures": captures, "annotations": annotations}
    return f"{sigmf.SigMFFile(metadata).dumps(pretty=True)}\n"


def _date_and_time(seconds: float | None) -> str | None:
    if seconds is None or not _CALENDAR_SECONDS[0] <= seconds < _CALENDAR_SECONDS[1]:
        return None
    moment = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
