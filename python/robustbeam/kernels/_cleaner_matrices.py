"""Small Hermitian matrices in double precision, sixteen at a time. They are passed by address."""

from typing import Any

from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import complexes64, reals64
from robustbeam.kernels._lanes import (
    add_product,
    as_complex,
    conj,
    if_above,
    lane_sum,
    power,
    real,
    sqrt,
    zero_like,
)

ENTRY_BYTES = 256
# A channel that the ones before it predict to within this share of its power is silent or a copy.
_DEPENDENT = 1e-11
# Each step whitens sources that are 3.5 dB stronger. Those beyond the early ones count as strong.
_EARLY_STEPS, _MOST_STEPS = 2, 11
_NEAR_ENOUGH = 0.25  # of a source's power, that the steps may leave lacking


@inline
def packed_at(address: int, state: Any, index: int) -> int:
    return address + index * state.packed * ENTRY_BYTES


@inline
def trace(packed: int, m: int) -> Any:
    total = real(complexes64(packed, 0)[0])
    for i in range(1, m):
        total = total + real(complexes64(packed, 0)[i * (i + 3) // 2])
    return total


@inline
def clear(address: int, count: int) -> None:
    a = complexes64(address, 0)
    for k in range(count):
        a[k] = zero_like(a[k])


@inline
def accumulate(target: int, source: int, weight: Any, count: int) -> None:
    a, b = complexes64(target, 0), complexes64(source, 0)
    for k in range(count):
        a[k] = add_product(a[k], weight, b[k])


@inline
def multiply(target: int, left: int, right: int, m: int) -> None:
    """The product of two that commute, which is Hermitian too."""
    c, a, b = complexes64(target, 0), complexes64(left, 0), complexes64(right, 0)
    for i in range(m):
        for j in range(i + 1):
            total = zero_like(a[0])
            for k in range(m):
                total = add_product(total, a[i * m + k], b[k * m + j])
            c[j * m + i], c[i * m + j] = conj(total), total


@inline
def invert(target: int, packed: int, pivots: int, m: int) -> None:
    """By Gauss-Jordan elimination. A dependent channel gets a row and a column of zeros.

    The product of the real `pivots` is the determinant.
    """
    a, source, pivot = complexes64(target, 0), complexes64(packed, 0), reals64(pivots, 0)
    for i in range(m):
        for j in range(i + 1):
            entry = source[i * (i + 1) // 2 + j]
            a[j * m + i], a[i * m + j] = conj(entry), entry
        pivot[i] = _DEPENDENT * real(a[i * m + i])
    zero = zero_like(a[0])
    for k in range(m):
        own = real(a[k * m + k])
        factor = if_above(own, pivot[k], 1 / own, 0)
        pivot[k] = if_above(own, pivot[k], own, pivot[k])
        a[k * m + k] = zero + 1
        for j in range(m):
            a[k * m + j] = a[k * m + j] * factor
        for i in range(m):
            if i != k:
                share, a[i * m + k] = zero - a[i * m + k], zero
                for j in range(m):
                    a[i * m + j] = add_product(a[i * m + j], share, a[k * m + j])


@inline
def equalise(inverse: int, gains: int, m: int) -> Any:
    """Scale an inverse covariance to a diagonal of ones. Returns how many channels are live.

    The real `gains` bring to 1 the part of each channel that the others cannot predict, which is
    about its own noise. The noise then has eigenvalues near 1, and a strong source one near 0.
    """
    a, gain = complexes64(inverse, 0), reals64(gains, 0)
    live = zero_like(gain[0])
    for i in range(m):
        own = real(a[i * m + i])
        gain[i] = if_above(own, 0, sqrt(own), 0)
        factor, live = if_above(own, 0, 1 / gain[i], 0), live + if_above(own, 0, 1, 0)
        for j in range(m):
            a[i * m + j], a[j * m + i] = a[i * m + j] * factor, a[j * m + i] * factor
        a[i * m + i] = as_complex(if_above(own, 0, 1, 0))
    return live


@inline
def whiten(work: int, live: Any, m: int, kept: float) -> tuple[int, Any, Any]:
    """From the equalised inverse P in the first of five matrices, make a Hermitian whitener.

    P itself is the start. It leaves a covariance of P, so a source that was J times the noise ends
    up J times below it. Newton-Schulz steps (Higham, Functions of Matrices, 2008) bring first the
    noise and then the sources to 1. The result is an early whitener, under which a source's loud
    moments cannot pass for signals, with the share `kept` of the last one mixed in.
    Returns its address, the count of those sources, and the noise on an equalised channel.
    """
    size = m * m * ENTRY_BYTES
    whitener, left, step, spare, mix = (
        work,
        work + size,
        work + 2 * size,
        work + 3 * size,
        work + 4 * size,
    )
    p, w = complexes64(whitener, 0), complexes64(left, 0)
    squares = sources = zero_like(live)
    for k in range(m * m):
        squares = squares + power(p[k])
    # The steps converge below 3. This leaves the largest eigenvalue under (1 + √m) / 2.
    scale = if_above(live, 0, live / squares, 0)
    root = sqrt(scale)
    for k in range(m * m):
        w[k], p[k] = p[k] * scale, p[k] * root
    clear(mix, m * m)
    for turn in range(_MOST_STEPS):
        t, w = complexes64(step, 0), complexes64(left, 0)
        for k in range(m * m):
            t[k] = w[k] * -0.5
        for i in range(m):
            t[i * m + i] = t[i * m + i] + 1.5
        for k in range(3):  # The whitener takes the step once, and the covariance left twice.
            multiply(spare, left if k else whitener, step, m)
            if k:
                left, spare = spare, left
            else:
                whitener, spare = spare, whitener
        lacking = live
        for i in range(m):
            lacking = lacking - real(complexes64(left, 0)[i * m + i])
        if turn == _EARLY_STEPS - 1:
            sources = lacking
            accumulate(mix, whitener, zero_like(live) + (1 - kept), m * m)
        is_done = kept == 0 or not lane_sum(if_above(lacking, _NEAR_ENOUGH, 1, 0))
        if is_done and turn >= _EARLY_STEPS - 1:
            break
    accumulate(mix, whitener, zero_like(live) + kept, m * m)
    return mix, sources, scale
