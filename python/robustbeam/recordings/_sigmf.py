"""SigMF recordings, collections and archives, with the spatial extension.

The sigmf library holds the metadata and interprets the datatype. The samples are read here,
because it maps or unpacks whole files and skips only the first capture's header bytes.

Every complex datatype is read, also from a non-conforming dataset, and `core:sha512` is checked up
to 64 MiB. If a KrakenSDR's phases never converged, the recording is read with a note that its
directions are wrong.
"""

import cmath
import dataclasses
import hashlib
import math
import posixpath
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustbeam._errors import RobustbeamError, require
from robustbeam._options import option
from robustbeam.recordings._paths import by_number, in_any_case
from robustbeam.recordings._sigmf_files import (
    ARCHIVE_SUFFIXES,
    Archive,
    Folder,
    read_bytes,
    read_json,
)
from robustbeam.recordings._source import (
    MAX_CAPTURES,
    Capture,
    Layout,
    Source,
    partial_sample,
    real_valued,
)
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

# The label of an annotation at a capture that follows an unknown number of lost samples.
GAP = "samples lost"

_META, _DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_DATATYPE = re.compile(r"[cr]((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)")
_PHASE_STATE, _CONVERGED = "krakensdr:phase_state", 4
# Hashing is slower than beamforming, so only small files are checked.
_MAX_HASHED_BYTES = 1 << 26


class _Fields:
    """A JSON object whose values are checked as they are taken."""

    def __init__(self, file: str, name: str, values: Any) -> None:
        if not isinstance(values, dict):
            raise RobustbeamError(f"{file} is not SigMF: {name} is missing or not a JSON object")
        self.file = file
        self.values = values

    def wrong(self, key: str, expected: str) -> RobustbeamError:
        found = repr(self.values.get(key))[:60]
        return RobustbeamError(f"{self.file}: {key} must be {expected}, not {found}")

    def number(self, key: str, lowest: float = -1e18) -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        if type(value) not in (int, float) or not lowest <= value < 2**63:
            raise self.wrong(key, "a number" + (f" of at least {lowest:g}" if lowest >= 0 else ""))
        return value

    def count(self, key: str, default: int = 0, lowest: int = 0) -> int:
        value = self.number(key, lowest)
        if value is not None and value % 1:
            raise self.wrong(key, "a whole number")
        return default if value is None else int(value)

    def items(self, key: str) -> list[Any]:
        value = self.values.get(key)
        if not isinstance(value, list | None):
            raise self.wrong(key, "a list")
        return value or []

    def objects(self, key: str) -> list["_Fields"]:
        return [_Fields(self.file, f"an entry of {key}", item) for item in self.items(key)]


def is_sigmf(path: Path) -> bool:
    return path.name.lower().endswith((_META, _DATA, _COLLECTION, *ARCHIVE_SUFFIXES))


def is_collection(path: Path) -> bool:
    return path.suffix.lower() == _COLLECTION


def is_bare_data(path: Path) -> bool:
    """Whether it is a dataset that has lost its metadata."""
    return path.suffix.lower() == _DATA and not in_any_case(path.with_suffix(_META))


def read_sigmf(path: Path, layout: Layout) -> list[Source]:
    """Open a recording, a collection or an archive: one source for each dataset."""
    if is_collection(path):
        return _read_collection(Folder(), path.as_posix())
    if path.suffix.lower() in (_META, _DATA):
        meta = path if path.suffix.lower() == _META else path.with_suffix(_META)
        return [_read_recording(Folder(), meta.as_posix())]

    archive = Archive(path)
    names = sorted(archive.named(_META), key=by_number)
    collections = archive.named(_COLLECTION)
    if layout.variable is None and len(collections) == 1:
        return _read_collection(archive, collections[0])
    bases = [posixpath.basename(name)[: -len(_META)] for name in names]
    if layout.variable in bases:
        return [_read_recording(archive, names[bases.index(layout.variable)])]
    if not names:
        raise RobustbeamError(f"{path} holds no {_META} file, so it is not a SigMF archive")
    sources = [] if layout.variable else [_read_recording(archive, name) for name in names]
    # Several recordings are one array only if they say so.
    if len(sources) == 1 or (sources and all(s.first_element is not None for s in sources)):
        return sources
    raise RobustbeamError(
        f"{path} holds the recordings {', '.join(bases)}; choose one with {option('variable')}, "
        "or unpack it and name one for each antenna"
    )


