"""A filter on each antenna, summed: y[n] = Σ conj(w[m, k]) x[m, n − k] − bias.

The output is a blend of three voices: the newest taps, the taps before them, and a one-tap beam
that is delayed to match. It fades from one to another, so that new weights cause no click. Every
sample is summed in one order and every decision falls at a tile's end, so chunking changes nothing.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from robustbeam.kernels._compile import inline, intrinsic
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, samples_at
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import (
    Vector,
    add_conjugate_product,
    dot,
    load,
    parts_of,
    shuffle,
    store,
)

NEWEST, PREVIOUS, ONE_TAP = range(3)
BLOCK = 512  # samples of each row that wait in the nearest caches
FADE_TILES = 8  # Weights change over so many. Only an escape from a new jammer takes just one.

_TILE = Vector(types.float32, TILE)
_FLOAT_BYTES, _RUN = 4, 8
_INTERLEAVED = ir.VectorType(ir.FloatType(), 2 * _RUN)


@intrinsic
def _read_parts(_: Any, real: Any, imag: Any) -> Any:
    """A tile, from the addresses of its real and its imaginary parts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = []
        for index, part in enumerate(_TILE.parts):
            skip = ir.IntType(64)(index // 2 * part.count * _FLOAT_BYTES)
            address = builder.inttoptr(builder.add(args[index % 2], skip), part.as_pointer())
            parts.append(builder.load(address, align=_FLOAT_BYTES))
        return cgutils.make_anonymous_struct(builder, parts)

    return _TILE(types.intp, types.intp), emit


@intrinsic
def _split(_: Any, source: Any, real: Any, imag: Any) -> Any:
    """Copy a run of interleaved samples to the addresses of their real and imaginary parts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        both = builder.load(builder.inttoptr(args[0], _INTERLEAVED.as_pointer()), align=4)
        for first, address in enumerate(args[1:]):
            part = shuffle(builder, both, list(range(first, 2 * _RUN, 2)))
            builder.store(part, builder.inttoptr(address, part.type.as_pointer()), align=4)

    return types.void(types.intp, types.intp, types.intp), emit


@intrinsic
def _write_tile(_: Any, target: Any, tile: Any) -> Any:
    """Interleave a tile at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        parts, at = parts_of(builder, args[1]), args[0]
        for real, imag in zip(parts[::2], parts[1::2], strict=True):
            count = real.type.count
            order = [lane // 2 + lane % 2 * count for lane in range(2 * count)]
            both = builder.shuffle_vector(
                real, imag, ir.VectorType(ir.IntType(32), 2 * count)(order)
            )
            builder.store(both, builder.inttoptr(at, both.type.as_pointer()), align=4)
            at = builder.add(at, at.type(count * SAMPLE_BYTES))

    return types.void(types.intp, tile), emit


@inline
def _address(parts: Any, row: int, index: int) -> int:
    """Of a sample's real part. Its imaginary part is `parts.strides[1]` further on."""
    return np.intp(parts.ctypes.data) + row * parts.strides[0] + _FLOAT_BYTES * index


@inline
def _take_in(parts: Any, row: int, at: int, source: int, count: int) -> None:
    """Put samples in a row, with their real and imaginary parts apart."""
    real, whole = _address(parts, row, at), count - count % _RUN
    for n in range(0, whole, _RUN):
        target = real + _FLOAT_BYTES * n
        _split(source + SAMPLE_BYTES * n, target, target + parts.strides[1])
    for n in range(whole, count):
        sample = samples_at(source)[n]
        parts[row, 0, at + n], parts[row, 1, at + n] = sample.real, sample.imag


@inline
def _filter_tile(s: Any, voice: int, parts: Any, weights: Any, spans: Any, at: int) -> float:
    """Fill that voice from the tile that starts at index `at`, and return its energy."""
    y = load(s.biases[voice])
    for m in range(np.uintp(len(parts) - 1)):
        real = _address(parts, np.intp(m), at)
        # A dead channel has no span: it may carry NaN, which zero does not cancel.
        for k in range(np.uintp(spans[voice, m, 0]), np.uintp(spans[voice, m, 1])):
            late = real - _FLOAT_BYTES * np.intp(k)
            x = _read_parts(late, late + parts.strides[1])
            y = add_conjugate_product(y, weights[voice, m, k], x)
    store(s.voices[voice], y)
    if not dot(y, y).real < np.float32(LARGEST**2):
        _mend(s, voice)
        y = load(s.voices[voice])
    return dot(y, y).real


@inline
def _mend(s: Any, voice: int) -> None:
    """A bad sample spoils every output that its taps reach, so the one-tap beam stands in there."""
    y, spare = s.voices[voice], s.voices[ONE_TAP]
    for i in range(TILE):
        is_good = y.re[i] * y.re[i] + y.im[i] * y.im[i] < np.float32(LARGEST**2)
        y.re[i], y.im[i] = y.re[i] if is_good else spare.re[i], y.im[i] if is_good else spare.im[i]


@inline
def _blend(s: Any) -> int:
    """Return the voice that holds the tile's output."""
    if s.shares[s.chosen] == 1:
        return s.chosen
    for i in range(TILE):
        onward = min(np.float32(1), s.faded + s.fade_step * np.float32((i + 1) / TILE))
        real = imag = np.float32(0)
        for voice in range(3):
            share = s.shares[voice] * (1 - onward) + onward * np.float32(voice == s.chosen)
            if share:
                real += share * s.voices[voice].re[i]
                imag += share * s.voices[voice].im[i]
        s.voices[3].re[i], s.voices[3].im[i] = real, imag
    return 3


@inline
def _choose(s: Any, with_taps: float, one_tap: float) -> None:
    """At a tile's end: move the fade on, and leave the taps while they let a new jammer in."""
    s.powers[0] += with_taps
    s.powers[1] += one_tap
    if s.may_escape and with_taps > s.ceiling and with_taps > s.failure_ratio * one_tap:
        s.escaped = FADE_TILES
    elif s.escaped and (with_taps <= s.ceiling or with_taps < one_tap):
        s.escaped -= 1
    wanted = NEWEST if s.has_taps and not s.escaped else ONE_TAP
    if wanted == s.chosen and s.shares[wanted] == 1:
        return
    s.faded = min(np.float32(1), s.faded + s.fade_step)
    if wanted != s.chosen or s.faded == 1:
        for voice in range(3):
            s.shares[voice] += s.faded * (np.float32(voice == s.chosen) - s.shares[voice])
            s.shares[voice] = np.float32(voice == s.chosen) if s.faded == 1 else s.shares[voice]
        s.chosen, s.faded = wanted, 0
        s.fade_step = 1 if s.escaped else 1 / FADE_TILES


def run(
    s: Any, rows: Any, parts: Any, weights: Any, spans: Any, beam: int, out: int, count: int
) -> None:
    """Filter `count` samples of `rows` into `out`. `beam` is the address of the one-tap output.

    `parts` has a row for each of those: `s.past` samples of history, and then a block.
    """
    done = 0
    while done < count:
        span, skip = min(count - done, BLOCK - s.filled), SAMPLE_BYTES * done
        for m in range(len(parts)):
            source = rows[m] if m < len(rows) else beam
            _take_in(parts, m, s.past + s.filled, source + skip, span)
        end = s.filled + span
        for first in range(s.filled - s.filled % TILE, end, TILE):
            late = _address(parts, len(rows), s.past + first - s.delay)
            spare = _read_parts(late, late + parts.strides[1])
            store(s.voices[ONE_TAP], spare)
            with_taps = one_tap = dot(spare, spare).real
            for voice in range(2):
                is_newest = voice == NEWEST and s.has_taps
                if is_newest or s.shares[voice] or voice == s.chosen:
                    energy = _filter_tile(s, voice, parts, weights, spans, s.past + first)
                    with_taps = energy if is_newest else with_taps
            y, target = s.voices[_blend(s)], out + skip + SAMPLE_BYTES * (first - s.filled)
            if s.filled <= first and first + TILE <= end:
                _write_tile(target, load(y))
            else:
                for i in range(max(s.filled - first, 0), min(end - first, TILE)):
                    samples_at(target)[i] = complex(y.re[i], y.im[i])
            if first + TILE <= end:
                _choose(s, with_taps / TILE, one_tap / TILE)
        done, s.filled = done + span, end % BLOCK
        if end == BLOCK:
            for m in range(len(parts)):
                for part in range(2):
                    row = parts[m, part]
                    for k in range(np.uintp(s.past)):
                        row[k] = row[np.uintp(BLOCK) + k]
