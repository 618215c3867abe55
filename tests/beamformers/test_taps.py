"""A filter on each antenna, against the best taps that know the scene."""

import functools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from jammed import ALL
from robustbeam.simulation import Echo, Source
from robustbeam.tracking import Supervisor
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.beam._track import Track
from wide_band import BAND, CIRCLE, FIRST, LOOK, QPSK, SECOND, best_db, heard_db, wide_scene

COUNT = 90_000
OTHER = replace(SECOND, azimuth=330)
NARROW = [
    Source(100 + 35 * k, 15, "fm", samples_per_symbol=50, offset=0.085 * k - 0.3) for k in range(8)
]
MSK = Source(44, modulation="msk", samples_per_symbol=2)
SCENES = {
    "QPSK": {},
    "noise-like": {"wanted": Source(44, modulation="noise", samples_per_symbol=2)},
    "a jammer as weak as the signal": {"jammers": [FIRST, replace(SECOND, power_db=0)]},
    "jammers with echoes": {"jammers": [replace(FIRST, echoes=[Echo(200, 2.5, -15)]), SECOND]},
    "more narrow jammers than antennas": {"jammers": NARROW},
    "under the noise": {
        "snr_db": -15,
        "jammers": [Source(150, 65, "tone", sweep=0.8, sweep_period=250)],
    },
    "a channel 1.33 samples late": {"skew": [0, 1.33, 0, 0.1, -0.1]},
    "DC offsets": {"dc_offset_db": 5},
}


@functools.cache
def usual():
    world = wide_scene()
    return *world.generate(COUNT), best_db(world)


@pytest.mark.parametrize("name", SCENES)
def test_taps_come_near_the_best_where_one_tap_is_far_from_it(name):
    world = wide_scene(**SCENES[name])
    x, sent = world.generate(COUNT)
    beamformer = rb.RccmMcg(LOOK, taps=33)
    heard = heard_db(beamformer.process(x), sent, beamformer.delay)
    assert best_db(world) - heard < 2.5
    gain_db = heard - world.sinr_db(world.optimum_weights(1, band=BAND), band=BAND)
    assert beamformer.status.taps_gain_db > 0.7 * gain_db > 3


@pytest.mark.parametrize("design", ALL)
def test_every_design_takes_taps_and_says_what_it_does(design):
    x, sent, best = usual()
    beamformer = design(LOOK, taps=33)
    y, status, weights = beamformer.process(x), beamformer.status, beamformer.weights
    assert (beamformer.taps, beamformer.delay, weights.shape) == (33, 16, (5, 33))
    assert best - heard_db(y, sent, 16) < 2.5
    assert (status.verdict, status.advice(), status.dead_channels) == ("receiving", "", ())
    assert status.taps_in_use == np.count_nonzero(weights.any(axis=0)) > 1
    plain = sum(np.convolve(row, w.conj())[:COUNT] for row, w in zip(x, weights, strict=True))
    np.testing.assert_allclose(y[-1000:], plain[-1000:], atol=1e-3)


def test_the_signal_comes_out_undistorted_though_the_look_is_far_off():
    world, beamformer = wide_scene(), rb.RccmMcg(CIRCLE.steering(62), taps=33)
    beamformer.process(world.generate(COUNT)[0])
    alone = wide_scene(jammers=[], snr_db=100)
    assert alone.sinr_db(beamformer.weights, band=BAND) > 23
    assert 0.3 < beamformer.status.mismatch < 0.7


@pytest.mark.parametrize("seed", [0, 1])
def test_taps_start_from_what_the_one_tap_beam_has_found_if_the_look_is_far_off(seed):
    weak = replace(FIRST, power_db=-12)
    x, sent = wide_scene(MSK, [weak], snr_db=30, seed=seed).generate(50_000)
    assert heard_db(rb.RccmMcg(CIRCLE.steering(60), taps=33).process(x), sent, 16) > 15


@pytest.mark.parametrize(("still_for", "has_taps"), [(6000, False), (10_000, True)])
def test_taps_need_a_signature_that_is_still_for_half_a_window(still_for, has_taps, monkeypatch):
    """A beam that takes unmatched channels for a drift sees no signature change across the band."""
    monkeypatch.setattr(Track, "coherence_time", still_for)
    monkeypatch.setattr(Sources, "is_dispersed", False)
    monkeypatch.setattr(Supervisor, "receives", False)
    beamformer = rb.RccmMcg(LOOK, taps=33)
    beamformer.process(
        wide_scene(MSK, [replace(FIRST, power_db=20)], snr_db=25).generate(20_000)[0]
    )
    assert (beamformer.status.taps_in_use > 1) == has_taps


