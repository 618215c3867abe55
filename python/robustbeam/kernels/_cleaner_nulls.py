"""From the floor to a whitener for each group, and to the reference antenna."""

from typing import Any

from robustbeam.kernels._cleaner_matrices import (
    ENTRY_BYTES,
    equalise,
    invert,
    whiten,
)
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import complexes, complexes64, doubles, reals, reals64
from robustbeam.kernels._lanes import (
    LANES,
    if_above,
    lane_sum,
    narrowed,
    real,
    widened,
)

# A wide source that has been steady for so many slots is left at this amplitude, over the noise's,
# so that a louder station from its direction is still heard. Any other is nulled deeply.
_STEADY_SLOTS, _STEADY_DEPTH = 2, 0.7
_FAR_LOUDER = 10.0  # Echoes and ripple do not make the floor differ by so much within a width.
# Another antenna becomes the reference if it is this many times quieter and hears that much better,
# or if it hears far better. The change shifts every station's phase, so fading should not cause it.
_BETTER, _FAR_BETTER = 2.0, 10.0
_PRIOR_TILES = 8.0  # Until signals were heard in about so many, the quietest antenna seems best.
_HEARD_KEPT = 0.99  # from one floor to the next
_FORGOTTEN = 1e-6  # Less is dropped, before it becomes a slow subnormal number.


@inline
def _add_splatter(state: Any, block: int, target: int) -> None:
    """Copy a block of the floor, with a little of any group within a width that is far louder.

    A steady source splatters now and then. That is too brief to be floor, but must be nulled.
    """
    entries, levels, floor = 2 * state.packed, doubles(state.levels, 0), doubles(state.floor, 0)
    for entry in range(state.packed):
        complexes64(target, 0)[entry] = complexes64(state.floor, block * state.packed)[entry]
    near, start, top = 2 * state.reach, block * LANES, 0.0
    for other in range(max(start - near, 0), min(start + LANES + near, state.groups)):
        top = max(top, levels[other])
    for lane in range(LANES):
        group = loudest = start + lane
        least, most = _FAR_LOUDER * levels[group], 0.0
        if top <= least:
            continue
        for other in range(max(group - near, 0), min(group + near + 1, state.groups)):
            # Of equally loud ones, the nearest has the likest signature.
            if levels[other] > least and levels[other] > most * abs(other - group):
                loudest, most = other, levels[other] / abs(other - group)
        if most:
            share = (1 - least / levels[loudest]) / _FAR_LOUDER
            first = loudest // LANES * entries * LANES + loudest % LANES
            for at in range(0, entries * LANES, LANES):
                doubles(target, lane)[at] += share * floor[first + at]


@inline
def make_whitener(state: Any, block: int) -> None:
    m, quietness = state.antennas, reals64(state.quietness, 0)
    floor = state.matrices + m * m * ENTRY_BYTES
    _add_splatter(state, block, floor)
    invert(state.matrices, floor, state.vectors, m)
    live, gain = equalise(state.matrices, state.vectors, m), reals64(state.vectors, 0)
    is_steady = state.smoothing > 0 and state.steady > _STEADY_SLOTS * state.spacing
    address, sources, noise = whiten(state.matrices, live, m, _STEADY_DEPTH * is_steady)
    reals(state.nulls, 0)[block] = narrowed(sources)
    found, whitener = complexes64(address, 0), complexes(state.whitener, block * m * m)
    own, total, excess = complexes64(state.floor, block * state.packed), live * 0, live * 0
    for j in range(m):
        total = total + gain[j] * gain[j]
        excess = excess + gain[j] * gain[j] * real(own[j * (j + 3) // 2])
        for i in range(m):
            whitener[i * m + j] = narrowed(found[i * m + j] * gain[j])
    reals64(state.excess, 0)[block] = if_above(live, 0, excess / (live * noise), 1)
    for j in range(m):
        share = if_above(live, 0, gain[j] * gain[j] / total, 0)
        quietness[j] = quietness[j] + share if block else share


@inline
def choose_reference(state: Any) -> None:
    """Signals too weak to be found get this antenna's SNR, so it should be a good one."""
    heard, quietness = reals(state.heard, 0), reals64(state.quietness, 0)
    best, most, own = 0, 0.0, 0.0
    for antenna in range(state.antennas):
        prior = _PRIOR_TILES * lane_sum(quietness[antenna]) / state.groups
        merit = lane_sum(widened(heard[antenna])) + prior if prior else 0.0
        heard[antenna] = if_above(heard[antenna], _FORGOTTEN, heard[antenna] * _HEARD_KEPT, 0)
        if merit > most:
            best, most = antenna, merit
        if antenna == state.reference:
            own = merit
    is_quieter = lane_sum(quietness[best]) > _BETTER * lane_sum(quietness[state.reference])
    if most > (_BETTER if is_quieter else _FAR_BETTER) * own:
        state.reference = best
