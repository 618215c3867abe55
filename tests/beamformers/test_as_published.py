"""`as_published` against plain transcriptions of the paper's tables."""

import cvxpy as cp
import numpy as np
import pytest
import robustbeam as rb
from hypothesis import given, settings
from hypothesis import strategies as st
from jammed import noise

M = 10
A = np.exp(0.16j * np.arange(M))


def snapshots(seed, count):
    rng = np.random.default_rng(seed)
    wanted = np.outer(A * np.exp(0.1j * rng.standard_normal(M)), 1j ** rng.integers(4, size=count))
    jammer = 3 * np.outer(np.exp(1.6j * np.arange(M)), noise(rng, count))
    return (wanted + jammer + noise(rng, M, count)).astype(np.complex64)


def next_multiplier(multiplier, w, epsilon, delta, lambda_step, lambda_step_max):
    change = lambda_step * (epsilon * np.vdot(w, w).real - np.vdot(w, A).real + delta)
    while change <= -multiplier or change >= lambda_step_max:
        change /= 2
    return multiplier + change


def table_two(xs, epsilon, mu, delta, eta, lambda0, **steps):
    v, p, g, R, w = 0 * A, A, A, delta * np.eye(M), 0 * A
    multiplier = previous = lambda0
    for x in xs.T.astype(complex):
        yield np.vdot(w, x)
        R = mu * R + np.outer(x, x.conj())
        p_R = (R + multiplier * epsilon * np.eye(M)) @ p
        nu = (multiplier - mu * previous) * epsilon
        alpha = (mu - eta) * np.vdot(p, g) / np.vdot(p, p_R)
        g_new = (1 - mu) * A + mu * g - alpha * p_R - (np.outer(x, x.conj()) + nu * np.eye(M)) @ v
        v = v + alpha * p
        p, g = g_new + np.vdot(g_new - g, g_new) / np.vdot(g, g) * p, g_new
        w = multiplier * v / 2
        previous, multiplier = multiplier, next_multiplier(multiplier, w, epsilon, delta, **steps)


def table_three(xs, epsilon, mu, delta, gamma, eta, lambda0, **steps):
    w, p, g, R = A / M, A, A, delta * np.eye(M)
    multiplier = previous = lambda0
    for x in xs.T.astype(complex):
        yield (y := np.vdot(w, x))
        update = abs(y) ** 2 * np.outer(x, x.conj())
        R = mu * R + update
        p_R = (R + multiplier * epsilon * np.eye(M)) @ p
        nu = (multiplier - mu * previous) * epsilon
        alpha = (mu - eta) * np.vdot(p, g) / np.vdot(p, p_R)
        g_new = mu * g - alpha * p_R - update @ w + gamma * x * y.conj()
        g_new += nu * (A / (2 * epsilon) - w)
        w = w + alpha * p
        p, g = g_new + np.vdot(g_new - g, g_new) / np.vdot(g, g) * p, g_new
        previous, multiplier = multiplier, next_multiplier(multiplier, w, epsilon, delta, **steps)


PAPER = {"epsilon": 2.1, "mu": 0.995, "delta": 1, "eta": 0.25, "lambda0": 100}
PAPER |= {"lambda_step_max": 200}


def test_defaults_are_the_papers_constants():
    x = snapshots(0, 600)
    expected = list(table_three(x, gamma=1, lambda_step=100, **PAPER))
    np.testing.assert_allclose(rb.RccmMcg.as_published(A).process(x), expected, atol=1e-4)
    expected = list(table_two(x, lambda_step=800, **PAPER))
    np.testing.assert_allclose(rb.RcmvMcg.as_published(A).process(x), expected, atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    seed=st.integers(0, 1000),
    gamma=st.floats(0.5, 2),
    constants=st.fixed_dictionaries(
        {
            "epsilon": st.floats(0.5, 2),
            "mu": st.floats(0.98, 1),
            "delta": st.floats(0.5, 1.2),
            "eta": st.floats(0, 0.5),
            "lambda0": st.floats(50, 300),
            "lambda_step": st.floats(10, 200),
            "lambda_step_max": st.floats(20, 300),
        }
    ),
)
def test_tables_two_and_three_for_other_constants(seed, gamma, constants):
    x = snapshots(seed, 60)
    ours = rb.RcmvMcg.as_published(A, **constants).process(x)
    np.testing.assert_allclose(ours, list(table_two(x, **constants)), rtol=1e-4, atol=1e-4)
    ours = rb.RccmMcg.as_published(A, gamma=gamma, **constants).process(x)
    expected = list(table_three(x, gamma=gamma, **constants))
    np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-4)


