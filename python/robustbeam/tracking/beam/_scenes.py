"""Where a review's window should start, if not at the kernel's last failure."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking.beam import _beam
from robustbeam.tracking.beam import _thresholds as limits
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
    """Whether nulls for the jammers of the `history` too would cost next to nothing.

    `x` is the present scene, and `weights` null the jammers of that.
    """
    if len(x) < limits.FEWEST_FOR_SPARE_NULLS:
        return False
    then, now = (kernels.covariance(part - last.offset[:, None]) for part in (history, x))
    eigen, signature = Eigen.of((then + now) / 2), last.beam.signature
    if eigen.values[-1] > common.AUDIBLE * last.sources.noise_power:
        return False  # They outnumber the antennas.
    if last.received:
        sources = estimation.count_sources(eigen.values, history.shape[1])
        wider = estimation.eigenspace_weights(eigen, max(sources, 1), signature)
    else:
        wider = _beam.worst_case(eigen, signature, 0).weights
    # If the jammers span the signature, those weights pass them instead, at little noise gain.
    passed, present = (np.vdot(w, R @ w).real for w, R in ((wider, then), (weights, now)))
    noise_gain = np.vdot(wider, wider).real / np.vdot(weights, weights).real
    return bool(max(passed / present, noise_gain) < limits.SPARE_NULLS_COST)
