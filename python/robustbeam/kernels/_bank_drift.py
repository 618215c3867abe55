"""Following the signatures of the sources that are on, with a Kalman filter for each.

An output's correlation with what lies outside the sources' span shows its signature's error there.
Two outputs' correlation shows the sum of their leaks into one another, and the modulus error of a
steady output shows its own leaks alone (Treichler and Agee, "A new approach to multipath correction
of constant modulus signals", 1983). A measurement far from what was expected means that a source
has moved, and widens the covariance (Jazwinski, "Adaptive filtering", Automatica, 1969).
"""

from typing import Any

import numpy as np

from robustbeam.kernels._bank_layout import LONGEST_BLOCK, part
from robustbeam.kernels._bank_model import overlap
from robustbeam.kernels._batch import inner
from robustbeam.kernels._recursions import power

OVERSAMPLING = 2  # of the noise, as behind a Channel
_FEWEST_INDEPENDENT = 8  # samples. Over fewer, a mixture can have a steady amplitude.
_SAME_OUTPUT = 0.9  # squared correlation. Two carriers that happen to be close seldom reach it.
_DRIFT_DECAY = 0.7  # a block
_LARGEST_STEP = 0.005  # variance. A shorter block keeps the error of lagging below 0.05 dB.
_LEVEL_PULL = 0.01  # a block, on a signature whose norm has strayed
_NOISE_MEMORY = 1024  # snapshots
_NOISE_COLLAPSE = 8  # A level this far below the noise means that the receiver's gain has changed.
_USUAL_MEMORY, _USUAL_RISE = 1 << 14, 1.25  # snapshots, and the most in a block
_FAR_BELOW = 100  # its usual power. Only a review can tell whether such a source is now mere noise.
_FEWEST_TO_MEET = 128  # snapshots, since one source may end within a block and another begin


@part
def note_powers(s: Any, count: int) -> None:
    """Say which of the sources that are on were heard in a block of `count`, and how strong."""
    threshold = s.presence + 3 * np.sqrt(OVERSAMPLING / count)
    for k in range(s.count):
        source = s.on[k]
        s.is_heard[k] = s.total[k] > threshold * s.noise * s.gram[k, k].real
        now, before = s.G[k, k].real if s.is_heard[k] else 0.0, s.power[source]
        s.power[source] = max(now, before * np.exp(-count / s.release))
        if s.is_heard[k]:
            # It rises in steps, so that a moment's leak of another source does not become usual.
            usual = s.usual[source]
            s.usual[source] = max(
                min(now, _USUAL_RISE * usual), usual * np.exp(-count / _USUAL_MEMORY)
            )
            s.heard[source], s.heard_at[source] = s.heard[source] + count, s.clock
            if s.count == s.size and s.power[source] < s.usual[source] / _FAR_BELOW <= before:
                s.changed_at, s.wants_review = s.clock, True
            for j in range(k if count >= _FEWEST_TO_MEET else 0):
                if s.is_heard[j]:
                    s.met[source, s.on[j]] = s.met[s.on[j], source] = True


@part
def rescale(s: Any, noise: float) -> None:
    """The receiver's gain has changed, and this is the noise now."""
    for source in range(len(s.power)):
        s.power[source] *= noise / s.noise
        s.usual[source] *= noise / s.noise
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
        for n in range(np.uintp(count)):
            s.y[k, n] = 0
        for m in range(s.channels):
            factor = s.Z[k, m]
            for n in range(np.uintp(count)):
                s.y[k, n] += factor * s.window[m, n]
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
    for k in range(s.count):
        if k != j:  # A modulus says nothing over few samples, or of two outputs with one source.
            s.is_steady[j] &= _FEWEST_INDEPENDENT * _alike(s, j, k, count) < count
            s.is_steady[j] &= power(s.G[j, k]) < _SAME_OUTPUT * s.total[j] * s.total[k]
    s.has_modulus[s.on[j]] = s.is_steady[j]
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
def _spread(s: Any, source: int, rows: Any, j: int) -> float:
    """h P h^H for row j of `rows` and that source's covariance. Leaves P h^H in `gain`."""
    variance = 0.0
    for i in range(s.channels):
        total = 0j
        for m in range(s.channels):
            total += s.errors[source, i, m] * rows[j, m].conjugate()
        s.gain[i] = total
        variance += (rows[j, i] * total).real
    return max(variance, 0.0)


@part
def _observe(s: Any, source: int, rows: Any, j: int, value: complex, variance: float) -> None:
    """One Kalman update of `step`: row j of `rows` times the signature's error is `value`."""
    share = 1 / (_spread(s, source, rows, j) + variance + 1e-200)
    for m in range(s.channels):
        value -= rows[j, m] * s.step[m]
    for i in range(s.channels):
        gain = s.gain[i] * share
        s.step[i] += gain * value
        for m in range(s.channels):
            s.errors[source, i, m] -= gain * s.gain[m].conjugate()


@part
def widen(s: Any, k: int, variance: float) -> None:
    """Add to the k-th signature's covariance, in all directions that leave its output's gain be."""
    source, length = s.on[k], s.gram[k, k].real
    for i in range(s.channels):
        a_i, z_i = s.signatures[source, i], s.Z[k, i].conjugate()
        for m in range(i + 1):
            a_m = s.signatures[source, m].conjugate()
            term = variance * ((i == m) - a_i * s.Z[k, m] - z_i * a_m + length * a_i * a_m)
            # Rounding must not pile up in a part that is not Hermitian.
            term += s.errors[source, i, m].real if i == m else s.errors[source, i, m]
            s.errors[source, m, i], s.errors[source, i, m] = term.conjugate(), term


