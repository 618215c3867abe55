"""In ordinary scenes the beam is never worse than one antenna, and its status is true."""

import logging

import numpy as np
import pytest
import robustbeam as rb
from ordinary import (
    COUNT,
    RATE,
    TIME,
    Site,
    am,
    fm,
    gain_db,
    heard_db,
    hiss,
    noise,
    programme,
    spoken_am,
    ssb,
)
from robustbeam.simulation import measure_sinr_db

SIZES = [2, 4, 5]
SETTINGS = pytest.mark.parametrize("options", [{}, {"taps": 33}, {"follow": True}], ids=str)


@SETTINGS
@pytest.mark.parametrize("waveform", [fm, am, hiss])
def test_a_fading_station_is_kept(options, waveform):
    for seed, channels in enumerate(SIZES):
        site = Site(channels, seed)
        sent = waveform(site.rng)
        x = site.fading(sent, 25) + site.hiss
        assert gain_db(rb.RccmMcg(site.look, **options), x, sent) > -3


@pytest.mark.parametrize("waveform", [fm, hiss])
def test_a_fading_station_is_kept_under_a_jammer(waveform):
    for seed, channels in enumerate(SIZES):
        site = Site(channels, seed)
        sent = waveform(site.rng)
        x = site.fading(sent, 20) + site.jamming(hiss(site.rng), 35) + site.hiss
        assert gain_db(rb.RccmMcg(site.look), x, sent) > 15


@pytest.mark.parametrize("seed", [64, 84, 88, 96])
def test_a_strong_station_that_fades_slowly_is_not_taken_for_two(seed):
    site = Site(SIZES[seed % 3], seed)
    sent = fm(site.rng)
    assert gain_db(rb.RccmMcg(site.look), site.fading(sent, 28, 0.3) + site.hiss, sent) > -1


@pytest.mark.parametrize(
    ("waveform", "seed"), [(spoken_am, 4), (spoken_am, 53), (spoken_am, 82), (ssb, 64)]
)
def test_a_crash_of_static_leaves_no_costly_null_behind(waveform, seed):
    site = Site(SIZES[seed % 3], seed)
    sent = waveform(site.rng)
    x = site.arriving(sent, 25) + site.static() + site.hiss
    assert gain_db(rb.RccmMcg(site.look), x, sent) > 0


@pytest.mark.parametrize("seed", [17, 29, 59, 74])
def test_dc_offsets_do_not_cost_an_fm_station_on_the_centre_frequency(seed):
    site = Site(5, seed)
    sent = np.exp(0.1j * np.cumsum(programme(site.rng)))
    x = site.arriving(sent, 25) + site.jamming(hiss(site.rng), 35) + site.hiss
    y = rb.RccmMcg(site.look).process(x + 10 * noise(site.rng, 5, 1))
    assert heard_db(y, sent) > 27  # The optimum is about 31.


@pytest.mark.parametrize("seed", [20, 35, 63])
def test_a_channel_that_is_only_a_little_weak_does_not_make_a_lone_station_a_jammer(seed):
    site = Site(2, seed)
    sent = hiss(site.rng)
    x = [[1], [0.42]] * site.arriving(sent, 25, 20) + site.hiss
    assert gain_db(rb.RccmMcg(site.look), x, sent) > 0


def test_a_weak_channel_is_measured_though_two_sources_leave_no_antenna_to_spare():
    for seed in range(3):
        site = Site(2, seed)
        sent = hiss(site.rng)
        x = [[1], [0.25]] * (site.arriving(sent, 20) + site.jamming(fm(site.rng), 20)) + site.hiss
        assert gain_db(rb.RccmMcg(site.look), x, sent) > 12


@pytest.mark.parametrize("seed", [16, 38, 74])
def test_taps_are_left_out_while_a_station_fades(seed):
    site = Site(SIZES[seed % 3], seed)
    sent = fm(site.rng)
    x = site.fading(sent, 25) + site.hiss
    one, several = (gain_db(rb.RccmMcg(site.look, taps=taps), x, sent) for taps in (1, 33))
    assert several > one - 1


