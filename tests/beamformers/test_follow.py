"""`follow=True`: the beam stays on a source that moves, and says where it and the jammers are."""

from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from jammed import ALL, CIRCLE, JAMMERS, LOOK, WANTED, loss_db, power_db, scene
from robustbeam.beamformers import create
from robustbeam.simulation import Scene, Source, measure_sinr_db

JAMMER = Source(-30, 20, "noise")
NOISE_LIKE = Source(45, modulation="noise", samples_per_symbol=2)


def travel(beamformer, world, azimuths, step=500, **changes):
    """Move the wanted source through the `azimuths`, and return the loss at each."""
    losses = []
    for azimuth in azimuths:
        world.wanted = replace(world.wanted, azimuth=azimuth, **changes)
        x, sent = world.generate(step)
        losses.append(loss_db(world, x, sent, beamformer.process(x), step))
    return np.array(losses)


@pytest.mark.parametrize(
    ("design", "wanted"), [(rb.RccmMcg, WANTED), (rb.RccmMcg, NOISE_LIKE), (rb.WcCmv, NOISE_LIKE)]
)
def test_a_source_is_followed_far_beyond_the_beam(design, wanted):
    beamformer = design(LOOK, follow=True)
    losses = travel(beamformer, scene(wanted, [JAMMER]), np.linspace(45, 135, 180))
    assert np.mean(losses[10:] < 3) > 0.9
    source, jammers = beamformer.status.bearings(CIRCLE)
    assert source == pytest.approx(135, abs=8)
    assert jammers == pytest.approx([-30], abs=6)


def test_a_pause_of_the_source_and_its_jammer_together_is_waited_out(caplog):
    pair = rb.Array.ula(2, 0.5)
    x, sent = Scene(pair, WANTED, [JAMMER], snr_db=20).generate(50_000)
    x[:, 12_000:22_000] = Scene(pair, Source(0, -200), [], snr_db=20).generate(10_000)[0]
    y = rb.RccmMcg(pair.steering(WANTED.azimuth), follow=True).process(x)
    assert measure_sinr_db(y[30_000:], sent[30_000:]) > 18 and not caplog.text


def test_a_review_that_fails_in_any_way_leaves_the_stream_running(caplog, monkeypatch):
    world, beamformer = scene(WANTED, [JAMMER]), rb.RccmMcg(LOOK, follow=True)
    travel(beamformer, world, [45] * 10)
    monkeypatch.setattr("robustbeam.tracking.beam._supervisor.review", lambda *_: [][0])
    assert travel(beamformer, world, [45] * 40)[-1] < 3
    assert "kept the last weights" in caplog.text


def test_without_following_that_source_is_lost_and_has_no_bearing():
    beamformer = rb.RccmMcg(LOOK)
    assert travel(beamformer, scene(NOISE_LIKE, [JAMMER]), np.linspace(45, 135, 180))[-1] > 10
    assert beamformer.status.bearings(CIRCLE) == (None, ())


def test_a_jammer_beside_the_look_is_not_taken_in_a_pause():
    """It is as strong as the source, and where the user aimed, which the source has left."""
    beamformer, world = rb.RccmMcg(LOOK, follow=True), scene(WANTED, [])
    travel(beamformer, world, np.linspace(45, 90, 80))
    world.jammers = [replace(WANTED, azimuth=40)]
    travel(beamformer, world, [90] * 10)
    world.wanted = replace(WANTED, azimuth=90, power_db=-200)
    world.snr_db = 15
    y = beamformer.process(world.generate(30_000)[0])
    assert power_db(y[-10_000:]) < -10
    assert beamformer.status.verdict == "nothing"
    assert travel(beamformer, world, [100] * 10, power_db=0)[-1] < 2  # It has moved meanwhile.
    assert beamformer.status.bearings(CIRCLE).source == pytest.approx(100, abs=8)


def test_new_steering_starts_afresh_and_other_settings_do_not():
    beamformer, world = rb.RccmMcg(LOOK, follow=True), scene(WANTED, JAMMERS[:1])
    travel(beamformer, world, np.linspace(45, 95, 80))
    beamformer.steering, beamformer.memory = LOOK, 1000
    assert travel(beamformer, world, [95] * 8)[-1] < 2
    beamformer.steering = CIRCLE.steering(150)
    beamformer.process(world.generate(4000)[0])
    assert beamformer.status.bearings(CIRCLE).source == pytest.approx(150, abs=6)


def test_following_survives_faults_however_the_stream_is_cut():
    world, parts = scene(WANTED, [JAMMER]), []
    for azimuth in np.linspace(45, 85, 80):
        world.wanted = replace(WANTED, azimuth=azimuth)
        parts.append(world.generate(500)[0])
    x = np.hstack(parts)
    x[2, 5000:5010], x[3, 12_000:20_000], x[:, 25_000:26_000] = np.nan, 0, 0
    whole, cut = rb.RccmMcg(LOOK, follow=True), rb.RccmMcg(LOOK, follow=True)
    pieces = np.split(x, np.sort(np.random.default_rng(0).integers(40_000, size=90)), axis=1)
    y = whole.process(x)
    np.testing.assert_array_equal(y, np.concatenate([cut.process(piece) for piece in pieces]))
    assert np.isfinite(y).all()
    assert whole.status.bearings(CIRCLE).source == pytest.approx(85, abs=8)


@pytest.mark.parametrize("design", ALL)
def test_follow_is_a_flag_and_not_for_the_printed_algorithms(design):
    assert design(LOOK, follow=True).follow and not design(LOOK).follow
    with pytest.raises(rb.RobustbeamError, match="True or False"):
        design(LOOK, follow="no")
    with pytest.raises(rb.RobustbeamError, match="follow does not go with"):
        create(design.algorithm, LOOK, as_published=True, follow=True)