@pytest.mark.parametrize("seed", [49, 51, 58])
def test_a_longer_window_does_not_lose_the_signature_that_a_shorter_one_found(seed):
    rng, array = np.random.default_rng(seed), rb.Array.uca(4, 0.36)
    drawn = rng.uniform([80, 10, -3e5], [360, 30, 3e5], (8, 3))
    jammers = [Source(at, db, "fm", bandwidth_hz=20e3, offset_hz=hertz) for at, db, hertz in drawn]
    x, sent = wide_scene(jammers=jammers, array=array, seed=seed, skew=0.1).generate(140_000)
    assert heard_db(rb.RccmMcg(array.steering(40), taps=33).process(x), sent, 16) > 12


def test_a_beam_that_receives_does_not_rule_taps_out_among_more_jammers_than_antennas(monkeypatch):
    monkeypatch.setattr(Sources, "is_dispersed", False)
    monkeypatch.setattr(Supervisor, "receives", True)
    beamformer = rb.RccmMcg(LOOK, taps=33)
    beamformer.process(wide_scene(jammers=NARROW).generate(20_000)[0])
    assert beamformer.status.taps_in_use > 1


def test_taps_rest_on_a_stated_memory_and_are_renewed_as_it_passes(caplog):
    with caplog.at_level("DEBUG", "robustbeam.review"):
        rb.RccmMcg(LOOK, taps=33, memory=8192).process(wide_scene().generate(8 * 4096)[0])
    reviews = [line.split(":")[0] for line in caplog.messages if line.startswith("taps")]
    assert reviews[-3:] == [f"taps at excerpt {count}, over 2" for count in (4, 6, 8)]


@pytest.mark.parametrize("taps", [2, 33])
def test_where_taps_gain_nothing_the_output_is_that_of_one_only_later(taps):
    x = wide_scene(skew=0, ripple_db=0).generate(40_000)[0]
    beamformer, one = rb.RccmMcg(LOOK, taps=taps), rb.RccmMcg(LOOK)
    y, delay = beamformer.process(x), (taps - 1) // 2
    np.testing.assert_array_equal(y[delay:], one.process(x)[: 40_000 - delay])
    assert beamformer.status.taps_in_use == 1 and one.delay == 0
    assert one.status.taps_gain_db < 1 and "taps" not in one.status.advice()


def test_one_tap_says_what_more_would_gain():
    world, beamformer = wide_scene(), rb.RccmMcg(LOOK, adapt_every=4)
    assert beamformer.status.taps_gain_db is None
    beamformer.process(usual()[0][:, :20_000])
    truth = best_db(world) - world.sinr_db(world.optimum_weights(1, band=BAND), band=BAND)
    assert beamformer.status.taps_gain_db == pytest.approx(truth, abs=4)
    assert "set taps to 33" in beamformer.status.advice()


@pytest.mark.parametrize("snr_db", [15, 30])
@pytest.mark.parametrize("wanted", [QPSK, Source(44, modulation="noise", samples_per_symbol=2)])
def test_one_tap_does_not_separate_a_lone_wide_signal_from_itself(wanted, snr_db):
    x, sent = wide_scene(wanted, [], snr_db=snr_db).generate(40_000)
    assert heard_db(rb.RccmMcg(LOOK).process(x), sent, 0) > 20


def test_the_output_is_the_same_however_the_stream_is_cut_and_wherever_it_is_written():
    x, rng = usual()[0][:, :40_000].copy(), np.random.default_rng(0)
    x[:, 20_000:] *= 10
    whole, streaming = (rb.RccmMcg(LOOK, adapt_every=2, taps=15) for _ in range(2))
    pieces = np.split(x.copy(), np.sort(rng.integers(40_000, size=200)), axis=1)
    in_place = [streaming.process(piece, out=piece[0]) for piece in pieces]
    np.testing.assert_array_equal(whole.process(x), np.concatenate(in_place))


def test_new_taps_cause_no_click():
    """The signal's level and phase carry on through every review, from the first taps on."""
    x, sent, _ = usual()
    y = rb.RccmMcg(LOOK, taps=33).process(x)[4608 + 16 :]
    y, sent = (part[: 600 * 128].reshape(600, 128) for part in (y, sent[4608:]))
    gains = np.sum(y * sent.conj(), axis=1) / np.sum(np.abs(sent) ** 2, axis=1)
    assert np.abs(gains / gains.mean() - 1).max() < 0.1
    errors = np.mean(np.abs(y / gains.mean() - sent) ** 2, axis=1)
    assert errors.max() < 2 * errors[:20].mean()  # No worse than the first taps' own noise.


