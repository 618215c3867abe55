"""The SIMD vector and matrix steps against NumPy, at lengths that fill registers in every way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._matrix import add_outer, add_outer_and_multiply, squared_norm, times_column
from robustbeam.kernels._records import holder, new_record, pack, unpack, vector_dtype
from robustbeam.kernels._vector import dot, load, powers, real_dot, store, stretch, times_j

ROWS = 32


def steps(states, columns):
    s = states[0]
    a, b = load(s.a), load(s.b)
    s.numbers[0], s.numbers[1], s.numbers[2] = dot(a, b), real_dot(a, b), squared_norm(s.tile)
    store(s.out[0], (2 - 3j) * a + 0.5 * b - times_j(a))
    store(s.out[1], stretch(powers(a), b))
    store(s.out[2], times_column(s.R, np.intp(columns.ctypes.data), columns.strides[0]))
    add_outer(s.R, None, a, s.b)
    store(s.out[3], add_outer_and_multiply(s.R, 0.75, b, s.a, s.b))


@pytest.mark.parametrize(
    ("length", "element"), [(2, "c8"), (5, "c8"), (9, "c8"), (43, "c8"), (3, "c16"), (18, "c16")]
)
@settings(derandomize=True, deadline=None, database=None, max_examples=10)
@given(st.integers(0, 2**32))
def test_each_step_is_numpys_and_leaves_the_spare_lanes_empty(length, element, seed):
    def noise(*shape):
        return (rng.standard_normal((*shape, 2)) @ [1, 1j]).astype(element)

    rng, vector = np.random.default_rng(seed), vector_dtype(length, element)
    a, b, R = noise(length), noise(length), noise(length, length)
    tile, columns = noise(length, ROWS), noise(length, 7)
    fields = [("a", vector), ("b", vector), ("R", vector, (length,)), ("tile", vector, (ROWS,))]
    state = new_record([*fields, ("out", vector, (4,)), ("numbers", "c16", (3,))])
    for name, values in (("a", a), ("b", b), ("R", R), ("tile", tile)):
        pack(state[name], values)
    kernel(steps, f"a test of {length} {element}", holder(state), columns)(holder(state), columns)

    updated = 0.75 * (R + np.outer(a, b.conj())) + np.outer(b, a.conj())
    out = [(2 - 4j) * a + 0.5 * b, np.abs(a) ** 2 * b, R @ columns[:, 0], updated @ b]
    numbers = [np.vdot(a, b), np.vdot(a, b).real, np.linalg.norm(tile) ** 2]
    tolerance = 1000 * np.finfo(element).eps
    for found, expected in (
        (unpack(state["R"], length), updated),
        (unpack(state["out"], length).T, out),
        (state["numbers"], numbers),
    ):
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)
    assert not state["out"].view(element).reshape(4, -1)[:, length:].any()
