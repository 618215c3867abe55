"""Following the signatures of the sources that are on, with a Kalman filter for each.

An output's correlation with what lies outside the sources' span shows its signature's error there.
Two outputs' correlation shows the sum of their leaks into one another, and the modulus error of a
steady output shows its own leaks alone (Treichler and Agee, "A new approach to multipath correction
of constant modulus signals", 1983). An innovation outside its gate means that a source has
moved, and widens the error covariance (Jazwinski, "Adaptive filtering", Automatica, 1969).
"""

from typing import Any

import numpy as np

from robustbeam.kernels._batch import add_row, inner
from robustbeam.kernels._compile import part
from robustbeam.kernels._recursions import power
from robustbeam.kernels._separator_layout import LONGEST_BLOCK
from robustbeam.kernels._separator_weights import overlap, sum_products

OVERSAMPLING = 2  # of the noise, as behind a Channel
_DRIFT_DECAY = 0.7  # a block
_LARGEST_STEP = 0.005  # variance. A shorter block keeps the error of lagging below 0.05 dB.
_LEVEL_PULL = 0.01  # a block, on a signature whose norm has strayed
_NOISE_MEMORY = 1024  # snapshots
_NOISE_COLLAPSE = 8  # A level this far below the noise means that the receiver's gain has changed.
_USUAL_MEMORY = 1 << 14  # snapshots
_FEWEST_TO_MEET = 128  # snapshots, since one source may end within a block and another begin


@part
def note_powers(s: Any, count: int) -> None:
    """Say which of the sources that are on were heard in a block of `count`, and how strong."""
    threshold = s.presence + 3 * np.sqrt(OVERSAMPLING / count)
    for k in range(s.count):
        track = s.on[k]
        least = threshold * s.noise * s.gram[k, k].real
        carrier = sum_products(s.Z[k], s.carrier_now, s.channels if s.carrier[0] else 0)
        s.is_heard[k] = s.total[k] > least
        now = s.G[k, k].real if s.is_heard[k] else 0.0
        s.power[track] = max(now + power(carrier), s.power[track] * np.exp(-count / s.release))
        if s.hits[track] < s.confirmation:
            s.hits[track] = (s.hits[track] + 1) * s.is_heard[k]
        if power(carrier) > least:
            s.heard_at[track] = s.clock
        if s.is_heard[k]:
            s.usual[track] = max(now, s.usual[track] * np.exp(-count / _USUAL_MEMORY))
            s.heard[track], s.heard_at[track] = s.heard[track] + count, s.clock
            for j in range(k if count >= _FEWEST_TO_MEET else 0):
                if s.is_heard[j]:
                    s.met[track, s.on[j]] = s.met[s.on[j], track] = True


@part
def rescale(s: Any, noise: float) -> None:
    """The receiver's gain has changed, and this is the noise now."""
    for track in range(len(s.power)):
        s.power[track] *= noise / s.noise
        s.usual[track] *= noise / s.noise
    s.noise, s.changed_at, s.wants_review = noise, s.clock, True


@part
def _note_noise(s: Any, count: int, outside: float) -> None:
    """From the power `outside` the span that the signatures' errors do not explain."""
    least = np.inf
    for k in range(s.count):
        least = min(least, s.total[k] / s.gram[k, k].real)
    if s.size > s.count and outside > 0:
        level = outside / (s.size - s.count)
        least = min(least, level)
        s.noise += (min(level, s.arrival * s.noise) - s.noise) * count / (count + _NOISE_MEMORY)
    if 1e-100 < least < s.noise / _NOISE_COLLAPSE:
        rescale(s, least)


@part
def _alike(s: Any, j: int, k: int, count: int) -> float:
    """How many samples count as one in the correlation of two outputs, for bell-shaped spectra."""
    return min(np.sqrt(2 * np.pi / (s.width[j] + s.width[k] + 1e-12)), count)


