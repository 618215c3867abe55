"""The per-snapshot recursions of the paper's tables, for published and self-tuned use alike.

Names are the paper's symbols. `s` is a state record with the matrix `R` (R_xx or R_a) and room
for the direction `p`; `weight` is 1 for minimum variance and |y|² for constant modulus.
A `mu` or `loading` of None leaves that term out at compile time.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline_fast
from robustbeam.kernels._vector import dot, load, store


@inline_fast
def power(y: complex) -> float:
    """|y|²."""
    return y.real * y.real + y.imag * y.imag


@inline_fast
def element(field: Any, k: int) -> complex:
    """Element k of a vector in memory."""
    return complex(field.re[k], field.im[k])


@inline_fast
def _forget(mu: Any, vector: Any) -> Any:
    if mu is None:
        return vector
    return mu * vector


@inline_fast
def _update_column(s: Any, k: int, weighted_x: Any, x_field: Any, mu: Any) -> Any:
    updated = _forget(mu, load(s.R[k])) + element(x_field, k).conjugate() * weighted_x
    store(s.R[k], updated)
    return updated


@inline_fast
def accumulate(s: Any, x_field: Any, weight: float, mu: Any) -> None:
    """R ← μ R + weight · x x^H."""
    weighted_x = weight * load(x_field)
    for k in range(len(s.R)):
        _update_column(s, k, weighted_x, x_field, mu)


@inline_fast
def _accumulate_and_multiply(s: Any, x_field: Any, weight: float, mu: Any, p: Any) -> Any:
    """`accumulate`, and R p from the same pass over R."""
    weighted_x = weight * load(x_field)
    store(s.p, p)
    product = element(s.p, 0) * _update_column(s, 0, weighted_x, x_field, mu)
    for k in range(1, len(s.R)):
        product = product + element(s.p, k) * _update_column(s, k, weighted_x, x_field, mu)
    return product


@inline_fast
def conjugate_gradient(
    s: Any, x_field: Any, weight: float, news: Any, mu: Any, loading: Any, w: Any, g: Any, p: Any
) -> tuple[Any, Any, Any]:
    """One iteration of Tables II and III: the new w (Table II's v), g and p.

    `news` is what this snapshot adds to the residual g, and `s.stride` is μ − η.
    """
    p_R = _accumulate_and_multiply(s, x_field, weight, mu, p)
    if loading is not None:
        p_R = p_R + loading * p
    alpha = dot(p, g) * (s.stride / (dot(p, p_R).real + s.tiny))
    g_next = (_forget(mu, g) + news) - alpha * p_R
    beta = dot(g_next - g, g_next) * (np.float32(1) / (dot(g, g).real + s.tiny))
    return w + alpha * p, g_next, g_next + beta * p
