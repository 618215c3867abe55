"""Calibration across the band, against the true responses of simulated channels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from robustbeam import Array, RobustbeamError
from robustbeam.arrays import Aligner, Calibration, measure_calibration
from robustbeam.arrays._equaliser import Equaliser
from robustbeam.cli._main import main
from robustbeam.simulation import Scene, Source, measure_sinr_db
from scipy import signal

SKEW = [0, 1.33, -0.4, 40.5, 0.1]
GEOMETRY = ["--array", "kraken", "--radius", "0.36"]


def scene_of(source, others=(), snr_db=30, channels=5, **errors):
    array = Array.kraken(0.36) if channels == 5 else Array.uca(channels, 0.36)
    errors = {"skew": SKEW[:channels], "ripple_db": 0.5, "sample_rate": 1e6} | errors
    return Scene(array, source, others, snr_db, 1, 60, **errors)


def noise(**settings):
    return Source(0, 0, "noise", elevation=90, **settings)


def calibrated(scene, count=20_000):
    return measure_calibration(scene.generate(count)[0], equalise=True, sample_rate=1e6)


def error_db(calibration, scene, low=-0.42, high=0.42):
    """By how much the worst corrected channel differs from channel 0."""
    f = np.linspace(low, high, 200)
    left = scene.response(0, f) * np.exp(2j * np.pi * np.outer(calibration.delays, f))
    left *= calibration.equaliser.at(f) / calibration.gains[:, None]
    return 10 * np.log10(np.mean(abs(left[1:] / left[0] - 1) ** 2, axis=1).max())


@pytest.mark.parametrize("channels", [2, 5])
@pytest.mark.parametrize(
    ("snr_db", "count", "most_db"), [(40, 20_000, -52), (11, 20_000, -31), (20, 1000, -24)]
)
def test_the_channels_are_made_alike(snr_db, count, most_db, channels):
    scene = scene_of(noise(), snr_db=snr_db, channels=channels)
    calibration, _, notes = calibrated(scene, count)
    assert error_db(calibration, scene) < most_db
    assert notes == []


def test_noise_invents_no_ripple():
    scene = scene_of(noise(), snr_db=10, skew=[0, 0.3, -0.2, 0, 0], ripple_db=0)
    skews, ripples_db = calibrated(scene).calibration.equaliser.skew_and_ripple()
    assert_allclose(skews, scene.skews, atol=0.01)
    assert ripples_db.max() < 0.05


@pytest.mark.parametrize("snr_db", [5, 40])
def test_a_reference_in_part_of_the_band_corrects_that_and_spares_the_rest(snr_db):
    station = Source(100, -15, "noise", offset_hz=-250e3, bandwidth_hz=30e3)
    scene = scene_of(noise(offset_hz=200e3, bandwidth_hz=200e3), [station], snr_db)
    calibration, _, notes = calibrated(scene)
    assert error_db(calibration, scene, 0.12, 0.28) < -30
    assert_allclose(calibration.equaliser.band, (0.1, 0.3), atol=0.02)
    beside = calibration.equaliser.at(np.linspace(-0.42, 0, 100))
    assert np.ptp(20 * np.log10(abs(beside)), axis=1).max() < 0.5
    assert "% of the band" in notes[0]


def test_a_ragged_reference_does_not_raise_the_bands_edges():
    scene = scene_of(Source(0, 0, "msk", 20), snr_db=40, skew=0.2, ripple_db=2, seed=12)
    calibration = calibrated(scene).calibration
    everywhere = np.linspace(-0.5, 0.5, 500)
    true = abs(scene.response(0, everywhere) / calibration.gains[:, None])
    assert abs(calibration.equaliser.at(everywhere)).max() < 1.5 * (true[0] / true).max()


def test_a_spur_and_dc_offsets_do_not_bend_the_response():
    scene = scene_of(noise(), [Source(100, -15, "tone", offset=0.2)], dc_offset_db=-5)
    assert error_db(calibrated(scene).calibration, scene) < -42


def test_a_tone_gives_no_equaliser_and_says_so():
    tone = Source(0, 0, "tone", offset=0.1, elevation=90)
    calibration, _, notes = calibrated(scene_of(tone, skew=0.2))
    assert calibration.equaliser is None
    assert "no equaliser" in notes[0]


def test_two_signals_are_not_equalised_into_one():
    left = Source(0, 0, "noise", offset_hz=-200e3, bandwidth_hz=300e3)
    right = Source(130, -2, "noise", offset_hz=200e3, bandwidth_hz=300e3)
    with pytest.raises(RobustbeamError, match="second signal"):
        calibrated(scene_of(left, [right], skew=0, ripple_db=0))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 1500), max_size=6), st.integers(0, 20))
def test_the_filter_is_a_convolution_however_it_is_chunked(cuts, reach):
    rng = np.random.default_rng(reach)
    x = (rng.standard_normal((2, 1500, 2)) @ [1, 1j]).astype(np.complex64)
    taps = rng.standard_normal((2, 2 * reach + 1, 2)) @ [1, 1j]
    calibration = Calibration(np.ones(2), np.array([0, 3]), equaliser=Equaliser(taps))
    x[0, 700] = 0
    expected = np.array(
        [np.convolve(np.pad(x[0], (3, 0)), taps[0])[:1500], signal.lfilter(taps[1], 1, x[1])]
    )
    x[0, 700] = expected[0, 703 + reach] = np.nan
    whole = Aligner(calibration).process(x)
    assert_allclose(whole, expected, atol=1e-4)
    chunks = np.split(x, sorted(cuts), axis=1)
    assert_array_equal(np.hstack(list(map(Aligner(calibration).process, chunks))), whole)


@pytest.mark.parametrize(("up", "down"), [(1, 2), (3, 2)])
def test_at_another_rate_the_response_is_the_same_in_hertz(up, down, caplog):
    calibration = calibrated(scene_of(noise(), snr_db=40)).calibration
    x = scene_of(noise(bandwidth_hz=380e3), snr_db=100).generate(6000)[0]
    x = signal.resample_poly(x, up, down, axis=1, window=("kaiser", 9))
    y = Aligner(calibration, 1e6 * up / down).process(x)[:, 300:-50] / calibration.gains[:, None]
    assert np.std(y - y[0], axis=1).max() < 0.005 * np.std(y[0])
    assert "calibrated at 1 MS/s" in caplog.text
    with pytest.raises(RobustbeamError, match="Calibrate again"):
        Aligner(calibration, 20e6)


@pytest.mark.parametrize("offset", [None, 0, -200e3])
def test_the_command_writes_a_file_that_deepens_a_null(offset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    band = {"offset_hz": offset or 0, "bandwidth_hz": 750e3 if offset is None else 220e3}
    tuning = [] if offset is None else [f"--offset={offset}", "--bandwidth", "240k"]
    scene = scene_of(noise(**band), snr_db=40)
    np.save("noise.npy", scene.generate(30_000)[0])
    command = ["calibrate", "noise.npy", "--sample-rate", "1M", *GEOMETRY, *tuning]
    assert main([*command, "--equalise", "-o", "wide.toml"]) == 0
    calibration = Array.load("wide.toml").calibration
    middle, half = band["offset_hz"] / 1e6, 0.4 * band["bandwidth_hz"] / 1e6
    assert error_db(calibration, scene, middle - half, middle + half) < -48
    assert calibration.equaliser.sample_rate == 1e6
    if offset is None:
        jammers = [Source(azimuth, 35, "noise", **band) for azimuth in (130, 250)]
        x, sent = scene_of(Source(40, 0, "qpsk", 2, 0.35), jammers, 15).generate(30_000)
        np.save("air.npy", x)
        assert (
            main(["run", "air.npy", "--array", "wide.toml", "--azimuth", "40", "-o", "y.npy"]) == 0
        )
        delay = 16 + calibration.delays.max()
        assert measure_sinr_db(np.load("y.npy").ravel()[10_000:], sent[10_000:], delay) > 17


@pytest.mark.parametrize(("skew", "status"), [(0.02, 0), (SKEW, 1)])
def test_the_command_says_when_to_equalise(skew, status, tmp_path, capsys):
    np.save(tmp_path / "noise.npy", scene_of(noise(), skew=skew).generate(10_000)[0])
    path = tmp_path / "a.toml"
    assert main(["calibrate", str(tmp_path / "noise.npy"), *GEOMETRY, "-o", str(path)]) == status
    assert "--equalise" in capsys.readouterr()[status]
    assert status or "version = 1" in path.read_text()


def test_matched_channels_get_no_advice(tmp_path, capsys):
    np.save(tmp_path / "noise.npy", scene_of(noise(), skew=0, ripple_db=0).generate(10_000)[0])
    assert main(["calibrate", str(tmp_path / "noise.npy")]) == 0
    assert "equalise" not in "".join(capsys.readouterr())


def test_the_library_equalises_and_a_command_notices_another_rate(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    scene = scene_of(noise())
    x = scene.generate(10_000)[0]
    assert error_db(scene.array.calibrated(x, equalise=True).calibration, scene) < -40
    np.save("x.npy", x)
    command = ["calibrate", "x.npy", "--sample-rate", "1M", *GEOMETRY, "--equalise", "-o", "a.toml"]
    assert main(command) == 0
    assert main(["scan", "x.npy", "--sample-rate", "2M", "--array", "a.toml"]) == 0
    assert caplog.text.count("calibrated at 1 MS/s, not at 2 MS/s") == 1
