from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError
from robustbeam.simulation import MODULATIONS, Scene, Source, measure_sinr_db

ARRAY = Array.kraken(0.38)
JAMMERS = (Source(150, 30, "noise"), Source(-80, 15, "fm", 20, offset=0.1))


def sent(count=100_000, **source):
    return Scene(Array.ula(2), Source(0, **source)).generate(count)[1]


def share_within(samples, bandwidth):
    power = np.abs(np.fft.fft(samples * np.hanning(len(samples)))) ** 2
    return power[np.abs(np.fft.fftfreq(len(samples))) <= bandwidth / 2].sum() / power.sum()


@pytest.mark.parametrize("rolloff", [None, 0.25])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_waveform_has_unit_power_however_it_is_chunked(modulation, rolloff):
    source = Source(40, 0, modulation, 4, rolloff, offset=0.01)
    x, waveform = Scene(ARRAY, source, JAMMERS).generate(30_000)
    assert np.mean(np.abs(waveform) ** 2) == pytest.approx(1, abs=0.05)
    scene = Scene(ARRAY, source, JAMMERS)
    pieces = [scene.generate(count)[0] for count in (1, 0, 4096, 77, 25_826)]
    assert_allclose(np.hstack(pieces), x, atol=1e-4)
    assert x.dtype == waveform.dtype == np.complex64
    assert x.flags.c_contiguous


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "msk", "fm", "tone"])
def test_constant_modulus(modulation):
    assert_allclose(np.abs(sent(9000, modulation=modulation, samples_per_symbol=3)), 1, atol=1e-6)


def test_msk_turns_a_quarter_each_symbol():
    symbols = sent(20_000, modulation="msk", samples_per_symbol=4)[3::4]
    assert_allclose(np.abs(np.angle(symbols[1:] / symbols[:-1])), np.pi / 2, atol=1e-5)


@pytest.mark.parametrize("modulation", ["fm", "noise"])
def test_narrow_signals_fill_their_bandwidth(modulation):
    samples = sent(modulation=modulation, samples_per_symbol=50)
    assert share_within(samples, 1.1 / 50) > 0.98
    assert share_within(samples, 0.25 / 50) < 0.8


def test_a_matched_filter_gives_the_symbols_of_shaped_psk_back():
    samples = sent(40_000, samples_per_symbol=4, rolloff=0.35)
    beyond_flat = np.clip((np.abs(np.fft.fftfreq(40_000)) * 4 - 0.325) / 0.35, 0, 1)
    symbols = np.fft.ifft(np.fft.fft(samples) * np.cos(np.pi / 2 * beyond_flat))[100:-100:4]
    assert_allclose(symbols**4, -1, atol=0.08)


def test_offset_and_pulses():
    samples = sent(1000, modulation="tone", offset=0.125, duty=0.25, period=100)
    assert np.abs(np.fft.fft(samples)).argmax() == 125
    assert np.array_equal(samples != 0, np.arange(1000) % 100 < 25)


def test_the_true_sinr_is_what_the_samples_show():
    scene = Scene(ARRAY, Source(40, -3, scattering_deg=2), JAMMERS, 10, 1, 8, seed=4)
    x, waveform = scene.generate(200_000)
    for weights in (np.eye(5)[0], ARRAY.steering(40), scene.optimum_weights()):
        measured = measure_sinr_db(weights.conj() @ x, waveform)
        assert measured == pytest.approx(scene.sinr_db(weights), abs=1 if measured < -10 else 0.05)


def test_the_optimum_is_the_least_squares_fit_to_the_waveform():
    scene = Scene(ARRAY, Source(40), JAMMERS, phase_error_deg=20)
    x, waveform = scene.generate(100_000)
    fitted = np.linalg.lstsq(x.T.astype(complex), waveform, rcond=None)[0].conj()
    assert 0 < scene.sinr_db(scene.optimum_weights()) - scene.sinr_db(fitted) < 0.01
    assert np.vdot(scene.optimum_weights(), scene.response()) == pytest.approx(1)


def test_without_jammers_the_optimum_gains_the_number_of_antennas():
    scene = Scene(ARRAY, Source(40), snr_db=7)
    assert scene.sinr_db(scene.optimum_weights()) == pytest.approx(7 + 10 * np.log10(5))


def test_channel_errors_have_the_stated_spread():
    array = Array.ula(128)
    scenes = (Scene(array, Source(0), (), 0, 2, 10, seed) for seed in range(10))
    errors = np.concatenate([scene.response() for scene in scenes])
    assert np.std(20 * np.log10(np.abs(errors))) == pytest.approx(2, rel=0.1)
    assert np.std(np.angle(errors, deg=True)) == pytest.approx(10, rel=0.1)


def test_scattering_adds_four_paths_of_the_stated_spread():
    array, source = Array.ula(10), Source(0, scattering_deg=2)
    paths = np.array([Scene(array, source, seed=seed).response() - 1 for seed in range(2000)])
    assert np.mean(np.abs(paths) ** 2) == pytest.approx(4, rel=0.05)
    uniform_spread = np.sinc(9 * np.radians(2 * np.sqrt(3)))
    assert np.mean(paths[:, 9] * paths[:, 0].conj()) / 4 == pytest.approx(uniform_spread, abs=0.06)


def test_sources_change_live_and_the_waveform_carries_on():
    source = Source(40, modulation="fm", samples_per_symbol=10)
    _, undisturbed = Scene(ARRAY, source).generate(2000)
    scene = Scene(ARRAY, source, JAMMERS)
    scene.generate(1000)
    scene.wanted, scene.jammers, scene.snr_db = replace(source, azimuth=60, power_db=20), [], 200
    x, _ = scene.generate(1000)
    assert_allclose(x, 10 * np.outer(ARRAY.steering(60), undisturbed[1000:]), atol=1e-4)


def test_a_given_waveform_is_sent():
    ramp = np.arange(10) * 1j
    x, _ = Scene(ARRAY, Source(40, 20), snr_db=200).generate(10, ramp)
    assert_allclose(x, 10 * np.outer(ARRAY.steering(40), ramp), atol=1e-4)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Source(0, modulation="ofdm"), "Choose from bpsk"),
        (lambda: Source(np.nan), "azimuth"),
        (lambda: Source(0, samples_per_symbol=2.5), "whole"),
        (lambda: Source(0, rolloff=0.35), "2 or more"),
        (lambda: Source(0, offset=11e3), "-0.5 to 0.5"),
        (lambda: Scene(ARRAY, 20), "as a Source"),
        (lambda: Scene(ARRAY, Source(0), Source(5)), "as a Source"),
        (lambda: Scene(ARRAY.steering(0), Source(0)), "an Array"),
        (lambda: Scene(ARRAY, Source(0)).generate(10**12), "count"),
        (lambda: Scene(ARRAY, Source(0)).generate(3, [1j]), "3 samples"),
        (lambda: Scene(ARRAY, Source(0)).sinr_db([1, 1]), "5 weights"),
        (lambda: measure_sinr_db([1, 2], [1]), "one length"),
    ],
)
def test_refusals_name_the_cause(make, reason):
    with pytest.raises(RobustbeamError, match=reason):
        make()
