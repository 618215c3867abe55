"""Screening a tile before it is learnt from: whitening, bad samples, and signs of change."""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, apply_weights, samples_at
from robustbeam.kernels._recursions import add_term, first_term, power
from robustbeam.kernels._state import HISTORY, MODULUS, NOTHING, TILE
from robustbeam.kernels._vector import dot, load, plus_j, store

SILENT, UNFIT, FIT = range(3)

_IMPULSE = 16  # A snapshot this far above the usual tile's most is an impulse,
_LONGEST_IMPULSE = 7  # unless more of a tile are: then something has switched on.
_OVERWHELMING = 1e3  # Single precision cannot learn from a tile this far above the usual.


@inline
def _whiten(s: Any, first: int) -> np.floating:
    """Return the mean of ‖z‖², which is not finite if a sample is not."""
    total = np.float32(0)
    for i in range(TILE):
        sums = first_term(samples_at(s.history_rows[0])[first + i], load(s.T[0]))
        for k in range(1, len(s.T)):
            sums = add_term(sums, samples_at(s.history_rows[k])[first + i], load(s.T[k]), len(s.T))
        z = plus_j(sums[0], sums[1])
        store(s.z[i], z)
        total += dot(z, z).real
    return total / TILE


@inline
def _drop_snapshot(s: Any, index: int) -> None:
    for row in s.history_rows:
        samples_at(row)[index] = 0


@inline
def _is_bad(sample: complex) -> bool:
    return not abs(sample.real) + abs(sample.imag) < LARGEST


@inline
def _drop_bad_samples(s: Any, first: int) -> None:
    """A channel that is bad throughout goes silent, as if dead. Otherwise the snapshot goes."""
    for row in s.history_rows:
        x, bad = samples_at(row), 0
        for i in range(first, first + TILE):
            bad += _is_bad(x[i])
        for i in range(first, first + TILE):
            if bad == TILE:
                x[i] = 0
            elif _is_bad(x[i]):
                _drop_snapshot(s, i)


@inline
def _is_silent(s: Any, first: int) -> bool:
    for row in s.history_rows:
        for i in range(first, first + TILE):
            if samples_at(row)[i] != 0:
                return False
    return True


@inline
def _snapshot_power(s: Any, i: int) -> float:
    return dot(load(s.z[i]), load(s.z[i])).real


@inline
def _drop_impulses(s: Any, first: int) -> None:
    limit, impulses = _IMPULSE * s.input_band[1], 0
    for i in range(TILE):
        impulses += not _snapshot_power(s, i) <= limit
    if impulses <= _LONGEST_IMPULSE:
        for i in range(TILE):
            if not _snapshot_power(s, i) <= limit:
                _drop_snapshot(s, first + i)
                s.suspects += _snapshot_power(s, i) < np.inf  # The filter has counted the others.


@inline_fast
def _output_power(s: Any, first: int) -> np.floating:
    out = s.y_address - SAMPLE_BYTES * first
    apply_weights(s.weights, s.history_rows, out, first, first + TILE)
    total = np.float32(0)
    for i in range(TILE):
        total += power(s.y[i])
    return total / TILE


@inline
def screen(s: Any) -> int:
    """Whiten the gathered tile into `s.z`, ring the alarm if it is unusual, and grade it."""
    first = s.clock % HISTORY
    earlier_suspects, s.suspects = s.suspects, 0
    for cleaned in (False, True):
        level = _whiten(s, first)
        usual = s.input_band[0] < level < s.input_band[1]
        if usual or cleaned:
            break
        _drop_impulses(s, first)
        _drop_bad_samples(s, first)
        if _is_silent(s, first):
            return SILENT
    if s.criterion == NOTHING:
        return UNFIT
    output = _output_power(s, first)
    steady = s.output_band[0] <= output <= s.output_band[1]
    s.output_alarm |= not steady
    if not (usual and steady) and s.alarm_at < 0:
        s.alarm_at = s.clock
    if s.alarm_at < 0:
        s.bad_samples += earlier_suspects
    else:
        s.suspects = 0  # They were the first signs of a change.
    if not level <= _OVERWHELMING * s.input_band[1]:
        return UNFIT
    if s.criterion == MODULUS and (not steady or output < s.pause_below):
        return UNFIT
    return FIT