@pytest.mark.parametrize(
    ("factor", "where", "dead"),
    [
        (np.nan, np.s_[2, 40_000:40_010], ()),
        (np.inf, np.s_[:, 40_000], ()),
        (1e4, np.s_[:, 40_000:40_003], ()),
        (0.01, np.s_[:, 40_000:], ()),
        (100, np.s_[:, 40_000:], ()),
        (0, np.s_[:, 30_000:60_000], ()),
        (1e-9, np.s_[:], ()),
        (0, np.s_[3, 30_000:], (3,)),
        (np.nan, np.s_[3, 30_000:], (3,)),
    ],
)
def test_faults_are_survived(factor, where, dead, caplog):
    x, sent, best = usual()
    x, beamformer = x.copy(), rb.RccmMcg(LOOK, taps=33)
    with np.errstate(invalid="ignore"):
        x[where] *= factor
    y = beamformer.process(x)
    assert np.isfinite(y).all() and not caplog.messages
    assert best - heard_db(y, sent, 16) < (5 if dead else 3)
    assert (beamformer.status.dead_channels, beamformer.status.verdict) == (dead, "receiving")


def test_a_new_jammer_meets_one_tap_at_once_and_then_taps():
    world, beamformer = wide_scene(jammers=[SECOND]), rb.RccmMcg(LOOK, taps=33)
    beamformer.process(world.generate(40_000)[0])
    old = beamformer.weights
    world.jammers = [SECOND, replace(FIRST, power_db=25)]
    x, sent = world.generate(40_000)
    y = beamformer.process(x)
    assert heard_db(y[:1500], sent[:1500], 16, 1000) > world.sinr_db(old, band=BAND) + 10
    assert best_db(world) - heard_db(y, sent, 16, 6000) < 3


def test_the_verdict_follows_the_signal_and_the_aim():
    world, beamformer = (
        wide_scene(replace(QPSK, power_db=-60), [FIRST, OTHER]),
        rb.RccmMcg(LOOK, taps=33),
    )

    def verdict():
        beamformer.process(world.generate(30_000)[0])
        return beamformer.status.verdict

    assert verdict() == "nulled"
    assert "is being nulled" in beamformer.status.advice(CIRCLE, 40)
    world.wanted = QPSK
    assert verdict() == "receiving"
    world.wanted = replace(QPSK, power_db=-60)
    assert verdict() == "nothing"
    beamformer.steering = CIRCLE.steering(330)
    assert verdict() == "receiving"


def test_frozen_taps_stay_and_a_reset_forgets_them():
    x, beamformer = usual()[0], rb.RccmMcg(LOOK, taps=9)
    beamformer.process(x[:, :10_000])
    weights, beamformer.frozen = beamformer.weights, True
    beamformer.process(x[::-1, 10_000:30_000])
    np.testing.assert_array_equal(beamformer.weights, weights)
    beamformer.reset()
    np.testing.assert_allclose(beamformer.weights, np.outer(LOOK / 5, np.eye(9)[4]), atol=1e-6)


def test_memory_does_not_grow_with_the_stream():
    x, beamformer, used = usual()[0], rb.RccmMcg(LOOK, taps=9), []
    beamformer.process(x)
    tracemalloc.start()
    for _ in range(8):
        beamformer.process(x)
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] - used[1] < 200_000


@pytest.mark.parametrize(
    ("taps", "words"),
    [
        (410, "5 antennas with 410 taps need 2,050 .* 2,048. Use at most 409"),
        (0, "from 1"),
        (2.5, "whole"),
    ],
)
def test_too_many_taps_are_refused_with_the_numbers(taps, words):
    with pytest.raises(rb.RobustbeamError, match=words):
        rb.RccmMcg(LOOK, taps=taps)


@pytest.mark.parametrize(
    "receiver", [{"skew": 0, "ripple_db": 0}, {}], ids=["matched", "unmatched"]
)
@pytest.mark.parametrize("seed", range(3))
def test_taps_do_no_harm_beside_a_weak_jammer_that_only_its_spectrum_tells_apart(receiver, seed):
    wanted = Source(44, modulation="noise", bandwidth_hz=0.15e6)
    world = wide_scene(wanted, [replace(FIRST, power_db=0)], snr_db=20, seed=seed, **receiver)
    x, sent = world.generate(20_000)
    with_taps, one = (rb.RccmMcg(LOOK, taps=taps) for taps in (33, 1))
    heard = [heard_db(each.process(x), sent, each.delay, 3000) for each in (with_taps, one)]
    assert heard[0] > heard[1] - 1 and "taps" not in one.status.advice()