@part
def _separate_block(s: Any, count: int) -> None:
    """Fill `y` and `width`."""
    for k in range(s.count):
        s.y[k, :count] = 0
        for m in range(s.channels):
            add_row(s.y, k, s.Z[k, m], s.window, m, 0, count)
        real = imaginary = 0.0
        for n in range(np.uintp(count - 1)):
            term = s.y[k, n + np.uintp(1)] * s.y[k, n].conjugate()
            real, imaginary = real + term.real, imaginary + term.imag
        s.width[k] = max(1 - (real**2 + imaginary**2) / ((count - 1) * s.total[k]) ** 2, 0.0)


@part
def _measure_modulus(s: Any, j: int, count: int) -> None:
    """If output j is steady, fill row j of `leak` and `leak_variance`."""
    fourth = 0.0
    for n in range(np.uintp(count)):
        fourth += power(s.y[j, n]) ** 2
    kurtosis, last = fourth / (count * s.total[j] ** 2), len(s.y) - 1
    s.is_steady[j] = s.is_heard[j] and kurtosis < s.steady_kurtosis
    if not s.is_steady[j]:
        return
    # This error is uncorrelated with the output, and holds `slope` times any leak.
    slope, ripple, per_total = 2 - kurtosis, 1e-12 * s.total[j], 1 / s.total[j]
    for n in range(np.uintp(count)):
        s.y[last, n] = s.y[j, n] * (power(s.y[j, n]) * per_total - kurtosis)
        ripple += power(s.y[last, n]) / count
    for k in range(s.count):
        if k != j and s.is_heard[k]:
            correlation = inner(s.y, last, s.y, k, 0, count) * (1 / (count * slope))
            s.leak[j, k] = (correlation - s.noise * s.gram[j, k]) * (1 / s.G[k, k].real)
            chance = ripple * s.total[k] * _alike(s, j, k, count) / count
            s.leak_variance[j, k] = chance / (slope * s.G[k, k].real) ** 2


@part
def _spread(s: Any, track: int, row: Any) -> float:
    """h P h^H for that `row` and that source's covariance. Leaves P h^H in `gain`."""
    for i in range(s.channels):
        s.gain[i] = overlap(s, row, s.errors[track, i])
    return max(sum_products(row, s.gain, s.channels).real, 0.0)


@part
def _observe(s: Any, track: int, row: Any, value: complex, variance: float) -> None:
    """One Kalman update of `step`: the `row` times the signature's error is `value`."""
    share = 1 / (_spread(s, track, row) + variance + 1e-200)
    value -= sum_products(row, s.step, s.channels)
    for i in range(s.channels):
        gain = s.gain[i] * share
        s.step[i] += gain * value
        for m in range(s.channels):
            s.errors[track, i, m] -= gain * s.gain[m].conjugate()


@part
def widen(s: Any, k: int, variance: float) -> None:
    """Add to the k-th signature's covariance, in all directions that leave its output's gain be."""
    track, length = s.on[k], s.gram[k, k].real
    for i in range(s.channels):
        a_i, z_i = s.signatures[track, i], s.Z[k, i].conjugate()
        for m in range(i + 1):
            a_m = s.signatures[track, m].conjugate()
            term = variance * ((i == m) - a_i * s.Z[k, m] - z_i * a_m + length * a_i * a_m)
            # Rounding must not pile up in a part that is not Hermitian.
            term += s.errors[track, i, m].real if i == m else s.errors[track, i, m]
            s.errors[track, m, i], s.errors[track, i, m] = term.conjugate(), term