def table_one(xs, gamma, epsilon=2.1, mu=0.995, delta=1):
    R, d, w = np.eye(M), 0 * A, A / M
    for x in xs.T.astype(complex):
        yield (y := np.vdot(w, x))
        R = mu * R + (abs(y) ** 2 if gamma else 1) * np.outer(x, x.conj())
        d = mu * d + x * y.conj()
        u = cp.Variable(M, complex=True)
        cost = cp.sum_squares(np.linalg.cholesky(R).conj().T @ u)
        cost -= 2 * gamma * cp.real(d.conj() @ u)
        response = A.conj() @ u
        constraints = [cp.real(response) - delta >= epsilon * cp.norm(u), cp.imag(response) == 0]
        cp.Problem(cp.Minimize(cost), constraints).solve()
        w = u.value


@pytest.mark.parametrize("solver", ["direct", "cvxpy"])
@pytest.mark.parametrize(("design", "gamma"), [(rb.WcCcm, 1), (rb.WcCmv, 0)])
def test_table_one(design, gamma, solver):
    x = snapshots(1, 25)
    ours = design.as_published(A, solver=solver).process(x)
    np.testing.assert_allclose(ours, list(table_one(x, gamma)), atol=5e-3)


def test_weights_change_only_at_a_solve():
    beamformer, x = rb.WcCcm.as_published(A, solve_every=10), snapshots(2, 10)
    beamformer.process(x[:, :9])
    np.testing.assert_allclose(beamformer.weights, A / M)
    beamformer.process(x[:, 9:])
    assert np.abs(beamformer.weights - A / M).max() > 0.01


def test_loaded_smi_inverts_the_loaded_covariance():
    x, mu = snapshots(3, 200).astype(complex), 0.99
    beamformer = rb.LoadedSmi.as_published(A, noise_power=2, mu=mu)
    beamformer.process(x)
    R = (1 - mu) * ((x * mu ** np.arange(200)[::-1]) @ x.conj().T + mu**200 * 2 * np.eye(M))
    v = np.linalg.solve(R + 20 * np.eye(M), A)
    np.testing.assert_allclose(beamformer.weights, v / np.vdot(A, v), atol=1e-9)


@pytest.mark.parametrize("design", [rb.RccmMcg, rb.RcmvMcg, rb.WcCcm, rb.WcCmv, rb.LoadedSmi])
def test_a_bad_snapshot_is_skipped_and_chunks_and_reset_change_nothing(design):
    x, beamformer = snapshots(4, 300), design.as_published(A)
    clean = beamformer.process(x)
    beamformer.reset()
    spoilt = np.insert(x, 100, np.nan, axis=1)
    y = np.concatenate([beamformer.process(part) for part in np.array_split(spoilt, 7, axis=1)])
    np.testing.assert_array_equal(y, np.insert(clean, 100, 0))


@pytest.mark.parametrize("level", [1e-6, 0.1, 3e4, 1e15])
@pytest.mark.parametrize("design", [rb.RccmMcg, rb.RcmvMcg, rb.WcCcm])
def test_output_is_finite_at_levels_where_the_printed_recursions_diverge(design, level):
    beamformer = design.as_published(A)
    assert np.isfinite(beamformer.process(level * snapshots(5, 2000))).all()
    assert np.isfinite(beamformer.weights).all()
