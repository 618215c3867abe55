"""Starting the recursion from a window's solution, and turning its w into the output's weights."""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast
from robustbeam.kernels._layout import MODULUS
from robustbeam.kernels._recursions import power
from robustbeam.kernels._vector import dot, load, store

# This share of the window's covariance stays in R. It keeps R invertible, and a null in place
# between a jammer's pulses.
FLOOR = 0.02


@inline
def update_output(s: Any) -> bool:
    """Give the output w, with unit response to the anchor. Says whether w was usable."""
    w = load(s.w)
    response = dot(w, load(s.anchor))
    if not 1e-30 < power(response) < 1e30:
        return False
    s.response = response
    scaled = response * (np.float32(1) / power(response)) * w
    for k in range(len(s.weights)):
        s.weights[k] = dot(load(s.T[k]), scaled)
    s.bias = dot(scaled, load(s.z_offset))
    return True


@inline_fast
def along(basis: Any, k: int, vector: Any) -> complex:
    """The coordinate of `vector` along column k."""
    total = 0j
    for i in range(len(vector)):
        total += basis[i, k].conjugate() * vector[i]
    return total


@inline_fast
def start_recursion(s: Any, count: int) -> None:
    """Whiten anew, and start at `first_weights` as if `count` snapshots had been learnt from."""
    channels, locked = len(s.values), s.criterion == MODULUS
    look_norm = pull = length = 0.0
    for k in range(channels):
        s.rotated[k] = along(s.basis, k, s.first_weights) * np.sqrt(s.values[k])
        look_norm += power(along(s.basis, k, s.steering)) / s.values[k]
        pull += power(s.rotated[k]) * (1 + FLOOR + s.loading / s.values[k]) ** 2
        length += power(s.rotated[k])
    # The scale at which the modulus target is 1, or (R + L) w is the look vector of unit length.
    scale = 1 / np.sqrt(s.first_power if locked else pull)
    # R_a is about I, but for w^H R_a w = 1: the window may hold gaps that the recursion skips.
    excess = (1 / (length * scale**2) - 1) / length if locked else 0.0
    for k in range(channels):
        shrink = 1 / np.sqrt(s.values[k])
        to_look = shrink / np.sqrt(look_norm)
        s.look.values[k] = along(s.basis, k, s.steering) * to_look
        s.spread.values[k] = s.epsilon * to_look
        s.anchor.values[k] = along(s.basis, k, s.signature) * shrink
        s.z_offset.values[k] = along(s.basis, k, s.offset) * shrink
        s.w.values[k] = s.rotated[k] * scale
        hold = FLOOR + locked * s.drift_loading * shrink**2
        s.hold.values[k] = hold
        s.d.values[k] = s.rotated[k] * (scale * count * (1 + hold + excess * length))
        for i in range(channels):
            s.T[i].values[k] = s.basis[i, k].conjugate() * shrink
            s.R[k].values[i] = (count * excess) * s.rotated[i] * s.rotated[k].conjugate()
        is_loaded = s.iterates and not locked
        s.R[k].values[k] += count * (1 + hold + is_loaded * s.loading * shrink**2)
    store(s.rest, np.float32(locked) * load(s.w))
    store(s.g, np.float32(0) * load(s.w))
    s.starts += 1
