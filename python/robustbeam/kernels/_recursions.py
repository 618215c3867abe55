"""The per-snapshot recursions of the paper's tables, for published and self-tuned use alike.

Names are the paper's symbols. `s` is a state record with the matrix `R` (R_xx or R_a) and the
vector `g`; `weight` is 1 for minimum variance and |y|² for constant modulus. A `mu` or `loading`
of None leaves that term out at compile time.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast
from robustbeam.kernels._matrix import add_outer_and_multiply
from robustbeam.kernels._vector import dot, load, real_dot, store


@inline_fast
def power(y: complex) -> float:
    """|y|²."""
    return y.real * y.real + y.imag * y.imag


@inline
def real_inner(left: Any, right: Any) -> float:
    """Re left^H right."""
    return real_dot(left, right)


@inline
def complex_dot(left: Any, right: Any) -> complex:
    """left^H right."""
    return dot(left, right)


@inline
def _forget(mu: Any, vector: Any) -> Any:
    if mu is None:
        return vector
    return mu * vector


@inline
def conjugate_gradient(
    s: Any, x_field: Any, weight: float, news: Any, mu: Any, loading: Any, inner: Any, last: Any
) -> tuple:
    """One iteration of Tables II and III, from the `last` one's (w, g, β, p, R p) to its own.

    `news` is what this snapshot adds to the residual g, `s.stride` is μ − η, and `inner` is the
    inner product for α and β. R p is R g + β R p, so the pass over R need not wait for β.
    """
    w, g, beta, p, R_p = last
    x = load(x_field)
    R_p = _forget(mu, R_p) + dot(weight * x, p) * x
    R_p = beta * R_p + add_outer_and_multiply(s.R, mu, weight * x, x_field, s.g)
    p = g + beta * p
    p_R = R_p if loading is None else R_p + loading * p
    alpha = inner(p, s.stride * g) / (real_dot(p, p_R) + s.tiny)
    kept, per_g = _forget(mu, g) + news, np.float32(1) / (real_dot(g, g) + s.tiny)
    g_next = kept - alpha * p_R
    store(s.g, g_next)
    beta = inner((per_g * kept - per_g * g) - alpha * (per_g * p_R), g_next)
    return w + alpha * p, g_next, beta, p, R_p