def _load(place: Folder | Archive, name: str, needed_by: str) -> _Fields:
    storage = place.find(name)
    if storage is None:
        raise RobustbeamError(f"{place.label(name)}, which {needed_by}, is missing")
    return _Fields(storage.name, "its top level", read_json(storage))


def _read_collection(place: Folder | Archive, name: str) -> list[Source]:
    document = _load(place, name, "lists the recordings")
    collection = _Fields(document.file, "collection", document.values.get("collection"))
    sources: list[Source] = []
    for stream in collection.items("core:streams"):
        base = stream.get("name") if isinstance(stream, dict) else stream
        base = base[0] if isinstance(base, list) and base else base
        if not isinstance(base, str):
            raise collection.wrong("core:streams", "a list of names with their hashes")
        meta = posixpath.join(posixpath.dirname(name), base)
        meta += "" if meta.lower().endswith(_META) else _META
        before = sum(source.samples.channels for source in sources)
        sources.append(_read_recording(place, meta, collection, before))
    if not sources:
        raise RobustbeamError(f"{document.file} lists no recordings in core:streams")
    return sources


def _read_recording(
    place: Folder | Archive, name: str, collection: _Fields | None = None, channels_before: int = 0
) -> Source:
    document = _load(place, name, "describes the samples")
    header = _Fields(document.file, "global", document.values.get("global"))
    library = require("sigmf.sigmffile", "Reading SigMF")
    header.values = library.SigMFFile(global_info=header.values).get_global_info()
    encoding = _find_encoding(header, library)
    channels = header.count("core:num_channels", 1, lowest=1)
    data = _find_dataset(place, name, header)
    if (count := len(document.items("captures"))) > MAX_CAPTURES:
        raise RobustbeamError(
            f"{document.file} has {count:,} captures; the limit is {MAX_CAPTURES:,}, so split it"
        )
    segments = document.objects("captures") or [_Fields(document.file, "captures", {})]
    extents, captures, damage = _lay_out(header, segments, data, channels * encoding.sample_bytes)
    labelled = document.objects("annotations")
    gaps = {a.count("core:sample_start") for a in labelled if a.values.get("core:label") == GAP}
    captures = [dataclasses.replace(c, gap=True) if c.start in gaps else c for c in captures]
    samples = StoredSamples(extents, channels, encoding)

    source = Source(document.file, f"SigMF {encoding}", samples, place.used, captures=captures)
    source.sample_rate = header.number("core:sample_rate", 1e-9)
    source.damage = damage or _check_complete(document, header, data, samples.count)
    _mark_unsettled(source, header, segments)
    headings = {segment.number("spatial:aperture_azimuth") for segment in segments}
    source.heading = headings.pop() if len(headings) == 1 else None
    first = header.count("spatial:channel_index", channels_before)
    if "spatial:channel_index" in header.values:
        source.first_element = first
    source.positions = _find_positions(segments[0], collection, first, channels)
    return source


def _find_encoding(header: _Fields, library: Any) -> Encoding:
    datatype = header.values.get("core:datatype")
    if not isinstance(datatype, str) or not _DATATYPE.fullmatch(datatype):
        raise RobustbeamError(
            f"{header.file} has the unknown datatype {datatype!r}; core:datatype must be ci8, "
            "cu8, or cf32, cf64, ci16, ci32, cu16 or cu32 followed by _le or _be"
        )
    info = library.dtype_info(datatype)
    if not info["is_complex"]:
        raise real_valued(header.file, datatype)
    component = info["component_dtype"]
    return Encoding(component.kind, component.itemsize, big_endian=component.str[0] == ">")


def _find_dataset(place: Folder | Archive, meta: str, header: _Fields) -> Storage:
    name = meta[: -len(_META)] + _DATA
    if (dataset := header.values.get("core:dataset")) is not None:
        if not isinstance(dataset, str) or not re.fullmatch(r"[^/\\\0]{1,255}", dataset):
            raise header.wrong("core:dataset", "the bare name of a file in the same folder")
        name = posixpath.join(posixpath.dirname(meta), dataset)
    if data := place.find(name):
        return data
    if header.values.get("core:metadata_only"):
        raise RobustbeamError(f"{header.file} is marked core:metadata_only: it has no samples")
    raise RobustbeamError(
        f"{place.label(name)}, which holds the samples, is missing; put it beside {header.file}"
    )


