"""A filter on each antenna, summed: y[n] = Σ conj(w[m, k]) x[m, n − k] − bias.

The output is a blend of three voices: the newest taps, the taps before them, and a one-tap beam
that is delayed to match. It fades from one to another, so that new weights cause no click. Every
sample is summed in one order and every decision falls at a tile's end, so chunking changes nothing.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline
from robustbeam.kernels._filter import LARGEST, RUN, SAMPLE_BYTES, copy_samples, run_at, run_of
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import load, real_dot, store, times_j

NEWEST, PREVIOUS, ONE_TAP = range(3)
BLOCK = 512  # samples of each row that wait in the nearest caches
FADE_TILES = 8  # Weights change over so many. Only an escape from a new jammer takes just one.


@inline
def _address(rows: Any, row: int, index: int) -> int:
    return np.intp(rows.ctypes.data) + row * rows.strides[0] + SAMPLE_BYTES * index


@inline
def _voice(s: Any, voice: int) -> int:
    """The address of that voice's tile."""
    return s.voices_address + SAMPLE_BYTES * TILE * voice


@inline
def _energy(s: Any, voice: int) -> float:
    return real_dot(load(s.voices[voice]), load(s.voices[voice]))


@inline
def _filter_tile(s: Any, voice: int, lines: Any, weights: Any, spans: Any, at: int) -> float:
    """Fill that voice from the tile that starts at index `at`, and return its energy."""
    for first in range(0, TILE, RUN):
        by_real, by_imag = run_of(-s.biases[voice]), run_of(0j)
        for m in range(np.uintp(len(lines) - 1)):
            now = _address(lines, np.intp(m), at + first)
            # A dead channel has no span: it may carry NaN, which zero does not cancel.
            for k in range(np.uintp(spans[voice, m, 0]), np.uintp(spans[voice, m, 1])):
                weight, x = weights[voice, m, k], run_at(now - SAMPLE_BYTES * np.intp(k))
                by_real, by_imag = weight.real * x + by_real, weight.imag * x + by_imag
        store(_voice(s, voice) + SAMPLE_BYTES * first, by_real - times_j(by_imag))
    if not _energy(s, voice) < np.float32(LARGEST**2):
        _mend(s, voice)
    return _energy(s, voice)


@inline
def _mend(s: Any, voice: int) -> None:
    """A bad sample spoils every output that its taps reach, so the one-tap beam stands in there."""
    y, spare = s.voices[voice].values, s.voices[ONE_TAP].values
    for i in range(TILE):
        if not y[i].real * y[i].real + y[i].imag * y[i].imag < np.float32(LARGEST**2):
            y[i] = spare[i]


@inline
def _is_idle(s: Any) -> bool:
    return not s.has_taps and s.chosen == ONE_TAP and s.shares[ONE_TAP] == 1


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
                real += share * s.voices[voice].values[i].real
                imag += share * s.voices[voice].values[i].imag
        s.voices[3].values[i] = complex(real, imag)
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
    holder: Any, rows: Any, lines: Any, weights: Any, spans: Any, beam: int, out: int, count: int
) -> None:
    """Filter `count` samples of `rows` into `out`. `beam` is the address of the one-tap output.

    `lines` has a delay line for each of those: `s.past` samples of history, and then a block.
    """
    s, done = holder[0], 0
    while done < count:
        span, skip = min(count - done, BLOCK - s.filled), SAMPLE_BYTES * done
        # Taps that are not in use need only what they would reach back to, if installed next.
        is_skipped = _is_idle(s) and count - done - span >= s.past + TILE
        for m in range(len(rows) * is_skipped, len(lines)):
            source = rows[m] if m < len(rows) else beam
            copy_samples(_address(lines, m, s.past + s.filled), source + skip, span)
        end = s.filled + span
        for first in range(s.filled - s.filled % TILE, end, TILE):
            late = _address(lines, len(rows), s.past + first - s.delay)
            copy_samples(_voice(s, ONE_TAP), late, TILE)
            with_taps = one_tap = _energy(s, ONE_TAP)
            for voice in range(2):
                is_newest = voice == NEWEST and s.has_taps
                if is_newest or s.shares[voice] or voice == s.chosen:
                    energy = _filter_tile(s, voice, lines, weights, spans, s.past + first)
                    with_taps = energy if is_newest else with_taps
            start, stop = max(s.filled, first), min(end, first + TILE)
            y = _voice(s, _blend(s)) + SAMPLE_BYTES * (start - first)
            copy_samples(out + skip + SAMPLE_BYTES * (start - s.filled), y, stop - start)
            if first + TILE <= end:
                _choose(s, with_taps / TILE, one_tap / TILE)
        done, s.filled = done + span, end % BLOCK
        if end == BLOCK:
            for m in range(len(lines)):
                copy_samples(_address(lines, m, 0), _address(lines, m, BLOCK), s.past)
