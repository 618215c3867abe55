"""The self-tuned beamformers against the optimum, which knows the true responses."""

from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from jammed import (
    JAMMERS,
    LOOK,
    MODULUS,
    MSK,
    ROBUST,
    VARIANCE,
    WANTED,
    loss_db,
    noise,
    power_db,
    run,
    scene,
)
from robustbeam.simulation import Scene, Source

FM = {"modulation": "fm", "samples_per_symbol": 50}
SHAPED = {"modulation": "qpsk", "samples_per_symbol": 4, "rolloff": 0.35}
SCENES = {
    "two jammers": {},
    "30 dB SNR": {"snr_db": 30},
    "a jammer of equal power": {"jammers": [Source(150, 0, **MSK)]},
    "weaker jammers": {"jammers": [Source(150, -10, **MSK), Source(280, -3, **MSK)], "snr_db": 25},
    "60 dB jammer": {"jammers": [Source(150, 60, **MSK), Source(280, 15, **MSK)], "snr_db": 30},
    "no jammer": {"jammers": [], "snr_db": 30},
    "pulsed jammer": {"jammers": [Source(150, 30, "noise", duty=0.15, period=3000)]},
    "pulse-shaped PSK": {"wanted": Source(45, **SHAPED)},
    "16-QAM": {"wanted": Source(45, modulation="qam16")},
    "narrow FM": {"wanted": Source(45, **FM), "jammers": [Source(150, 30, **FM)]},
    "short bursts": {"wanted": replace(WANTED, duty=0.2, period=1500)},
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("design", MODULUS)
def test_constant_modulus_designs_come_within_a_decibel_untold(design, name):
    losses = [run(design(LOOK), scene(**SCENES[name], seed=seed)) for seed in range(3)]
    assert max(losses) < 1


@pytest.mark.parametrize(("jammer_db", "seed"), [(30, 61), (30, 70), (30, 71), (-5, 3), (-5, 114)])
def test_narrow_stations_that_correlate_by_chance_do_not_spoil_a_lock(jammer_db, seed):
    world = scene(Source(45, **FM), jammers=[Source(150, jammer_db, **FM)], seed=seed)
    assert run(rb.RccmMcg(LOOK), world) < 1


@pytest.mark.parametrize("snr_db", [-10, 10, 30])
@pytest.mark.parametrize("design", MODULUS)
def test_scattering_with_a_change_of_jammers(design, snr_db):
    line = rb.Array.ula(10)
    before = [Source(az, db, "noise") for db, az in [(10, 30), (5, 50), (10, 60), (7, 15)]]
    after = [Source(az, db, "noise") for db, az in [(30, 30), (34, 80), (6, 14), (9, -22)]]
    losses = []
    for seed in range(5):
        world = Scene(line, Source(3, scattering_deg=2), before, snr_db, seed=seed)
        beamformer = design(line.steering(3))
        losses.append(run(beamformer, world, 10_000))
        world.jammers = after
        losses.append(run(beamformer, world, 10_000))
    assert np.median(losses) < 0.5


@pytest.mark.parametrize("channels", [2, 17, 128])
def test_any_size_of_array(channels):
    line = rb.Array.ula(channels)
    world = scene(Source(10 / channels), [Source(50, 20, "noise")], 10, array=line)
    assert run(rb.RccmMcg(line.steering(0)), world) < 1


@pytest.mark.parametrize("design", ROBUST)
def test_a_noise_like_signal_is_not_cancelled_untold(design):
    wanted = Source(45, modulation="noise")
    losses = [run(design(LOOK), scene(wanted, seed=seed)) for seed in range(5)]
    assert np.median(losses) < 1.5
    assert max(losses) < 4


@pytest.mark.parametrize("design", VARIANCE)
def test_a_stated_mismatch_gives_the_worst_case_solution(design):
    world, beamformer = scene(), design(LOOK, mismatch=0.4)
    beamformer.process(world.generate(60_000)[0])
    responses = np.column_stack([world.response(k) for k in range(3)])
    R = responses @ responses.conj().T + 10**-1.5 * np.eye(5)
    loading = 1.0
    for _ in range(500):
        v = np.linalg.solve(R + loading * np.eye(5), LOOK)
        loading = 0.4 * np.linalg.norm(LOOK) / np.linalg.norm(v)
    np.testing.assert_allclose(beamformer.weights, v / np.vdot(LOOK, v), atol=0.01)


def test_loaded_smi_nulls_jammers_but_cancels_a_strong_signal():
    assert run(rb.LoadedSmi(LOOK), scene(jammers=JAMMERS[:1], snr_db=-5)) < 1.5
    assert run(rb.LoadedSmi(LOOK), scene(snr_db=30)) > 15


@pytest.mark.parametrize("design", MODULUS)
def test_a_lock_comes_quickly_and_a_new_jammer_is_nulled_sooner_still(design):
    world, beamformer = scene(), design(LOOK)
    beamformer.process(world.generate(224)[0])
    assert beamformer.status.locked
    run(beamformer, world)
    world.jammers = [*world.jammers, Source(330, 30, "noise")]
    beamformer.process(world.generate(96)[0])
    assert world.sinr_db(beamformer.weights) > world.sinr_db(world.optimum_weights()) - 1


@pytest.mark.parametrize("design", MODULUS)
@pytest.mark.parametrize("azimuths", [(-30,), (-30, -5), (-60, -30, -5)])
def test_every_spare_antenna_nulls_a_jammer(design, azimuths):
    line = rb.Array.ula(len(azimuths) + 1, 0.5)
    world = scene(jammers=[Source(azimuth, 20, "noise") for azimuth in azimuths], array=line)
    assert run(design(line.steering(40)), world) < 1


@pytest.mark.parametrize("design", MODULUS)
def test_a_moving_jammer_is_followed(design):
    world, beamformer, losses = scene(), design(LOOK), []
    for step in range(100):
        world.jammers = [Source(150 + 0.05 * step, 30, "noise")]
        losses.append(run(beamformer, world, 500, last=500))
    assert np.mean(losses[10:]) < 1


@pytest.mark.parametrize("design", MODULUS)
def test_two_bpsk_signals_on_one_carrier_are_not_mixed(design):
    world = scene(Source(45, modulation="bpsk"), [Source(150, 20, "bpsk")])
    assert run(design(LOOK), world) < 2


@pytest.mark.parametrize("mismatch", [None, 0.3])
@pytest.mark.parametrize("design", ROBUST)
@pytest.mark.parametrize("wanted_db", [-200, -23])
def test_a_constant_modulus_jammer_does_not_capture_an_idle_beam(design, mismatch, wanted_db):
    for seed in range(4):
        jammers = [JAMMERS[0], Source(280, 15, **MSK)]
        world = scene(replace(WANTED, power_db=wanted_db), jammers, seed=seed)
        y = design(LOOK, mismatch).process(world.generate(12_000)[0])
        assert power_db(y[1000:]) < -12  # The weaker jammer alone would give +15.


@pytest.mark.parametrize("mismatch", [None, 0.3])
@pytest.mark.parametrize("design", MODULUS)
def test_nor_do_jammers_whose_mixture_resembles_the_look_direction(design, mismatch):
    jammers = [Source(azimuth, 20, **MSK) for azimuth in (110, 170, 230, 300)]
    world, beamformer = scene(jammers=jammers), design(LOOK, mismatch)
    run(beamformer, world)
    passed = [abs(np.vdot(beamformer.weights, world.response(k))) for k in range(5)]
    assert max(passed[1:]) < passed[0]


@pytest.mark.parametrize("design", MODULUS)
def test_the_beam_waits_through_a_long_gap_and_locks_again(design):
    world, beamformer = (
        scene(jammers=[Source(150, 30, **MSK), Source(280, 15, **MSK)]),
        design(LOOK),
    )
    run(beamformer, world)
    world.wanted = replace(WANTED, power_db=-200)
    assert power_db(beamformer.process(world.generate(30_000)[0])) < -12
    assert not beamformer.status.locked
    world.wanted = WANTED
    assert run(beamformer, world, 3000, last=2000) < 1


@pytest.mark.parametrize("design", MODULUS)
def test_a_flat_jammer_does_not_displace_a_nearer_noise_like_signal(design):
    world = scene(Source(42, modulation="noise"), [Source(58, 10, **MSK)])
    beamformer = design(LOOK)
    assert run(beamformer, world) < 6
    assert not beamformer.status.locked


@pytest.mark.parametrize("design", ROBUST)
def test_level_and_phase_are_steady_and_those_of_the_signal_at_an_antenna(design):
    world = scene()
    x, sent = world.generate(60_000)
    y = design(LOOK).process(x)
    gains = np.mean((y * sent.conj())[4000:].reshape(-1, 2000), axis=1)
    typical = np.vdot(LOOK, world.response()) / 5
    assert np.abs(gains / typical - 1).max() < 0.25
    assert np.abs(gains / gains.mean() - 1).max() < 0.05


@pytest.mark.parametrize("design", MODULUS)
def test_fading_passes_through_unflattened(design):
    world, count = scene(), 100_000
    phases = 1j ** np.random.default_rng(0).integers(4, size=count)
    x, sent = world.generate(count, phases * (1 + 0.5 * np.sin(np.arange(count) / 8000)))
    assert loss_db(world, x, sent, design(LOOK).process(x), last=80_000) < 1


@pytest.mark.parametrize("design", ROBUST)
def test_noise_alone_leaves_the_fixed_beam(design):
    beamformer = design(LOOK)
    beamformer.process(noise(np.random.default_rng(0), 5, 20_000))
    np.testing.assert_allclose(beamformer.weights, LOOK / 5, atol=0.02)
