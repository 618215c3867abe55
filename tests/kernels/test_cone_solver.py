"""The direct solver against cvxpy, and against the program's optimality conditions."""

import functools

import numpy as np
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from robustbeam.beamformers._cvxpy_solver import CvxpySolver
from robustbeam.kernels import cone_solver

cvxpy_solver = functools.cache(CvxpySolver)


@st.composite
def programs(draw):
    rng, size = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.sampled_from([2, 5, 10])),
    )

    def normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    # R and d as Table I gathers them: too few snapshots leave R singular, a jammer ill-conditioned.
    x = normal(size, draw(st.sampled_from([1, size - 1, 50])))
    x += 10 ** draw(st.floats(0, 3.5)) * np.outer(normal(size), normal(x.shape[1]))
    x *= 10.0 ** draw(st.integers(-6, 5))
    a = normal(size)
    epsilon = draw(st.sampled_from([0, 0.01, 0.3, 0.7, 0.99])) * np.linalg.norm(a)
    # The unconstrained optimum: none, far outside the cone, or so large that it may lie inside.
    target = draw(st.sampled_from([0, 1, 30])) * (a + draw(st.sampled_from([0, 3])) * normal(size))
    R = x @ x.conj().T
    return R, R @ target, a, epsilon, draw(st.sampled_from([0.1, 1, 7]))


def cost(R, d, w):
    return np.vdot(w, R @ w).real - 2 * np.vdot(d, w).real


@settings(derandomize=True, deadline=None, max_examples=300)
@given(programs())
def test_direct_solution_is_feasible_and_no_worse_than_cvxpys(program):
    R, d, a, epsilon, delta = program
    ours = cone_solver()(*program)
    size = np.linalg.norm(ours) * np.linalg.norm(a)
    assert np.vdot(ours, a).real - epsilon * np.linalg.norm(ours) >= delta - 1e-8 * size
    assert abs(np.vdot(ours, a).imag) < 1e-8 * size
    try:
        theirs = cvxpy_solver(len(a))(*program)
    except ArithmeticError:  # One singular program in a hundred defeats the interior-point method.
        assert np.linalg.matrix_rank(R) < len(a)
        reject()
    rounding = 1e-12 * np.linalg.norm(R) * max(np.linalg.norm([ours, theirs], axis=1)) ** 2
    margin = 1e-4 * abs(cost(R, d, theirs)) + rounding
    assert abs(cost(R, d, ours) - cost(R, d, theirs)) <= margin


def test_an_inactive_constraint_leaves_the_least_squares_solution():
    R, a = np.diag([1.0, 4, 9]), np.ones(3)
    np.testing.assert_allclose(cone_solver()(R, R @ [5, 6, 7], a, 0.5, 1), [5, 6, 7])


def test_white_noise_gives_the_fixed_beam_on_the_cones_edge():
    a = np.array([1, 1j, -1, 1])
    w = cone_solver()(np.eye(4), 0 * a, a, 1.2, 1)
    np.testing.assert_allclose(w, a / (4 - 1.2 * 2))
