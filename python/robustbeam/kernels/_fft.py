"""Sixteen Fourier transforms side by side in the lanes, in place, by decimation in frequency.

SciPy's are built for narrow registers, and take about three times as long. Every lane is rounded
alike, so a transform does not depend on which others are done with it.
"""

import itertools
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import aligned, complexes, singles
from robustbeam.kernels._lanes import LANES, add_product, times_j


@inline
def butterfly(a: Any, b: Any, c: Any, d: Any) -> tuple:
    turned = times_j(b - d)
    return (a + c) + (b + d), (a - c) - turned, (a + c) - (b + d), (a - c) + turned


@inline
def _stage_of_four(x: Any, twiddles: Any, length: int, span: int) -> None:
    step, pace = span // 4, length // span
    for first in range(0, length, span):
        for j in range(step):
            k = first + j
            a, b, c, d = butterfly(x[k], x[k + step], x[k + 2 * step], x[k + 3 * step])
            x[k], x[k + step] = a, b * twiddles[j * pace]
            x[k + 2 * step] = c * twiddles[2 * j * pace]
            x[k + 3 * step] = d * twiddles[3 * j * pace]


@inline
def _stage_of_two(x: Any, twiddles: Any, length: int, span: int) -> None:
    step, pace = span // 2, length // span
    for first in range(0, length, span):
        for j in range(step):
            a, b = x[first + j], x[first + j + step]
            x[first + j], x[first + j + step] = a + b, (a - b) * twiddles[j * pace]


@inline
def _stage(x: Any, twiddles: Any, length: int, span: int, radix: int, spare: Any) -> None:
    step, pace = span // radix, length // span
    for first in range(0, length, span):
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
                    turn -= length if turn >= length else 0
                    total = add_product(total, spare[p], twiddles[turn])
                x[first + j + q * step] = total * twiddles[q * j * pace]


@inline
def transform(plan: Any) -> None:
    """Of the work area. `plan` points to the integers at a `Plan`'s address."""
    length, x, twiddles = plan[0], complexes(plan[1], 0), singles(plan[3], 0)
    span, stage = length, 4
    while span > 1:
        if plan[stage] == 4:
            _stage_of_four(x, twiddles, length, span)
        elif plan[stage] == 2:
            _stage_of_two(x, twiddles, length, span)
        else:
            _stage(x, twiddles, length, span, plan[stage], complexes(plan[1], length))
        span, stage = span // plan[stage], stage + 1


class Plan:
    """The tables for one length, which should have only small prime factors.

    Attributes
    ----------
    address : int
        Of the length, the address of the work area, that of `places`, and what `transform` needs.
    places : (length,)
        Where each bin is left in the work area: its digits are reversed.
    """

    def __init__(self, length: int) -> None:
        radices, rest, span = _radices(length), np.arange(length), length
        self.places = np.zeros(length, np.int64)
        for radix in radices:
            span //= radix
            self.places, rest = self.places + rest % radix * span, rest // radix
        work = aligned((length + max(radices), LANES), np.complex64)
        twiddles = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
        self._arrays = work, self.places, twiddles
        addresses = [array.ctypes.data for array in self._arrays]
        self._table = np.array([length, *addresses, *radices], np.int64)
        self.address = self._table.ctypes.data


def _radices(length: int) -> list[int]:
    """Fours, which are quickest, and then its other prime factors."""
    radices: list[int] = []
    trials = itertools.chain([4], itertools.count(2))
    while length > 1:
        radix = next(trials)
        while length % radix == 0:
            radices, length = [*radices, radix], length // radix
    return radices
