"""Streaming, changing settings, and refusing bad ones."""

import threading

import numpy as np
import pytest
import robustbeam as rb
from hypothesis import given, settings
from hypothesis import strategies as st
from jammed import ALL, CIRCLE, LOOK, MODULUS, MSK, ROBUST, run, scene
from robustbeam.beamformers import ALGORITHMS, create
from robustbeam.simulation import Scene, Source


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    design=st.sampled_from(ALL),
    adapt_every=st.sampled_from([1, 2, 7, 32]),
    cuts=st.lists(st.integers(0, 12_000), max_size=60),
)
def test_output_does_not_depend_on_chunking(design, adapt_every, cuts):
    x = scene().generate(12_000)[0]
    x[:, 5000:] *= 30
    x[2, 7000] = np.nan
    whole = design(LOOK, adapt_every=adapt_every).process(x)
    beamformer = design(LOOK, adapt_every=adapt_every)
    parts = [beamformer.process(part) for part in np.split(x, sorted(cuts), axis=1)]
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("design", ALL)
def test_output_is_the_weights_applied(design):
    world, beamformer = scene(), design(LOOK)
    np.testing.assert_allclose(beamformer.weights, LOOK / 5, atol=1e-7)
    run(beamformer, world, 4096)
    weights, x = beamformer.weights, world.generate(10)[0]
    np.testing.assert_allclose(beamformer.process(x), weights.conj() @ x, atol=1e-4)


def test_input_may_be_rows_of_any_complex_type_or_layout():
    x = scene().generate(2000)[0]
    expected = rb.RccmMcg(LOOK).process(x)
    x.flags.writeable = False
    for form in (x, list(x), x.tolist(), x.astype(">c16"), np.asfortranarray(x)):
        np.testing.assert_array_equal(rb.RccmMcg(LOOK).process(form), expected)
    out = np.empty(2000, np.complex64)
    assert rb.RccmMcg(1e-3 * LOOK[:, None]).process(x, out) is out
    np.testing.assert_allclose(out, expected, atol=1e-2)


@pytest.mark.parametrize("design", MODULUS)
def test_adapting_on_every_32nd_snapshot_filters_them_all(design):
    assert run(design(LOOK, adapt_every=32), scene(), 100_000) < 1


@pytest.mark.parametrize("design", ROBUST)
def test_steering_elsewhere_picks_the_other_signal(design):
    other = Source(200, 0, **MSK)
    world, beamformer = scene(jammers=[other]), design(LOOK)
    run(beamformer, world)
    beamformer.steering = CIRCLE.steering(200)
    run(beamformer, world, 500, last=500)
    first, second = (abs(np.vdot(beamformer.weights, world.response(k))) for k in (0, 1))
    assert second > 0.7 > 3 * first


@pytest.mark.parametrize("design", MODULUS)
def test_a_new_look_owes_nothing_to_the_old_lock(design):
    world = Scene(CIRCLE, Source(70, **MSK), [Source(40, 0, **MSK)], snr_db=15)
    beamformer = design(LOOK)
    assert run(beamformer, world) > 20
    beamformer.steering = CIRCLE.steering(58)
    assert run(beamformer, world) < 1


@pytest.mark.parametrize("design", ALL)
def test_frozen_weights_stay_and_reset_starts_over(design):
    world, beamformer = scene(), design(LOOK)
    x = world.generate(5000)[0]
    first = beamformer.process(x)
    beamformer.frozen, weights = True, beamformer.weights
    world.jammers = [Source(220, 30)]
    run(beamformer, world)
    np.testing.assert_array_equal(beamformer.weights, weights)
    beamformer.frozen = False
    run(beamformer, world)
    assert world.sinr_db(beamformer.weights) > world.sinr_db(weights) + 10
    beamformer.reset()
    np.testing.assert_array_equal(beamformer.process(x), first)


@pytest.mark.parametrize("design", ROBUST)
def test_a_longer_memory_steadies_the_weights(design):
    def jitter(memory):
        world, beamformer, weights = scene(snr_db=5), design(LOOK, memory=memory), []
        for _ in range(30):
            beamformer.process(world.generate(2000)[0])
            weights.append(beamformer.weights)
        return np.std(weights[15:], axis=0).sum()

    assert jitter(100) > 4 * jitter(20_000)


@pytest.mark.parametrize("design", MODULUS)
def test_a_signal_beyond_the_stated_mismatch_is_not_locked_on(design):
    world, beamformer = scene(Source(54, **MSK)), design(LOOK, mismatch=0.1)
    run(beamformer, world)
    assert not beamformer.status.locked
    beamformer.mismatch = 0.6
    assert run(beamformer, world) < 1


def test_settings_may_change_from_another_thread():
    beamformer, world, done = rb.RccmMcg(LOOK), scene(), threading.Event()

    def meddle():
        for step in range(200):
            beamformer.steering = CIRCLE.steering(38 + step % 5)
            beamformer.adapt_every, beamformer.memory = 1 + step % 3, 500 + step
            if beamformer.status.locked and step % 50 == 0:
                beamformer.reset()
        done.set()

    threading.Thread(target=meddle).start()
    x = world.generate(1000)[0]
    while not done.is_set():
        assert np.isfinite(beamformer.process(x)).all()
    assert run(beamformer, world) < 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: rb.RccmMcg([1]), "2 to 128"),
        (lambda: rb.RccmMcg(np.ones(129)), "2 to 128"),
        (lambda: rb.RccmMcg(CIRCLE), "Array.steering"),
        (lambda: rb.RccmMcg([1, np.nan]), "finite"),
        (lambda: rb.RccmMcg([0, 0]), "zero"),
        (lambda: rb.RccmMcg(LOOK, mismatch=1), "at least 0 and below 1"),
        (lambda: rb.RccmMcg(LOOK, mismatch=np.nan), "mismatch"),
        (lambda: rb.RccmMcg(LOOK, mismatch="0.3"), "mismatch"),
        (lambda: rb.RccmMcg(LOOK, memory=10), "from 64"),
        (lambda: rb.RccmMcg(LOOK, adapt_every=1.5), "whole number"),
        (lambda: rb.WcCcm(LOOK, solve_every=0), "solve_every"),
        (lambda: rb.WcCcm(LOOK, solver="fast"), "'direct' or 'cvxpy'"),
        (lambda: rb.WcCcm.as_published(LOOK, epsilon=3), "below 2.236"),
        (lambda: rb.RccmMcg.as_published(LOOK, eta=0.6), "at most 0.5"),
        (lambda: setattr(rb.RccmMcg(LOOK), "steering", [1, 1]), "5 values"),
        (lambda: rb.RccmMcg(LOOK).process(np.ones((100, 5), complex)), "transpose"),
        (lambda: rb.RccmMcg(LOOK).process(np.ones(5, complex)), r"shape \(5, N\)"),
        (lambda: rb.RccmMcg(LOOK).process(None), "without rows"),
        (lambda: rb.RccmMcg(LOOK).process(np.ones((5, 9))), "must be complex"),
        (lambda: rb.RccmMcg(LOOK).process([[1j, 1j]] * 4 + [[1j]]), "differ in length"),
        (lambda: rb.RccmMcg(LOOK).process([[1j]] * 5, np.empty(1)), "complex64"),
        (lambda: create("mvdr", LOOK), "rccm-mcg"),
    ],
)
def test_bad_input_is_refused_with_its_cause(attempt, message):
    with pytest.raises(rb.RobustbeamError, match=message):
        attempt()


def test_each_name_makes_its_algorithm():
    assert tuple(create(name, LOOK).algorithm for name in ALGORITHMS) == ALGORITHMS
