"""The source bank's kernel: filter every snapshot into each output, and learn a block at a time."""

from typing import Any

import numpy as np

from robustbeam.kernels._bank_arrivals import find_arrivals
from robustbeam.kernels._bank_drift import OVERSAMPLING, follow, note_powers
from robustbeam.kernels._bank_layout import part
from robustbeam.kernels._bank_model import form_beams, measure_outputs, overlap
from robustbeam.kernels._batch import inner
from robustbeam.kernels._compile import inline
from robustbeam.kernels._filter import (
    LARGEST,
    SAMPLE_BYTES,
    apply_weights,
    copy_samples,
    samples_at,
)
from robustbeam.kernels._recursions import power
from robustbeam.kernels._screen import IMPULSE, LONGEST_IMPULSE
from robustbeam.kernels._sizes import TILE

_CLEAR = 20  # times the noise, which a channel that has only noise never reaches
_LOUDER = 4  # times its usual power. Such an output may carry a source that has replaced another.


@part
def _drop_deaf_channel(s: Any, first: int) -> bool:
    """Clear `is_heard` for one that has lost its antenna, or every source would seem to be new."""
    deaf, loud, others = 0, 0, -1
    least = np.inf
    for m in range(s.channels):
        if s.is_heard[m]:
            x, level = samples_at(s.history_rows[m] + SAMPLE_BYTES * first), 0.0
            for n in range(TILE):
                level += power(x[n] - s.offset[m]) / TILE
            if level < least:
                least, deaf = level, m
            loud, others = loud + (level > _CLEAR * s.noise), others + 1
    expected = 0.0
    for k in range(s.count):
        expected += s.power[s.on[k]] * power(s.signatures[s.on[k], deaf])
    is_deaf = least < s.arrival * s.noise and expected > _CLEAR * s.noise and 2 * loud > others
    s.is_heard[deaf] = not is_deaf
    return is_deaf


@inline
def _take_tile(s: Any) -> bool:
    """Copy the history's last tile to `window`, less offsets and bad snapshots; False if silent."""
    first, bad, size, is_changed = s.clock % s.history_length, 0, 0, False
    for m in range(s.channels):
        x, usable, spoilt = samples_at(s.history_rows[m] + SAMPLE_BYTES * first), 0, 0
        for n in range(TILE):
            level = abs(x[n].real) + abs(x[n].imag)
            usable, spoilt = usable + (0 < level < LARGEST), spoilt + (not level < LARGEST)
        for n in range(TILE if spoilt else 0):
            if not abs(x[n].real) + abs(x[n].imag) < LARGEST:
                x[n], bad = 0, bad | (usable > 0 or s.live[m] != 0) << n
        s.is_heard[m] = usable > 0 and s.allowed[m] != 0
        size += s.is_heard[m]
    if size > 2:
        size -= _drop_deaf_channel(s, first)
    for n in range(TILE if bad else 0):
        s.bad_samples += bad >> n & 1
    if not size:
        return False
    s.size = 0
    for m in range(s.channels):
        is_changed |= s.live[m] != s.is_heard[m]
        s.live[m], s.order[s.size] = s.is_heard[m], m
        s.size += s.live[m]
    if is_changed:
        s.filled, s.changed_at, s.wants_review = 0, s.clock, True
        s.count, s.block = min(s.count, s.size), s.shortest_block
        if s.noise > 0:
            form_beams(s, False)
    for m in range(s.channels):
        x, at = samples_at(s.history_rows[m] + SAMPLE_BYTES * first), np.uintp(s.filled)
        offset, share = np.complex128(s.offset[m]), float(s.live[m])
        for n in range(np.uintp(TILE)):
            s.window[m, at + n] = (x[n] - offset) * share
    if bad:
        _drop(s, bad)
    return True


@part
def _drop(s: Any, snapshots: int) -> None:
    """From the newest tile, those whose bits are set."""
    for n in range(TILE):
        for m in range(s.channels if snapshots >> n & 1 else 0):
            s.window[m, s.filled + n] = 0
            samples_at(s.history_rows[m])[s.clock % s.history_length + n] = s.offset[m] * s.live[m]


@part
def _is_loud(s: Any) -> bool:
    """Fill `tile`, and say whether it is much more than the model allows in some direction."""
    for i in range(s.channels):
        for k in range(i + 1):
            mean = inner(s.window, i, s.window, k, s.filled, s.filled + TILE) * (1 / TILE)
            s.tile[i, k], s.tile[k, i] = mean, mean.conjugate()
    level = 0.0
    for i in range(s.channels):
        level += overlap(s, s.inverse, i, s.tile, i).real
    return level > s.alarm * s.size


