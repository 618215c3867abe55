"""Any modulation, a band that keeps changing, and DC offsets."""

from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from jammed import CIRCLE, LOOK, MODULUS, MSK, ROBUST, WANTED, loss_db, noise, power_db, run, scene
from robustbeam.simulation import Scene, Source, measure_sinr_db
from robustbeam.tracking import Supervisor

RATE = 48e3
OFDM = Source(45, modulation="noise", samples_per_symbol=2)
WIDE, NARROW = Source(150, 20, "noise"), Source(280, -5, "noise", 5, offset=0.1)


def voice(modulation):
    return Source(45, 0, modulation, offset_hz=500, bandwidth_hz=12e3, audio="speech")


@pytest.mark.parametrize("design", MODULUS)
@pytest.mark.parametrize(
    ("wanted", "jammers"),
    [
        pytest.param(OFDM, [WIDE, NARROW], id="OFDM"),
        pytest.param(OFDM, [WIDE, NARROW, Source(215, 0, **MSK)], id="three jammers"),
        pytest.param(replace(OFDM, duty=0.3, period=2000), [WIDE, NARROW], id="OFDM bursts"),
        pytest.param(voice("usb"), [WIDE, NARROW], id="SSB"),
        pytest.param(voice("am"), [WIDE, NARROW], id="AM"),
    ],
)
def test_any_modulation_comes_within_a_decibel_untold(design, wanted, jammers):
    for seed in range(3):
        world = Scene(CIRCLE, wanted, jammers, 20, 1, 8, seed, sample_rate=RATE)
        assert run(design(LOOK), world, 60_000, last=30_000) < 1


def test_a_signal_heard_alone_is_told_from_a_jammer_that_is_just_like_it():
    world, beamformer = scene(Source(45, modulation="noise"), []), rb.RccmMcg(LOOK)
    run(beamformer, world)
    world.jammers = [Source(150, 0, "noise")]
    assert run(beamformer, world) < 1


def take_turns(world, azimuths, turns, dwell):
    """The samples, what was sent, and the best output, while stations take turns."""
    rng, parts = np.random.default_rng(0), []
    for turn in range(turns):
        world.jammers = [Source(azimuths[turn % len(azimuths)], rng.uniform(10, 30), **MSK)]
        x, sent = world.generate(dwell)
        parts.append(np.vstack([x, sent, world.optimum_weights().conj() @ x]))
    whole = np.hstack(parts).astype(np.complex64)
    return whole[:-2], whole[-2], whole[-1]


