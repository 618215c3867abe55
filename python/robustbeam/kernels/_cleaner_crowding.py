"""The floor of a crowded band, where stations leave no gap for the noise to show in.

Stations side by side are as wide as a source of noise, but each comes from its own direction. The
harmonic mean of covariances, the inverse of their mean inverse, keeps only a source that they all
hold. A matrix's *coherence* is minus the logarithm of its determinant once its diagonal is ones
(Cochran, Gish and Sinno, IEEE Transactions on Signal Processing, 1995). With no source it is 0.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._cleaner_matrices import ENTRY_BYTES, invert, packed_at
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import doubles
from robustbeam.kernels._lanes import LANES

_REACH = 0.3  # of what is wide, to either side: more than a station, but echoes change little
_CROWDED = 0.75  # Below this mean share, the tiles that count as floor may be stations' skirts.
# A source about as strong as the noise has this coherence for each antenna, and so have stations.
_FAINT = 0.4


@inline
def _find_coherences(state: Any, packed: int, target: int) -> None:
    m, pivots, entries = state.antennas, doubles(state.vectors, 0), doubles(packed, 0)
    invert(state.matrices, packed, state.vectors, m)
    for lane in range(LANES):
        ratio = 1.0
        for i in range(m):
            pivot = pivots[i * LANES + lane]
            ratio *= entries[i * (i + 3) * LANES + lane] / pivot if pivot > 0 else 1.0
        doubles(target, 0)[lane] = np.log(ratio)


@inline
def _store_inverses(state: Any) -> None:
    """Of the open slot's own tiles, packed, with each entry's groups in a row."""
    m, inverse = state.antennas, doubles(state.matrices, 0)
    for block in range(state.blocks):
        invert(state.matrices, packed_at(state.sums, state, block), state.vectors, m)
        for i in range(m):
            for part in range(2 * i + 2):
                row = doubles(state.inverses, (i * (i + 1) + part) * state.groups + block * LANES)
                for lane in range(LANES):
                    row[lane] = inverse[(2 * i * m + part) * LANES + lane]


@inline
def _find_common(state: Any, reach: int, target: int) -> None:
    """The coherence of the mean inverse around each group."""
    groups, address = state.groups, state.matrices + state.antennas**2 * ENTRY_BYTES
    for block in range(state.blocks):
        start = block * LANES
        for entry in range(2 * state.packed):
            total, row = doubles(address, entry * LANES), doubles(state.inverses, entry * groups)
            running = 0.0
            for other in range(max(start - reach, 0), min(start + reach, groups)):
                running += row[other]
            for group in range(start, start + LANES):
                running += row[group + reach] if group + reach < groups else 0.0
                total[group - start] = running
                running -= row[group - reach] if group >= reach else 0.0
        _find_coherences(state, address, target + 8 * start)


@inline
def _find_sources(state: Any) -> None:
    """Put in the line's second half the coherence of what is common to a wide stretch."""
    groups, wide, reach = state.groups, state.wide, max(round(_REACH * state.wide), 1)
    common, source = doubles(state.line, 0), doubles(state.line, groups)
    _store_inverses(state)
    _find_common(state, reach, state.line)
    # The mean wears `reach` off each edge of a source, so this opening puts that back.
    for group in range(groups):
        source[group] = 0.0
    for start in range(groups - wide + 1):
        least = np.inf
        for group in range(start + reach, start + wide - reach):
            least = min(least, common[group])
        for group in range(start, start + wide):
            source[group] = max(source[group], least)


@inline
def _put_noise(state: Any, group: int, low: int, high: int, cells: int) -> None:
    """Make a tile uncorrelated, with each antenna's power that the others cannot predict."""
    block = packed_at(state.tiles, state, state.slot * state.blocks + group // LANES)
    tile = doubles(block, group % LANES)
    for entry in range(2 * state.packed):
        tile[entry * LANES] = 0.0
    for i in range(state.antennas):
        row, total = doubles(state.inverses, i * (i + 3) * state.groups), 0.0
        for other in range(low, high):
            total += row[other]
        tile[i * (i + 3) * LANES] = (high - low) / (total * cells) if total > 0 else 0.0


@inline
def see_past_stations(state: Any, cells: int) -> None:
    """Where the band is crowded and has no wide source, replace the new tiles by its noise."""
    groups, half = state.groups, state.wide // 2
    shares, source = doubles(state.shares, state.slot * groups), doubles(state.line, groups)
    has_sources, empty = False, 0.0
    for other in range(half):
        empty += shares[other]
    for group in range(groups):
        low, high = max(group - half, 0), min(group + half + 1, groups)
        empty += shares[group + half] if group + half < groups else 0.0
        if empty < _CROWDED * (high - low):
            if not has_sources:
                _find_sources(state)
                has_sources = True
            if source[group] < _FAINT * state.antennas:
                _put_noise(state, group, low, high, cells)
        empty -= shares[low] if group >= half else 0.0
