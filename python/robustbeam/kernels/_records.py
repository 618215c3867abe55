"""How kernels' state lies in memory: one NumPy record, with vectors laid out for SIMD.

A vector is its complex `values`, padded with zeros to whole registers. A matrix is an array of its
columns. A kernel is compiled for each type of record, and so for each size of its fields.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numba
import numpy as np

_ALIGNMENT = 64  # bytes: a cache line, and the widest register
# Each call of a kernel looks its record's type up, which takes microseconds for a mere equal.
_layouts: dict[np.dtype, np.dtype] = {}

# Numba 0.56 gives records no size in bits, yet asks for it when they form an array.
if not hasattr(numba.from_dtype(np.dtype([("field", "f4")])), "bitwidth"):
    numba.types.Record.bitwidth = property(lambda record: 8 * record.size)  # type: ignore


Value = TypeVar("Value")


class Field(Generic[Value]):
    """An attribute that is the field of that name in its owner's `_state`, as a Python value."""

    def __init__(self, convert: Callable[[Any], Value]) -> None:
        self._convert = convert

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, owner: Any, _: type | None = None) -> Value:
        return self._convert(owner._state[self._name])

    def __set__(self, owner: Any, value: Value) -> None:
        owner._state[self._name] = value


def vector_dtype(length: int, element: str) -> np.dtype:
    """The type of a vector field."""
    values = np.dtype((element, (length,)))
    step = min(1 << (values.itemsize - 1).bit_length(), _ALIGNMENT)
    size = -(-values.itemsize // step) * step
    return np.dtype({"names": ["values"], "formats": [values], "itemsize": size})


def record_dtype(fields: list[tuple], room: Sequence[tuple] = ()) -> np.dtype:
    """Array fields each start on a cache line. The first fields take as much space as `room`'s."""
    offsets, end = [], 0
    for field in [*room, *fields[len(room) :]]:
        dtype = _field_dtype(field)
        step = _ALIGNMENT if dtype.kind == "V" else dtype.itemsize
        offsets.append(-(-end // step) * step)
        end = offsets[-1] + dtype.itemsize
    names, formats = [field[0] for field in fields], list(map(_field_dtype, fields))
    layout = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": end})
    return _layouts.setdefault(layout, layout)


def _field_dtype(field: tuple) -> np.dtype:
    return np.dtype(field[1:] if len(field) > 2 else field[1])


def new_record(fields: list[tuple], room: Sequence[tuple] = ()) -> Any:
    """A zeroed record of that `record_dtype`."""
    layout = record_dtype(fields, room)
    memory = np.zeros(layout.itemsize + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + layout.itemsize].view(layout)[0]


def holder(record: Any) -> np.ndarray:
    """The array of just `record`. Numba takes it in a hundredth of the time of a bare record."""
    return record.base


def pack(field: Any, values: np.ndarray) -> None:
    """Write a NumPy vector or square matrix into a record's field."""
    field["values"][..., : len(values)] = values.T


def unpack(field: Any, length: int) -> np.ndarray:
    """Read a record's field as a complex128 vector or square matrix."""
    return field["values"][..., :length].astype(complex).T