def share_near_best(y, sent, best, stretch):
    rows = zip(*(part[len(y) // 5 :].reshape(-1, stretch) for part in (y, sent, best)), strict=True)
    return np.mean([measure_sinr_db(b, s) - measure_sinr_db(ours, s) < 3 for ours, s, b in rows])


@pytest.mark.parametrize(
    ("array", "wanted", "azimuths", "least"),
    [
        (CIRCLE, WANTED, (100, 150, 200, 250, 300, 345), 0.85),
        (CIRCLE, OFDM, (100, 150, 200, 250, 300, 345), 0.7),
        (rb.Array.ula(2), WANTED, (-10, -30, -20, 0), 0.85),
    ],
)
def test_the_kernel_follows_a_busy_band_with_few_reviews(
    array, wanted, azimuths, least, monkeypatch
):
    reviews, review = [], Supervisor.review
    monkeypatch.setattr(Supervisor, "review", lambda self: reviews.append(review(self)))
    x, sent, best = take_turns(scene(wanted, array=array), azimuths, 250, 2000)
    y = rb.RccmMcg(array.steering(40)).process(x)
    assert share_near_best(y, sent, best, 100) > least
    assert len(reviews) < 40
    cut = rb.RccmMcg(array.steering(40))
    np.testing.assert_array_equal(np.hstack([cut.process(p) for p in np.array_split(x, 777, 1)]), y)


def test_jammers_that_keep_returning_keep_their_nulls_where_antennas_are_spare():
    line = rb.Array.ula(10)
    x, sent, best = take_turns(scene(Source(1, **MSK), array=line), (-40, 35), 30, 1500)
    y = rb.RccmMcg(line.steering(0)).process(x)[-15_000:]
    assert measure_sinr_db(y, sent[-15_000:]) > measure_sinr_db(best[-15_000:], sent[-15_000:]) - 1


def test_a_signal_that_starts_in_a_band_long_busy_is_found():
    world, beamformer = scene(replace(WANTED, power_db=-200)), rb.RccmMcg(LOOK)
    beamformer.process(take_turns(world, (130, 180, 230, 290), 200, 1000)[0])
    world.wanted = WANTED
    assert run(beamformer, world, 4000, last=2000) < 1


def test_dragging_a_slider_does_not_use_up_the_reviews():
    world, beamformer = scene(), rb.RccmMcg(LOOK)
    for step in range(100):
        beamformer.steering = CIRCLE.steering(40 + step / 100)
        beamformer.process(world.generate(256)[0])
    world.wanted = replace(WANTED, azimuth=25)
    assert run(beamformer, world) < 1


PAIR, LINE = rb.Array.ula(2), rb.Array.ula(4)


@pytest.mark.parametrize("design", MODULUS)
@pytest.mark.parametrize("array", [PAIR, LINE])
@pytest.mark.parametrize("wanted", [Source(3, **MSK), replace(OFDM, azimuth=3)])
@pytest.mark.parametrize("offset_db", [-15, 15])
def test_dc_offsets_cost_nothing_even_in_the_look_direction(design, array, wanted, offset_db):
    world = scene(wanted, [Source(-50, 15, "noise")], array=array)
    x, sent = world.generate(40_000)
    y = design(array.steering(0)).process(x + 10 ** (offset_db / 20))
    assert loss_db(world, x, sent, y, last=15_000) < 0.5


def test_offsets_cost_little_in_a_busy_band():
    x, sent, best = take_turns(scene(), (100, 150, 200, 250, 300, 345), 250, 2000)
    y = rb.RccmMcg(LOOK).process(x + 2 * noise(np.random.default_rng(0), 5, 1))
    assert share_near_best(y, sent, best, 100) > 0.8


def test_a_constant_with_no_noise_passes_without_a_complaint(caplog):
    y = rb.RccmMcg(LOOK).process(np.outer(LOOK, np.ones(5000)))
    np.testing.assert_allclose(y, 1, atol=1e-3)
    assert not caplog.records


def test_offsets_that_change_are_followed():
    world, rng = scene(), np.random.default_rng(0)
    x, sent = world.generate(60_000)
    offsets = np.repeat(noise(rng, 5, 2), [45_000, 15_000], axis=1)
    assert loss_db(world, x, sent, rb.RccmMcg(LOOK).process(x + offsets)) < 1


@pytest.mark.parametrize("design", ROBUST)
def test_offsets_alone_are_no_signal(design):
    rng = np.random.default_rng(0)
    beamformer = design(LOOK)
    y = beamformer.process(noise(rng, 5, 20_000) + 10 * noise(rng, 5, 1))
    assert (beamformer.status.locked, beamformer.status.verdict) == (False, "nothing")
    assert power_db(y[1000:]) == pytest.approx(10 * np.log10(1 / 5), abs=0.3)


@pytest.mark.parametrize("design", MODULUS)
@pytest.mark.parametrize("turn", [0, 1e-6, 1e-4])  # cycles a sample
@pytest.mark.parametrize("kind", ["AM", "narrow FM", "bare"])
def test_a_carrier_on_the_centre_frequency_comes_through(design, kind, turn):
    rng, count = np.random.default_rng(0), 40_000
    audio = np.convolve(rng.standard_normal(count), np.ones(8) / 10, "same")
    waveform = {"AM": 1 + audio, "narrow FM": np.exp(1j * audio), "bare": 1}[kind]
    world, beamformer = scene(), design(LOOK)
    x, sent = world.generate(count, waveform * np.exp(2j * np.pi * turn * np.arange(count)))
    y = beamformer.process(x + 0.03 * noise(rng, 5, 1))
    assert loss_db(world, x, sent, y, last=10_000) < 1
    if (kind, turn) == ("bare", 0):  # Nothing tells it from an offset, and the status says so.
        assert not beamformer.status.locked
        assert "bare carrier or the receiver's DC offset" in beamformer.status.advice()
