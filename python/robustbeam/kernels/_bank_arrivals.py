"""Which of the bank's sources are on the air after a change, and which are new.

Those that are there lie in the span of the covariance's strong eigenvectors, and are orthogonal
once it is whitened. What they leave of that span belongs to new sources.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._bank_drift import OVERSAMPLING, rescale, widen
from robustbeam.kernels._bank_layout import LONGEST_BLOCK, NOBODY, part
from robustbeam.kernels._bank_model import force_zeros, is_on, overlap
from robustbeam.kernels._layout import NEVER
from robustbeam.kernels._recursions import power
from robustbeam.kernels._refit import diagonalise

_WIDEST_GATE = 0.5  # squared distance
_CHANCE_IN_GATE = 0.02  # of a random signature, for a source that was on a moment ago
_SIGMAS = 3  # squared, of a signature's own error
_POWER_COST = 0.5  # of being a factor of e from its usual power, against 1 for the gate's edge
_RESTLESS = 1 << 15  # snapshots after it has moved, in which a source may be fading
_FADE = 50  # times its usual step, squared, that a fading signature may take at once
_AWAY_COST = 0.3  # likewise, of having been away e times as long
_ABSENT = 1e300
# A smear's share of a source's power: up to so many times its last step, squared, but at most this.
_SMEAR_MARGIN, _MOST_SMEAR = 4, 0.02
_FEEBLE_ONE_IN = 8  # channels may say nothing about the others' noise
_EXACT = 0.02  # squared distance from the span, within which an absent source seldom lies
_DEPENDENT = 1e-4  # the share of a whitened signature that others leave, if it adds nothing to them
_SAME_LEVEL = 2.0  # the ratio within which a source has its usual power
_ALIKE = 16  # samples that may count as one, in a new source's correlation with another
_GAIN_STEP = 3  # The source and the noise rise alike, to within this ratio.


@part
def _count_strong(s: Any, count: int) -> int:
    """Diagonalise the block's covariance into `basis` and `values`, which rise."""
    for i in range(s.size):
        for k in range(s.size):
            s.basis[i, k] = s.C[s.order[i], s.order[k]]
    diagonalise(s.basis[: s.channels, : s.channels], s.values[: s.channels], s.order, s.size)
    if not s.count and count == LONGEST_BLOCK:  # Or a weak source that fades would pass for noise.
        floor = s.values[s.size // _FEEBLE_ONE_IN] / (1 - np.sqrt(s.size / count)) ** 2
        s.noise = min(s.noise, floor)
    threshold = s.arrival * s.noise * (1 + np.sqrt(OVERSAMPLING * s.size / count)) ** 2
    strong = 0
    for k in range(s.size):
        strong += s.values[k] > threshold
    return strong


@part
def _gate(s: Any, source: int, spare: int, level: float) -> float:
    """The squared distance within which a signature of that `level` passes for that source's."""
    gate = s.same_source**2
    if is_on(s, source):
        gate = max(gate, _CHANCE_IN_GATE ** (1 / max(spare, 1)))
    variance = s.drift[source] * (s.clock - s.heard_at[source])
    for m in range(s.channels):
        variance += s.errors[source, m, m].real / s.channels
    gate = min(gate + _SIGMAS * variance, _WIDEST_GATE)
    if s.clock - s.jumped_at[source] < _RESTLESS:
        # In a fade it turns quickly, and so far without ringing the alarm.
        gate += _SIGMAS * s.alarm * s.size * s.noise / level
        gate += _FADE * s.drift[source] * s.shortest_block * is_on(s, source)
    return gate


@part
def _score(s: Any, source: int, strong: int) -> float:
    """Fill its row of `whitened`, of unit length. The lower the score, the likelier it is there."""
    inside = length = 0.0
    for k in range(strong):
        column, coordinate = s.size - 1 - k, 0j
        for m in range(s.channels):
            coordinate += s.basis[m, column].conjugate() * s.signatures[source, m]
        s.whitened[source, k] = coordinate * (1 / np.sqrt(s.values[column]))
        inside, length = inside + power(coordinate), length + power(s.whitened[source, k])
    distance = 1 - inside / (overlap(s, s.signatures, source, s.signatures, source).real + 1e-150)
    spare = s.size - strong
    gate = _gate(s, source, spare, s.values[s.size - max(strong, 1)])
    if distance >= gate or not length > 0:
        return _ABSENT
    for k in range(strong):
        s.whitened[source, k] *= 1 / np.sqrt(length)
    s.capon[source] = 1 / length
    s.is_likely[source] = spare > 0 and distance < _EXACT
    unusual = abs(np.log(length * s.usual[source] + 1e-150))
    away = _AWAY_COST * np.log(1 + (s.clock - s.heard_at[source]) / s.hang)
    return distance / gate + _POWER_COST * unusual + away - is_on(s, source) + s.is_noise[source]


@part
def _is_merely_alike(s: Any, source: int, rival: int, left: float) -> bool:
    """Two narrow signals can be alike for a while. Nulling either then leaves the other its power.

    If the stronger has been replaced, the newcomer leaks into the weaker's output instead.
    """
    ours = s.capon[source] / (left * s.usual[source])
    theirs = s.capon[rival] / (left * s.usual[rival])
    if s.usual[source] < s.usual[rival] and is_on(s, source):
        return s.is_likely[source] != 0 or ours < _SAME_LEVEL
    is_usual = 1 / _SAME_LEVEL < ours < _SAME_LEVEL and theirs < _SAME_LEVEL
    return s.is_likely[source] != 0 or is_usual


@part
def _pick_known(s: Any, strong: int) -> int:
    """Fill `picked`, likeliest first, and make their rows of `whitened` orthonormal."""
    for source in range(len(s.scores)):
        s.scores[source] = _score(s, source, strong) if s.heard[source] else _ABSENT
    found = 0
    while found < strong:
        best = 0
        for source in range(len(s.scores)):
            best = source if s.scores[source] < s.scores[best] else best
        if s.scores[best] >= _ABSENT:
            break
        s.scores[best], left, most, rival = _ABSENT, 1.0, -1.0, best
        for j in range(found):
            share = 0j
            for k in range(strong):
                share += s.whitened[s.picked[j], k].conjugate() * s.whitened[best, k]
            for k in range(strong):
                s.whitened[best, k] -= share * s.whitened[s.picked[j], k]
            left -= power(share)
            if power(share) > most:
                most, rival = power(share), s.picked[j]
        if left > 1 - s.most_overlap or (
            left > _DEPENDENT and _is_merely_alike(s, best, rival, left)
        ):
            for k in range(strong):
                s.whitened[best, k] *= 1 / np.sqrt(left)
            s.picked[found] = best
            found += 1
    return found


@part
def _find_unexplained(s: Any, strong: int, found: int) -> None:
    """Replace `basis` and `values` by those of what the picked sources leave.

    Keeps the picked ones' powers in `total`.
    """
    for j in range(found + strong):
        # The strong eigenvectors are added, and the picked sources' shares taken away.
        for m in range(s.channels):
            s.step[m] = 0
            for k in range(strong):
                share = s.whitened[s.picked[j], k] if j < found else (k == j - found) + 0j
                s.step[m] += s.basis[m, s.size - 1 - k] * np.sqrt(s.values[s.size - 1 - k]) * share
        level = 0.0
        for i in range(s.size):
            level += power(s.step[s.order[i]]) / s.channels
            for k in range(s.size):
                term = s.step[s.order[i]] * s.step[s.order[k]].conjugate()
                s.G[i, k] = (s.G[i, k] if j else 0j) + (-term if j < found else term)
        if j < found:
            s.total[j] = level
    for i in range(s.size):
        for k in range(s.size):
            s.basis[i, k] = s.G[i, k]
    diagonalise(s.basis[: s.channels, : s.channels], s.values[: s.channels], s.order, s.size)


@part
def _unblur(s: Any, column: int, found: int, count: int) -> None:
    """Put a new signature in row 0 of `stray`, less what stronger sources have added by chance."""
    own = 0.0
    for i in range(s.channels):
        s.step[i] = s.basis[i, column] * np.sqrt(s.values[column])
    for i in range(s.channels):
        total = 0j
        for m in range(s.channels):
            total += s.outside[i, m] * s.step[m]
        s.stray[0, i], own = total, own + power(total) / s.channels
    for j in range(found):
        along = 0j
        for m in range(s.channels):
            along += s.Z[j, m] * s.step[m]
        along *= own / (own + _ALIKE * s.total[j] / count + 1e-150)
        for m in range(s.channels):
            s.stray[0, m] += along * s.signatures[s.on[j], m] * s.live[m]


@part
def _vacancy(s: Any) -> int:
    """A free entry, or else that of the source without an output that has been away longest."""
    best, oldest = 0, 1 << 62
    for source in range(len(s.heard)):
        is_needed = is_on(s, source)
        for output in range(s.outputs):
            is_needed |= s.owners[output] == source
        when = s.heard_at[source] if s.heard[source] else -1
        if not is_needed and when < oldest:
            best, oldest = source, when
    return best


@part
def _admit(s: Any, is_mixed: bool) -> None:
    """Switch on the source whose signature is row 0 of `stray`: one that has moved, or a new one.

    Leaves in `jump` how far its signature may be off.
    """
    norm = overlap(s, s.stray, 0, s.stray, 0).real + 1e-150
    source, nearest, s.jump[s.count] = NOBODY, 1.0, s.unknown
    for known in range(len(s.heard)):
        if s.heard[known] and not is_on(s, known):
            length = overlap(s, s.signatures, known, s.signatures, known).real + 1e-150
            distance = 1 - power(overlap(s, s.stray, 0, s.signatures, known)) / (norm * length)
            if distance < nearest * min(_gate(s, known, 1, norm), _WIDEST_GATE):
                source, s.jump[s.count] = known, distance
                nearest = distance / min(_gate(s, known, 1, norm), _WIDEST_GATE)
    if source == NOBODY:
        source = _vacancy(s)
        s.heard[source], s.home[source], s.jumped_at[source] = 1, NOBODY, -NEVER
        s.is_mixed[source], s.is_noise[source], s.wants_review = is_mixed, False, True
        s.usual[source], s.drift[source] = norm / s.size, 0.0
        for other in range(len(s.heard)):
            s.met[source, other] = s.met[other, source] = False
        for i in range(s.channels):
            s.signatures[source, i] = s.stray[0, i] * np.sqrt(s.size / norm)
            for m in range(s.channels):
                s.errors[source, i, m] = 0
    s.on[s.count] = source
    s.count += 1


@part
def _is_gain_step(s: Any, strong: int, found: int) -> bool:
    """Whether what fills the whole array is the noise, grown louder."""
    if strong < s.size or strong == found or s.count == s.size:
        return False
    if strong - s.count > 1:
        return True
    level = before = 0.0
    for k in range(s.size):
        level += s.values[k]
    for k in range(s.count):
        before += s.usual[s.on[k]] * s.size
    ratio = level * s.noise / (before * s.values[0] + 1e-150)
    is_known = found > 0 and power(s.whitened[s.picked[0], 0]) > 1 - s.most_overlap
    return is_known and 1 / _GAIN_STEP < ratio < _GAIN_STEP


@part
def find_arrivals(s: Any, count: int, admits: bool) -> bool:
    """Set `on` from a block of `count`, and say whether all that is there is now accounted for."""
    strong = _count_strong(s, count)
    found = _pick_known(s, strong)
    if found < strong and not admits:
        return False
    if _is_gain_step(s, strong, found):
        rescale(s, s.values[0] / (1 - min(np.sqrt(s.size / count), 0.5)) ** 2)
        return False
    is_news = found < strong
    for j in range(found):
        is_news |= not is_on(s, s.picked[j])
    if not is_news:
        return True
    # Those that are silent give up their nulls.
    s.has_arrival, s.count, s.changed_at = not admits, found, s.clock
    for j in range(found):
        s.on[j] = s.picked[j]
    if found < strong:
        _find_unexplained(s, strong, found)
        force_zeros(s)
        # What is no stronger than the smear of a source that moves, or may, is left for later.
        smear = 0.0
        for j in range(found):
            share = min(_SMEAR_MARGIN * s.drift[s.on[j]] * count, _MOST_SMEAR)
            smear += s.total[j] * s.size * (share if s.heard[s.on[j]] > s.settling else _MOST_SMEAR)
        for k in range(strong - found):
            if s.values[s.size - 1 - k] > smear:
                _unblur(s, s.size - 1 - k, found, count)
                _admit(s, strong - found > 1)
                smear += _MOST_SMEAR * s.values[s.size - 1 - k]
        force_zeros(s)
        for k in range(found, s.count):
            widen(s, k, s.jump[k])
    for k in range(s.count):
        s.power[s.on[k]], s.heard_at[s.on[k]] = 0.0, s.clock
    return True