@part
def _measure_innovation(s: Any, k: int, count: int) -> float:
    """Fill row k of `innovation`, note any `jump`, and return the power that it explains."""
    found = expected = 0.0
    for i in range(s.channels):
        s.innovation[k, i] = sum_products(s.outside[i], s.CZ[k], s.channels) * (1 / s.G[k, k].real)
        found += power(s.innovation[k, i])
        expected += overlap(s, s.outside[i], s.errors[s.on[k], i]).real
    spare = s.size - s.count
    expected += spare * _innovation_variance(s, k, count)
    if found > (1 + s.innovation_gate / (2 * np.sqrt(spare))) * expected:
        s.jump[k] = found / spare
    return found * s.G[k, k].real ** 2 / s.total[k]


@part
def _innovation_variance(s: Any, k: int, count: int) -> float:
    return OVERSAMPLING * s.noise * s.total[k] / (count * s.G[k, k].real ** 2)


@part
def _find_leak(s: Any, j: int, k: int, count: int) -> tuple[complex, float]:
    """The leak of source k in output j, and the variance of that measurement."""
    if s.is_steady[j]:
        return s.leak[j, k], s.leak_variance[j, k]
    ours, theirs = s.G[k, k].real, s.G[j, j].real if s.is_heard[j] else 0.0
    # The correlation holds the opposite leak too.
    chance = s.total[j] * s.total[k] * _alike(s, j, k, count) / count
    return s.G[j, k] * (1 / ours), (theirs**2 * s.prior[k, j] + chance) / ours**2


@part
def _note_jumps(s: Any, count: int) -> None:
    """Where a leak is outside its gate, the signature has moved."""
    for k in range(s.count):
        for j in range(s.count if s.is_heard[k] else 0):
            if j != k:
                leak, variance = _find_leak(s, j, k, count)
                if power(leak) > s.innovation_gate * (variance + s.prior[j, k]):
                    s.jump[k] = max(s.jump[k], power(leak) / s.gram[j, j].real)


@part
def _correct(s: Any, k: int, count: int) -> None:
    """Update the k-th signature."""
    track, s.step[:] = s.on[k], 0
    for i in range(s.channels if s.size > s.count else 0):
        _observe(s, track, s.outside[i], s.innovation[k, i], _innovation_variance(s, k, count))
    for j in range(s.count):
        if j != k:
            leak, variance = _find_leak(s, j, k, count)
            _observe(s, track, s.Z[j], leak, variance)
    norm = 0.0
    for m in range(s.channels):
        s.signatures[track, m] += s.step[m]
        norm += power(s.signatures[track, m]) / s.channels
    if s.drift[track] > s.least_drift and s.size > s.count:
        s.moved_at = s.clock
    if not 1 / s.most_level_drift**2 < norm < s.most_level_drift**2:
        for m in range(s.channels):
            s.signatures[track, m] *= norm**-_LEVEL_PULL


@part
def follow(s: Any, count: int, outside: float) -> None:
    """Learn from a block of `count`, after `measure_outputs` and `note_powers`."""
    if s.count > 1:
        _separate_block(s, count)
    for k in range(s.count):
        s.jump[k] = 0
        widen(s, k, s.drift[s.on[k]] * count)
        for j in range(s.count):
            s.prior[j, k] = _spread(s, s.on[k], s.Z[j])
        if s.count > 1:
            _measure_modulus(s, k, count)
        if s.is_heard[k] and s.size > s.count:
            outside -= _measure_innovation(s, k, count)
    _note_jumps(s, count)
    is_lagging = False
    for k in range(s.count):
        track, jump = s.on[k], min(s.jump[k], s.initial_variance)
        if s.is_heard[k]:
            s.drift[track] = max(jump / count, _DRIFT_DECAY * s.drift[track], s.least_drift)
            widen(s, k, jump)
            for j in range(s.count):
                s.prior[j, k] += jump * s.gram[j, j].real
            is_lagging |= s.drift[track] * count > _LARGEST_STEP
    for k in range(s.count):
        if s.is_heard[k]:
            _correct(s, k, count)
    _note_noise(s, count, outside)
    s.block = max(count // 2, s.shortest_block) if is_lagging else min(2 * count, LONGEST_BLOCK)
