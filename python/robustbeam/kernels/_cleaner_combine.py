"""Maximal-ratio combining of whatever stands out from the floor, group by group.

After whitening by the floor, the best weights for a signal are the principal eigenvector of the
covariance around it (Warsitz and Haeb-Umbach, IEEE Transactions on Audio, Speech, and Language
Processing, 2007). Where there is none they are those of power inversion, which also give every
eigenvector its phase and scale.
"""

from typing import Any

from robustbeam.kernels._cleaner_layout import FRAMES_IN_CACHE, STEPS_AROUND, STRETCH
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import (
    cells,
    cells64,
    complexes,
    complexes64,
    floats,
    grouped,
    load,
    prefetch,
    reals,
    reals64,
    ungrouped,
)
from robustbeam.kernels._lanes import (
    GROUP,
    LANES,
    add_product,
    as_complex,
    conj,
    from_parts,
    group_sum,
    if_above,
    imag,
    lane_sum,
    narrowed,
    power,
    real,
    sqrt,
    widened,
    zero_like,
)

_ITERATIONS = 4
# Taken off the eigenvalues, which are 0 in a null and 1 in noise, so that both die away quickly.
_SHIFT = 0.5
_SURE = 1.3  # times chance. Up to here the weights fade from power inversion to the eigenvector.
# A group has too few snapshots to choose its own weights, unless its neighbourhood's leave out this
# much more than the noise, whose power is 1 on each antenna.
_MISSED, _OWN_ITERATIONS = 0.5, 3
_OVERFLOWING = 1e18  # an eigenvalue whose square is near the end of single precision
_LEAP, _SURGE = 2.0, 4.0  # in a group's power from one step to the next, both beyond chance


@inline
def _spectra(state: Any, step: int, block: int) -> Any:
    """(frames, antennas) blocks of bins, each a `row` after the last."""
    return cells(
        state.spectra, step % state.ring * state.frames * state.antennas * state.row + block
    )


@inline
def _products(state: Any, step: int, block: int) -> Any:
    index = step % (state.lead + 2) * state.blocks + block
    return complexes(state.products, index * state.packed)


@inline
def correlate(state: Any, step: int, block: int, is_measured: bool) -> None:
    """Put a block's covariance in the first matrix, and add it to the open slot's if measured.

    It is in double precision, since a carrier may be 90 dB over the noise.
    """
    m, frames, row, x = state.antennas, state.frames, state.row, _spectra(state, step, block)
    precise, c = cells64(state.snapshots, 0), complexes64(state.matrices, 0)
    for first in range(0, frames, FRAMES_IN_CACHE):
        count = min(frames - first, FRAMES_IN_CACHE)
        for k in range(count * m):
            precise[k] = widened(grouped(x[(first * m + k) * row]))
        for i in range(m):
            for j in range(i):
                total = precise[i] * conj(precise[j])
                for t in range(1, count):
                    total = add_product(total, precise[t * m + i], conj(precise[t * m + j]))
                c[i * m + j] = c[i * m + j] + group_sum(total) if first else group_sum(total)
            for k in range(first * m + i * count, first * m + (i + 1) * count):
                prefetch(x, k * row + 1)  # Processors follow only a few rows unaided.
            squares = power(precise[i])
            for t in range(1, count):
                squares = squares + power(precise[t * m + i])
            own = as_complex(group_sum(squares))
            c[i * m + i] = c[i * m + i] + own if first else own
    sums = complexes64(state.sums, block * state.packed)
    for i in range(m):
        for j in range(i + 1):
            entry, at = c[i * m + j], (i * (i + 1) >> 1) + j
            c[j * m + i] = conj(entry)
            if is_measured:
                sums[at] = sums[at] + entry


@inline
def whiten_products(state: Any, step: int, block: int) -> tuple[float, float]:
    """Whiten the first matrix, and keep it.

    Returns in how many groups its power has leapt up, and in how many it has surged once whitened.
    """
    m, c, row = state.antennas, complexes64(state.matrices, 0), complexes(state.vectors, 0)
    whitener, precise = complexes(state.whitener, block * m * m), complexes64(state.vectors, m)
    products, loudness = _products(state, step, block), reals64(state.loudness, 2 * block)
    raw = whitened = zero_like(loudness[0])
    for i in range(m):
        for k in range(m):
            precise[k] = widened(whitener[i * m + k])
        for j in range(m):
            total = precise[0] * c[j]
            for k in range(1, m):
                total = add_product(total, precise[k], c[k * m + j])
            row[j] = narrowed(total)  # The strong sources are gone from it.
        for j in range(i + 1):
            entry = row[0] * conj(whitener[j * m])
            for k in range(1, m):
                entry = add_product(entry, row[k], conj(whitener[j * m + k]))
            products[(i * (i + 1) >> 1) + j] = entry
        raw, whitened = raw + real(c[i * m + i]), whitened + widened(real(entry))
    leaps = lane_sum(if_above(raw, _LEAP * loudness[0], 1, 0))
    surges = lane_sum(if_above(whitened, _SURGE * loudness[1], 1, 0))
    loudness[0], loudness[1] = raw, whitened
    return leaps, surges


@inline
def sum_over_time(state: Any, first: int) -> None:
    """Fill `band` with the products around the output's step, for a stretch of blocks.

    It has one more block at each end, where the band wraps round.
    """
    for k in range(min(STRETCH, state.blocks - first) + 2):
        block, band = (first + k - 1) % state.blocks, reals(state.band, k)
        step = state.now - state.lead
        before, during = _products(state, step - 1, block), _products(state, step, block)
        after = _products(state, step + 1, block)
        for entry in range(state.packed):
            value, at = before[entry] + during[entry] + after[entry], 2 * entry * (STRETCH + 2)
            band[at], band[at + STRETCH + 2] = real(value), imag(value)