@part
def _find_impulses(s: Any) -> int:
    """A bit for each, unless there are so many that something has switched on."""
    bits = impulses = 0
    for n in range(s.filled, s.filled + TILE):
        level = 0.0
        for i in range(s.channels):
            for m in range(s.channels):
                level += (s.window[i, n].conjugate() * s.inverse[i, m] * s.window[m, n]).real
        if level > IMPULSE * s.alarm * s.size:
            bits, impulses = bits | 1 << (n - s.filled), impulses + 1
    s.suspects = impulses if impulses <= LONGEST_IMPULSE else 0
    return bits if s.suspects else 0


@part
def _add_tile(s: Any, keeps: bool) -> None:
    for i in range(s.channels):
        for m in range(s.channels):
            s.C[i, m] = s.C[i, m] + s.tile[i, m] if keeps else s.tile[i, m]


@part
def _learn(s: Any, count: int, is_alarm: bool) -> None:
    """From the sum `C` of the tiles of a block; or only who is on, from one that spans a change."""
    for i in range(s.channels):
        for m in range(s.channels):
            s.C[i, m] *= TILE / count
    outside, spare = measure_outputs(s), s.size - s.count
    usual = spare * (1 + 3 * np.sqrt(OVERSAMPLING / count)) + s.arrival - 1
    is_changed = not s.count or (spare > 0 and outside > usual * s.noise)
    for k in range(s.count if is_alarm or s.is_unsettled else 0):
        is_changed |= s.total[k] > _LOUDER * (s.usual[s.on[k]] + s.noise * s.gram[k, k].real)
    for k in range(0 if spare else s.count):
        for j in range(
            k
        ):  # With no antenna to spare, a newcomer shows only in two outputs at once.
            is_changed |= power(s.G[j, k]) > s.most_overlap * s.total[j] * s.total[k]
    is_explained = True
    if is_changed:
        is_explained = find_arrivals(s, count, not is_alarm)
        outside = measure_outputs(s)
    s.is_unsettled, s.filled, s.block = is_alarm or not is_explained, 0, s.shortest_block
    if is_explained:
        note_powers(s, count)
    if not s.is_unsettled:
        follow(s, count, outside)
        kept = 0
        for k in range(s.count):
            # One that ended as another came gives up its null at once.
            s.on[kept], patience = s.on[k], 1 if s.has_arrival else s.hang
            kept += s.clock - s.heard_at[s.on[k]] < patience
        s.count, s.has_arrival = kept, False
    form_beams(s, not is_explained)


@part
def _hear_tile(s: Any) -> None:
    earlier_suspects, s.suspects = s.suspects, 0
    is_alarm = False
    for cleaned in (False, True):
        is_alarm = _is_loud(s) and not s.is_unsettled
        if cleaned or not is_alarm:
            break
        _drop(s, _find_impulses(s))
    s.clock += TILE
    _add_tile(s, s.filled > 0 and not is_alarm)
    s.filled += TILE
    s.bad_samples += 0 if is_alarm else earlier_suspects
    if is_alarm:
        s.suspects = 0
    if is_alarm or s.filled >= s.block:
        _learn(s, TILE if is_alarm else s.filled, is_alarm)


@inline
def _review_is_due(s: Any) -> bool:
    """On schedule or when wanted, once affordable, and if possible in a settled scene."""
    due = min(s.review_at, s.reviewed_at + s.settling) if s.wants_review else s.review_at
    due = max(due, s.affordable_at)
    return s.clock >= (due if s.clock >= s.changed_at + s.settling else due + s.patience)


def run(holder: Any, start: int, stop: int, has_news: bool) -> int:
    """Process from `start`. Return where it stopped for a review, or -1 if done."""
    s = holder[0]
    if has_news:
        form_beams(s, False)
    while start < stop:
        count = stop - start if s.frozen else min(TILE - s.gathered, stop - start)
        at = SAMPLE_BYTES * (s.clock % s.history_length + s.gathered)
        for m in range(0 if s.frozen else s.channels):
            copy_samples(s.history_rows[m] + at, s.rows[m] + SAMPLE_BYTES * start, count)
        for k in range(s.outputs):
            weights = s.weights[k, : s.channels]
            apply_weights(weights, s.biases[k], s.rows, s.out_rows[k], start, start + count)
        if s.frozen:
            break
        start, s.gathered = start + count, (s.gathered + count) % TILE
        if s.gathered or not _take_tile(s):
            continue
        if s.noise > 0:
            _hear_tile(s)
        else:
            s.clock += TILE
        if _review_is_due(s):
            return start
    return -1