@part
def _measure_stray(s: Any, k: int, count: int) -> float:
    """Fill row k of `stray`, note any `jump`, and return the power outside that it explains."""
    found = expected = 0.0
    for i in range(s.channels):
        total = 0j
        for m in range(s.channels):
            total += s.outside[i, m] * s.CZ[k, m]
        s.stray[k, i] = total * (1 / s.G[k, k].real)
        found += power(s.stray[k, i])
        expected += overlap(s, s.outside, i, s.errors[s.on[k]], i).real
    spare = s.size - s.count
    expected += spare * _stray_variance(s, k, count)
    if found > (1 + s.surprise / (2 * np.sqrt(spare))) * expected:
        s.jump[k] = found / spare
    return found * s.G[k, k].real ** 2 / s.total[k]


@part
def _stray_variance(s: Any, k: int, count: int) -> float:
    return OVERSAMPLING * s.noise * s.total[k] / (count * s.G[k, k].real ** 2)


@part
def _find_leak(s: Any, j: int, k: int, count: int) -> tuple[complex, float]:
    """The leak of source k in output j, and the variance of that measurement."""
    if s.is_steady[j]:
        return s.leak[j, k], s.leak_variance[j, k]
    ours, theirs = s.G[k, k].real, s.G[j, j].real if s.is_heard[j] else 0.0
    # The correlation holds the opposite leak too, which is known only if output k is steady.
    is_known = s.is_steady[k] and s.is_heard[j]
    opposite = s.leak[k, j] if is_known else 0j
    variance = theirs**2 * (s.leak_variance[k, j] if is_known else s.doubt[k, j])
    variance += s.total[j] * s.total[k] * _alike(s, j, k, count) / count
    return (s.G[j, k] - theirs * opposite.conjugate()) * (1 / ours), variance / ours**2


@part
def _note_jumps(s: Any, count: int) -> None:
    """Where a leak is a surprise. Of two sources that it may come from, each moves as far."""
    for k in range(s.count):
        for j in range(s.count if s.is_heard[k] else 0):
            if j != k:
                leak, variance = _find_leak(s, j, k, count)
                if power(leak) > s.surprise * (variance + s.doubt[j, k]):
                    reach = s.gram[j, j].real
                    if s.is_heard[j] and not (s.is_steady[j] or s.is_steady[k]):
                        reach += s.gram[k, k].real * (s.G[j, j].real / s.G[k, k].real) ** 2
                        s.wants_review = True  # Only a review can tell which it was.
                    s.jump[k] = max(s.jump[k], power(leak) / reach)


@part
def _correct(s: Any, k: int, count: int) -> None:
    """Update the k-th signature."""
    source = s.on[k]
    for m in range(s.channels):
        s.step[m] = 0
    for i in range(s.channels if s.size > s.count else 0):
        _observe(s, source, s.outside, i, s.stray[k, i], _stray_variance(s, k, count))
    strayed = 0.0
    for m in range(s.channels):
        strayed += power(s.step[m])
    for j in range(s.count):
        if j != k:
            leak, variance = _find_leak(s, j, k, count)
            _observe(s, source, s.Z, j, leak, variance)
    norm = moved = 0.0
    for m in range(s.channels):
        s.signatures[source, m] += s.step[m]
        norm, moved = norm + power(s.signatures[source, m]), moved + power(s.step[m])
    scale = 1.0
    if s.drift[source] > s.least_drift:
        s.strayed_at = s.clock if s.size > s.count else s.strayed_at
        # A step along the tangent lengthens it.
        scale = np.sqrt(max(1 - strayed / norm, 0.5))
        s.travel += np.sqrt(moved * s.G[k, k].real / s.noise) * (s.size > s.count)
        s.travel += np.sqrt(moved / s.channels) / s.same_source
    if not 1 / s.most_level_drift**2 < norm / s.channels < s.most_level_drift**2:
        scale *= (s.channels / norm) ** _LEVEL_PULL
    for m in range(s.channels):
        s.signatures[source, m] *= scale


@part
def follow(s: Any, count: int, outside: float) -> None:
    """Learn from a block of `count`, after `measure_outputs` and `note_powers`."""
    if s.count > 1:
        _separate_block(s, count)
    for k in range(s.count):
        s.jump[k] = 0
        widen(s, k, max(s.drift[s.on[k]], s.least_drift) * count)
        for j in range(s.count):
            s.doubt[j, k] = _spread(s, s.on[k], s.Z, j)
        if s.count > 1:
            _measure_modulus(s, k, count)
        if s.is_heard[k] and s.size > s.count:
            outside -= _measure_stray(s, k, count)
    _note_jumps(s, count)
    is_lagging = False
    for k in range(s.count):
        source, jump = s.on[k], min(s.jump[k], s.unknown)
        if s.is_heard[k]:
            s.drift[source] = max(jump / count, _DRIFT_DECAY * s.drift[source]) * (
                jump > 0 or s.drift[source] > s.least_drift
            )
            s.jumped_at[source] = s.clock if jump else s.jumped_at[source]
            widen(s, k, jump)
            for j in range(s.count):
                s.doubt[j, k] += jump * s.gram[j, j].real
            step = s.drift[source] * count
            is_loud = step * s.G[k, k].real * (s.size - s.count) > s.noise / 2
            is_lagging |= is_loud or step > _LARGEST_STEP
    for k in range(s.count):
        if s.is_heard[k]:
            _correct(s, k, count)
    if s.travel > s.most_travel:
        s.still_since, s.milestone, s.travel = s.milestone, s.clock, 0.0
    _note_noise(s, count, outside)
    s.block = max(count // 2, s.shortest_block) if is_lagging else min(2 * count, LONGEST_BLOCK)
