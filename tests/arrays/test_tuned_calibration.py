"""Calibration and a channel far off the centre, with channels that are late."""

import numpy as np
import pytest
from crowded_band import (
    AZIMUTH,
    CENTRE,
    DELAYS,
    GAINS,
    JAMMED,
    OFFSET,
    RATE,
    WIDTH,
    N,
    arriving,
    gaussian,
    miscalibrated,
    noise_of_width,
    sinr_db,
    with_the_others,
)
from kraken_server import Frame, KrakenServer
from numpy.testing import assert_allclose
from robustbeam import Array
from robustbeam.cli._main import main

BAND = "--sample-rate 240k --frequency 4.5M"
GEOMETRY = "--array kraken --radius 25m"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(x, options=""):
    np.save("reference.npy", miscalibrated(x))
    assert main(f"calibrate reference.npy {BAND} {GEOMETRY} {options} -o a.toml".split()) == 0
    return Array.load("a.toml").calibration


def assert_the_station_is_found(capsys, delays):
    np.save("band.npy", miscalibrated(JAMMED))
    capsys.readouterr()
    aim = f"--array a.toml --azimuth {AZIMUTH} --offset -75k --bandwidth 12k"
    assert main(f"run band.npy {BAND} {aim} -o y.npy".split()) == 0
    assert sinr_db(np.load("y.npy"), lag=delays.max()) > 22
    assert "Warning" not in capsys.readouterr().err


def test_a_calibration_of_the_whole_band_serves_a_channel_far_off_its_centre(capsys):
    found = calibrate(30 * gaussian(5, N) + gaussian(6, 5, N))
    assert_the_station_is_found(capsys, found.delays)


@pytest.mark.parametrize(("offset", "azimuth"), [(OFFSET, 70), (80e3, None), (0, 70), (3e3, 70)])
def test_a_narrow_reference_in_a_crowded_band_calibrates_all_of_it(offset, azimuth, capsys):
    x = with_the_others(arriving(noise_of_width(8e3, 7), 30, azimuth, offset))
    direction = "" if azimuth is None else f"--azimuth {azimuth}"
    found = calibrate(x, f"--offset {offset} --bandwidth 10k {direction}")
    assert "Warning" not in capsys.readouterr().err
    assert found.delays.tolist() == DELAYS.tolist()
    assert_allclose(found.gains, GAINS, rtol=0.01)
    assert found.frequency == Array.load("a.toml").frequency == CENTRE
    assert_the_station_is_found(capsys, found.delays)


@pytest.mark.parametrize(
    ("reference", "doubt"),
    [(np.ones(N), "hides the delays"), (noise_of_width(600, 7), "only to within")],
)
def test_a_reference_too_narrow_for_the_delays_is_right_at_its_offset(reference, doubt, capsys):
    x = with_the_others(arriving(reference, 15, None, OFFSET))
    found = calibrate(x, f"--offset {OFFSET} --bandwidth {WIDTH}")
    assert doubt in capsys.readouterr().err
    left_over = np.exp(-2j * np.pi * OFFSET / RATE * (DELAYS - found.delays))
    assert_allclose(found.gains, GAINS * left_over, rtol=0.02)
    assert np.abs(found.delays - DELAYS).max() <= (257 if "hides" in doubt else 3)


@pytest.mark.parametrize("options", ["", "--offset -75k --bandwidth 12k"])
def test_a_radio_is_calibrated_live(options):
    x = miscalibrated(30 * gaussian(5, N) + gaussian(6, 5, N))
    with KrakenServer([Frame(x, sampling_freq=int(RATE))] * 4) as radio:
        assert main(f"calibrate {radio.url} {GEOMETRY} {options} -o a.toml".split()) == 0
    found = Array.load("a.toml").calibration
    assert found.delays.tolist() == DELAYS.tolist()
    assert_allclose(found.gains, GAINS, rtol=0.01)
