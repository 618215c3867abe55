"""Chosen bins of the Fourier transforms of a stream's overlapping frames, each times a gain.

A frame is sixteen interleaved ones, which lie in the lanes and are transformed side by side. The
last stage joins the lanes, and is done only for the bins that are wanted.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from robustbeam.kernels._channel import take_in
from robustbeam.kernels._compile import inline, kernel
from robustbeam.kernels._fft import Plan, transform
from robustbeam.kernels._filter import SAMPLE_BYTES, copy_samples
from robustbeam.kernels._lane_memory import (
    aligned,
    complexes,
    floats,
    grouped,
    integers,
)
from robustbeam.kernels._lanes import LANES, imag, lane_sum, real
from robustbeam.kernels._records import holder, new_record

_ADDRESSES = ("samples", "plan", "ports", "bad", "chosen")
_COUNTS = ("antennas", "overlap", "frames", "sets", "filled", "frame")


@inline
def _join(x: Any, chosen: Any, row: int) -> None:
    """The last stage, into a row of one set of bins. `chosen` is their `entry`."""
    places, weights, count = integers(chosen[0], 0), complexes(chosen[1], 0), chosen[3]
    values = floats(chosen[2], 2 * row * count)
    for k in range(count):
        terms = x[places[k]] * weights[k]
        values[2 * k], values[2 * k + 1] = lane_sum(real(terms)), lane_sum(imag(terms))


def _take(states: Any, start: int, count: int) -> None:
    """Take in samples, up to the frame's end. There, transform it and begin the next."""
    state = states[0]
    plan = integers(state.plan, 0)
    size, x = plan[0] * LANES, complexes(plan[1], 0)
    is_full = state.filled + count == size
    for antenna in range(state.antennas):
        samples = state.samples + antenna * size * SAMPLE_BYTES
        source = integers(state.ports, 0)[antenna] + start * SAMPLE_BYTES
        bad = take_in(samples + state.filled * SAMPLE_BYTES, source, count)
        integers(state.bad, 0)[antenna] += bad
        if not is_full:
            continue
        for k in range(plan[0]):
            x[k] = grouped(complexes(samples, 0)[k])
        copy_samples(samples, samples + (size - state.overlap) * SAMPLE_BYTES, state.overlap)
        transform(plan)
        for index in range(state.sets):
            _join(x, integers(state.chosen, 4 * index), antenna * state.frames + state.frame)
    state.filled += count
    if is_full:
        state.filled, state.frame = state.overlap, (state.frame + 1) % state.frames


class Bins(NamedTuple):
    """Some bins with their gains, and their values in a ring of frames."""

    places: np.ndarray
    weights: np.ndarray
    values: np.ndarray  # (antennas, frames, bins) complex64
    entry: tuple[int, int, int, int]  # for the kernel: those three addresses, and the count


class OverlapSave:
    """Frames of `size` samples, a multiple of LANES. The first begins with `overlap` zeros.

    So many `frames` make a batch. A sample that is not finite, or beyond LARGEST, is taken as
    zero and counted in `bad_samples`.
    """

    def __init__(self, antennas: int, size: int, overlap: int, frames: int) -> None:
        self.size, self.overlap, self.frames = size, overlap, frames
        self.bad_samples, self._ports = np.zeros((2, antennas), np.int64)
        self._samples, self._plan = aligned((antennas, size), np.complex64), Plan(size // LANES)
        self._state = state = new_record([(name, "i8") for name in _ADDRESSES + _COUNTS])
        state["samples"], state["plan"] = self._samples.ctypes.data, self._plan.address
        state["ports"], state["bad"] = self._ports.ctypes.data, self.bad_samples.ctypes.data
        state["antennas"], state["frames"] = antennas, frames
        state["overlap"] = state["filled"] = overlap
        self._holder = holder(state)
        self._take = kernel(_take, "the channels' transform", self._holder, 0, 0)

    def batches(self, rows: Sequence[np.ndarray]) -> Iterator[None]:
        """Take in contiguous complex64 rows, and pause after each batch that they complete."""
        self._ports[:], done = [row.ctypes.data for row in rows], 0
        while done < len(rows[0]):
            room = self.size - int(self._state["filled"])
            count = min(room, len(rows[0]) - done)
            self._take(self._holder, done, count)
            done += count
            if count == room and not self._state["frame"]:
                yield

    def bins(self, bins: np.ndarray, gains: np.ndarray) -> Bins:
        """They are numbered as in `numpy.fft`, and may be negative."""
        places = self._plan.places[bins % len(self._plan.places)]
        exact = gains[:, None] * np.exp(-2j * np.pi / self.size * np.outer(bins, range(LANES)))
        weights = aligned((len(bins), 2, LANES), np.float32)
        weights[:, 0], weights[:, 1] = exact.real, exact.imag
        values = np.zeros((len(self._ports), self.frames, len(bins)), np.complex64)
        entry = places.ctypes.data, weights.ctypes.data, values.ctypes.data, len(bins)
        return Bins(places, weights, values, entry)

    def compute(self, chosen: Sequence[Bins]) -> None:
        """From now on, fill in the values of these and no others."""
        self._chosen = tuple(chosen), np.array([each.entry for each in chosen], np.int64)
        self._state["chosen"], self._state["sets"] = self._chosen[1].ctypes.data, len(chosen)
