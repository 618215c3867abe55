"""New weights after a change, from the few snapshots since, without leaving compiled code.

A new jammer does not change the wanted signal's signature. So worst-case minimum variance towards
it nulls whatever is there now, and for a constant modulus a few least-squares steps finish the job
(Agee, "The least-squares CMA", ICASSP 1986). The present weights stay unless these do far better.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._batch import OVERSHOOT, add_row, inner
from robustbeam.kernels._compile import part
from robustbeam.kernels._eigen import LEAST_EIGENVALUE, LEAST_POWER, diagonalise
from robustbeam.kernels._filter import samples_at
from robustbeam.kernels._layout import (
    COPING,
    MODULUS,
    NEVER,
    REFIT_GROWTH,
    ROUTINE,
    URGENT,
    VARIANCE,
)
from robustbeam.kernels._loading import find_loading
from robustbeam.kernels._recursions import power
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._start import along

_MODULUS_STEPS = 4  # Each gains 6 dB or more, and the recursion carries on from the last.


@part
def _copy_window(s: Any, count: int) -> None:
    """From the newest snapshots."""
    first, wrap = s.clock - count, s.history_length - 1
    for channel in range(s.channels):
        x, offset = samples_at(s.history_rows[channel]), s.offset[channel]
        for n in range(count):
            s.window[channel, n] = x[(first + n) & wrap] - offset if s.live[channel] else 0


@part
def _decompose(s: Any, count: int) -> None:
    """Find the eigenvectors of the window's covariance."""
    size = 0
    for channel in range(s.channels):
        s.order[size] = channel
        size += s.live[channel]
    for i in range(size):
        for k in range(i + 1):
            mean = inner(s.window, s.order[i], s.window, s.order[k], 0, count) * (1 / count)
            s.covariance[i, k], s.covariance[k, i] = mean, mean.conjugate()
    diagonalise(s.covariance, size, s.order, s.trial_basis, s.trial_values, s.channels)


@part
def _solve(s: Any, vector: Any, loading: float, weights: Any) -> None:
    """weights = (R + L I)⁻¹ vector, scaled to unit response."""
    response = 0j
    for k in range(s.channels):
        s.rotated[k] = along(s, s.trial_basis, k, vector) * (1 / (s.trial_values[k] + loading))
    for i in range(s.channels):
        weights[i] = 0
        for k in range(s.channels):
            weights[i] += s.trial_basis[i, k] * s.rotated[k]
        response += weights[i].conjugate() * s.signature[i]
    for i in range(s.channels):
        weights[i] *= response * (1 / (power(response) + 1e-300))


@part
def _listen(s: Any, weights: Any, count: int) -> tuple[float, float]:
    """Filter the window into `outputs`; return their power, and their kurtosis less one."""
    for n in range(count):
        s.outputs[0, n] = 0
    for i in range(s.channels):
        add_row(s.outputs, 0, weights[i].conjugate(), s.window, i, 0, count)
    second, fourth = LEAST_POWER, 0.0
    for n in range(count):
        square = power(s.outputs[0, n])
        second, fourth = second + square, fourth + square * square
    return second / count, count * fourth / second**2 - 1


@part
def _fit_modulus(s: Any, count: int, resumes: bool) -> tuple[float, float]:
    """From the present weights or `by_variance` to `by_modulus`; return as `_listen` does."""
    for i in range(s.channels):
        s.by_modulus[i] = s.present[i] if resumes else s.by_variance[i]
    for step in range(_MODULUS_STEPS + 1):
        heard = _listen(s, s.by_modulus, count)
        if step == _MODULUS_STEPS:
            break
        for n in range(count):
            s.outputs[0, n] *= 1 / np.sqrt(power(s.outputs[0, n]) + LEAST_POWER)
        for i in range(s.channels):
            s.correlation[i] = inner(s.window, i, s.outputs, 0, 0, count)
        _solve(s, s.correlation, 0.0, s.correlation)
        for i in range(s.channels):
            s.by_modulus[i] += OVERSHOOT * (s.correlation[i] - s.by_modulus[i])
    return heard


@part
def _fit_variance(s: Any) -> tuple[float, float]:
    """Fill `by_variance`; return its loading and its ε."""
    norm = 0.0
    for k in range(s.channels):
        s.rotated[k] = along(s, s.trial_basis, k, s.signature)
        norm += power(s.rotated[k])
    loading = find_loading(s.trial_values, s.rotated, s.channels, s.allowance)
    _solve(s, s.signature, loading, s.by_variance)
    return loading, s.allowance * np.sqrt(norm)


@part
def _norm(s: Any, weights: Any) -> float:
    """Squared, which is their gain on noise."""
    total = 0.0
    for i in range(s.channels):
        total += power(weights[i])
    return total


@part
def _has_new_source(s: Any) -> bool:
    """Whether the window is strong along some direction that held only noise before."""
    least = s.values[0]
    for k in range(s.channels):
        least = min(least, s.values[k])
    for k in range(s.channels):
        if s.values[k] < s.strong * least:
            level = 0.0
            for i in range(s.channels):
                s.rotated[i] = s.basis[i, k]
            for i in range(s.channels):
                level += s.trial_values[i] * power(along(s, s.trial_basis, i, s.rotated))
            if level > s.strong * s.values[k]:
                return True
    return False


