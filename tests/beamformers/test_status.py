"""What a beamformer says of itself, against the truth."""

import numpy as np
import pytest
import robustbeam as rb
from jammed import LOOK, MODULUS, ROBUST, VARIANCE, WANTED, power_db, run, scene
from robustbeam.simulation import Source

SHAPED = Source(45, modulation="qpsk", samples_per_symbol=4, rolloff=0.35)


def test_before_any_input_nothing_is_claimed():
    assert rb.RccmMcg(LOOK, 0.3).status == rb.Status(0, False, None, None, 0.3, (), 0)


@pytest.mark.parametrize("design", MODULUS)
@pytest.mark.parametrize(
    ("wanted", "snr_db"), [(WANTED, 3), (WANTED, 15), (WANTED, 40), (SHAPED, 10), (SHAPED, 20)]
)
def test_sinr_and_suppression_match_the_truth(design, wanted, snr_db):
    world, beamformer = scene(wanted, snr_db=snr_db), design(LOOK)
    run(beamformer, world)
    status, truth = beamformer.status, world.sinr_db(beamformer.weights)
    assert (status.locked, status.snapshots) == (True, 16_000)
    assert status.sinr_db == pytest.approx(truth, abs=1)
    assert status.suppression_db == pytest.approx(truth - world.sinr_db(LOOK), abs=2)


@pytest.mark.parametrize("design", ROBUST)
def test_no_sinr_is_claimed_for_a_noise_like_signal(design):
    world, beamformer = scene(Source(45, modulation="noise")), design(LOOK)
    x = world.generate(16_000)[0]
    y, status = beamformer.process(x), beamformer.status
    assert (status.locked, status.sinr_db) == (False, None)
    expected = power_db(LOOK.conj() @ x / 5) - power_db(y[8000:])
    assert status.suppression_db == pytest.approx(expected, abs=0.5)


def test_no_sinr_is_claimed_where_ripple_and_noise_cannot_be_told_apart():
    pair = rb.Array.ula(2)
    world = scene(Source(3, modulation="qam16"), [Source(50, 20, "noise")], 25, array=pair)
    beamformer = rb.RccmMcg(pair.steering(0))
    run(beamformer, world)
    assert (beamformer.status.locked, beamformer.status.sinr_db) == (True, None)


@pytest.mark.parametrize("design", MODULUS + VARIANCE)
def test_the_mismatch_found_is_the_true_one(design):
    world, beamformer = scene(Source(48), jammers=[]), design(LOOK)
    run(beamformer, world)
    true = world.response() / np.linalg.norm(world.response())
    distance = np.sqrt(1 - abs(np.vdot(true, LOOK)) ** 2 / 5)
    assert beamformer.status.mismatch == pytest.approx(distance, abs=0.02)


def test_covariance_is_that_of_the_latest_input():
    beamformer, x = rb.RcmvMcg(LOOK), scene().generate(9216)[0].astype(complex)
    beamformer.process(x)
    np.testing.assert_allclose(beamformer.covariance, x[:, -2048:] @ x[:, -2048:].conj().T / 2048)
