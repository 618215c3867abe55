"""Tables I to III of the paper as printed, in double precision."""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline
from robustbeam.kernels._filter import LARGEST, samples_at
from robustbeam.kernels._matrix import add_outer
from robustbeam.kernels._records import new_record, vector_dtype
from robustbeam.kernels._recursions import complex_dot, conjugate_gradient, power
from robustbeam.kernels._vector import dot, load, real_dot, store

_LEAST_MULTIPLIER = 1e-100  # An inactive constraint would halve λ into slow denormal numbers.


def new_state(channels: int) -> Any:
    """A zeroed state. `epsilon` is ε̃, `multiplier` is λ̂(i) and `previous` is λ̂(i − 1)."""
    vector = vector_dtype(channels, "c16")
    constants = ("mu", "stride", "epsilon", "delta", "gamma", "step", "step_max", "tiny")
    return new_record(
        [
            ("R", vector, (channels,)),
            *((name, vector) for name in ("a", "x", "w", "v", "g", "p", "R_p", "d")),
            ("beta", "c16"),
            *((name, "f8") for name in (*constants, "multiplier", "previous")),
            ("uses_modulus", "?"),
            ("rows", "i8", (channels,)),
        ]
    )


@inline
def _filter(s: Any, out: int, i: int) -> tuple[bool, complex]:
    """Load snapshot i into `s.x` and emit y = w^H x; say whether the snapshot is usable."""
    usable = True
    for channel in range(len(s.R)):
        sample = samples_at(s.rows[channel])[i]
        s.x.values[channel] = sample
        usable &= abs(sample.real) + abs(sample.imag) < LARGEST
    y = dot(load(s.w), load(s.x))
    usable &= abs(y.real) + abs(y.imag) < LARGEST
    samples_at(out)[i] = y if usable else 0
    return usable, y


@inline
def _update_multiplier(s: Any, w: Any) -> None:
    change = s.step * (s.epsilon * real_dot(w, w) - real_dot(w, load(s.a)) + s.delta)
    if not np.isfinite(change):
        change = 0.0
    while change <= -s.multiplier or change >= s.step_max:
        change /= 2
    s.previous = s.multiplier
    s.multiplier = max(s.multiplier + change, _LEAST_MULTIPLIER)


def run_mcg(holder: Any, out: int, start: int, stop: int) -> int:
    """RCMV-MCG (Table II) or RCCM-MCG (Table III). Return -1, or where it diverged."""
    s = holder[0]
    a = load(s.a)
    for i in range(start, stop):
        usable, y = _filter(s, out, i)
        if not usable:
            continue
        x, v = load(s.x), load(s.v)  # In Table III, v is w itself.
        nu = (s.multiplier - s.mu * s.previous) * s.epsilon
        if s.uses_modulus:
            weight, scale = power(y), 1.0
            news = (s.gamma - weight) * y.conjugate() * x + nu * (0.5 / s.epsilon * a - v)
        else:
            weight, scale = 1.0, s.multiplier / 2
            news = (1 - s.mu) * a - dot(x, v) * x - nu * v
        last = v, load(s.g), s.beta, load(s.p), load(s.R_p)
        loading = s.multiplier * s.epsilon
        v, _, s.beta, p, R_p = conjugate_gradient(
            s, s.x, weight, news, s.mu, loading, complex_dot, last
        )
        store(s.p, p)
        store(s.R_p, R_p)
        store(s.v, v)
        store(s.w, scale * v)
        _update_multiplier(s, scale * v)
        if not scale * scale * real_dot(v, v) < LARGEST**2:
            return i + 1
    return -1


def run_statistics(holder: Any, out: int, start: int, stop: int) -> None:
    """The first lines of Table I: y, R_a and d; or, for minimum variance, y and R_xx."""
    s = holder[0]
    for i in range(start, stop):
        usable, y = _filter(s, out, i)
        if usable:
            add_outer(s.R, s.mu, (power(y) if s.uses_modulus else 1.0) * load(s.x), s.x)
            if s.uses_modulus:
                store(s.d, s.mu * load(s.d) + y.conjugate() * load(s.x))
