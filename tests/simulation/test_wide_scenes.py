from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from robustbeam import Array, RobustbeamError
from robustbeam.simulation import Echo, Scene, Source, gps_code, measure_sinr_db
from scipy import signal

ARRAY = Array.ula(4)
WANTED = Source(10, 0, "qpsk", 2, 0.35)
ECHOED = Source(-40, 30, "noise", echoes=[(70, 2.4, -15), Echo(35, 0.7, -20, 90)])
CHIRP = Source(55, 25, "tone", sweep=0.8, sweep_period=251.5)
NARROW = [Source(a, 15, "fm", 50, offset=a / 250) for a in (-70, -45, -25, 40, 60, 80)]
# IS-GPS-200, table 3-Ia: the first ten chips of each satellite.
FIRST_CHIPS = """1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776
1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"""


def delayed(samples, delay):
    turns = np.multiply.outer(delay, np.fft.fftfreq(len(samples)))
    return np.fft.ifft(np.fft.fft(samples) * np.exp(-2j * np.pi * turns))


def filtered(weights, x):
    return sum(signal.lfilter(w.conj(), 1, row) for w, row in zip(weights, x, strict=True))


def test_skew_and_echoes_are_the_delays_asked_for():
    skew = np.array([0, 1.33, -0.4, 7])
    source = replace(WANTED, echoes=[Echo(70, 40.25, -6, 90)])
    x, sent = Scene(ARRAY, source, snr_db=200, skew=skew).generate(8000)
    expected = ARRAY.steering([10]) * delayed(sent, skew)
    expected += 10 ** (-6 / 20) * 1j * ARRAY.steering([70]) * delayed(sent, skew + 40.25)
    assert_allclose(x[:, 500:-500], expected[:, 500:-500], atol=0.01)
    assert_array_equal(sent, Scene(ARRAY, WANTED).generate(8000)[1])


def test_skew_and_ripple_have_their_standard_deviations():
    scene = Scene(Array.ula(128), Source(0), skew=0.2)
    assert scene.skews.std() == pytest.approx(0.2, rel=0.2)
    x, sent = Scene(ARRAY, Source(0), snr_db=200, ripple_db=1.5).generate(30_000)
    cross, own = (signal.csd(sent, y, detrend=False, return_onesided=False)[1] for y in (x, sent))
    assert_allclose(np.std(20 * np.log10(abs(cross / own)), axis=1), 1.5, rtol=0.03)


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 3000), min_size=1, max_size=6), st.booleans())
def test_a_wide_scene_is_the_same_however_it_is_chunked(counts, is_given):
    def scene():
        station = Source(5, 0, "gps", bandwidth_hz=2.046e6, echoes=[(30, 999.5)])
        jammers = [ECHOED, CHIRP, station]
        wanted = replace(WANTED, echoes=[(50, 1.5)])
        return Scene(ARRAY, wanted, jammers, sample_rate=2.4e6, skew=0.3, ripple_db=0.5)

    own = np.exp(0.001j * np.arange(1 + sum(counts)) ** 2)
    chunked, parts = scene(), np.split(own, np.cumsum([0, 1, *counts])[:-1])
    pieces = [chunked.generate(len(part), part if is_given else None) for part in parts]
    x, sent = scene().generate(len(own), own if is_given else None)
    assert_allclose(np.hstack([piece[0] for piece in pieces]), x, atol=2e-5)
    assert_allclose(np.hstack([piece[1] for piece in pieces]), sent, atol=1e-6)


def test_a_given_waveform_stays_in_step_with_what_is_received():
    own = Scene(ARRAY, WANTED).generate(4000)[1]
    x, sent = Scene(ARRAY, Source(0), snr_db=200, skew=[0, 0.5, 0, 0]).generate(4000, own)
    assert_allclose(x[0], sent, atol=1e-6)
    assert_array_equal(sent[16:], own[:-16])


def test_echoes_come_and_go_without_a_break_in_the_waveform():
    scene, parts = Scene(ARRAY, WANTED), []
    for echoes in ([], [(50, 3.3)], []):
        scene.wanted = replace(WANTED, echoes=echoes)
        parts.append(scene.generate(1000)[1])
    assert_array_equal(np.hstack(parts), Scene(ARRAY, WANTED).generate(3000)[1])


@pytest.mark.parametrize("band", [None, (-0.3, 0.35)])
@pytest.mark.parametrize("jammers", [[ECHOED], [CHIRP], NARROW], ids=["echoed", "chirp", "narrow"])
def test_the_true_sinr_is_what_the_samples_give(jammers, band):
    scene = Scene(ARRAY, WANTED, jammers, 15, 1, 8, skew=0.2, ripple_db=0.3)
    x, sent = scene.generate(40_000)
    one, many = scene.optimum_weights(band=band), scene.optimum_weights(9, band=band)
    for weights, delay in ((one, 0), (many, 4)):
        y = filtered(weights.reshape(4, -1), x)
        measured = measure_sinr_db(y[100:], sent[100:], delay, band)
        assert scene.sinr_db(weights, band=band) == pytest.approx(measured, abs=0.2)
    assert scene.sinr_db(many, band=band) > scene.sinr_db(one, band=band) + 3


