"""A slot's tiles, their volumes, and which of them hold only what is wide.

A tile's *volume* is the logarithm of its covariance's determinant. A signal adds to it the
logarithm of one plus its best SINR, whatever else is there, and whatever the channels' gains.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._cleaner_crowding import see_past_stations
from robustbeam.kernels._cleaner_layout import INDEPENDENT
from robustbeam.kernels._cleaner_matrices import (
    invert,
    packed_at,
)
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import complexes64, doubles
from robustbeam.kernels._lanes import (
    GROUP,
    LANES,
)

_TINY = 1e-60  # stands for a silent channel's power, and is the least share
_FACTORS = 5  # So many powers can be multiplied within double precision.
# Volumes within so many standard deviations of the least, which is itself about two low, are alike.
_VOLUME_DEVIATIONS = 4.0
_SPLATTERING = np.log(100)  # Five widths away, hard keying has skirts some 24 dB under its peak.
_NEAREST = 0.25  # groups. No mean counts as nearer, or one with nothing in it could win.
# The floor is averaged along the band as far as adds this much to its volume, which costs 0.3 dB.
_BLUR = 0.07
_BIAS_ERROR = 0.3  # of the correction for few snapshots
_NARROWEST, _WIDEST = 1 / 4, 4.0  # times the first smoothing


@inline
def _bias(state: Any) -> float:
    """By how much the open slot's few snapshots make a volume too small."""
    snapshots, bias = doubles(state.counts, 0)[state.slot], 0.0
    for i in range(state.antennas):
        bias -= np.log(max(1 - (i + 0.5) / snapshots, 1 / snapshots))
    return bias


@inline
def _find_volumes(state: Any, address: int, bias: float) -> None:
    """Of the newest tiles."""
    m, pivots = state.antennas, doubles(state.vectors, 0)
    for block in range(state.blocks):
        tile = packed_at(state.tiles, state, state.slot * state.blocks + block)
        invert(state.matrices, tile, state.vectors, m)
        for lane in range(LANES):
            volume = bias
            for first in range(0, m, _FACTORS):
                product = 1.0
                for i in range(first, min(first + _FACTORS, m)):
                    product *= max(pivots[i * LANES + lane], _TINY)
                volume += np.log(product)
            doubles(address, block * LANES)[lane] = volume


@inline
def store_tiles(state: Any) -> None:
    """Put the open slot's in the ring, with their volumes and shares."""
    cells, count = state.measured * state.frames * GROUP, state.blocks * state.packed
    doubles(state.counts, 0)[state.slot] = cells * INDEPENDENT
    tiles, sums = complexes64(state.tiles, state.slot * count), complexes64(state.sums, 0)
    for k in range(count):
        tiles[k] = sums[k] * (1 / cells)
    bias = _bias(state)
    _find_volumes(state, state.volumes + 8 * state.slot * state.groups, bias)
    if state.wide:
        _weigh_by_width(state)
    if state.smoothing:
        _fill_in(state)
        _find_volumes(state, state.line, 0.0)
        _adapt_smoothing(state, bias)
        see_past_stations(state, cells)
        for group in range(state.groups):
            doubles(state.shares, state.slot * state.groups)[group] = 1.0  # All is floor now.
    elif state.wide > 1:
        _spare_bursts(state)


@inline
def _spare_bursts(state: Any) -> None:
    """Near a loud burst, what is wide may be its own splatter, so only duration counts there."""
    groups, volumes, opening = state.groups, doubles(state.volumes, 0), doubles(state.line, 0)
    shares = doubles(state.shares, state.slot * groups)
    for group in range(groups):
        limit = volumes[state.slot * groups + group] - _SPLATTERING
        is_burst = False
        for slot in range(state.slots if opening[group] < limit else 0):
            is_burst |= (
                doubles(state.counts, 0)[slot] > 0 and volumes[slot * groups + group] < limit
            )
        if is_burst:
            for other in range(max(group - state.wide, 0), min(group + state.wide + 1, groups)):
                shares[other] = 0.0


@inline
def _adapt_smoothing(state: Any, bias: float) -> None:
    """A smoother floor keeps loud stations steadier, but blurs the null of a source with echoes."""
    at, filled = state.slot * state.groups, doubles(state.line, 0)
    volumes, shares = doubles(state.volumes, at), doubles(state.shares, at)
    blur = weight = 0.0
    for group in range(state.groups):
        blur += shares[group] * (filled[group] - volumes[group])
        weight += shares[group]
    allowed = _BLUR + _BIAS_ERROR * bias
    state.stretch *= 2 ** min(max(1 - blur / (weight * allowed), -1.0), 1.0)
    state.stretch = min(max(state.stretch, _NARROWEST), _WIDEST)


@inline
def _weigh_by_width(state: Any) -> None:
    """Give each new tile a share, which is 1 unless it stands out from all that is wide.

    What is wide is the volumes' morphological opening. It follows a source right up to its edge.
    """
    at, wide, starts = state.slot * state.groups, state.wide, state.groups - state.wide + 1
    volumes, shares = doubles(state.volumes, at), doubles(state.shares, at)
    least = doubles(state.line, 0)
    margin = _VOLUME_DEVIATIONS * np.sqrt(state.antennas / doubles(state.counts, 0)[state.slot])
    for group in range(state.groups):
        least[group], shares[group] = np.inf, -np.inf
    for shift in range(wide):
        for start in range(starts):
            least[start] = min(least[start], volumes[start + shift])
    for shift in range(wide):
        for start in range(starts):
            shares[start + shift] = max(shares[start + shift], least[start])
    for group in range(state.groups):
        least[group] = shares[group]
        # Squared, so that the stronger a signal is, the less of it gets in.
        shares[group] = max(np.exp(2 * min(least[group] + margin - volumes[group], 0.0)), _TINY)


@inline
def _fill_in(state: Any) -> None:
    """Replace each new tile by what lies between the means of the floor below it and above it.

    Each mean runs along the band, takes in tiles by their shares, and so is held under a signal.
    It does not reach across an edge of the opening, so no null is wider than its source.
    """
    entries, groups = 2 * state.packed, state.groups
    shares, sums = doubles(state.shares, state.slot * groups), doubles(state.sums, 0)
    tiles = doubles(state.tiles, state.slot * groups * entries)
    opening, pulls = doubles(state.line, 0), doubles(state.line, groups)
    running, cells = doubles(state.line, 2 * groups), state.measured * state.frames * GROUP
    uptake = 1 - np.exp(-1 / (state.smoothing * state.stretch))
    for is_back in range(2):
        weight = moment = last = 0.0
        for entry in range(entries):
            running[entry] = 0.0
        for k in range(groups):
            group = groups - 1 - k if is_back else k
            first, share = group // LANES * entries * LANES + group % LANES, shares[group]
            kept = (1 - share * uptake) * np.exp(-abs(opening[group] - last))
            moment, weight = (moment + weight) * kept, weight * kept + share
            # The nearer mean counts for more, as in linear interpolation.
            nearness, last = 1 / (moment / weight + _NEAREST), opening[group]
            scale = 1 / (cells * (pulls[group] + nearness * weight)) if is_back else 1.0
            pulls[group] = nearness * weight
            for entry in range(entries):
                at = first + entry * LANES
                running[entry] = running[entry] * kept + share * sums[at]
                tiles[at] = (is_back * tiles[at] + nearness * running[entry]) * scale
