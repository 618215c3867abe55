"""MATLAB files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError, require
from robustbeam._options import option
from robustbeam.recordings._frames import Take, join_frames, join_series
from robustbeam.recordings._paths import by_number
from robustbeam.recordings._source import (
    Layout,
    Rows,
    Samples,
    Source,
    find_channel_axis,
    real_valued,
)

_VARIABLE = re.compile(
    r"([^\[\]]+?)\s*(?:\[\s*((?:[0-9]{1,9}|:)(?:\s*,\s*(?:[0-9]{1,9}|:))*)\s*\])?"
)
_SEPARATOR = re.compile(r"\s*[,;]\s*(?![^\[]*\])")  # outside brackets
_NAMES_SHOWN = 6
_MAX_NESTING = 8
_ALWAYS_FITS_BYTES = 1 << 26
_MOST_COMPRESSION = 1100  # Deflate cannot do better than about 1030 to 1.
_NAMES_AN_ANTENNA = re.compile(
    r"(?<![a-z])(ch|chan|channel|ant|antenna|rx|element)_?\*", re.IGNORECASE
)


def is_mat(path: Path, head: bytes) -> bool:
    # Version 4 has no signature.
    return head.startswith(b"MATLAB ") or path.suffix.lower() == ".mat"


class _Matrix:
    """A variable in memory or in HDF5, indexed as in MATLAB but from 0."""

    def __init__(self, path: Path, name: str, data: Any) -> None:
        self.path, self.name = path, name
        self.is_hdf5 = not isinstance(data, np.ndarray)
        self.shape = data.shape[::-1] if self.is_hdf5 else data.shape
        self.dtype = data.dtype
        self.is_complex = self.dtype.kind == "c" or self.dtype.names == ("real", "imag")
        self._data = None if self.is_hdf5 else data
        # What was never written reads as zeros, so a few bytes could claim any size.
        stored = data.id.get_storage_size() if self.is_hdf5 else data.nbytes
        self.is_hollow = math.prod(self.shape) > _MOST_COMPRESSION * stored + (1 << 20)

    def take(self, index: list[Any]) -> Any:
        if not self.is_hdf5:
            return self._data[tuple(index)]  # type: ignore[index]
        if self._data is None:
            self._data = _open_hdf5(self.path)[self.name.replace(".", "/")]
        try:
            values = self._data[tuple(reversed(index))].T
        except OSError as error:
            raise _unreadable(self.path, error) from error
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def close(self) -> None:
        if self.is_hdf5 and self._data is not None:
            self._data.file.close()
            self._data = None


class _MatrixSamples:
    """The samples in the one or two axes of a matrix that `index` leaves open."""

    def __init__(self, matrix: _Matrix, index: list[Any], name: str, layout: Layout) -> None:
        axes = [axis for axis, part in enumerate(index) if isinstance(part, slice)]
        shape = tuple(matrix.shape[axis] for axis in axes)
        self._matrix, self._index = matrix, index
        self._channel_axis = find_channel_axis(name, shape, layout) if len(axes) == 2 else None
        self._time_axis = axes[1 if self._channel_axis == 0 else 0]
        self.channels = 1 if self._channel_axis is None else shape[self._channel_axis]
        self.count = matrix.shape[self._time_axis]

    def read_into(self, start: int, rows: Rows) -> None:
        index = list(self._index)
        index[self._time_axis] = slice(start, start + len(next(iter(rows.values()))))
        values = self._matrix.take(index)
        values = values.T if self._channel_axis == 1 else np.atleast_2d(values)
        with np.errstate(over="ignore", invalid="ignore"):
            for channel, row in rows.items():
                row[:] = values[channel]

    def close(self) -> None:
        self._matrix.close()


def read_mat(path: Path, layout: Layout) -> list[Source]:
    """Open each variable that `layout.variable` lists, or else the file's only complex matrix."""
    if layout.variable is None:
        return [_read_variable(path, layout)]
    names = _SEPARATOR.split(layout.variable.strip())
    if len(set(names)) < len(names):
        raise RobustbeamError(f"{option('variable', layout.variable)} has one name twice")
    return [_read_variable(path, replace(layout, variable=name)) for name in names]


