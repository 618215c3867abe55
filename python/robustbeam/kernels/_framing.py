"""The filter bank's kernels: from samples to frames for the FFT, and back.

A frame is left as four interleaved ones of a quarter of its length, by one stage of decimation in
frequency. Those of four frames fill the lanes of the FFT, and their bins come out in order.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline
from robustbeam.kernels._fft import butterfly, transform
from robustbeam.kernels._filter import SAMPLE_BYTES, copy_samples
from robustbeam.kernels._lane_memory import (
    alternate_sums,
    alternating,
    cells,
    complexes,
    doubles,
    floats,
    gather,
    grouped,
    integers,
    joined,
    load,
    parted,
    reals,
    scatter,
    ungrouped,
)
from robustbeam.kernels._lanes import (
    GROUP,
    LANES,
    add_product,
    conj,
    from_parts,
    if_above,
    lane_sum,
    power,
    zero_like,
)

_LARGEST = 1e15  # Beyond this the power of a hop may overflow, so a sample counts as bad.
_ROUNDING = 1e-6  # of a hop's power: its variance is not known to less


@inline
def _hop(bank: Any, channel: int) -> int:
    return bank.hops + channel * bank.hop * SAMPLE_BYTES


@inline
def _measure(bank: Any, channel: int) -> float:
    """Note the newest hop's mean, and return its variance.

    That is zero if it is constant or copies an earlier channel, and NaN if it has bad samples.
    """
    x = floats(integers(bank.sources, 0)[channel], 0)
    origin = alternating(x[0], x[1])
    sums = squares = zero_like(origin)
    for k in range(0, 2 * bank.hop, 2 * LANES):
        a, b = load(x, k) - origin, load(x, k + LANES) - origin
        sums, squares = sums + (a + b), squares + (a * a + b * b)
    (real, imag), total, share = alternate_sums(sums), lane_sum(squares), 1 / bank.hop
    moments = doubles(bank.moments, 3 * channel)
    moments[0], moments[1], moments[2] = x[0] + real * share, x[1] + imag * share, total
    if not (total < _LARGEST**2 and abs(x[0]) + abs(x[1]) < _LARGEST):
        return np.nan
    for earlier in range(channel):
        other = doubles(bank.moments, 3 * earlier)
        if other[2] == total and other[0] == moments[0] and other[1] == moments[1]:
            return 0.0
    return max(total - (real * share * real + imag * share * imag), _ROUNDING * total) * share


@inline
def _blank_bad_samples(bank: Any) -> None:
    """Blank all channels where one is bad, or a null would fail. One that is all bad goes alone."""
    lost = 0
    for channel in range(bank.channels):
        own, sources = _hop(bank, channel), integers(bank.sources, 0)
        copy_samples(own, sources[channel], bank.hop)
        sources[channel], x, good = own, floats(own, 0), 0
        for k in range(bank.hop):
            good += abs(x[2 * k]) + abs(x[2 * k + 1]) < _LARGEST
        lost |= (good == 0) << channel
    for k in range(bank.hop):
        bad = 0
        for channel in range(bank.channels):
            x = floats(_hop(bank, channel), 2 * k)
            bad |= (not abs(x[0]) + abs(x[1]) < _LARGEST) << channel
        bank.bad_samples += bad != 0
        for channel in range(bank.channels):
            if bad & ~lost or lost >> channel & 1:
                x = floats(_hop(bank, channel), 2 * k)
                offset = doubles(bank.offsets, 2 * channel)
                x[0], x[1] = offset[0], offset[1]


@inline
def _learn_offsets(bank: Any) -> int:
    """Returns a bit for each channel that is silent in the newest hop."""
    variance, silent = 0.0, 0
    for _ in range(2):
        variance, silent = 0.0, 0
        for channel in range(bank.channels):
            own = _measure(bank, channel)
            variance, silent = variance + own, silent | (own == 0) << channel
        if not np.isnan(variance):
            break
        _blank_bad_samples(bank)
    if variance > 0:
        # Weighting by the inverse variance keeps an impulse from lingering in the mean.
        bank.precision = bank.precision * bank.keep + 1 / variance
        offsets, means = doubles(bank.offsets, 0), doubles(bank.moments, 0)
        gain = 1 / (variance * bank.precision)
        for k in range(2 * bank.channels):
            if not silent >> (k >> 1) & 1:
                offsets[k] += gain * (means[k + (k >> 1)] - offsets[k])
    return silent


@inline
def _make_frame(bank: Any, silent: int) -> None:
    """Window the last two hops, and do the transform's first stage."""
    quarter = bank.hop // (2 * LANES)
    window, twiddles = reals(bank.window, 0), complexes(bank.twiddles, 0)
    for channel in range(bank.channels):
        x, older = (
            floats(integers(bank.sources, 0)[channel], 0),
            complexes(bank.older, 2 * quarter * channel),
        )
        mean, gain = doubles(bank.offsets, 2 * channel), np.float32(1 - (silent >> channel & 1))
        offset = alternating(mean[0], mean[1])
        frame = cells(bank.frames + (bank.made * bank.channels + channel) * bank.row_bytes, 0)
        for k in range(quarter):
            a, b = older[k] * window[k], older[quarter + k] * window[quarter + k]
            older[k] = c = _centred(x, k, offset) * gain
            older[quarter + k] = d = _centred(x, quarter + k, offset) * gain
            c, d = c * window[2 * quarter + k], d * window[3 * quarter + k]
            a, b, c, d = butterfly(a, b, c, d)
            b, c, d = b * twiddles[3 * k], c * twiddles[3 * k + 1], d * twiddles[3 * k + 2]
            frame[k] = ungrouped(joined((a, b, c, d)))
    integers(bank.silent, 0)[bank.made] = silent
    bank.made += 1