@pytest.mark.parametrize("seed", [42, 78])
def test_taps_do_not_spoil_what_one_tap_makes_of_a_weak_channel(seed):
    site = Site(2, seed)
    sent, gains = ssb(site.rng), [[1], [0.15]]
    x = gains * (site.arriving(sent, 25) + site.arriving(fm(site.rng), 30, 70)) + site.hiss
    one, several = (gain_db(rb.RccmMcg(site.look, taps=taps), x, sent) for taps in (1, 33))
    assert several > one - 1 > 10


@SETTINGS
@pytest.mark.parametrize("is_noise_down_too", [False, True], ids=["poor antenna", "low gain"])
def test_a_weak_channel_does_not_cost_the_station(options, is_noise_down_too):
    for seed, (channels, down_db) in enumerate([(2, 12), (2, 20), (4, 30)]):
        site = Site(channels, seed)
        sent, gains = hiss(site.rng), np.ones((channels, 1))
        gains[1] = 10 ** (-down_db / 20)
        x = gains * site.arriving(sent, 25) + (gains if is_noise_down_too else 1) * site.hiss
        beamformer = rb.RccmMcg(site.look, **options)
        assert gain_db(beamformer, x, sent) > -1


@pytest.mark.parametrize("taps", [1, 33])
@pytest.mark.parametrize("kind", ["unequal gains", "static"])
def test_noise_alone_is_not_received(taps, kind):
    for seed, channels in enumerate(SIZES):
        site = Site(channels, seed)
        x = site.hiss * 10 ** (site.rng.uniform(0, 1, (channels, 1)) * (kind != "static"))
        for start in range(1000, COUNT, 3000) if kind == "static" else ():
            crash = noise(site.rng, 50) * np.exp(-np.arange(50) / 10)
            x[:, start : start + 50] += site.arriving(crash, 35, site.rng.uniform(-20, 40))
        beamformer = rb.RccmMcg(site.look, taps=taps)
        for piece in np.split(x, 6, axis=1):
            beamformer.process(piece)
            assert beamformer.status.verdict != "receiving"


@pytest.mark.parametrize("seed", [155, 288, 361])
def test_unequal_noise_is_not_taken_for_a_faint_station_on_unequal_channels(seed):
    site = Site(5, seed)
    x, beamformer = site.hiss * 10 ** site.rng.uniform(0, 0.5, (5, 1)), rb.RccmMcg(site.look)
    for piece in np.split(x, 6, axis=1):
        beamformer.process(piece)
        assert beamformer.status.verdict != "receiving"


@pytest.mark.parametrize("jammer_db", [30, 40])
def test_what_taps_leave_of_a_jammer_at_the_edges_of_the_band_is_not_received(jammer_db):
    site = Site(2, 0)
    x = site.jamming(hiss(site.rng), jammer_db)
    x[1] = np.fft.ifft(np.fft.fft(x[1]) * np.exp(0.3j * np.pi * np.fft.fftfreq(COUNT)))
    beamformer = rb.RccmMcg(site.look, taps=33)
    beamformer.process(x + site.hiss)
    assert beamformer.status.verdict == "nulled"


@pytest.mark.parametrize("hertz", [0, 600])
def test_two_stations_on_one_channel_are_told_apart_by_their_sidebands(hertz):
    for seed, beat in enumerate([0.2, 0.5, 1, 3]):
        site = Site(2, seed)
        sent = am(site.rng, hertz)
        ours, theirs = site.arriving(sent, 25), site.jamming(am(site.rng, hertz + beat), 40)
        beamformer = rb.RccmMcg(site.look)
        y = beamformer.process(ours + theirs + site.hiss)
        best = np.linalg.pinv(np.c_[ours[:, 0], theirs[:, 0]])[0] @ (ours + site.hiss)
        assert heard_db(y, sent) > heard_db(best, sent) - 2
        assert beamformer.status.verdict == "receiving"


