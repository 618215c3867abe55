"""Where a review's window should start, if not at the kernel's last failure."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking.beam._review import Findings
from robustbeam.tracking.common import _thresholds as common


def has_new_source(x: np.ndarray, last: Findings, age: int) -> bool:
    """Whether (M, N) snapshots are strong where the `last` review saw only noise.

    That may be the wanted signal itself with a new signature, which must not meet its old one,
    unless it has only drifted in the `age` snapshots since.
    """
    now, track = kernels.covariance(x - last.offset[:, None]), last.received
    noise = last.sources.noise_power
    quiet = last.eigen.whitener[last.eigen.values < common.AUDIBLE * noise]
    rise = np.vdot(quiet, quiet @ now).real - len(quiet)
    if track:
        w = track.weights
        passed = np.vdot(w, now @ w).real / np.vdot(w, w).real
        rise -= passed * track.smear(age + track.window) / noise
    is_noise = len(quiet) > 1 or not track  # One alone may be the signal.
    return bool(is_noise and rise > common.STRONG)


def can_null_all(history: np.ndarray, x: np.ndarray, weights: np.ndarray, last: Findings) -> bool:
    """Whether nulls for the jammers of the `history` too would cost less than a failure does.

    `x` is the present scene, and `weights` null the jammers of that.
    """
    history, x = history - last.offset[:, None], x - last.offset[:, None]
    signature = last.beam.signature
    eigen = Eigen.of((kernels.covariance(history) + kernels.covariance(x)) / 2)
    if eigen.values[-1] > common.AUDIBLE * last.sources.noise_power:
        return False  # They outnumber the antennas.
    sources = estimation.count_sources(eigen.values, history.shape[1])
    wider = eigen.weights(signature, rank=sources if last.received else 0)
    # Jammers that span the signature pass at little noise gain, and show as a ripple of the power.
    then, now = (np.abs(kernels.output(w, z)) ** 2 for w, z in ((wider, history), (weights, x)))
    by_chance = 2 * now.mean() ** 2 * len(x) / len(then)
    is_nulled = then.var() < common.FAILURE_RATIO * (now.var() + by_chance)
    noise_gain = np.vdot(wider, wider).real / np.vdot(weights, weights).real
    return bool(is_nulled and noise_gain < common.FAILURE_RATIO)