@inline
def _centred(x: Any, index: int, offset: Any) -> Any:
    first, second = load(x, 2 * index * LANES), load(x, (2 * index + 1) * LANES)
    return grouped(from_parts(first - offset, second - offset))


def take_samples(banks: Any, start: int, count: int) -> None:
    bank, end = banks[0], start + count
    while start < end:
        count = min(bank.hop - bank.filled, end - start)
        for channel in range(bank.channels):
            source = integers(bank.ports, 0)[channel] + start * SAMPLE_BYTES
            if count < bank.hop:  # A whole hop is read where it lies.
                copy_samples(_hop(bank, channel) + bank.filled * SAMPLE_BYTES, source, count)
                source = _hop(bank, channel)
            integers(bank.sources, 0)[channel] = source
        start, bank.filled = start + count, bank.filled + count
        if bank.filled == bank.hop:
            _make_frame(bank, _learn_offsets(bank))
            bank.filled = 0


def transform_rows(banks: Any, first: int, count: int, is_inverse: int) -> None:
    """The rest of the transform, in place."""
    bank, group = banks[0], GROUP * SAMPLE_BYTES
    plan, size = integers(bank.plan, 0), bank.row_bytes
    length, x, places = plan[0], complexes(plan[1], 0), integers(plan[2], 0)
    last = bank.frames + (first + count - 1) * size  # It fills any lanes that are left over.
    for row in range(bank.frames + first * size, last + 1, 4 * size):
        rows = row, min(row + size, last), min(row + 2 * size, last), min(row + 3 * size, last)
        for k in range(length):
            x[k] = gather(rows, k * group)
        transform(plan)
        for k in range(length):  # The inverse is the same, read backwards.
            scatter(rows, k * group, x[places[length - k if is_inverse and k else k]])


def overlap_add(banks: Any, count: int, out: int) -> None:
    """Do the inverse transform's last stage, window the frames, and write a hop for each."""
    bank = banks[0]
    quarter, held = bank.hop // (2 * LANES), complexes(bank.older, 0)
    window, twiddles = reals(bank.window, 0), complexes(bank.twiddles, 0)
    for index in range(count):
        frame, y = (
            cells(bank.frames + index * bank.row_bytes, 0),
            complexes(out, 2 * quarter * index),
        )
        for k in range(quarter):
            a, b, c, d = parted(grouped(frame[k]))
            b, c = b * conj(twiddles[3 * k]), c * conj(twiddles[3 * k + 1])
            a, d, c, b = butterfly(a, b, c, d * conj(twiddles[3 * k + 2]))
            for at, first, second in ((k, a, c), (quarter + k, b, d)):
                total = add_product(held[at], first, window[at])
                y[at] = ungrouped(if_above(np.inf, power(total), total, 0))
                held[at] = second * window[2 * quarter + at]
