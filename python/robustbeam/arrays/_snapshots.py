"""Snapshots as callers hand them over."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError

_BLOCK = 16384  # Bounds the double-precision copy of a large or memory-mapped input.

Snapshots = np.ndarray | Iterable[np.ndarray]


def as_snapshots(x: ArrayLike, channels: int | None = None) -> np.ndarray:
    """`x` as a complex (M, N) array, or an error that says what is wrong with it."""
    try:
        x = np.asarray(x)
    except ValueError as error:
        raise RobustbeamError("The channels differ in length. Cut them to the same.") from error
    if x.ndim != 2 or not 2 <= len(x) <= MAX_CHANNELS or channels not in (None, len(x)):
        raise RobustbeamError(
            f"The samples must have the shape (channels, samples) with "
            f"{channels or f'2 to {MAX_CHANNELS}'} channels, not {x.shape}."
        )
    if x.dtype.kind != "c":
        raise RobustbeamError(f"The samples must be complex IQ, not {x.dtype}.")
    return x


def in_blocks(x: Snapshots) -> Iterator[np.ndarray]:
    """Checked (M, n) blocks of an (M, N) array, a list of M rows, or an iterable of chunks."""
    is_rows = isinstance(x, list | tuple) and len(x) > 0 and np.ndim(x[0]) < 2
    channels = None
    is_chunked = isinstance(x, Iterable) and not is_rows and not isinstance(x, np.ndarray)
    for chunk in x if is_chunked else [x]:
        samples = as_snapshots(chunk, channels)  # type: ignore[arg-type]
        channels = len(samples)
        for start in range(0, samples.shape[1], _BLOCK):
            yield samples[:, start : start + _BLOCK]