@pytest.mark.parametrize("taps", [1, 33])
@pytest.mark.parametrize("hertz", [0.1, 0.2, 0.3])
def test_a_carrier_that_turns_slowly_is_not_taken_for_an_offset(taps, hertz):
    site = Site(2, 0)
    sent = am(site.rng, hertz)
    x = site.arriving(sent, 25) + site.jamming(hiss(site.rng), 35) + site.hiss
    beamformer = rb.RccmMcg(site.look, taps=taps)
    y = beamformer.process(x)[beamformer.delay :]
    assert measure_sinr_db(y[8192:], sent[8192 : len(y)]) > 22


@pytest.mark.parametrize("channels", SIZES)
@pytest.mark.parametrize("follow", [False, True])
def test_a_dead_channel_that_returns_is_used_again(channels, follow):
    site = Site(channels, 0)
    sent = fm(site.rng)
    x = site.arriving(sent, 20) + site.jamming(hiss(site.rng), 35) + site.hiss
    healthy = heard_db(rb.RccmMcg(site.look).process(x), sent, 36_864)
    x[1, 4000:9100] = 0
    beamformer = rb.RccmMcg(site.look, follow=follow)
    assert heard_db(beamformer.process(x), sent, 36_864) > healthy - 0.5
    assert beamformer.status.dead_channels == ()


@pytest.mark.parametrize("second", ["dead", "a copy"])
def test_one_working_channel_is_not_called_well(second):
    site = Site(2, 0)
    x = site.arriving(fm(site.rng), 10) + site.jamming(fm(site.rng), 30) + site.hiss
    x[1] = 0 if second == "dead" else x[0]
    beamformer, inversion = rb.RccmMcg(site.look), rb.PowerInversion(2)
    for each in (beamformer, inversion):
        each.process(x)
    assert (beamformer.status.verdict, inversion.status.verdict) == ("unsure", "full")
    assert beamformer.status.dead_channels == (1,)
    assert "only one channel works" in beamformer.status.advice()


def test_a_followed_source_comes_out_on_the_far_side_of_a_jammer():
    site = Site(5, 0)
    sent, azimuths = fm(site.rng), 13 + 50 * TIME
    x = 10 * site.errors * site.array.steering(azimuths) * sent + site.hiss
    x += site.arriving(hiss(site.rng), 45, 57)
    beamformer = rb.RccmMcg(site.look, follow=True)
    assert heard_db(beamformer.process(x), sent, 40_960) > 20
    assert beamformer.status.bearings(site.array).source == pytest.approx(azimuths[-1], abs=15)


def test_a_blip_at_the_start_is_not_what_is_followed():
    site = Site(5, 2)
    sent, blip = fm(site.rng) * (TIME > 0.02), fm(site.rng) * (TIME < 0.012)
    x = site.arriving(sent, 20) + site.arriving(blip, 20, -15) + site.hiss
    assert gain_db(rb.RccmMcg(site.look, follow=True), x, sent) > 5


def test_a_newcomer_a_little_nearer_to_the_look_does_not_take_the_beam():
    site = Site(5, 0)
    sent, newcomer = fm(site.rng), fm(site.rng) * (TIME > 0.5)
    x = site.arriving(sent, 20, 26) + site.arriving(newcomer, 20, -2) + site.hiss
    assert heard_db(rb.RccmMcg(site.look).process(x), sent) > 20


def test_a_burst_at_the_edge_of_a_stated_mismatch_is_received():
    """Its measured distance scatters about the true one."""
    for seed in range(6):
        site = Site(5, seed)
        sent = hiss(site.rng) * (TIME > 0.5)
        x = site.arriving(sent, 10, 22)
        true = site.arriving(1, 0, 22).ravel()
        mismatch = np.sqrt(1 - abs(np.vdot(true, site.look) / 5) ** 2)
        beamformer = rb.RccmMcg(site.look, mismatch=mismatch - 0.04)
        beamformer.process(x + site.jamming(fm(site.rng), 30) + site.hiss)
        assert beamformer.status.verdict == "receiving"


