"""NumPy's .npy files: a complex vector, or a matrix with the channels along either axis."""

import math
import tokenize
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._source import Layout, Source, find_channel_axis, real_valued
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples


def is_npy(head: bytes) -> bool:
    return head.startswith(np.lib.format.MAGIC_PREFIX)


def read_npy(path: Path, layout: Layout) -> Source:
    """Open a .npy file. It is read and not mapped, because mapped pages count as memory in use."""
    shape, fortran_order, dtype, offset = _read_header(path)
    if dtype.kind in "fiub":
        raise real_valued(str(path), dtype.name)
    if dtype.kind != "c" or dtype.itemsize > 16:
        raise RobustbeamError(f"{path} has datatype {dtype}; save it as complex64 or complex128")
    if len(shape) > 2:
        shape = tuple(size for size in shape if size != 1)
    if len(shape) not in (1, 2):
        raise RobustbeamError(f"{path} has shape {shape}; save it as (channels, samples)")
    if 0 in shape:
        raise RobustbeamError(f"{path} holds no samples")

    channels, planar = 1, False
    if len(shape) == 2:
        axis = find_channel_axis(str(path), shape, layout)
        channels = shape[axis]
        planar = channels > 1 and (axis == 0) != fortran_order
    storage, count, damage = Storage.of(path), math.prod(shape) // channels, None
    present, promised = storage.size - offset, channels * count * dtype.itemsize
    if present < promised:
        damage = f"{path} is truncated: it has {present} of its {promised} bytes of samples"
        if planar:
            raise RobustbeamError(f"{damage}; copy or save it again")
        count = present // (channels * dtype.itemsize)
    encoding = Encoding("f", dtype.itemsize // 2, big_endian=dtype.str[0] == ">")
    samples = StoredSamples([Extent(storage, offset, count, planar)], channels, encoding)
    source = Source(str(path), f"NumPy {dtype.name}", samples, [path], damage=damage)
    if present > promised:
        source.notes.append(f"{path} has {present - promised} bytes after its array; not read")
    return source


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    with path.open("rb") as file:
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
            if min(shape, default=0) < 0:
                raise ValueError("negative size")
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
            raise RobustbeamError(
                f"{path} has a damaged or truncated .npy header; copy or save it again"
            ) from error
        return shape, fortran_order, dtype, file.tell()
