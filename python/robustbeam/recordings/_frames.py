"""Samples stored as packets or frames: along a third axis, or in a series of variables.

They are joined with no gaps marked. In an array with three axes, the longest is the samples, and
the one whose entries are clearly more alike is the channels. Numbered matrices, such as `frame_1`
and `frame_2`, are frames, and so is a cell array before v7.3. With three axes they are a panel's,
counted row by row. Numbered vectors, such as `rx0` and `rx1`, are channels.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._source import Layout, Rows, Samples, find_channel_axis

Take = Callable[[tuple[slice, ...]], np.ndarray]
"""Part of an array, by one slice an axis."""
_Pieces = Callable[[int, int], Iterator[np.ndarray]]
"""The samples from one index to another, as (M, n) arrays in their order."""

_ALL = slice(None)
_COMPARED = 64  # along each axis, to see which has the antennas
# Antennas hear the same thing at the same time, and frames do not.
_ALIKE, _MORE_ALIKE = 0.2, 2.0


class _Joined:
    def __init__(self, channels: int, count: int, pieces: _Pieces, close: Callable[[], None]):
        self.channels, self.count, self._pieces, self._close = channels, count, pieces, close

    def read_into(self, start: int, rows: Rows) -> None:
        done = 0
        for piece in self._pieces(start, start + len(next(iter(rows.values())))):
            with np.errstate(over="ignore", invalid="ignore"):
                for channel, row in rows.items():
                    row[done : done + piece.shape[1]] = piece[channel]
            done += piece.shape[1]

    def close(self) -> None:
        self._close()


def join_frames(
    name: str,
    shape: tuple[int, ...],
    take: Take,
    layout: Layout,
    close: Callable[[], None] = lambda: None,
) -> tuple[Samples, str]:
    """A three-dimensional array as one stream, and a note of how it was understood."""
    order = _find_axes(name, shape, take, layout)
    channels, frames, length = (shape[axis] for axis in order)

    def pieces(start: int, stop: int) -> Iterator[np.ndarray]:
        while start < stop:
            frame, at = divmod(start, length)
            whole = 0 if at else (stop - start) // length
            parts = _ALL, slice(frame, frame + max(whole, 1)), slice(at, at + stop - start)
            block = take(tuple(parts[order.index(axis)] for axis in range(3)))
            yield block.transpose(order).reshape(channels, -1)
            start += block.size // channels

    return _Joined(channels, frames * length, pieces, close), (
        f"{name} has shape {shape}, and is read as {channels} channels in {frames:,} frames of "
        f"{length:,} samples, joined end to end; {option('channel_axis')} and "
        f"{option('frame_axis')} change that"
    )


def _find_axes(name: str, shape: tuple[int, ...], take: Take, layout: Layout) -> tuple[int, ...]:
    """The axes of the channels, the frames and the samples. Of the last two, samples are more."""
    axes = [axis for axis in range(3) if axis != layout.frame_axis]
    longest = max(reversed(axes), key=lambda axis: shape[axis])
    if layout.channel_axis is not None:
        axes = [layout.channel_axis]
    elif counted := [axis for axis in axes if shape[axis] == layout.num_channels]:
        axes = counted
    else:
        axes = [axis for axis in axes if axis != longest and shape[axis] <= MAX_CHANNELS]
    if not axes:
        raise RobustbeamError(
            f"{name} has shape {shape}, but one axis must count at most {MAX_CHANNELS} channels"
        )
    if len(axes) > 1:
        corner = take((slice(_COMPARED),) * 3)
        (less, other), (more, axis) = sorted((_likeness(corner, axis), axis) for axis in axes)[-2:]
        # A radar's frames repeat, and then are even more alike than its few antennas.
        may_repeat = less > _ALIKE and shape[axis] > shape[other]
        if may_repeat or not more > max(_ALIKE, _MORE_ALIKE * less):
            choices = (
                f"{option('channel_axis', axis)} for {shape[axis]} channels" for axis in axes
            )
            raise RobustbeamError(
                f"{name} has shape {shape}, and holds frames, but it is not plain along which "
                f"axis; give {' or '.join(choices)}"
            )
        axes = [axis]
    rest = sorted({0, 1, 2} - {axes[0]}, key=lambda a: (a != layout.frame_axis, shape[a], a))
    return axes[0], *rest


def _likeness(x: np.ndarray, axis: int) -> float:
    """The mean correlation of the entries along an axis with their neighbours."""
    x = np.moveaxis(np.where(np.isfinite(x), x, 0), axis, 0).astype(complex)
    x = x.reshape(len(x), -1)
    x -= x.mean(axis=1, keepdims=True)
    x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
    return float(np.abs(np.sum(x[1:] * x[:-1].conj(), axis=1)).mean())


def join_series(
    name: str,
    shapes: Sequence[tuple[int, ...]],
    takes: Sequence[Take],
    layout: Layout,
    close: Callable[[], None],
) -> tuple[Samples, str]:
    """Numbered vectors as channels, or numbered matrices as frames; and a note that says which."""
    if all(sum(size > 1 for size in shape) <= 1 for shape in shapes):
        return _side_by_side(name, shapes, takes, close)
    first = max(shapes, key=math.prod)
    if len(first) == 2:
        varying = [axis for axis in (0, 1) if len({shape[axis] for shape in shapes}) > 1]
        is_plain = len(varying) == 1 and layout.channel_axis is None
        time = varying[0] if is_plain else 1 - _channel_axis(name, first, layout)
    else:  # A panel's rows and columns.
        time = max((2, 1, 0), key=lambda axis: first[axis])
    antennas = [shape[:time] + shape[time + 1 :] for shape in shapes]
    if len(set(antennas)) > 1:
        raise RobustbeamError(
            f"{name} are not frames of one recording, as their shapes differ "
            f"({', '.join(map(str, sorted(set(shapes))[:3]))}); choose one with "
            f"{option('variable')}"
        )
    channels = math.prod(antennas[0])
    starts = [0, *itertools.accumulate(shape[time] for shape in shapes)]

    def pieces(start: int, stop: int) -> Iterator[np.ndarray]:
        while start < stop:
            frame = bisect.bisect_right(starts, start) - 1
            part = slice(start - starts[frame], stop - starts[frame])
            block = takes[frame](tuple(part if a == time else _ALL for a in range(len(first))))
            yield np.moveaxis(block, time, -1).reshape(channels, -1)
            start += block.shape[time]

    note = f"{name} is read as {len(shapes):,} frames of {channels} channels, joined end to end"
    if len(first) == 3:
        rows, columns = antennas[0]
        note += (
            f"; the channels are {rows} rows of {columns}, so "
            f"{option('channels', range(columns))} is the first row"
        )
    return _Joined(channels, starts[-1], pieces, close), note


def _channel_axis(name: str, shape: tuple[int, ...], layout: Layout) -> int:
    """Frames are often as short as an array is large, so the shorter axis is taken, and named."""
    is_open = layout.channel_axis is None and layout.num_channels not in shape
    if is_open and shape[0] != shape[1] and min(shape) <= MAX_CHANNELS:
        return shape.index(min(shape))
    return find_channel_axis(name, shape, layout)


def _side_by_side(
    name: str, shapes: Sequence[tuple[int, ...]], takes: Sequence[Take], close: Callable[[], None]
) -> tuple[Samples, str]:
    lengths = sorted({math.prod(shape) for shape in shapes})
    if len(lengths) > 1:
        raise RobustbeamError(
            f"{name} cannot be channels, as their lengths are unequal ({lengths[0]} to "
            f"{lengths[-1]}); choose one with {option('variable')}"
        )

    def pieces(start: int, stop: int) -> Iterator[np.ndarray]:
        parts = (tuple(slice(start, stop) if n > 1 else _ALL for n in shape) for shape in shapes)
        yield np.array([take(part).ravel() for take, part in zip(takes, parts, strict=True)])

    note = f"{name} is read as {len(shapes)} channels, in the order of their numbers"
    return _Joined(len(shapes), lengths[0], pieces, close), note