def _read_variable(path: Path, layout: Layout) -> Source:
    wanted = subscripts = None
    if layout.variable is not None:
        if not (parts := _VARIABLE.fullmatch(layout.variable.strip())):
            raise RobustbeamError(
                f"cannot understand {option('variable', layout.variable)}; write it as iq, "
                "rx.iq, 'iq[0,:,:]' or main,noise"
            )
        wanted, subscripts = parts.groups()
    matrices = _choose(path, _list_matrices(path, wanted), wanted)
    matrix, is_series = matrices[0], len(matrices) > 1
    for each in matrices:
        if each.is_hollow:
            raise _absurd(path, f"{each.name} claims the shape {each.shape}")
    label = _series_name(matrix.name) if is_series else matrix.name
    name = f"{path}:{layout.variable or label}"
    indices = [_make_index(each, label, subscripts) for each in matrices]
    axes = [axis for axis, part in enumerate(indices[0]) if isinstance(part, slice)]

    def reader(matrix: _Matrix, index: list[Any]) -> Take:
        def take(parts: tuple[slice, ...]) -> np.ndarray:
            chosen = dict(zip(axes, parts, strict=True))
            return matrix.take([chosen.get(axis, part) for axis, part in enumerate(index)])

        return take

    def close() -> None:
        for each in matrices:
            each.close()

    shapes = [tuple(each.shape[axis] for axis in axes) for each in matrices]
    samples: Samples
    if is_series:
        takes = list(map(reader, matrices, indices))
        samples, note = join_series(name, shapes, takes, layout, close)
    elif len(axes) == 3:
        samples, note = join_frames(name, shapes[0], reader(matrix, indices[0]), layout, close)
    else:
        samples, note = _MatrixSamples(matrix, indices[0], name, layout), ""
    kind = "MATLAB v7.3" if matrix.is_hdf5 else "MATLAB"
    return Source(name, kind, samples, [path], notes=[note] if note else [])


def _series_name(name: str) -> str:
    """With a star for its number: frame_* for frame_12."""
    return re.sub(r"\d+(?=\D*$)", "*", name)


def _absurd(path: Path, claim: str) -> RobustbeamError:
    return RobustbeamError(
        f"{path} is damaged: {claim}, which its {path.stat().st_size:,} bytes cannot hold; "
        "copy or save it again"
    )


def _unreadable(path: Path, error: Exception) -> RobustbeamError:
    return RobustbeamError(
        f"{path} is truncated or damaged, or is not a MATLAB file ({error}); save it again with "
        "-v7 or -v7.3"
    )


def _open_hdf5(path: Path) -> Any:
    # The cache holds the compressed chunks that one read touches, so each is unpacked once.
    return require("h5py", "Reading MATLAB v7.3").File(path, "r", rdcc_nbytes=1 << 25)


def _list_matrices(path: Path, wanted: str | None) -> list[_Matrix]:
    """The numeric variables and fields of structures; of older files, as few as can be loaded."""
    with path.open("rb") as file:
        is_hdf5 = file.read(520)[512:] == b"\x89HDF\r\n\x1a\n"
    try:
        if is_hdf5:
            with _open_hdf5(path) as root:
                return list(_walk(path, "", root))
        io = require("scipy.io", "Reading MATLAB files")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            names, most = [], _MOST_COMPRESSION * path.stat().st_size
            for name, shape, kind in io.whosmat(file):
                if kind != "sparse" and math.prod(map(int, shape)) > most:
                    raise _absurd(path, f"{name} claims the shape {shape}")
                names.append(name)
            names = [name for name in names if name == (wanted or "").partition(".")[0]] or names
            variables = io.loadmat(file, variable_names=names)
        return list(_walk(path, "", variables))
    except RobustbeamError:
        raise
    except MemoryError as error:
        # A size inside a structure, or in a data element's tag, shows only when it is loaded.
        if path.stat().st_size < _ALWAYS_FITS_BYTES:
            raise _absurd(path, "a variable claims more than fits in memory") from error
        raise
    except Exception as error:  # Both libraries raise errors of many kinds for a damaged file.
        raise _unreadable(path, error) from error


