"""The beam's rules for choosing, locking and scheduling, each in a scene that needs it."""

import numpy as np
import pytest
import robustbeam as rb
from ordinary import COUNT, RATE, TIME, Site, fm, gain_db, heard_db, hiss
from robustbeam.simulation import Scene, Source
from robustbeam.tracking import Supervisor


@pytest.fixture
def review_times(monkeypatch):
    """The kernel's clock at each return to Python."""
    times, review = [], Supervisor.review
    monkeypatch.setattr(Supervisor, "review", lambda s: times.append(s.tracker.clock) or review(s))
    return lambda: np.array(times)


def loss_db(world, beamformer):
    return world.sinr_db(world.optimum_weights()) - world.sinr_db(beamformer.weights)


@pytest.mark.parametrize(("level", "azimuth"), [(0.3, 14), (0.5, 30)])
def test_a_jammer_that_is_louder_on_one_antenna_is_not_put_down_to_the_channels(level, azimuth):
    site = Site(2, 3)
    sent = hiss(site.rng)
    x = site.arriving(sent, 20) + [[1], [level]] * site.arriving(fm(site.rng), 40, azimuth)
    assert gain_db(rb.RccmMcg(site.look), x + site.hiss, sent) > 20


@pytest.mark.parametrize("seed", [9, 17, 32])
def test_a_source_that_was_told_apart_beats_a_mixture_of_jammers_that_is_a_little_nearer(seed):
    array = rb.Array.uca(8, spacing=0.45)
    jammers = [Source(azimuth, 10, "noise") for azimuth in (50, 100, 170, 230, 310)]
    world = Scene(array, Source(0, 0, "noise", 3), jammers, 15, 1, 25, seed)
    beamformer = rb.RccmMcg(array.steering(4))
    beamformer.process(world.generate(8192)[0])
    assert loss_db(world, beamformer) < 2


def test_two_jammers_that_are_alike_are_not_received_for_a_mixture_that_is_far_from_the_look():
    for seed in range(30):
        site = Site(5, seed)
        x = sum(site.arriving(hiss(site.rng), 30, at) for at in site.rng.uniform(60, 320, 2))
        beamformer = rb.RccmMcg(site.look)
        beamformer.process((x + site.hiss)[:, :20_000])
        assert beamformer.status.verdict != "receiving"


@pytest.mark.parametrize(("azimuth", "verdict"), [(28, "receiving"), (37, "nulled")])
def test_the_only_source_on_the_air_is_kept_further_out_but_not_anywhere(azimuth, verdict):
    """Its distance from the look is 0.8, and then 0.95."""
    array = rb.Array.uca(10, 0.45)
    beamformer = rb.RccmMcg(array.steering(0))
    beamformer.process(Scene(array, Source(azimuth, 0, "noise"), snr_db=20).generate(4096)[0])
    assert beamformer.status.verdict == verdict


def test_noise_that_a_short_window_can_flatten_is_not_locked_on():
    site = Site(5, 28)
    x = site.arriving(hiss(site.rng), 20) + site.jamming(hiss(site.rng), 30)
    x += site.arriving(hiss(site.rng), 30, 250) + site.hiss
    beamformer = rb.RccmMcg(site.look)
    beamformer.process(x[:, :64])
    assert not beamformer.status.locked


@pytest.mark.parametrize("seed", [0, 9, 15])
def test_a_first_review_that_goes_wrong_raises_no_alarm_and_is_soon_put_right(seed):
    line = rb.Array.ula(10)
    jammers = [Source(at, db, "noise") for at, db in ((30, 13), (50, 1), (-23, 22), (67, 10))]
    world = Scene(line, Source(3), jammers, 20, seed=seed)
    beamformer, x = rb.RccmMcg(line.steering(3)), world.generate(200)[0]
    beamformer.process(x[:, :128])
    assert beamformer.status.verdict == "searching"
    beamformer.process(x[:, 128:])
    assert loss_db(world, beamformer) < 1


def test_the_level_does_not_wander_off_in_a_long_fade():
    site = Site(2, 3)
    sent = fm(site.rng)
    x = np.hstack([site.fading(sent, 25, hertz=3) + site.hiss for _ in range(4)])
    y = rb.RccmMcg(site.look, follow=True).process(x)
    assert np.mean(np.abs(y[-2000:]) ** 2) < 2.5 * np.mean(np.abs(x[:, -2000:]) ** 2)


def test_a_source_that_has_stopped_is_soon_left_alone(review_times):
    site = Site(5, 1)
    path = site.array.steering(13 - 100 * np.minimum(TIME, 0.2))
    rb.RccmMcg(site.look).process(10 * site.errors * path * fm(site.rng) + site.hiss)
    assert np.sum(review_times() > 0.3 * RATE) < 8


