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
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, copy_samples, samples_at
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import Vector, add_conjugate_product, load, store

NEWEST, PREVIOUS, ONE_TAP = range(3)
BLOCK = 1024  # samples of each row that wait in the nearest caches
FADE_TILES = 8  # Weights change over so many. Only an escape from a new jammer takes just one.

_TILE = Vector(types.float32, TILE)
_FLOAT_BYTES = 4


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


@inline
def _take_in(s: Any, rows: Any, parts: Any, start: int, count: int) -> None:
    """Append samples of every row, with their real and imaginary parts apart."""
    at = s.taps - 1 + s.filled
    for m in range(len(rows)):
        x = samples_at(rows[m] + SAMPLE_BYTES * start)
        real, imag = parts[m, 0, at:], parts[m, 1, at:]
        for n in range(np.uintp(count)):
            real[n], imag[n] = x[n].real, x[n].imag


@inline
def _filter_tile(s: Any, voice: int, parts: Any, weights: Any, spans: Any, first: int) -> None:
    y = load(s.biases[voice])
    for m in range(len(parts)):
        real = np.intp(parts.ctypes.data) + m * parts.strides[0]
        real += _FLOAT_BYTES * (s.taps - 1 + first)
        # A dead channel has no span: it may carry NaN, which zero does not cancel.
        for k in range(np.uintp(spans[voice, m, 0]), np.uintp(spans[voice, m, 1])):
            at = real - _FLOAT_BYTES * np.intp(k)
            x = _read_parts(at, at + parts.strides[1])
            y = add_conjugate_product(y, weights[voice, m, k], x)
    store(s.voices[voice], y)


@inline
def _mend(s: Any, voice: int) -> None:
    """A bad sample spoils every output that its taps reach, so the one-tap beam stands in there."""
    y, spare = s.voices[voice], s.voices[ONE_TAP]
    for i in range(TILE):
        is_good = y.re[i] * y.re[i] + y.im[i] * y.im[i] < np.float32(LARGEST**2)
        y.re[i], y.im[i] = y.re[i] if is_good else spare.re[i], y.im[i] if is_good else spare.im[i]


@inline
def _power(s: Any, voice: int) -> float:
    y = s.voices[voice]
    for i in range(TILE):
        s.squares[i] = y.re[i] * y.re[i] + y.im[i] * y.im[i]
    for width in (TILE // 2, TILE // 4):  # In a fixed order, which still fills a vector.
        for i in range(width):
            s.squares[i] += s.squares[i + width]
    total = 0.0
    for i in range(TILE // 4):
        total += s.squares[i]
    return total / TILE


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
def _choose(s: Any) -> None:
    """At a tile's end: move the fade on, and leave the taps while they let a new jammer in."""
    one_tap = _power(s, ONE_TAP)
    with_taps = _power(s, NEWEST) if s.has_taps else one_tap
    s.powers[0] += with_taps
    s.powers[1] += one_tap
    if s.may_escape and with_taps > s.ceiling and with_taps > s.failure_ratio * one_tap:
        s.escaped = FADE_TILES
    elif s.escaped and (with_taps <= s.ceiling or with_taps < one_tap):
        s.escaped -= 1
    wanted = NEWEST if s.has_taps and not s.escaped else ONE_TAP
    s.faded = min(np.float32(1), s.faded + s.fade_step)
    if wanted != s.chosen or s.faded == 1:
        for voice in range(3):
            s.shares[voice] += s.faded * (np.float32(voice == s.chosen) - s.shares[voice])
            s.shares[voice] = np.float32(voice == s.chosen) if s.faded == 1 else s.shares[voice]
        s.chosen, s.faded = wanted, 0
        s.fade_step = 1 if s.escaped else 1 / FADE_TILES


def run(
    s: Any, rows: Any, parts: Any, line: Any, weights: Any, spans: Any, beam: int, out: int, n: int
) -> None:
    """Filter `n` samples of `rows` into `out`. `beam` is the address of the one-tap output."""
    done = 0
    while done < n:
        count = min(n - done, BLOCK - s.filled)
        _take_in(s, rows, parts, done, count)
        waiting = np.intp(line.ctypes.data)
        copy_samples(
            waiting + SAMPLE_BYTES * (s.delay + s.filled), beam + SAMPLE_BYTES * done, count
        )
        end = s.filled + count
        for first in range(s.filled - s.filled % TILE, end, TILE):
            late, spare = samples_at(waiting + SAMPLE_BYTES * first), s.voices[ONE_TAP]
            for i in range(TILE):
                spare.re[i], spare.im[i] = late[i].real, late[i].imag
            for voice in (NEWEST, PREVIOUS):
                if s.shares[voice] or voice == s.chosen or (voice == NEWEST and s.has_taps):
                    _filter_tile(s, voice, parts, weights, spans, first)
                    _mend(s, voice)
            y = s.voices[_blend(s)]
            target = samples_at(out + SAMPLE_BYTES * (done + first - s.filled))
            for i in range(np.uintp(max(s.filled - first, 0)), np.uintp(min(end - first, TILE))):
                target[i] = complex(y.re[i], y.im[i])
            if first + TILE <= end:
                _choose(s)
        done, s.filled = done + count, end % BLOCK
        if end == BLOCK:
            for k in range(s.delay):
                line[k] = line[BLOCK + k]
            for m in range(len(parts)):
                for part in range(2):
                    for k in range(s.taps - 1):
                        parts[m, part, k] = parts[m, part, BLOCK + k]
