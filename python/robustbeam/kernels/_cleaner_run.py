"""The cleaner's kernel: what is done in each step, and when the floor is found anew."""

from typing import Any

from robustbeam.kernels._cleaner_combine import combine, correlate, sum_over_time, whiten_products
from robustbeam.kernels._cleaner_floor import find_floor
from robustbeam.kernels._cleaner_layout import STRETCH
from robustbeam.kernels._cleaner_matrices import clear
from robustbeam.kernels._cleaner_nulls import choose_reference, make_whitener
from robustbeam.kernels._cleaner_tiles import store_tiles
from robustbeam.kernels._compile import inline
from robustbeam.kernels._lane_memory import complexes64, doubles, integers

_EARLY_GROWTH = 4  # After a start or a surge, the floor is found whenever its samples grow so much.
_SURGING = 0.25  # A rise in this share of the band is that of a wide source.


@inline
def _empty_slot(state: Any, early: int) -> None:
    state.measured, state.early = 0, early
    clear(state.sums, state.blocks * state.packed)


@inline
def _open_slot(state: Any, slot: int, early: int) -> None:
    state.slot, state.clock, state.due = slot, 0, state.spacing
    _empty_slot(state, early)


@inline
def _is_usable(state: Any) -> bool:
    """Whether a step is no gap. Tiles with other channels silent than it has are forgotten."""
    silent = 0
    for frame in range(state.frames):
        silent |= integers(state.silent, state.now % state.ring * state.frames)[frame]
    if state.skipped or silent == (1 << state.antennas) - 1:
        state.skipped = max(state.skipped - 1, 0)
        return False
    if silent != state.silent_channels:
        state.silent_channels = silent
        for slot in range(state.slots):
            doubles(state.counts, 0)[slot] = 0.0
        _open_slot(state, 0, state.first)
        return False
    return True


def run_steps(states: Any, steps: int) -> None:
    state = states[0]
    for index in range(steps):
        is_usable = _is_usable(state)
        is_measured = is_usable and state.measured < state.length
        state.clock += is_usable
        state.measured += is_measured
        leaps = surges = 0.0
        for block in range(state.blocks):
            correlate(state, state.now, block, is_measured)
            leapt, surged = whiten_products(state, state.now, block)
            leaps, surges = leaps + leapt, surges + surged
        state.steady = 0 if leaps > _SURGING * state.groups else state.steady + 1
        # Only once in a slot, so that pulses still get into the floor, and cost little time.
        may_surge = is_usable and state.wide > 1 and state.early == 0
        if may_surge and surges > _SURGING * state.groups:
            # The floor is found from what comes next, before the surge has reached the output.
            state.due = max(state.due, state.clock + state.first)
            _empty_slot(state, state.first)
            is_measured = False
        is_early = is_measured and state.measured == state.early
        state.early *= _EARLY_GROWTH if is_early else 1
        is_full = is_measured and (state.measured == state.length or state.clock == state.due)
        is_due = is_early or is_full or state.is_asked == 1
        if state.is_frozen:
            for k in range(state.blocks * state.packed if is_due else 0):
                complexes64(state.latest, 0)[k] = complexes64(state.sums, 0)[k]
        elif is_due:
            store_tiles(state)
        if is_due and not state.is_frozen and (state.early or state.slot % state.stride == 0):
            for block in range(state.blocks):
                find_floor(state, block)
            for block in range(state.blocks):
                make_whitener(state, block)
                for age in range(state.lead + 1 if is_early else 0):
                    correlate(state, state.now - state.lead + age, block, False)
                    whiten_products(state, state.now - state.lead + age, block)
            choose_reference(state)
            state.has_floor = 1
        if state.clock == state.due:
            slot = (state.slot + 1 - state.is_frozen) % state.slots
            _open_slot(state, slot, 0)
        for block in range(state.blocks):
            if block % STRETCH == 0:
                sum_over_time(state, block)
            combine(state, index, block)
        state.now += 1