def test_sources_that_keep_coming_near_the_look_are_reviewed_however_long_that_lasts(review_times):
    pair = rb.Array.ula(2)
    world, beamformer = Scene(pair, Source(0, -200)), rb.RccmMcg(pair.steering(0))
    for azimuth in (20, -18, 60) * 200:
        world.jammers = [Source(azimuth, 20, "noise")]
        beamformer.process(world.generate(1000)[0])
    assert np.diff(review_times())[-2:].max() < 70_000


def test_in_a_busy_band_a_dropout_costs_no_review_but_the_end_is_noticed(review_times):
    site, n = Site(5, 0), np.arange(COUNT)
    is_on = (n < 16_000) | ((n % 4096 > 100) & (n < 40_000))
    azimuths = np.array([75, 260, 160, 310, 110, 210])[n // 1000 % 6]
    x = site.arriving(fm(site.rng) * is_on, 15) + site.hiss
    x += 50 * site.errors * site.array.steering(azimuths) * fm(site.rng)
    beamformer = rb.RccmMcg(site.look)
    beamformer.process(x)
    times = review_times()
    assert not np.any((times > 16_000) & (times < 40_000))
    assert np.any((times > 40_000) & (times < 45_000))


def test_jammers_that_together_span_the_signature_are_nulled_in_turn():
    site = Site(4, 0)
    sent, (ours, first, second) = fm(site.rng), site.array.steering([13, 130, 250]).T
    signatures = np.array([first, second, first + second + 3 * ours]).T
    jammers = 10 * signatures[:, np.arange(COUNT) // 1024 % 3] * fm(site.rng)
    y = rb.RccmMcg(site.look).process(site.arriving(sent, 20) + site.errors * jammers + site.hiss)
    is_settled = np.arange(COUNT) % 1024 >= 128
    assert heard_db(y * is_settled, sent * is_settled) > 17


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_lock_on_am_does_not_stay_with_one_of_the_fm_stations_that_take_turns(seed):
    array, rng = rb.Array.uca(4, 0.36), np.random.default_rng(seed)
    world = Scene(array, Source(13, 0, "am", 3), [], 15, 1, 8, seed)
    beamformer = rb.RccmMcg(array.steering(10))
    for _ in range(40):
        world.jammers = [Source(rng.choice([90, 130, 170, 210]), rng.uniform(10, 30), "fm", 2)]
        y = beamformer.process(world.generate(5000)[0])
        assert np.mean(np.abs(y[2500:]) ** 2) < 4  # The signal's power is 1.


def taking_turns(site, count, turn):
    """So many jammers of 25 to 45 dB, each for `turn` samples."""
    whose, rng = np.arange(COUNT) // turn % count, site.rng
    return sum(
        site.arriving(hiss(rng) * (whose == k), rng.uniform(25, 45), 100 + 200 * k / count)
        for k in range(count)
    )


@pytest.mark.parametrize(("antennas", "jammers"), [(5, 2), (8, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_jammers_that_keep_returning_are_not_heard_each_time(antennas, jammers, seed):
    site = Site(antennas, seed)
    sent = hiss(site.rng)
    x = site.arriving(sent, 15) + taking_turns(site, jammers, 1500) + site.hiss
    assert heard_db(rb.RccmMcg(site.look).process(x), sent) > 15 + 10 * np.log10(antennas) - 4


def test_jammers_that_keep_returning_keep_their_nulls_beside_a_dead_channel(caplog):
    site = Site(8, 0)
    sent = hiss(site.rng)
    x = site.arriving(sent, 15) + taking_turns(site, 2, 1500) + site.hiss
    x[2] = 0
    assert heard_db(rb.RccmMcg(site.look).process(x), sent) > 15 + 10 * np.log10(7) - 4
    assert "kept the last" not in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_a_clean_lock_needs_few_reviews_among_more_jammers_than_antennas(review_times, seed):
    site = Site(5, seed)
    x = site.arriving(fm(site.rng), 15) + taking_turns(site, 6, 1000) + site.hiss
    rb.RccmMcg(site.look).process(x)
    assert len(review_times()) <= 6


def test_a_followed_source_is_kept_though_a_jammer_hides_its_motion_from_two_antennas():
    pair = rb.Array.ula(2)
    world = Scene(pair, Source(20, 0, "fm", 4), [Source(75, 20, "noise")], 15, 3 / 8, 3)
    beamformer = rb.RccmMcg(pair.steering(20), follow=True)
    for azimuth in np.linspace(20, -25, 90):
        world.wanted = Source(azimuth, 0, "fm", 4)
        beamformer.process(world.generate(500)[0])
    assert beamformer.status.verdict == "receiving"
    assert beamformer.status.bearings(pair).source < 10
