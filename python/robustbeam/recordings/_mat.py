"""MATLAB files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError, require
from robustbeam.recordings._source import Layout, Rows, Source, find_channel_axis, real_valued

_VARIABLE = re.compile(
    r"([^\[\]]+?)\s*(?:\[\s*((?:[0-9]{1,9}|:)(?:\s*,\s*(?:[0-9]{1,9}|:))*)\s*\])?"
)
_NAMES_SHOWN = 6
_MAX_NESTING = 8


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


def read_mat(path: Path, layout: Layout) -> Source:
    """Open `layout.variable`, or else the file's only complex matrix."""
    wanted = subscripts = None
    if layout.variable is not None:
        if not (parts := _VARIABLE.fullmatch(layout.variable.strip())):
            raise RobustbeamError(
                f"cannot understand --variable {layout.variable}; write it as iq, rx.iq or "
                "'iq[0,:,:]'"
            )
        wanted, subscripts = parts.groups()
    matrix = _choose(path, _list_matrices(path, wanted), wanted)
    name = f"{path}:{layout.variable or matrix.name}"
    samples = _MatrixSamples(matrix, _make_index(matrix, subscripts), name, layout)
    return Source(name, "MATLAB v7.3" if matrix.is_hdf5 else "MATLAB", samples, [path])


def _unreadable(path: Path, error: Exception) -> RobustbeamError:
    return RobustbeamError(
        f"{path} is truncated or is not a MATLAB file ({error}); save it again with -v7 or -v7.3"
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
            names = [name for name, _, _ in io.whosmat(file)]
            names = [name for name in names if name == (wanted or "").partition(".")[0]] or names
            variables = io.loadmat(file, variable_names=names)
        return list(_walk(path, "", variables))
    except (RobustbeamError, MemoryError):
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
        if hasattr(value, "items"):
            yield from _walk(path, f"{prefix}{name}.", value)
        elif getattr(value, "shape", None) and not hasattr(value, "nnz"):
            matrix = _Matrix(path, prefix + name, value)
            if matrix.is_complex or matrix.dtype.kind in "fiu":
                yield matrix


def _choose(path: Path, matrices: list[_Matrix], wanted: str | None) -> _Matrix:
    if wanted is None:
        matching = [m for m in matrices if m.is_complex and max(m.shape) > 1]
    else:
        matching = [m for m in matrices if m.name == wanted]
    if len(matching) == 1 and matching[0].is_complex:
        return matching[0]
    if len(matching) == 1:
        raise real_valued(f"{path}:{wanted}", matching[0].dtype.name)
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
    raise RobustbeamError(f"{path} has several complex matrices, {listing}; give --variable")


def _make_index(matrix: _Matrix, subscripts: str | None) -> list[Any]:
    """An index that leaves one or two axes open."""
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
    if index.count(slice(None)) not in (1, 2):
        example = ",".join(["0"] * (len(shape) - 2) + [":", ":"])
        raise RobustbeamError(
            f"{described}; choose one axis of channels and one of samples, as in "
            f"--variable '{matrix.name}[{example}]'"
        )
    return index
