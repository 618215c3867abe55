"""Starting the recursion from a window's solution."""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import part
from robustbeam.kernels._filter import samples_at
from robustbeam.kernels._layout import MODULUS
from robustbeam.kernels._recursions import power

# This share of the window's covariance stays in R. It keeps R invertible, and a null in place
# between a jammer's pulses.
FLOOR = 0.02


@part
def along(s: Any, basis: Any, k: int, vector: Any) -> complex:
    """The coordinate of `vector` along column k."""
    total = 0j
    for i in range(s.channels):
        total += basis[i, k].conjugate() * vector[i]
    return total


def start_recursion(s: Any) -> None:
    """Whiten anew, and start at `first_weights` as if it had learnt from `must_start` snapshots."""
    channels, locked, count = s.channels, s.criterion == MODULUS, s.must_start
    look_norm = pull = length = 0.0
    for k in range(channels):
        s.rotated[k] = along(s, s.basis, k, s.first_weights) * np.sqrt(s.values[k])
        look_norm += power(along(s, s.basis, k, s.steering)) / s.values[k]
        pull += power(s.rotated[k]) * (1 + FLOOR + s.loading / s.values[k]) ** 2
        length += power(s.rotated[k])
    # The scale at which the modulus target is 1, or (R + L) w is the look vector of unit length.
    scale = 1 / np.sqrt(s.first_power if locked else pull)
    # R_a is about I, but for w^H R_a w = 1: the window may hold gaps that the recursion skips.
    excess = (1 / (length * scale**2) - 1) / length if locked else 0.0
    for k in range(channels):
        shrink = 1 / np.sqrt(s.values[k])
        to_look = shrink / np.sqrt(look_norm)
        s.look.values[k] = along(s, s.basis, k, s.steering) * to_look
        s.spread.values[k] = s.epsilon * to_look
        s.anchor.values[k] = along(s, s.basis, k, s.signature) * shrink
        s.z_offset.values[k] = along(s, s.basis, k, s.offset) * shrink
        s.w.values[k] = s.rotated[k] * scale
        s.rest.values[k], s.g.values[k] = s.w.values[k] if locked else 0, 0
        hold = FLOOR + locked * s.lock_loading * shrink**2
        s.hold.values[k] = hold
        s.d.values[k] = s.rotated[k] * (scale * count * (1 + hold + excess * length))
        R = samples_at(s.R_columns[k])
        for i in range(channels):
            samples_at(s.T_columns[i])[k] = s.basis[i, k].conjugate() * shrink
            R[i] = (count * excess) * s.rotated[i] * s.rotated[k].conjugate()
        is_loaded = s.iterates and not locked
        R[k] += count * (1 + hold + is_loaded * s.loading * shrink**2)
    s.starts, s.must_start = s.starts + 1, 0
