"""Signals in hertz, their audio, DC offsets and the crowded band, against plain receivers."""

import wave
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from robustbeam import Array, RobustbeamError
from robustbeam.simulation import MODULATIONS, Audio, Scene, Source, crowded_band
from scipy import signal, stats

RATE, OFFSET = 480e3, -137e3
ARRAY = Array.kraken("25cm", "433.92M")


def station(modulation, bandwidth=12.5e3, **settings):
    return Source(30, 0, modulation, offset_hz=OFFSET, bandwidth_hz=bandwidth, **settings)


def scene_of(source, *others, **settings):
    return Scene(ARRAY, source, others, **{"sample_rate": RATE, **settings})


def sent(source, count=240_000):
    return scene_of(source).generate(count)[1]


def baseband(samples, offset=OFFSET):
    return samples * np.exp(-2j * np.pi * offset * np.arange(len(samples)) / RATE)


def outside_db(samples, width, offset=OFFSET):
    hertz, power = signal.periodogram(samples, RATE, "blackmanharris", None, False, False)
    return 10 * np.log10(power[abs(hertz - offset) > width / 2].sum() / power.sum())


def frequency_hz(samples):
    return np.gradient(np.unwrap(np.angle(samples))) * RATE / (2 * np.pi)


@pytest.mark.parametrize("bandwidth", [3e3, 12.5e3, 100e3])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_a_station_fills_its_channel_and_keeps_to_it(modulation, bandwidth):
    samples = sent(station(modulation, bandwidth), 2**17)
    assert np.mean(abs(samples) ** 2) == pytest.approx(1, abs=0.12)
    assert outside_db(samples, bandwidth) < -28
    assert outside_db(samples, 2 * bandwidth) < -50
    assert modulation == "tone" or outside_db(samples, 0.4 * bandwidth) > -20


def test_bursts_keep_their_times_and_do_not_splatter():
    samples = sent(station("tone", duty=0.25, period=40_000))
    assert_allclose(abs(samples).reshape(6, -1)[:, 400:9600], 1, atol=1e-3)
    assert_allclose(abs(samples).reshape(6, -1)[:, 10_100:39_900], 0, atol=1e-3)
    assert outside_db(samples, 25e3) < -70


@pytest.mark.parametrize(("bandwidth", "deviation"), [(12.5e3, 2.5e3), (25e3, 5e3), (200e3, 73e3)])
def test_fm_has_the_usual_deviation_and_a_steady_envelope(bandwidth, deviation):
    audio = Audio(np.sin(2 * np.pi * np.arange(80) / 8), 8000)
    samples = baseband(sent(station("fm", bandwidth, audio=audio), 48_000))
    expected = deviation * np.sin(2 * np.pi * 1000 * np.arange(48_000) / RATE)
    assert_allclose(frequency_hz(samples)[1:-1], expected[1:-1], atol=0.01 * deviation)
    assert_allclose(abs(samples), 1, atol=1e-3)


@pytest.mark.parametrize("sound", ["tune", "speech"])
@pytest.mark.parametrize(
    ("modulation", "bandwidth", "carrier", "demodulate"),
    [
        ("fm", 12.5e3, 0, frequency_hz),
        ("am", 8e3, 0, np.abs),
        ("usb", 3e3, -1.5e3, np.asarray),
        ("lsb", 3e3, 1.5e3, np.conj),
    ],
)
def test_a_plain_receiver_hears_the_audio(sound, modulation, bandwidth, carrier, demodulate):
    source = station(modulation, bandwidth, audio=sound)
    heard = demodulate(baseband(sent(source), OFFSET + carrier))
    audio = source.audio.played(len(heard), RATE)
    lowest, highest = 300 if carrier else 30, 4000 if modulation == "am" else 3000
    audio_band = signal.butter(12, [lowest, highest], "bandpass", output="sos", fs=RATE)
    audio = signal.sosfiltfilt(audio_band, audio)
    audio = signal.hilbert(audio) if carrier else audio
    assert abs(np.corrcoef(heard, audio)[0, 1]) > 0.98


def test_the_tune_is_the_ode_to_joy_and_repeats():
    beats = Audio.tune().played(2 * 76_800, 8000).reshape(2, 32, -1)
    hertz = abs(np.fft.rfft(beats[0, :8], 8000)).argmax(axis=1)
    e, f, g, d = 659, 698, 784, 587
    assert_allclose(hertz, [e, e, f, g, g, f, e, d], atol=1)
    assert_allclose(beats[0], beats[1], atol=1e-4)


def write_wav(path, samples, channels=1):
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, 44_100, 0, "NONE", ""))
        file.writeframes(np.repeat(samples, channels).astype("<i2").tobytes())


def test_a_wav_file_is_sent(tmp_path):
    def chirp(t):
        return signal.chirp(t, 300, 0.5, 2500)

    write_wav(tmp_path / "my song.wav", 9000 * chirp(np.arange(22_050) / 44_100), channels=2)
    heard = abs(sent(station("am", 8e3, audio=tmp_path / "my song.wav")))
    assert np.corrcoef(heard, chirp(np.arange(len(heard)) / RATE))[0, 1] > 0.999


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 43), st.integers(0, 255), st.integers(0, 300))
def test_a_damaged_wav_file_plays_or_is_refused(tmp_path_factory, place, value, length):
    path = tmp_path_factory.mktemp("wav") / "damaged.wav"
    write_wav(path, np.arange(100))
    damaged = bytearray(path.read_bytes())
    damaged[place] = value
    path.write_bytes(damaged[:length])
    try:
        assert abs(Audio.load(path).samples).max() == 1
    except RobustbeamError as error:
        assert "damaged.wav" in str(error)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 20_000), min_size=1, max_size=6), st.sampled_from(MODULATIONS))