def _walk(path: Path, prefix: str, members: Any) -> Iterator[_Matrix]:
    if prefix.count(".") > _MAX_NESTING:
        return
    for name, value in members.items():
        if name.startswith(("#", "__")):
            continue
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            value = {field: value.flat[0][field] for field in value.dtype.names}
        elif isinstance(value, np.ndarray) and value.dtype == object:  # A cell array.
            value = {str(k): cell for k, cell in enumerate(value.ravel(order="F"))}
        if hasattr(value, "items"):
            yield from _walk(path, f"{prefix}{name}.", value)
        elif getattr(value, "shape", None) and not hasattr(value, "nnz"):
            matrix = _Matrix(path, prefix + name, value)
            if matrix.is_complex or matrix.dtype.kind in "fiu":
                yield matrix


def _choose(path: Path, matrices: list[_Matrix], wanted: str | None) -> list[_Matrix]:
    """One matrix, or a series whose names differ only in a number."""
    if wanted is None:
        matching = [m for m in matrices if m.is_complex and max(m.shape) > 1]
    else:
        matching = [m for m in matrices if wanted in (m.name, _series_name(m.name))]
    kinds = {(_series_name(m.name), len(m.shape)) for m in matching}
    if len(kinds) == 1:
        # MATLAB saves a frame as real if its imaginary parts are all zero.
        if not any(m.is_complex for m in matching):
            raise real_valued(f"{path}:{wanted}", matching[0].dtype.name)
        is_matrix = sum(size > 1 for size in matching[0].shape) > 1
        if not (matching[1:] and is_matrix and _NAMES_AN_ANTENNA.search(min(kinds)[0])):
            return sorted(matching, key=lambda matrix: by_number(matrix.name))
        wanted = None
    if not matrices:
        raise RobustbeamError(f"{path} holds no numeric matrix; save the samples as one")
    shown = matching or sorted(matrices, key=lambda matrix: not matrix.is_complex)
    listing = ", ".join(f"{m.name} {m.shape}" for m in shown[:_NAMES_SHOWN])
    if len(shown) > _NAMES_SHOWN:
        listing += f" and {len(shown) - _NAMES_SHOWN} more"
    if wanted is not None:
        raise RobustbeamError(f"{path} has no matrix named {wanted}; it has {listing}")
    if not matching:
        raise real_valued(str(path), f"it has {listing}")
    series = [name for name, _ in sorted(kinds) if "*" in name and len(kinds) > 1]
    example = f", with a star for a series, as in '{series[0]}'" if series else ""
    if len({m.shape for m in matching}) == 1 and sum(size > 1 for size in matching[0].shape) == 1:
        listed = ",".join(m.name for m in matching[:_NAMES_SHOWN])
        example = f", with one for each antenna, as in {option('variable', listed)}"
    raise RobustbeamError(
        f"{path} has several complex matrices, {listing}; give {option('variable')}{example}"
    )


def _make_index(matrix: _Matrix, label: str, subscripts: str | None) -> list[Any]:
    """An index that leaves up to three axes open."""
    shape, described = matrix.shape, f"{matrix.path}:{matrix.name} has shape {matrix.shape}"
    if 0 in shape:
        raise RobustbeamError(f"{described}, so it holds no samples")
    parts = [part.strip() for part in subscripts.split(",")] if subscripts else []
    index: list[Any] = [slice(None) if part == ":" else int(part) for part in parts]
    index += [slice(None)] * (len(shape) - len(index))
    if len(index) > len(shape) or any(
        isinstance(part, int) and part >= size for part, size in zip(index, shape, strict=True)
    ):
        raise RobustbeamError(f"{described}, which has no [{subscripts}]; indices count from 0")
    if index.count(slice(None)) > 2:
        index = [0 if size == 1 else part for part, size in zip(index, shape, strict=True)]
    if index.count(slice(None)) not in (1, 2, 3):
        example = ",".join(["0"] * (len(shape) - 2) + [":", ":"])
        raise RobustbeamError(
            f"{described}; choose one axis of channels and one of samples, as in "
            f"{option('variable', f'{label}[{example}]')}"
        )
    return index