def test_a_constant_modulus_is_locked_on_within_a_hundred_snapshots():
    for seed in range(5):
        site = Site(5, seed)
        sent = np.exp(2j * np.pi * site.rng.random(COUNT))
        x = site.arriving(sent, 25) + site.jamming(hiss(site.rng), 35) + site.hiss
        y = rb.RccmMcg(site.look).process(x[:, :192])
        assert measure_sinr_db(y[64:], sent[64:192]) > 27  # The optimum is about 31.


@pytest.mark.parametrize("fades", [False, True])
def test_the_figures_in_the_status_are_those_of_the_output(fades):
    for seed, channels in enumerate(SIZES * 2):
        site = Site(channels, seed)
        sent = fm(site.rng)
        ours = site.fading(sent, 20) if fades else site.arriving(sent, 20)
        x, beamformer = ours + site.jamming(hiss(site.rng), 30) + site.hiss, rb.RccmMcg(site.look)
        last = COUNT - 3072
        y = beamformer.process(x[:, : COUNT - 1024])
        sinr_db, fixed_db = (heard_db(z, sent, last) for z in (y, site.look.conj() @ x))
        status = beamformer.status
        assert status.sinr_db is None or status.sinr_db < sinr_db + 2
        assert status.suppression_db < sinr_db - fixed_db + 3
        assert fades or status.sinr_db > sinr_db - 1


def test_the_debug_log_says_what_each_review_saw_and_decided(caplog):
    site = Site(5, 0)
    x = site.arriving(fm(site.rng) * (TIME > 0.2) * (TIME < 1), 20) + site.hiss
    with caplog.at_level(logging.DEBUG, "robustbeam.review"):
        rb.RccmMcg(site.look, taps=15).process(x[:, : int(1.5 * RATE)])
    lines = [line for line in caplog.messages if line.startswith("beam")]
    states = [line.split("; ")[1].split(",")[0] for line in lines]
    assert (states[0], states[-1]) == ("searching", "coasting") and "clean" in states
    assert "eigenvalues [27," in lines[states.index("clean")]
    assert any(line.startswith("taps") and "left out" in line for line in caplog.messages)


def test_the_separator_does_not_take_shallow_modulation_for_noise():
    site = Site(4, 0)
    sent = (1 + 0.1 * programme(site.rng)) * np.exp(2j * np.pi * 600 * TIME)
    separator = rb.Separator(4)
    y = separator.process(site.arriving(sent, 30) + site.hiss)
    assert separator.status.outputs[0].sinr_db == pytest.approx(heard_db(y[0], sent), abs=1)


def test_the_status_names_what_taps_null_though_one_tap_leaves_out_a_late_channel():
    site, rng = Site(5, 0), np.random.default_rng(1)
    x = site.jamming(noise(rng, COUNT), 30) + site.arriving(noise(rng, COUNT), 30, 230) + site.hiss
    x[3] = np.roll(x[3], 3)
    beamformer = rb.RccmMcg(site.look, taps=33)
    beamformer.process(x)
    status = beamformer.status
    assert (status.verdict, len(status.nulled_steering)) == ("nulled", 5)


@pytest.mark.parametrize("seed", [3, 31, 101])
def test_a_deep_fade_that_breaks_the_track_is_not_taken_for_a_busy_band(seed):
    site = Site(2, seed)
    sent = fm(site.rng)
    assert gain_db(rb.RccmMcg(site.look), site.fading(sent, 28, 2) + site.hiss, sent) > 0


def test_taps_on_two_antennas_do_not_take_a_jammer_just_beyond_a_stated_mismatch():
    site = Site(2, 0)
    site.errors, sent = 1, hiss(site.rng)
    jammer = site.arriving(fm(site.rng), 35, 17)
    jammer[1] = np.fft.ifft(np.fft.fft(jammer[1]) * np.exp(0.2j * np.pi * np.fft.fftfreq(COUNT)))
    x = site.arriving(sent, 30, 10) + jammer + site.hiss
    assert gain_db(rb.RccmMcg(site.look, mismatch=0.15, taps=15), x, sent) > 10
