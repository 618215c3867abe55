"""NumPy's .npy files: a complex vector, or a matrix with the channels along either axis.

An axis of at most 128 is taken for the channels if the other is longer than that.
"""

import io
import math
import tokenize
from pathlib import Path

import numpy as np

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam.recordings._frames import join_frames
from robustbeam.recordings._source import Layout, Source, find_channel_axis, real_valued
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

_LARGEST_ARRAY_BYTES = 1 << 50
# Python's parser reports deep nesting as a lack of memory.
_HEADER_ERRORS = (
    ValueError,
    TypeError,
    SyntaxError,
    tokenize.TokenError,
    RecursionError,
    MemoryError,
)
_LARGEST_HEADER_BYTES = 10_000  # NumPy's own limit, which it checks only after reading that much.


def is_npy(head: bytes) -> bool:
    return head.startswith(np.lib.format.MAGIC_PREFIX)


def read_npy(path: Path, layout: Layout) -> Source:
    """Open a .npy file. It is read and not mapped, because mapped pages count as memory in use."""
    shape, fortran_order, dtype, offset = _read_header(path)
    if dtype.kind in "fiub":
        raise real_valued(str(path), dtype.name)
    if dtype.kind != "c" or dtype.itemsize > 16:
        raise RobustbeamError(f"{path} has datatype {dtype}; save it as complex64 or complex128")
    if 0 in shape:
        raise RobustbeamError(f"{path} holds no samples")
    storage = Storage.of(path)
    present, promised = storage.size - offset, math.prod(shape) * dtype.itemsize
    if promised > _LARGEST_ARRAY_BYTES:
        raise RobustbeamError(
            f"{path} is damaged: its header claims the shape {shape!s:.80}, but it has only "
            f"{present} bytes of samples; copy or save it again"
        )
    damage = None
    if present < promised:
        damage = (
            f"{path} is truncated or damaged: it has {present} of its {promised} bytes of samples"
        )
    has_frames = sum(size > 1 for size in shape) == 3
    if damage and (has_frames or (len(shape) > 1 and min(shape) > MAX_CHANNELS)):
        raise RobustbeamError(f"{damage}; copy or save it again")
    if has_frames:
        return _read_frames(path, shape, fortran_order, dtype, offset, layout)
    if len(shape) > 2:
        shape = tuple(size for size in shape if size != 1)
    if len(shape) not in (1, 2):
        raise RobustbeamError(
            f"{path} has shape {shape}; save it as (channels, samples) or (frames, channels, "
            "samples)"
        )

    channels, planar = 1, False
    if len(shape) == 2:
        axis = find_channel_axis(str(path), shape, layout)
        channels = shape[axis]
        planar = channels > 1 and (axis == 0) != fortran_order
    if damage and planar:
        raise RobustbeamError(f"{damage}; copy or save it again")
    count = min(present, promised) // (channels * dtype.itemsize)
    encoding = Encoding("f", dtype.itemsize // 2, big_endian=dtype.str[0] == ">")
    samples = StoredSamples([Extent(storage, offset, count, planar)], channels, encoding)
    source = Source(str(path), f"NumPy {dtype.name}", samples, [path], damage=damage)
    if present > promised:
        source.notes.append(f"{path} has {present - promised} bytes after its array; not read")
    return source


def _read_frames(
    path: Path,
    shape: tuple[int, ...],
    is_fortran: bool,
    dtype: np.dtype,
    offset: int,
    layout: Layout,
) -> Source:
    shape = tuple(size for size in shape if size != 1)

    def take(index: tuple[slice, ...]) -> np.ndarray:
        # Mapped anew each time, which gives the pages back.
        return np.memmap(path, dtype, "r", offset, shape, "F" if is_fortran else "C")[index]

    samples, note = join_frames(str(path), shape, take, layout)
    return Source(str(path), f"NumPy {dtype.name}", samples, [path], notes=[note])


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    with path.open("rb") as whole, io.BytesIO(whole.read(_LARGEST_HEADER_BYTES)) as file:
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
            if min(shape, default=0) < 0:
                raise ValueError("negative size")
        except _HEADER_ERRORS as error:
            raise RobustbeamError(
                f"{path} has a damaged or truncated .npy header; copy or save it again"
            ) from error
        return shape, fortran_order, dtype, file.tell()
