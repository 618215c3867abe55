"""Screening a tile before it is learnt from: whitening, bad samples, and signs of change."""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, apply_weights, samples_at
from robustbeam.kernels._layout import (
    COPING,
    HISTORY_PADDING,
    MODULUS,
    NEVER,
    NOTHING,
    ROUTINE,
    URGENT,
)
from robustbeam.kernels._matrix import squared_norm, times_column
from robustbeam.kernels._recursions import power
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import load, real_dot, store

SILENT, UNFIT, FIT = range(3)

IMPULSE = 16  # A snapshot this far above the usual tile's most is an impulse,
LONGEST_IMPULSE = 7  # unless more of a tile are: then something has switched on.
_OVERWHELMING = 1e3  # Single precision cannot learn from a tile this far above the usual.


@inline
def history_size(s: Any) -> int:
    return s.history.shape[1] - HISTORY_PADDING


@inline
def _whiten(s: Any, first: int) -> np.floating:
    """Return the mean of ‖z‖², which is not finite if a sample is not."""
    start, stride = s.history_rows[0] + SAMPLE_BYTES * first, SAMPLE_BYTES * s.history.shape[1]
    for i in range(TILE):
        store(s.z[i], times_column(s.T, start + SAMPLE_BYTES * i, stride) - load(s.z_offset))
    return squared_norm(s.z) / np.float32(TILE)


@inline
def _drop_snapshot(s: Any, index: int) -> None:
    for channel in range(len(s.offset)):
        samples_at(s.history_rows[channel])[index] = s.offset[channel]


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
    return real_dot(load(s.z[i]), load(s.z[i]))


@inline
def _drop_impulses(s: Any, first: int) -> bool:
    limit, impulses = IMPULSE * s.input_band[1], 0
    for i in range(TILE):
        impulses += not _snapshot_power(s, i) <= limit
    if not 0 < impulses <= LONGEST_IMPULSE:
        return False
    for i in range(TILE):
        if not _snapshot_power(s, i) <= limit:
            _drop_snapshot(s, first + i)
            s.suspects += _snapshot_power(s, i) < np.inf  # The filter has counted the others.
    return True


@inline_fast
def output_moments(s: Any, first: int) -> tuple[float, float]:
    """Filter the tile into `s.y`; return its power, and its kurtosis less one."""
    out = s.y_address - SAMPLE_BYTES * first
    apply_weights(s.weights, s.bias, s.history_rows, out, first, first + TILE)
    second, fourth = 1e-60, 0.0
    for i in range(TILE):
        square = float(power(np.complex128(s.y.values[i])))
        second, fourth = second + square, fourth + square * square
    return second / TILE, TILE * fourth / (second * second) - 1


@inline
def ask_for_refit(s: Any) -> None:
    """The new scene starts after the tile that shows the change, which belongs to both."""
    s.changed_at = min(s.changed_at, s.clock)
    if s.refit_at == NEVER or s.refit_from == s.failed_at:
        s.refit_from, s.refit_at = s.clock, s.clock


@inline
def screen(s: Any) -> int:
    """Whiten the gathered tile into `s.z`, count it, note any change, and grade it."""
    first = s.clock % history_size(s)
    earlier_suspects, s.suspects = s.suspects, 0
    for cleaned in (False, True):
        level = _whiten(s, first)
        usual = s.input_band[0] < level < s.input_band[1]
        # Silence less an offset can have the usual level, and a dead channel does not show in it.
        if (usual and s.history[0, first] != 0 and not s.has_dead) or cleaned:
            break
        is_spoilt = _drop_impulses(s, first) or not level < _OVERWHELMING * s.input_band[1]
        if is_spoilt or s.has_dead:
            _drop_bad_samples(s, first)
        if _is_silent(s, first):
            return SILENT
        if not is_spoilt:
            break
    s.clock += TILE
    if s.criterion == NOTHING:
        return UNFIT
    output, dispersion = output_moments(s, first)
    is_on = output >= s.gap_share * s.wanted_power
    is_steady = output <= s.output_band[1]
    if s.criterion == MODULUS and s.is_clean and is_on and not cleaned:
        is_steady &= dispersion <= s.most_dispersion
    if s.criterion == MODULUS and s.need != URGENT:  # Only a review tells a pause from the end.
        s.need = COPING if is_on else ROUTINE
    is_overwhelming = not level <= _OVERWHELMING * s.input_band[1]
    s.must_refit |= is_overwhelming or level <= s.input_band[0]
    if s.must_refit or not is_steady:
        ask_for_refit(s)
    if usual and is_steady and output >= s.output_band[0]:
        s.bad_samples += earlier_suspects
    else:
        s.changed_at = min(s.changed_at, s.clock)
        s.suspects = 0  # They were the first signs of a change.
    if is_overwhelming:
        return UNFIT
    return FIT if s.criterion != MODULUS or (is_on and is_steady) else UNFIT
