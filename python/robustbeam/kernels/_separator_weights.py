"""From the tracks to weights: those that force zeros to learn by, and the outputs' own.

The outputs' weights come from the model of the covariance, never from a sample covariance. So a
track cannot cancel itself, and one that comes back is separated as well as before, at once.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import part
from robustbeam.kernels._recursions import power
from robustbeam.kernels._separator_layout import NOBODY, TrackKind

_RIDGE = 1e-9  # on the signatures' Gram matrix, since two may coincide
_LEAST_NOISE = 1e-10  # of the input; below that is the rounding error of complex64
_MOST_IDLE_NOISE = 4.0  # times the least. An output whose source is away is muted above this.


@part
def invert(matrix: Any, size: int) -> None:
    """In place, the leading block of a positive definite matrix, by Gauss-Jordan elimination."""
    for k in range(size):
        pivot = 1 / max(matrix[k, k].real, 1e-150)
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]


@part
def overlap(s: Any, left: Any, right: Any) -> complex:
    """left^H right, over the live channels."""
    total = 0j
    for m in range(s.channels):
        total += left[m].conjugate() * right[m] if s.live[m] else 0j
    return total


@part
def sum_products(left: Any, right: Any, size: int) -> complex:
    """Of the first `size` elements, with neither side conjugated."""
    total = 0j
    for m in range(size):
        total += left[m] * right[m]
    return total


@part
def is_on(s: Any, track: int) -> bool:
    found = False
    for k in range(s.count):
        found |= s.on[k] == track
    return found


@part
def force_zeros(s: Any) -> None:
    """Fill `Z`, `gram` and `outside` for the sources that are on."""
    for j in range(s.count):
        for k in range(s.count):
            s.gram[j, k] = overlap(s, s.signatures[s.on[j]], s.signatures[s.on[k]])
        s.gram[j, j] += _RIDGE
    invert(s.gram, s.count)
    for m in range(s.channels):
        for j in range(s.count):
            s.step[j] = s.signatures[s.on[j], m].conjugate() * s.live[m]
        for j in range(s.count):
            s.Z[j, m] = sum_products(s.gram[j], s.step, s.count)
    for i in range(s.channels):
        for m in range(s.channels):
            s.outside[i, m] = (i == m) * s.live[i]
            for k in range(s.count * s.live[i]):
                s.outside[i, m] -= s.signatures[s.on[k], i] * s.Z[k, m]


@part
def measure_outputs(s: Any) -> float:
    """Fill `CZ`, `G` and `total` from the block's covariance; return its power off the span."""
    force_zeros(s)
    for k in range(s.count):
        for i in range(s.channels):
            s.CZ[k, i] = overlap(s, s.Z[k], s.C[i])
        for j in range(s.count):
            s.G[j, k] = sum_products(s.Z[j], s.CZ[k], s.channels) - s.noise * s.gram[j, k]
        s.total[k] = max(s.G[k, k].real + s.noise * s.gram[k, k].real, 1e-150)
    outside = 0.0
    for i in range(s.channels):
        outside += overlap(s, s.outside[i], s.C[i]).real
    return outside


@part
def _give_output(s: Any, track: int) -> None:
    """A free one, or else that of the track which has been away longest, if its lease allows."""
    best, best_claim = NOBODY, 0
    for output in range(s.outputs):
        owner = s.owners[output]
        if owner == track:
            return
        claim = 1 << 60
        if owner != NOBODY:
            claim = s.clock - s.heard_at[owner] + 1
            if is_on(s, owner) or (s.met[track, owner] and claim < s.lease):
                continue
        if claim > best_claim:
            best, best_claim = output, claim
    if best != NOBODY:
        s.owners[best] = track


@part
def form_beams(s: Any, rescues: bool) -> None:
    """Each output's minimum-variance weights. A rescue also nulls all that is in the last tile."""
    level = 0.0
    for track in s.on[: s.count]:
        level += s.power[track] * s.channels
        if s.kind[track] != TrackKind.ECHO:
            _give_output(s, track)
    for m in range(s.channels if rescues else 0):
        level += s.tile[m, m].real
    noise = max(s.noise, _LEAST_NOISE * level)
    for i in range(s.channels):
        for m in range(s.channels):
            s.inverse[i, m] = (s.tile[i, m] if rescues else 0j) + noise * (i == m)
            for track in s.on[: s.count * s.live[i] * s.live[m]]:
                a = s.signatures[track]
                s.inverse[i, m] += s.power[track] * a[i] * a[m].conjugate()
    invert(s.inverse, s.channels)
    for output in range(s.outputs):
        owner, scale, bias = s.owners[output], 0.0, 0j
        s.gain[:] = 0
        if owner != NOBODY:
            for i in range(s.channels):
                if s.live[i]:
                    s.gain[i] = sum_products(s.inverse[i], s.signatures[owner], s.channels)
            response = overlap(s, s.signatures[owner], s.gain).real
            is_quiet = _MOST_IDLE_NOISE * noise * response > s.size
            if response > 1e-150 and (is_quiet or is_on(s, owner)):
                scale = 1 / response
        for m in range(s.channels):
            weight = s.gain[m] * (scale * s.gains[m])
            s.weights[output, m] = weight if power(weight) < np.inf else 0j
            bias += weight.conjugate() * s.offset[m]
        s.biases[output] = bias