def _lay_out(
    header: _Fields, segments: list[_Fields], data: Storage, snapshot_bytes: int
) -> tuple[list[Extent], list[Capture], str | None]:
    """Where each capture's samples lie in the dataset, and any damage that this shows."""
    stated = [segment.count("core:sample_start") for segment in segments]
    if stated != sorted(stated):
        raise RobustbeamError(f"{header.file}: captures must be sorted by core:sample_start")
    origin = _first_index(header, stated[0])
    # Samples before the first capture are given to it.
    starts = [0, *(start - origin for start in stated[1:])]
    end = data.size - header.count("core:trailing_bytes")
    extents, captures, offset = [], [], 0
    lost = segments[0].count("core:global_index", stated[0]) - stated[0]
    for index, segment in enumerate(segments):
        offset += segment.count("core:header_bytes")
        present, spare = divmod(max(end - offset, 0), snapshot_bytes)
        is_last = index + 1 == len(segments)
        count = present if is_last else starts[index + 1] - starts[index]
        turn = cmath.exp(-1j * math.radians(segment.number("spatial:phase_offset") or 0))
        extents.append(Extent(data, offset, min(count, present), correction=turn))
        lost_before = lost
        lost = segment.count("core:global_index", stated[index] + lost) - stated[index]
        frequency = segment.number("core:frequency") or None
        calibration = "spatial:calibration" in segment.values
        calibration |= segment.values.get("krakensdr:noise_source") is True
        captures.append(Capture(starts[index], frequency, lost != lost_before, calibration))
        if count > present or offset > end:
            return extents, captures, f"{data.name} is truncated: it ends before its last capture"
        offset += count * snapshot_bytes
    return extents, captures, partial_sample(data.name, spare, snapshot_bytes)


def _mark_unsettled(source: Source, header: _Fields, segments: list[_Fields]) -> None:
    """Keep beamformers from learning while a KrakenSDR's phases are off, if they ever are right."""
    ends = [*(capture.start for capture in source.captures[1:]), source.samples.count]
    settled: list[int] = []
    unsettled: list[int] = []
    for index, (capture, segment) in enumerate(zip(source.captures, segments, strict=False)):
        state = (segment if _PHASE_STATE in segment.values else header).number(_PHASE_STATE)
        if not capture.calibration and capture.start < ends[index]:
            (settled if state in (None, _CONVERGED) else unsettled).append(index)
    if not unsettled:
        return
    cause = f"the KrakenSDR's phases had not converged ({_PHASE_STATE} is not {_CONVERGED})"
    if not settled:
        source.notes.append(
            f"{cause}, so the channels are not calibrated and directions are wrong; record "
            "again once it has calibrated, or steer with --steering-from"
        )
        return
    for index in unsettled:
        held = dataclasses.replace(source.captures[index], calibration=True, unsettled=True)
        source.captures[index] = held
    count = sum(ends[index] - source.captures[index].start for index in unsettled)
    source.notes.append(
        f"for {count:,} samples, the first at {source.captures[unsettled[0]].start:,}, {cause}; "
        "they are not calibrated, so run does not adapt on them and scan leaves them out"
    )


def _first_index(header: _Fields, first_capture: int) -> int:
    """Indices should count from core:offset, but some writers count from the file's start."""
    offset = header.count("core:offset")
    return offset if first_capture >= offset else 0


def _check_complete(document: _Fields, header: _Fields, data: Storage, count: int) -> str | None:
    """The signs of a dataset that was cut between two samples."""
    annotated = max(
        (note.count("core:sample_start") for note in document.objects("annotations")), default=0
    )
    if annotated > header.count("core:offset") + count:
        return f"{data.name} is truncated: it ends before its annotation at sample {annotated}"
    expected = header.values.get("core:sha512")
    if not expected or data.size > _MAX_HASHED_BYTES:
        return None
    if hashlib.sha512(read_bytes(data)).hexdigest() == str(expected).lower():
        return None
    return f"{data.name} is truncated or changed: it does not match its core:sha512"


def _find_positions(
    capture: _Fields, collection: _Fields | None, first: int, channels: int
) -> NDArray[np.float64] | None:
    """The spatial extension's axes are ours: +x boresight, +y left, +z up."""
    key = "spatial:element_geometry"
    owner = capture if key in capture.values or collection is None else collection
    elements = owner.objects(key)
    if owner is collection or len(elements) != channels:
        if elements and len(elements) < first + channels:
            raise owner.wrong(key, f"a list of at least {first + channels} points")
        elements = elements[first : first + channels]
    if not elements or any("point" not in element.values for element in elements):
        return None
    for element in elements:
        point = element.items("point")
        if len(point) != 3 or not all(type(x) in (int, float) and abs(x) < 1e9 for x in point):
            raise element.wrong("point", "three numbers, [x, y, z] in metres")
    return np.array([element.values["point"] for element in elements], float)
