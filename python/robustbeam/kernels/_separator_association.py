"""Data association after a change: which tracks are on the air, and which sources are new.

Those that are there lie in the span of the covariance's strong eigenvectors, and are orthogonal
once it is whitened. What they leave of that span belongs to new sources.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._batch import add_row, inner
from robustbeam.kernels._compile import part
from robustbeam.kernels._eigen import diagonalise
from robustbeam.kernels._recursions import power
from robustbeam.kernels._separator_kalman import OVERSAMPLING, rescale, widen
from robustbeam.kernels._separator_layout import TrackKind
from robustbeam.kernels._separator_weights import force_zeros, is_on, overlap, sum_products

_POWER_COST = 0.5  # of being a factor of e from its usual power, against 1 for the gate's edge
_ABSENT = 1e300
_DEPENDENT = 1e-4  # the share of a whitened signature that others leave, if it adds nothing to them
_EXACT = 0.02  # squared distance from the span, within which an absent source seldom lies
_SAME_LEVEL = 2.0  # the ratio within which a source has its usual power


@part
def _decompose(s: Any, strong: int, found: int) -> None:
    """The block's covariance, less so many picked sources, into `basis` and rising `values`."""
    for i in range(s.size):
        for k in range(s.size):
            s.G[i, k] = s.C[s.order[i], s.order[k]]
    for track in s.picked[:found]:
        for k in range(strong):
            s.gain[k] = np.sqrt(s.values[s.size - 1 - k]) * s.whitened[track, k]
        for i in range(s.size):
            s.step[i] = sum_products(s.basis[s.order[i], s.size - 1 :: -1], s.gain, strong)
            for k in range(i + 1):
                s.G[i, k] -= s.step[i] * s.step[k].conjugate()
                s.G[k, i] = s.G[i, k].conjugate()
    diagonalise(s.G, s.size, s.order, s.basis, s.values, s.channels)


@part
def _score(s: Any, track: int, strong: int) -> float:
    """Fill its row of `whitened`, of unit length. The lower the score, the likelier it is there."""
    inside = length = 0.0
    for k in range(strong):
        coordinate = overlap(s, s.basis[:, s.size - 1 - k], s.signatures[track])
        s.whitened[track, k] = coordinate * (1 / np.sqrt(s.values[s.size - 1 - k]))
        inside, length = inside + power(coordinate), length + power(s.whitened[track, k])
    distance = 1 - inside / (overlap(s, s.signatures[track], s.signatures[track]).real + 1e-150)
    if distance >= s.gate**2 or not length > 0:
        return _ABSENT
    for k in range(strong):
        s.whitened[track, k] *= 1 / np.sqrt(length)
    s.capon[track], s.is_exact[track] = 1 / length, strong < s.size and distance < _EXACT
    unusual = abs(np.log(length * s.usual[track] + 1e-150))
    return distance / s.gate**2 + _POWER_COST * unusual


@part
def _is_merely_alike(s: Any, track: int, rival: int, left: float) -> bool:
    """Two narrow signals can be alike for a while. Nulling either then leaves the other its power.

    If the stronger has been replaced, the newcomer leaks into the weaker's output instead.
    """
    ours = s.capon[track] / (left * s.usual[track])
    theirs = s.capon[rival] / (left * s.usual[rival])
    if s.usual[track] < s.usual[rival] and is_on(s, track):
        return ours < _SAME_LEVEL
    return 1 / _SAME_LEVEL < ours < _SAME_LEVEL and theirs < _SAME_LEVEL


@part
def _pick_known(s: Any, strong: int) -> int:
    """Fill `picked`, likeliest first, and make their rows of `whitened` orthonormal."""
    for track in range(len(s.scores)):
        s.scores[track] = _score(s, track, strong) if s.heard[track] else _ABSENT
    found = 0
    while found < strong:
        best = 0
        for track in range(len(s.scores)):
            best = track if s.scores[track] < s.scores[best] else best
        if s.scores[best] >= _ABSENT:
            break
        s.scores[best], left, most, rival = _ABSENT, 1.0, -1.0, best
        for track in s.picked[:found]:
            share = inner(s.whitened, best, s.whitened, track, 0, strong)
            add_row(s.whitened, best, -share, s.whitened, track, 0, strong)
            left -= power(share)
            if power(share) > most:
                most, rival = power(share), track
        is_there = left > 1 - s.most_overlap or s.is_exact[best] != 0
        if left > _DEPENDENT and (is_there or _is_merely_alike(s, best, rival, left)):
            for k in range(strong):
                s.whitened[best, k] *= 1 / np.sqrt(left)
            s.picked[found], found = best, found + 1
    return found


@part
def _vacancy(s: Any) -> int:
    """A free slot, or else that of the track without an output that has been away longest."""
    best, oldest = 0, 1 << 62
    for track in range(len(s.heard)):
        is_needed = is_on(s, track)
        for output in range(s.outputs):
            is_needed |= s.owners[output] == track
        when = s.heard_at[track] if s.heard[track] else -1
        if not is_needed and when < oldest:
            best, oldest = track, when
    return best


@part
def _start_track(s: Any, column: int, is_mixed: bool) -> None:
    """For the source whose signature is that column of `basis`."""
    track = s.on[s.count] = _vacancy(s)
    s.heard[track], s.hits[track], s.drift[track] = 1, 0, 0.0
    s.kind[track] = TrackKind.MIXTURE.value if is_mixed else TrackKind.SOURCE.value
    s.usual[track], s.count, s.wants_review = s.values[column] / s.size, s.count + 1, True
    s.met[track] = s.met[:, track] = s.errors[track] = 0
    for i in range(s.channels):
        s.signatures[track, i] = s.basis[i, column] * np.sqrt(s.size)


@part
def associate(s: Any, count: int, admits: bool) -> bool:
    """Set `on` from a block of `count`, and say whether all that is there is now accounted for."""
    _decompose(s, 0, 0)
    strong, by_chance = 0, (1 + np.sqrt(OVERSAMPLING * s.size / count)) ** 2
    for k in range(s.size):
        strong += s.values[k] > s.arrival * s.noise * by_chance
    found = _pick_known(s, strong)
    if found < strong and not admits:
        return False
    if found < strong == s.size > s.count + 1:  # A step of the gain: the noise fills the array.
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
        _decompose(s, strong, found)
        for k in range(strong - found):
            _start_track(s, s.size - 1 - k, strong - found > 1)
        force_zeros(s)
        for k in range(found, s.count):
            widen(s, k, s.initial_variance)
    for track in s.on[: s.count]:
        s.power[track], s.heard_at[track] = 0.0, s.clock
    return True