def test_a_band_is_the_same_however_it_is_chunked(counts, modulation):
    def band():
        return scene_of(station(modulation), *crowded_band(6, RATE), dc_offset_db=0)

    scene = band()
    pieces = [scene.generate(count)[0] for count in (1, *counts)]
    assert_array_equal(np.hstack(pieces), band().generate(1 + sum(counts))[0])


def test_a_retuned_station_plays_on_without_a_click():
    scene = scene_of(station("fm", audio="tune"))
    first = scene.generate(100_000)[1]
    scene.wanted = replace(station("fm", audio="tune"), azimuth=50, offset_hz=OFFSET + 20e3)
    hertz = frequency_hz(baseband(np.hstack([first, scene.generate(100_000)[1]])))
    hertz -= 2500 * Audio.tune().played(200_000, RATE)
    assert_allclose(hertz[1:100_000], 0, atol=100)
    assert_allclose(hertz[115_000:-1], 20e3, atol=100)
    assert hertz.min() > -100 and hertz.max() < 20.1e3


def test_a_given_waveform_replaces_a_stations_own_at_its_offset():
    scene = scene_of(station("am", audio="tune"))
    scene.generate(480)
    assert_allclose(frequency_hz(scene.generate(100, np.ones(100))[1]), OFFSET, atol=1)


def test_a_station_arrives_with_the_phases_of_its_own_frequency():
    source = replace(station("qpsk"), offset_hz=9e6, bandwidth_hz=1e6)
    x, waveform = scene_of(source, snr_db=200, sample_rate=20e6).generate(1000)
    expected = Array.kraken("25cm", "442.92M").steering(30)
    assert_allclose(x, np.outer(expected, waveform), atol=1e-5)


def test_the_noise_of_a_band_is_white_and_gaussian():
    x, _ = scene_of(replace(station("tone"), power_db=-300), snr_db=-20).generate(100_000)
    lagged = np.vstack([x[:, 1:], x[:, :-1], x[:, 1:].conj()])
    assert_allclose(np.cov(lagged), 100 * np.eye(15), atol=1.5)
    assert stats.kstest(x.real.ravel() / np.sqrt(50), "norm").pvalue > 0.01


def test_dc_offsets_differ_by_channel_and_change_nothing_else():
    scene = Scene(ARRAY, Source(30), dc_offset_db=-20)
    added = scene.generate(100)[0] - Scene(ARRAY, Source(30)).generate(100)[0]
    assert_allclose(added, np.tile(scene.dc_offsets[:, None], 100), atol=1e-6)
    assert_allclose(20 * np.log10(abs(scene.dc_offsets)), -20, atol=3)
    assert np.std(np.angle(scene.dc_offsets)) > 0.5


def test_a_crowded_band_gives_each_station_a_channel_and_leaves_the_wanted_one_free():
    wanted = station("fm")
    others = crowded_band(14, RATE, [wanted], power_db=-40, seed=3)
    assert len({other.offset_hz for other in others} - {0}) == 14
    assert all(-40 <= other.power_db <= -10 for other in others)
    x, _ = scene_of(replace(wanted, power_db=-300), *others, snr_db=200).generate(2**17)
    hertz, power = signal.periodogram(x[0], RATE, "blackmanharris", return_onesided=False)
    assert power[abs(hertz - OFFSET) < 6250].sum() < 1e-5 * power.sum()


def test_a_seed_gives_the_samples_that_it_gave_in_the_first_release():
    jammers = [Source(150, 3, "noise", 2), Source(-80, 1, "fm", 20, offset=0.1)]
    jammers.append(Source(9, 0, "msk", 3))
    scene = Scene(Array.ula(2), Source(40, 0, "qpsk", 4, 0.3, 0.01), jammers, 12, 1, 8, 5)
    assert_allclose(
        scene.generate(9000)[0][:, -1],
        [-0.30625814 + 0.19393738j, -1.8691801 + 1.1238215j],
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Scene(ARRAY, station("fm")), "sample_rate="),
        (lambda: scene_of(station("fm", 250e3)), "outside the band of ±240 kHz"),
        (lambda: setattr(scene_of(station("fm")), "sample_rate", 200e3), "outside the band"),
        (lambda: scene_of(station("fm", 2)), "at least 4.8 Hz"),
        (lambda: scene_of(station("am", 500, audio=Audio([1, -1], 8e3))), "Widen its bandwidth"),
        (lambda: station("fm", offset=0.1), "not both"),
        (lambda: station("fm", samples_per_symbol=4), "not both"),
        (lambda: station("fm", float("nan")), "bandwidth_hz must be"),
        (lambda: station("qpsk", audio="tune"), "fm, am, usb, lsb"),
        (lambda: station("fm", None, audio="tune"), "bandwidth_hz such as"),
        (lambda: station("fm", audio="song"), "No such file"),
        (lambda: station("fm", audio=np.ones(5)), r"Audio\(samples"),
        (lambda: Audio(np.ones(5), 8000), "silent"),
        (lambda: Audio([1j, 2], 8000), "real numbers"),
        (lambda: Audio(np.arange(40_000), 100), "at most 300 s"),
        (lambda: scene_of(station("fm"), dc_offset_db="high"), "dc_offset_db"),
        (lambda: crowded_band(20, RATE), "room for 16 stations"),
        (lambda: crowded_band(2, RATE, [100e3]), "as Sources"),
    ],
)
def test_refusals_name_the_cause(make, reason):
    with pytest.raises(RobustbeamError, match=reason):
        make()