@inline
def _neighbourhood(state: Any, block: int) -> None:
    """Put its whitened covariance, less the shift, in the first matrix."""
    m, row, c = state.antennas, (STRETCH + 2) * LANES, complexes(state.matrices, 0)
    taps = min(2 * state.reach + 1, state.groups)
    scale = 1 / (taps * STEPS_AROUND * state.frames * GROUP)
    for i in range(m):
        for j in range(i + 1):
            start = (i * (i + 1) + 2 * j) * row + (block % STRETCH + 1) * LANES - state.reach
            band, total = floats(state.band, start), zero_like(c[0])
            if taps < state.groups:
                for k in range(taps):
                    total = total + from_parts(load(band, k), load(band, k + row))
            else:  # It is the whole band, which is two blocks, and so is the same in every lane.
                whole = reals(state.band, (i * (i + 1) + 2 * j) * (STRETCH + 2))
                a, b = whole[0] + whole[1], whole[STRETCH + 2] + whole[STRETCH + 3]
                total = from_parts(real(total) + lane_sum(a), real(total) + lane_sum(b))
            c[j * m + i], c[i * m + j] = conj(total * scale), total * scale
        c[i * m + i] = as_complex(real(c[i * m + i]) - _SHIFT)


@inline
def _principal(state: Any) -> Any:
    """Put the first matrix's principal eigenvector in the first vector. Returns its eigenvalue."""
    m, c = state.antennas, complexes(state.matrices, 0)
    v, product = complexes(state.vectors, 0), complexes(state.vectors, m)
    largest = real(c[0])
    for i in range(m):
        product[i] = c[i * m]
    for j in range(1, m):
        own = real(c[j * m + j])
        for i in range(m):
            product[i] = if_above(own, largest, c[i * m + j], product[i])
        largest = if_above(own, largest, own, largest)
    for turn in range(_ITERATIONS):
        squares = zero_like(largest)
        for i in range(m):
            if turn:
                total = zero_like(c[0])
                for j in range(m):
                    total = add_product(total, c[i * m + j], v[j])
                product[i] = total
            squares = squares + power(product[i])
        largest = sqrt(squares)
        scale = 1 / largest
        for i in range(m):
            v[i] = product[i] * scale
    return largest + _SHIFT


@inline
def _favour_own(state: Any, block: int) -> None:
    """Turn the first vector to what is loud in each group itself, away from a louder neighbour."""
    m, row, c = state.antennas, 2 * (STRETCH + 2), complexes(state.matrices, 0)
    v, product = complexes(state.vectors, 0), complexes(state.vectors, m)
    band, scale = reals(state.band, block % STRETCH + 1), 1 / (STEPS_AROUND * state.frames * GROUP)
    for i in range(m):
        for j in range(i + 1):
            at = ((i * (i + 1) >> 1) + j) * row
            own = from_parts(band[at], band[at + STRETCH + 2]) * scale
            c[j * m + i], c[i * m + j] = conj(own), own
    for _ in range(_OWN_ITERATIONS):
        squares = missed = zero_like(band[0])
        for i in range(m):
            total = zero_like(c[0])
            for j in range(m):
                total = add_product(total, c[i * m + j], v[j])
            product[i], squares = total, squares + power(total)
            missed = missed + real(c[i * m + i] - total * conj(v[i]))
        if not lane_sum(if_above(missed, m + _MISSED, 1, 0)):
            break
        size = 1 / sqrt(squares)
        for i in range(m):
            v[i] = if_above(missed, m + _MISSED, product[i] * size, v[i])


@inline
def combine(state: Any, index: int, block: int) -> None:
    """Write a block of the output's spectra for the batch's step `index`."""
    m, frames = state.antennas, state.frames
    _neighbourhood(state, block)
    value = _principal(state)
    if 2 * state.reach < state.groups:
        _favour_own(state, block)
    trust = (value * (state.has_floor / state.chance) - 1) * (1 / (_SURE - 1))
    trust = if_above(_OVERFLOWING, value, if_above(trust, 1, 1, if_above(trust, 0, trust, 0)), 0)
    v, weights = complexes(state.vectors, 0), complexes(state.vectors, m)
    whitener, heard = complexes(state.whitener, block * m * m), reals(state.heard, 0)
    # Power inversion is the whitener's column for the reference antenna.
    squares = zero_like(value)
    for i in range(m):
        v[i] = if_above(trust, 0, v[i], 0)
        heard[i] = heard[i] + trust * power(v[i])
        squares = squares + power(whitener[i * m + state.reference])
    unit, size = if_above(squares, 0, 1 / sqrt(squares), 0), sqrt(power(v[state.reference]))
    turn = if_above(size, 0, conj(v[state.reference]) * (trust / size), trust)
    rest, squares = (1 - trust) * unit, zero_like(value)
    for i in range(m):
        v[i] = conj(add_product(whitener[i * m + state.reference] * rest, v[i], turn))
        squares = squares + power(v[i])
    scale = if_above(squares, 0, unit / sqrt(squares), 0)
    for j in range(m):
        total = zero_like(v[0])
        for i in range(m):
            total = add_product(total, v[i], whitener[i * m + j])
        weights[j] = total * scale
    x, row = _spectra(state, state.now - state.lead, block), state.row
    out = cells(state.out, index * frames * row + block)
    for t in range(frames):
        y = zero_like(x[0])
        for j in range(m):
            prefetch(x, (t * m + j) * row + 1)
            y = add_product(y, weights[j], grouped(x[(t * m + j) * row]))
        out[t * row] = ungrouped(y)
