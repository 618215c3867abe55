"""The floor of the time-frequency plane: the covariance of what is wide, or stays on.

The tiles with the least volume, among their neighbours in frequency or in time, hold no signal.
The latest of those are a seed, and the floor is the mean of all tiles that are as loud as the seed
once its sources are nulled. That is like one concentration step of the minimum covariance
determinant (Rousseeuw and Van Driessen, Technometrics, 1999). The last floor plays no part, so a
mistake cannot keep itself alive.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._cleaner_matrices import (
    ENTRY_BYTES,
    accumulate,
    clear,
    equalise,
    invert,
    multiply,
    packed_at,
    trace,
)
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import complexes64, doubles, reals64
from robustbeam.kernels._lanes import (
    add_product,
    conj,
    if_above,
    lane_sum,
    real,
    zero_like,
)

_LOUDNESS_DEVIATIONS = 3.0  # A tile is as loud as the seed within so many standard deviations,
_SAME_LOUDNESS = 1.15  # beyond this factor, which costs too little to shorten the memory for.
_DILUTING = 4.0  # A tile so many times weaker than the seed lacks its source, and blunts the null.
_SEED_SNAPSHOTS = 50  # for each antenna. More would take in older tiles, and lag a moving source.
_VOLUME_DEVIATIONS = 2.0  # Two volumes are alike if each is within so many of one value.
_MOSTLY = 0.5  # A tile with this share or more is floor for being wide.


@inline
def _chance(state: Any, slot: int) -> float:
    return _VOLUME_DEVIATIONS * np.sqrt(state.antennas / doubles(state.counts, 0)[slot])


@inline
def _least_volume(state: Any, block: int) -> Any:
    """In time. It allows for chance, or a short tile would be the least for that alone."""
    volumes = reals64(state.volumes, block)
    least = zero_like(volumes[0]) + np.inf
    for slot in range(state.slots):
        if doubles(state.counts, 0)[slot]:
            upper = volumes[slot * state.blocks] + _chance(state, slot)
            least = if_above(least, upper, upper, least)
    return least


@inline
def _is_empty(state: Any, block: int, slot: int, least: Any) -> Any:
    """1 where a tile holds only what is wide or stays on, and 0 elsewhere."""
    at = slot * state.blocks + block
    is_wide = if_above(reals64(state.shares, 0)[at], _MOSTLY, 1, 0)
    return if_above(least + _chance(state, slot), reals64(state.volumes, 0)[at], 1, is_wide)


@inline
def _divide(packed: int, count: int, total: Any) -> None:
    mean, scale = complexes64(packed, 0), 1 / total
    for k in range(count):
        mean[k] = mean[k] * scale


@inline
def _seed(state: Any, block: int, seed: int) -> Any:
    """The mean of the latest empty tiles. Returns its count of snapshots."""
    counts, least = doubles(state.counts, 0), _least_volume(state, block)
    total = zero_like(least)
    enough = 1 if state.early else _SEED_SNAPSHOTS * state.antennas
    clear(seed, state.packed)
    for age in range(state.slots):
        slot = state.slot - age + (age > state.slot) * state.slots
        if counts[slot] and lane_sum(if_above(enough, total, 1, 0)):
            weight = if_above(enough, total, _is_empty(state, block, slot, least) * counts[slot], 0)
            total = total + weight
            tile = packed_at(state.tiles, state, slot * state.blocks + block)
            accumulate(seed, tile, weight, state.packed)
    _divide(seed, state.packed, total)
    return total


@inline
def _make_meter(state: Any, seed: int) -> None:
    """Put a meter in the first matrix.

    Its product with a tile is the power that the seed's nulls leave there, over the seed's own.
    """
    m, inverse = state.antennas, state.matrices
    square = inverse + m * m * ENTRY_BYTES
    invert(inverse, seed, state.vectors, m)
    live, gain = equalise(inverse, state.vectors, m), reals64(state.vectors, 0)
    multiply(square, inverse, inverse, m)
    meter, share = complexes64(inverse, 0), 1 / live
    for i in range(m):
        for j in range(i + 1):
            entry = conj(complexes64(square, 0)[i * m + j])
            meter[i * (i + 1) // 2 + j] = entry * (gain[i] * gain[j] * share * (1 if i == j else 2))


@inline
def find_floor(state: Any, block: int) -> None:
    m, counts, meter = state.antennas, doubles(state.counts, 0), complexes64(state.matrices, 0)
    floor = packed_at(state.floor, state, block)
    snapshots = _seed(state, block, floor)
    # A seed of few snapshots fits itself better than it fits any other tile, by this factor.
    overfit = snapshots / if_above(snapshots, 2 * m, snapshots - m, 0.5 * snapshots)
    _make_meter(state, floor)
    weakest = trace(floor, m) * (1 / _DILUTING)
    total = zero_like(weakest) + 1  # The seed counts as one snapshot, in case no tile is like it.
    for slot in range(state.slots):
        if counts[slot]:
            tile = packed_at(state.tiles, state, slot * state.blocks + block)
            left = zero_like(meter[0])
            for k in range(state.packed):
                left = add_product(left, meter[k], complexes64(tile, 0)[k])
            margin = _SAME_LOUDNESS + _LOUDNESS_DEVIATIONS / np.sqrt(counts[slot])
            weight = if_above(overfit * overfit * margin, real(left), counts[slot], 0)
            weight = if_above(real(left) * margin, 1, weight, 0)
            weight = if_above(trace(tile, m), weakest, weight, 0)
            accumulate(floor, tile, weight, state.packed)
            total = total + weight
    _divide(floor, state.packed, total)
    reals64(state.levels, 0)[block] = trace(floor, m)
