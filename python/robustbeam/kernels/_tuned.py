"""The self-tuned kernel: filter every snapshot, and learn from a tile of them at a time.

It works on whitened snapshots, so single precision copes with any jammer and the conjugate
gradient converges in a few steps. Forgetting and loading are applied once a tile.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import call, inline, inline_fast
from robustbeam.kernels._filter import (
    SAMPLE_BYTES,
    apply_weights,
    copy_samples,
    prefetch_tile,
    samples_at,
)
from robustbeam.kernels._layout import COPING, MODULUS, ROUTINE
from robustbeam.kernels._matrix import add_outer
from robustbeam.kernels._recursions import conjugate_gradient, power, real_inner
from robustbeam.kernels._screen import FIT, SILENT, ask_for_refit, history_size, screen
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import dot, load, powers, real_dot, store, stretch

_STAND_BY_TILES = 16  # On stand-by it learns from one tile in so many, and still screens them all.


@inline_fast
def _forget(s: Any) -> None:
    for k in range(len(s.R)):
        store(s.R[k], s.forgetting * load(s.R[k]))
        s.R[k].values[k] += np.float32(TILE) * s.hold.values[k].real


@inline_fast
def _load(s: Any, v: Any) -> Any:
    """Add a tile's worth of the worst-case loading L = ε / ‖v‖ to R; return L v."""
    spread = load(s.spread)
    stretched = stretch(spread, v)
    per_norm = np.float32(1) / np.sqrt(real_dot(stretched, stretched) + s.tiny)
    for k in range(len(s.R)):
        s.R[k].values[k] += np.float32(TILE) * per_norm * s.spread.values[k].real ** 2
    return per_norm * stretch(spread, stretched)


@inline_fast
def _weigh(s: Any) -> None:
    """Each snapshot's weight in R and its factor in d: |y|² and γ y* with γ = 1, or 1 and 0."""
    if s.criterion == MODULUS:
        y = s.response * load(s.y)
        store(s.weight, powers(y))
        store(s.target, y)
    else:
        for i in range(TILE):
            s.weight.values[i], s.target.values[i] = 1, 0


@inline_fast
def _learn_by_conjugate_gradient(s: Any) -> None:
    """Tables II and III: w tracks the solution of (R + L) w = a, or of R_a w = d."""
    w, g = load(s.w), s.forgetting * load(s.g)
    store(s.g, g)
    drive = stretch(load(s.hold), load(s.rest) - w)
    if s.criterion != MODULUS:
        drive = drive + load(s.look) - _load(s, w)
    last = w, g, np.float32(0), g, g  # With β = 0, each tile sets out along the residual.
    for i in range(TILE):
        z, weight = load(s.z[i]), s.weight.values[i].real
        news = drive + (s.target.values[i].conjugate() - dot(weight * z, last[0])) * z
        last = conjugate_gradient(s, s.z[i], weight, news, None, None, real_inner, last)
    store(s.w, last[0])


@inline_fast
def _learn_statistics(s: Any) -> None:
    """R_a and d of Table I, or R_xx, for a solver to use."""
    d = s.forgetting * load(s.d) + np.float32(TILE) * stretch(load(s.hold), load(s.rest))
    for i in range(TILE):
        z = load(s.z[i])
        add_outer(s.R, None, s.weight.values[i].real * z, s.z[i])
        d = d + s.target.values[i].conjugate() * z
    store(s.d, d)


@inline
def _update_output(s: Any) -> bool:
    """Give the output w, with unit response to the anchor. Says whether w was usable."""
    w = load(s.w)
    response = dot(w, load(s.anchor))
    if not 1e-30 < power(response) < 1e30:
        return False
    s.response = response
    scaled = response * (np.float32(1) / power(response)) * w
    for k in range(len(s.weights)):
        s.weights[k] = dot(load(s.T[k]), scaled)
    s.bias = dot(scaled, load(s.z_offset))
    return True


@inline
def _gather(s: Any, start: int, stop: int) -> int:
    """Copy snapshots into the tile until it is full; return where that was, or `stop`."""
    first, every = start + s.skip, s.adapt_every
    count = TILE - s.gathered
    if first + (count - 1) * every < stop:
        stop = first + (count - 1) * every + 1
    else:
        count = (stop - first + every - 1) // every
    offset = s.clock % history_size(s) + s.gathered
    for channel in range(len(s.rows)):
        row, target_row = s.rows[channel], s.history_rows[channel]
        prefetch_tile(target_row + SAMPLE_BYTES * offset)
        if every == 1 and count == TILE:
            copy_samples(target_row + SAMPLE_BYTES * offset, row + SAMPLE_BYTES * first, TILE)
        else:
            for i in range(count):
                samples_at(target_row)[offset + i] = samples_at(row)[first + i * every]
    s.gathered += count
    s.skip = first + count * every - stop
    return stop


@inline
def _review_is_due(s: Any) -> bool:
    """On schedule or after a change, once affordable, and if possible in a settled scene."""
    due = min(s.review_at, s.changed_at + s.shortest_window)
    due = max(due, s.affordable_at[s.need])
    if s.need == COPING:
        s.coped_at = s.clock
    elif s.need == ROUTINE:  # In a busy band, the next refit most likely locks again.
        due = max(due, min(s.affordable_at[COPING], s.coped_at + s.patience))
    if s.clock >= s.failed_at + s.shortest_window:
        return s.clock >= due
    never_settles = s.failed_at - s.failed_before < s.shortest_window
    return never_settles and s.clock >= due + s.patience


@inline
def _solve(s: Any) -> bool:
    """Pose the cone program, solve it and take the solution; say whether there was one."""
    for step in range(len(s.solve_kernels)):
        call(s.solve_kernels[step], s)
    return s.is_solved


def run(holder: Any, out: int, start: int, stop: int) -> int:
    """Process from `start`. Return where it stopped for Python's attention, or -1 if done."""
    s = holder[0]
    has_news = s.review_is_due = False
    while True:
        if s.must_start:
            call(s.start_kernel, s)
            has_news = True
        if has_news:
            has_news = False
            if s.iterates:
                s.learnt_until = start
            if not _update_output(s):
                s.must_refit = True
                ask_for_refit(s)
        if s.review_is_due:
            return start
        if s.clock >= s.stop_at:
            if not (s.solve_every and _solve(s)):
                return start
            s.learnt_until, s.solved_at, s.stop_at = start, s.clock, s.clock + s.solve_every
        if start >= stop:
            return -1
        end = stop if s.frozen else _gather(s, start, stop)
        s.bad_samples += apply_weights(s.weights, s.bias, s.rows, out, start, end)
        start = end
        if s.gathered < TILE:
            continue
        s.gathered = 0
        grade = screen(s)
        if grade == SILENT:
            continue
        if s.clock >= s.refit_at:
            call(s.refit_kernel, s)
        is_idle = s.stands_by and s.clock - s.failed_at > s.patience
        is_idle &= s.clock % (_STAND_BY_TILES * TILE) != 0
        if has_news := grade == FIT and not s.must_start and not is_idle:
            _forget(s)
            _weigh(s)
            if s.iterates:
                _learn_by_conjugate_gradient(s)
            else:
                _learn_statistics(s)
        s.review_is_due = _review_is_due(s)