def test_the_optimum_is_as_good_as_a_least_squares_fit_to_the_samples():
    scene = Scene(ARRAY, WANTED, [ECHOED, CHIRP], skew=0.2, ripple_db=0.3)
    x, sent = scene.generate(30_000)
    stacked = np.vstack([np.roll(x, k, axis=1) for k in range(7)])[:, 100:].T
    target = np.roll(sent, 2)[100:]
    fitted = stacked @ np.linalg.lstsq(stacked, target, rcond=None)[0]
    best = scene.optimum_weights(7, delay=2)
    assert scene.sinr_db(best, delay=2) == pytest.approx(measure_sinr_db(fitted, target), abs=0.15)
    assert np.vdot(target, filtered(best, x)[100:]) / len(target) == pytest.approx(1, abs=0.02)


def test_one_tap_on_matched_channels_is_the_narrowband_optimum():
    scene = Scene(ARRAY, WANTED, [CHIRP, *NARROW[:1]], 15, 1, 8)
    assert_allclose(scene.optimum_weights(1)[:, 0], scene.optimum_weights(), atol=1e-6)


def test_the_response_is_that_at_the_sources_middle():
    tone = Source(20, 6, "tone", offset=0.2, echoes=[(70, 2.5, -3)])
    scene = Scene(ARRAY, tone, snr_db=200, skew=0.5, ripple_db=1)
    x, sent = scene.generate(200)
    assert_allclose(x[:, 100] / sent[100], scene.response(), atol=1e-5)


def test_a_sweep_is_a_sawtooth_about_the_offset():
    source = Source(0, 0, "tone", offset=0.1, sweep=0.6, sweep_period=200)
    sent = Scene(ARRAY, source).generate(1001)[1]
    sawtooth = 0.1 + 0.6 * ((np.arange(1000) + 0.5) % 200 / 200 - 0.5)
    assert_allclose(np.angle(sent[1:] / sent[:-1]) / (2 * np.pi), sawtooth, atol=1e-5)


def test_gps_codes_begin_as_published_and_are_gold_codes():
    codes = np.array([gps_code(prn) for prn in range(1, 33)])
    first = (codes[:, :10] < 0) @ 2 ** np.arange(9, -1, -1)
    assert [f"{chips:o}" for chips in first] == FIRST_CHIPS.split()
    spectra = np.fft.fft(codes)
    correlations = np.fft.ifft(spectra[:, None] * spectra.conj()).real.round()
    assert set(np.unique(correlations)) == {-65, -1, 63, 1023}
    assert np.sum(correlations == 1023) == 32


@pytest.mark.parametrize(
    ("rate", "shape", "least"),
    [
        (2.046e6, {"samples_per_symbol": 2}, 0.999),
        (2.4e6, {"bandwidth_hz": 2.046e6}, 0.85),
        (20e6, {"bandwidth_hz": 2.046e6}, 0.93),
    ],
)
def test_gps_sends_its_code_every_millisecond_and_a_bit_every_twenty(rate, shape, least):
    scene = Scene(Array.ula(2), Source(0, 0, "gps", prn=7, **shape), sample_rate=rate)
    period, bits = round(rate / 1000), 2 if rate > 10e6 else 8
    sent = scene.generate(20 * bits * period)[1].reshape(bits, 20, period)
    prompt = (sent @ gps_code(7)[np.arange(period) * 1023 // period]).real / period
    assert (prompt * np.sign(prompt[:, :1])).min() > least
    assert bits == 2 or np.ptp(prompt) > 1


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Scene(ARRAY, WANTED, skew=[0, 1]), "list of 4 delays"),
        (lambda: Scene(ARRAY, WANTED, skew=[0, 1, np.nan, 0]), "Each skew"),
        (lambda: Scene(ARRAY, WANTED, skew=-1), "skew must"),
        (lambda: Scene(ARRAY, WANTED, ripple_db=7), "ripple_db"),
        (lambda: Source(0, echoes=(120, 2.5, -15)), "List the echoes"),
        (lambda: Source(0, echoes=[(120, -1)]), "echo's delay"),
        (lambda: Source(0, sweep=2), "sweep must"),
        (lambda: Source(0, prn=33), "prn must"),
        (lambda: Scene(ARRAY, WANTED).optimum_weights(513), "4 antennas.*512"),
        (lambda: Scene(ARRAY, WANTED).optimum_weights(band=(0.2, -0.2)), "lower edge first"),
        (lambda: measure_sinr_db(np.ones(9), np.ones(9), band=(0, 1e6)), "cycles a sample"),
        (lambda: measure_sinr_db(np.ones(9), np.ones(9), delay=9), "delay must"),
    ],
)
def test_mistakes_are_named(make, reason):
    with pytest.raises(RobustbeamError, match=reason):
        make()
