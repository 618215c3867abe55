"""The per-snapshot recursions of the paper's tables, for published and self-tuned use alike.

Names are the paper's symbols. `s` is a state record with the matrix `R` (R_xx or R_a) and the
vector `g`; `weight` is 1 for minimum variance and |y|² for constant modulus. A `mu` or `loading`
of None leaves that term out at compile time.
"""

from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, inline_fast
from robustbeam.kernels._vector import add_conjugate_product, add_product, dot, load, plus_j, store


@inline_fast
def power(y: complex) -> float:
    """|y|²."""
    return y.real * y.real + y.imag * y.imag


@inline_fast
def real_dot(left: Any, right: Any) -> float:
    """Re left^H right."""
    return dot(left, right).real


@inline_fast
def complex_dot(left: Any, right: Any) -> complex:
    """left^H right."""
    return dot(left, right)


@inline
def _reciprocal(value: Any) -> Any:
    """Not "fast", so that the division stays where it is: off the critical path."""
    return np.float32(1) / value


@inline_fast
def first_term(factor: complex, vector: Any) -> tuple:
    """Begin a sum of products, as two sums u and v that stand for u + j v."""
    return factor.real * vector, factor.imag * vector


@inline_fast
def add_term(sums: tuple, factor: complex, vector: Any, channels: int) -> tuple:
    """Short vectors need both sums, to overlap their latency; long ones lack the registers."""
    if channels > 16:
        return add_product(sums[0], factor, vector), sums[1]
    return sums[0] + factor.real * vector, sums[1] + factor.imag * vector


@inline_fast
def _element(field: Any, k: int) -> complex:
    return complex(field.re[k], field.im[k])


@inline_fast
def _forget(mu: Any, vector: Any) -> Any:
    if mu is None:
        return vector
    return mu * vector


@inline_fast
def _update_column(s: Any, k: int, weighted_x: Any, x_field: Any, mu: Any) -> Any:
    x_k = _element(x_field, k)
    updated = add_conjugate_product(_forget(mu, load(s.R[k])), x_k, weighted_x)
    store(s.R[k], updated)
    return updated


@inline_fast
def accumulate(s: Any, x_field: Any, weight: float, mu: Any) -> None:
    """R ← μ R + weight · x x^H."""
    weighted_x = weight * load(x_field)
    for k in range(len(s.R)):
        _update_column(s, k, weighted_x, x_field, mu)


@inline_fast
def _accumulate_and_multiply(s: Any, x_field: Any, weight: float, mu: Any) -> Any:
    """`accumulate`, and R g from the same pass over R."""
    weighted_x = weight * load(x_field)
    sums = first_term(_element(s.g, 0), _update_column(s, 0, weighted_x, x_field, mu))
    for k in range(1, len(s.R)):
        column = _update_column(s, k, weighted_x, x_field, mu)
        sums = add_term(sums, _element(s.g, k), column, len(s.R))
    return plus_j(sums[0], sums[1])


@inline_fast
def conjugate_gradient(
    s: Any, x_field: Any, weight: float, news: Any, mu: Any, loading: Any, inner: Any, last: Any
) -> tuple:
    """One iteration of Tables II and III, from the `last` one's (w, g, β, p, R p) to its own.

    `news` is what this snapshot adds to the residual g, `s.stride` is μ − η, and `inner` is the
    inner product for α and β. R p is R g + β R p, so the pass over R need not wait for β.
    """
    w, g, beta, p, R_p = last
    x = load(x_field)
    R_p = add_product(_forget(mu, R_p), dot(x, p), weight * x)
    R_p = _accumulate_and_multiply(s, x_field, weight, mu) + beta * R_p
    p = g + beta * p
    p_R = R_p if loading is None else R_p + loading * p
    alpha = (s.stride * inner(p, g)) / (real_dot(p, p_R) + s.tiny)
    g_next = (_forget(mu, g) + news) - alpha * p_R
    store(s.g, g_next)
    beta = inner(g_next - g, g_next) * _reciprocal(real_dot(g, g) + s.tiny)
    return w + alpha * p, g_next, beta, p, R_p
