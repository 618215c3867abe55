"""How kernels' state lies in memory: one NumPy record, with vectors laid out for SIMD.

A vector is its real parts, then its imaginary parts, padded with zeros. A matrix is an array of
its columns. A record's type holds the channel count, so kernels are compiled for each count.
"""

from typing import Any

import numba
import numpy as np

_ALIGNMENT = 64  # bytes: a cache line, and the widest register

# Numba 0.56 gives records no size in bits, yet asks for it when they form an array.
if not hasattr(numba.from_dtype(np.dtype([("field", "f4")])), "bitwidth"):
    numba.types.Record.bitwidth = property(lambda record: 8 * record.size)  # type: ignore


def vector_dtype(length: int, real: str) -> np.dtype:
    """The type of a vector field."""
    lanes = 1 << (length - 1).bit_length() if length <= 4 else -(-length // 8) * 8
    return np.dtype([("re", real, (lanes,)), ("im", real, (lanes,))])


def new_record(fields: list[tuple]) -> Any:
    """A zeroed record whose array fields each start on a cache line."""
    offsets, end = [], 0
    formats = [np.dtype(field[1:] if len(field) > 2 else field[1]) for field in fields]
    for dtype in formats:
        step = _ALIGNMENT if dtype.kind == "V" else dtype.itemsize
        offsets.append(-(-end // step) * step)
        end = offsets[-1] + dtype.itemsize
    names = [field[0] for field in fields]
    layout = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": end})
    memory = np.zeros(end + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + end].view(layout)[0]


def pack(field: Any, values: np.ndarray) -> None:
    """Write a NumPy vector or square matrix into a record's field."""
    field["re"][..., : len(values)] = values.real.T
    field["im"][..., : len(values)] = values.imag.T


def unpack(field: Any, length: int) -> np.ndarray:
    """Read a record's field as a complex128 vector or square matrix."""
    return (field["re"][..., :length] + 1j * field["im"][..., :length].astype(float)).T
