"""A channel's decimation, and the cheapest chain of filters that reaches it.

Each filter is a sinc under a Kaiser window (Kaiser, "Nonrecursive digital filter design using the
I0-sinh window function", 1974). Only the last has to be steep: an earlier one need stop only what
its decimation would fold onto the channel (Crochiere and Rabiner, "Optimum FIR digital filter
implementations for decimation, interpolation, and narrow-band filtering", 1975).

Frequencies here are in cycles a sample.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

# 70 dB is promised, for a neighbour 40 dB stronger than a signal that is 30 dB over the noise.
_STOP_DB = 76.0
# The least output rate, in bandwidths. The filter's length grows without bound towards 1.
LEAST_OVERSAMPLING = 1.05
LONGEST_FILTER = 2**17  # taps of one stage: some megabytes, and a fraction of a second to design
# The automatic decimation may fall to this share of the ideal one, to be a convenient number.
_LEAST_SHARE = 0.75
_OUTPUT_COST = 24  # What finishing one output of a stage costs, in real taps.
ROUNDING = 1 + 1e-9  # A limit that is met but for rounding is met.


class Stage(NamedTuple):
    taps: np.ndarray
    decimation: int
    due: int  # The input that completes its first output.


NO_FILTER = Stage(np.ones(1), 1, 0)


class Design(NamedTuple):
    stages: tuple[Stage, ...]
    delay: int  # in output samples
    stop_edge: float

    def gain(self, frequencies: np.ndarray) -> np.ndarray:
        """Of all the stages together, without their delay."""
        gain, before = np.ones(len(frequencies)), 1
        for taps, decimation, _ in self.stages:
            half = taps[len(taps) // 2 :]  # Symmetric taps are a series of cosines.
            cosines = np.cos(2 * np.pi * before * frequencies)
            gain *= 2 * np.polynomial.chebyshev.chebval(cosines, half) - half[0]
            before *= decimation
        return gain


def automatic_decimation(sample_rate: float, bandwidth: float) -> int:
    """For an output rate of twice the bandwidth or a little more, in whole hertz if it can be."""
    most = max(int(sample_rate / (2 * bandwidth) * ROUNDING), 1)
    near = np.arange(math.ceil(_LEAST_SHARE * most), most + 1)
    rest = near.copy()
    for prime in (2, 3, 5, 7):
        rest //= np.gcd(rest, prime ** int(math.log(2**62, prime)))
    factorable = near[rest == 1]
    whole = factorable[sample_rate % factorable == 0]
    return int(whole[-1] if len(whole) else factorable[-1])


@functools.lru_cache(maxsize=16)
def design(width: float, decimation: int) -> Design | None:
    """Filters that are flat over `width`, or None if one would be too long."""
    stop_edge = min(width, 0.5 / decimation)
    if width * LEAST_OVERSAMPLING > ROUNDING:  # The whole band, which leaves nothing to stop.
        return Design((NO_FILTER,), 0, stop_edge)
    divisors = (np.flatnonzero(decimation % np.arange(1, decimation + 1) == 0) + 1).tolist()

    def edges(before: int, factor: int, is_last: bool) -> tuple[float, float]:
        return (
            width / 2 * before,
            stop_edge * before if is_last else 1 / factor - stop_edge * before,
        )

    def cost(before: int, factor: int, is_first: bool, is_last: bool) -> float:
        length = _length(*edges(before, factor, is_last)) if is_last or factor > 1 else 1
        work = (length + _OUTPUT_COST) * (2 if is_first else 1)  # The first has complex taps.
        return work / (before * factor) if length <= LONGEST_FILTER else math.inf

    @functools.cache
    def cheapest(before: int, is_first: bool) -> tuple[float, tuple[int, ...]]:
        """The cost for each input sample, and the factors, of what follows `before`."""
        left = decimation // before
        choices: list[tuple[float, tuple[int, ...]]] = [
            (cost(before, left, is_first, True), (left,))
        ]
        for factor in divisors:
            if left % factor == 0 and (is_first or factor > 1):
                later, factors = cheapest(before * factor, False)
                choices.append((cost(before, factor, is_first, False) + later, (factor, *factors)))
        return min(choices)

    total, factors = cheapest(1, True)
    if total == math.inf:
        return None
    befores = [math.prod(factors[:index]) for index in range(len(factors))]
    filters = [
        _low_pass(*edges(before, factor, False)) if factor > 1 else np.ones(1)
        for before, factor in zip(befores[:-1], factors[:-1], strict=True)
    ] + [_low_pass(*edges(befores[-1], factors[-1], True))]
    # Each stage picks the phase of its decimation that makes the delay whole output samples.
    lag = sum(len(taps) // 2 * before for taps, before in zip(filters, befores, strict=True))
    stages = tuple(
        Stage(taps, factor, lag // before % factor)
        for taps, factor, before in zip(filters, factors, befores, strict=True)
    )
    return Design(stages, lag // decimation, stop_edge)


def _length(pass_edge: float, stop_edge: float) -> int:
    """Kaiser's estimate, made odd."""
    return math.ceil((_STOP_DB - 7.95) / (14.36 * (stop_edge - pass_edge))) + 1 | 1


def _low_pass(pass_edge: float, stop_edge: float) -> np.ndarray:
    """The estimate falls short for short filters, so they are lengthened until they comply."""
    length = _length(pass_edge, stop_edge)
    while True:
        from_middle = np.arange(length) - length // 2
        window = np.kaiser(length, 0.1102 * (_STOP_DB - 8.7))
        taps = np.sinc((pass_edge + stop_edge) * from_middle) * window
        taps /= taps.sum()
        points = 16 << length.bit_length()
        stopped = np.abs(np.fft.rfft(taps, points)[math.ceil(stop_edge * points) :])
        at_edge = abs(taps @ np.cos(2 * np.pi * stop_edge * from_middle))
        if stopped.max(initial=at_edge) <= 10 ** (-(_STOP_DB - 2) / 20):
            return taps
        length += 2 * (1 + length // 100)