@part
def _need(s: Any, locked: bool) -> int:
    """Only a review can leave a channel out, or tell whether a new source is the wanted one."""
    least, most, outside, total = s.trial_values[0], 0.0, 0.0, 0.0
    for k in range(s.channels):
        share = power(along(s, s.trial_basis, k, s.signature))
        outside += share * (s.trial_values[k] < s.strong * least)
        most, total = max(most, s.trial_values[k]), total + share
    is_near = s.same_source**2 * total <= outside < s.farthest**2 * total
    if least <= LEAST_EIGENVALUE * most or (is_near and not locked):
        return URGENT
    return COPING if locked else ROUTINE


@part
def _adopt(s: Any, locked: bool, level: float, dispersion: float) -> None:
    """Make the trial what the recursion starts from, and its output what is usual."""
    channels = s.channels
    for k in range(channels):
        s.values[k], s.steering[k] = s.trial_values[k], s.signature[k]
        s.first_weights[k] = s.by_modulus[k] if locked else s.by_variance[k]
        for i in range(channels):
            s.basis[i, k] = s.trial_basis[i, k]
    s.criterion = MODULUS if locked else VARIANCE
    s.first_power = level * (1 + dispersion)
    if s.must_refit:
        s.reviewed_ceiling, s.must_refit = 0, False
    s.input_band[0], s.input_band[1] = s.collapse_share * channels, s.alarm_ratio**2 * channels
    s.output_band[0] = s.gap_share * level
    s.output_band[1] = max(s.reviewed_ceiling, s.alarm_ratio * level * (1 + dispersion))
    s.most_dispersion = s.alarm_ratio**2 * dispersion


def refit(s: Any) -> None:
    """Try new weights on the snapshots since `refit_from`. Sets `must_start` if they are taken.

    The first try does not wait for those. Its window spans the change, and nulls old and new alike.
    """
    elapsed = s.clock - s.refit_from
    count = max(elapsed, s.refit_length)
    is_repeat, s.refit_at = s.refit_from == s.failed_at, NEVER
    resumes = is_repeat and s.criterion == MODULUS and elapsed > s.refit_length
    for k in range(s.channels):
        s.present[k] = s.weights[k]
    # If the new weights suit the tile that showed the change, no jammer has left: it counts too.
    _copy_window(s, count + TILE * resumes)
    if resumes and _listen(s, s.present, TILE)[1] < s.most_dispersion:
        count += TILE
    elif resumes:
        _copy_window(s, count)
    _decompose(s, count)
    present, present_dispersion = _listen(s, s.present, count)
    loading, epsilon = _fit_variance(s)
    level, dispersion = _listen(s, s.by_variance, count)
    if not level > LEAST_POWER:
        return
    # Over so few snapshots, a narrow signal can be cancelled with a jammer by chance.
    # But an output far above the signal's own level means that the lock has slid on to a jammer.
    is_new = _has_new_source(s) or present > s.strong**2 * s.wanted_power > 0
    locked, is_better = False, is_new and present > s.failure_ratio * level
    if s.has_modulus:
        found, flatness = _fit_modulus(s, count, resumes)
        flatness *= count / (count - s.channels)  # The weights have fitted some of the noise.
        # Noise or a jammer can be made flat too, but not at the wanted signal's level.
        is_wanted = s.gap_share * s.wanted_power < found < s.alarm_ratio**2 * level
        # Nor with weights that add far more noise than they take away interference.
        is_wanted &= found * _norm(s, s.by_modulus) < s.strong * level * _norm(s, s.by_variance)
        if locked := is_wanted and 1 + flatness < s.lock_kurtosis:
            is_better = present > s.failure_ratio * found
            is_better |= present_dispersion > s.failure_ratio * flatness
            is_better = is_better and (is_new or s.is_clean)
            is_better |= s.is_clean and s.criterion != MODULUS
            level, dispersion = found, flatness
    if elapsed:
        s.need = _need(s, locked)
    # A window that spans the change is a poor guide, and worth taking only against a blast.
    is_rescue = is_new and present > s.failure_ratio * level and locked == s.has_modulus
    if (is_better or is_repeat or s.must_refit) if elapsed else is_rescue:
        _adopt(s, locked, level, dispersion)
        s.loading, s.epsilon, s.must_start = loading, epsilon, count
        if not is_repeat:
            s.failed_before, s.failed_at = s.failed_at, s.refit_from
        is_unfinished = elapsed <= s.refit_length or s.has_modulus != locked
        if is_unfinished and REFIT_GROWTH * elapsed < s.longest_refit:
            s.refit_at = s.refit_from + max(REFIT_GROWTH * elapsed, s.refit_length)
    elif not elapsed:
        s.refit_at = s.refit_from + s.refit_length
    else:  # The weights still serve, so this output is usual now.
        s.output_band[1] = max(s.output_band[1], s.alarm_ratio * present)
        if present > s.gap_share * s.wanted_power:
            s.most_dispersion = max(s.most_dispersion, s.alarm_ratio * present_dispersion)
