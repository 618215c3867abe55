"""Chosen bins of the Fourier transforms of a stream's overlapping frames, each times a gain.

A frame is sixteen interleaved ones, which lie in the lanes and are transformed side by side, in
place, by decimation in frequency. The last stage joins the lanes, and is done only for the bins
that are wanted. A library's FFT cannot leave out the rest, and takes several times as long.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from robustbeam.kernels._channel import take_in
from robustbeam.kernels._compile import inline, kernel
from robustbeam.kernels._filter import SAMPLE_BYTES, copy_samples
from robustbeam.kernels._framing import butterfly
from robustbeam.kernels._lane_memory import (
    aligned,
    complexes,
    floats,
    grouped,
    integers,
    singles,
)
from robustbeam.kernels._lanes import LANES, add_product, imag, lane_sum, real
from robustbeam.kernels._records import holder, new_record

_ADDRESSES = ("samples", "spectrum", "spare", "twiddles", "radices", "ports", "bad", "chosen")
_COUNTS = ("antennas", "rows", "overlap", "stages", "frames", "sets", "filled", "frame")


@inline
def _stage_of_four(x: Any, twiddles: Any, rows: int, span: int) -> None:
    step, pace = span // 4, rows // span
    for first in range(0, rows, span):
        for j in range(step):
            k = first + j
            a, b, c, d = butterfly(x[k], x[k + step], x[k + 2 * step], x[k + 3 * step])
            x[k], x[k + step] = a, b * twiddles[j * pace]
            x[k + 2 * step] = c * twiddles[2 * j * pace]
            x[k + 3 * step] = d * twiddles[3 * j * pace]


@inline
def _stage(x: Any, twiddles: Any, rows: int, span: int, radix: int, spare: Any) -> None:
    step, pace = span // radix, rows // span
    for first in range(0, rows, span):
        for j in range(step):
            total = spare[0] = x[first + j]
            for p in range(1, radix):
                spare[p] = x[first + j + p * step]
                total = total + spare[p]
            x[first + j] = total
            for q in range(1, radix):
                total, turn = spare[0], 0
                for p in range(1, radix):
                    turn += q * step * pace
                    turn -= rows if turn >= rows else 0
                    total = add_product(total, spare[p], twiddles[turn])
                x[first + j + q * step] = total * twiddles[q * j * pace]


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
    size, twiddles = state.rows * LANES, singles(state.twiddles, 0)
    is_full = state.filled + count == size
    for antenna in range(state.antennas):
        samples = state.samples + antenna * size * SAMPLE_BYTES
        source = integers(state.ports, 0)[antenna] + start * SAMPLE_BYTES
        bad = take_in(samples + state.filled * SAMPLE_BYTES, source, count)
        integers(state.bad, 0)[antenna] += bad
        if not is_full:
            continue
        x, span = complexes(state.spectrum, 0), state.rows
        for k in range(state.rows):
            x[k] = grouped(complexes(samples, 0)[k])
        copy_samples(samples, samples + (size - state.overlap) * SAMPLE_BYTES, state.overlap)
        for stage in range(state.stages):
            radix = integers(state.radices, 0)[stage]
            if radix == 4:
                _stage_of_four(x, twiddles, state.rows, span)
            else:
                _stage(x, twiddles, state.rows, span, radix, complexes(state.spare, 0))
            span //= radix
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
        self.size, self.overlap, self.frames, rows = size, overlap, frames, size // LANES
        self.bad_samples, self._ports = np.zeros((2, antennas), np.int64)
        self._radices = _radices(rows)
        self._arrays = {  # The record holds only their addresses.
            "samples": aligned((antennas, size), np.complex64),
            "spectrum": aligned((size,), np.complex64),
            "spare": aligned((max(self._radices), LANES), np.complex64),
            "twiddles": np.exp(-2j * np.pi * np.arange(rows) / rows).astype(np.complex64),
            "radices": np.array(self._radices, np.int64),
            "ports": self._ports,
            "bad": self.bad_samples,
        }
        self._state = state = new_record([(name, "i8") for name in _ADDRESSES + _COUNTS])
        for name, array in self._arrays.items():
            state[name] = array.ctypes.data
        state["antennas"], state["rows"], state["stages"] = antennas, rows, len(self._radices)
        state["overlap"] = state["filled"] = overlap
        state["frames"], self._holder = frames, holder(state)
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
        places, rest, span = np.zeros(len(bins), np.int64), bins, self.size // LANES
        for radix in self._radices:  # The stages leave the digits of each index reversed.
            span //= radix
            places, rest = places + rest % radix * span, rest // radix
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


def _radices(length: int) -> list[int]:
    """Fours, which are quickest, and then its other prime factors."""
    radices: list[int] = []
    trials = itertools.chain([4], itertools.count(2))
    while length > 1:
        radix = next(trials)
        while length % radix == 0:
            radices, length = [*radices, radix], length // radix
    return radices
