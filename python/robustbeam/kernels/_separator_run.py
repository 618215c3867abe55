"""The separator's kernel: filter every snapshot into each output, and learn a block at a time."""

from typing import Any

import numpy as np

from robustbeam.kernels._batch import inner
from robustbeam.kernels._compile import inline, part
from robustbeam.kernels._filter import (
    LARGEST,
    SAMPLE_BYTES,
    apply_weights,
    copy_samples,
    samples_at,
)
from robustbeam.kernels._recursions import power
from robustbeam.kernels._screen import IMPULSE, LONGEST_IMPULSE
from robustbeam.kernels._separator_association import associate
from robustbeam.kernels._separator_kalman import OVERSAMPLING, follow, note_powers
from robustbeam.kernels._separator_layout import LONGEST_BLOCK, Regime
from robustbeam.kernels._separator_weights import form_beams, is_on, measure_outputs, overlap
from robustbeam.kernels._sizes import TILE

_CLEAR = 20  # times the noise, which a channel that has only noise never reaches


@part
def _drop_deaf_channel(s: Any, first: int) -> bool:
    """Clear `is_heard` for one that has lost its antenna, or every source would seem to be new."""
    deaf, loud, others = 0, 0, -1
    least = np.inf
    for m in range(s.channels):
        if s.is_heard[m]:
            x, level = samples_at(s.history_rows[m] + SAMPLE_BYTES * first), 0.0
            for n in range(TILE):
                level += power(x[n] - s.offset[m]) * (s.gains[m] ** 2 / TILE)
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
            usable += (level < LARGEST) & (x[n] != x[0])  # A stuck channel is as good as silent.
            spoilt += not level < LARGEST
        for n in range(TILE if spoilt or not usable else 0):
            if not abs(x[n].real) + abs(x[n].imag) < LARGEST:
                x[n], bad = 0, bad | (usable > 0 or s.live[m] != 0) << n
            x[n] *= usable > 0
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
        if s.regime != Regime.STARTING:
            form_beams(s, False)
    for m in range(s.channels):
        x, at = samples_at(s.history_rows[m] + SAMPLE_BYTES * first), np.uintp(s.filled)
        offset, share = np.complex128(s.offset[m]), s.live[m] * s.gains[m]
        for n in range(np.uintp(TILE)):
            s.window[m, at + n] = (x[n] - offset) * share
    if bad:
        _drop(s, bad)
    if s.carrier[0]:
        _remove_carrier(s)
    return True


@part
def _remove_carrier(s: Any) -> None:
    """From the newest tile. One filter on all channels leaves the signatures as they are."""
    for m in range(s.channels):
        amplitude = 0j
        for n in range(TILE):
            amplitude += s.window[m, s.filled + n] * s.carrier[n].conjugate()
        for n in range(TILE):
            s.window[m, s.filled + n] -= amplitude * s.carrier[n]
        s.carrier_now[m] = amplitude * s.carrier[0]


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
        level += overlap(s, s.inverse[i], s.tile[i]).real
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
def _is_changed(s: Any, count: int, outside: float) -> bool:
    """Whether a block has power `outside` the tracks' span or, if they span all, in two at once."""
    spare = s.size - s.count
    usual = spare * (1 + 3 * np.sqrt(OVERSAMPLING / count)) + s.arrival - 1
    is_changed = not s.count or (spare > 0 and outside > usual * s.noise)
    for k in range(0 if spare else s.count):
        for j in range(k):
            is_changed |= power(s.G[j, k]) > s.most_overlap * s.total[j] * s.total[k]
    return is_changed


@part
def _end_silent_tracks(s: Any) -> None:
    """After the hang time; but one that ended as another came gives up its null at once."""
    kept, hang = 0, TILE if s.has_arrival else s.hang
    for k in range(s.count):
        track = s.on[kept] = s.on[k]
        kept += s.clock - s.heard_at[track] < hang
    if kept < s.count:
        s.regime, s.changed_at = Regime.TRACKING.value, max(s.changed_at, s.clock - hang)
    s.count, s.has_arrival = kept, False


@part
def _learn(s: Any, count: int, is_alarm: bool) -> None:
    """From the sum `C` of the tiles of a block; or only who is on, from one that spans a change."""
    for i in range(s.channels):
        for m in range(s.channels):
            s.C[i, m] *= TILE / count
    outside, is_explained = measure_outputs(s), True
    if s.regime == Regime.TRACKING and _is_changed(s, count, outside):
        is_explained = associate(s, count, not is_alarm)
        outside = measure_outputs(s)
    s.is_unsettled, s.filled, s.block = is_alarm or not is_explained, 0, s.shortest_block
    if is_explained:
        note_powers(s, count)
    if not s.is_unsettled:
        if s.regime == Regime.TRACKING:
            follow(s, count, outside)
        else:
            s.block = LONGEST_BLOCK
        _end_silent_tracks(s)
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
    for i in range(s.channels):
        for m in range(s.channels):
            s.C[i, m] = s.C[i, m] + s.tile[i, m] if s.filled and not is_alarm else s.tile[i, m]
    s.filled += TILE
    s.bad_samples += 0 if is_alarm else earlier_suspects
    s.suspects *= not is_alarm
    if is_alarm or s.filled >= s.block:
        _learn(s, TILE if is_alarm else s.filled, is_alarm)
    for output, owner in enumerate(s.owners[: s.outputs]):
        s.carried[output] += TILE * (is_on(s, owner) and s.hits[owner] >= s.confirmation)


@inline
def _review_is_due(s: Any) -> bool:
    """On schedule or when wanted, once it is affordable."""
    due = min(s.review_at, s.reviewed_at + s.settling) if s.wants_review else s.review_at
    return s.clock >= max(due, s.affordable_at)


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
        if s.regime != Regime.STARTING:
            _hear_tile(s)
        else:
            s.clock += TILE
        if _review_is_due(s):
            return start
    return -1
