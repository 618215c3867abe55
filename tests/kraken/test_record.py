"""`robustbeam record`, against a stand-in for the radio."""

import itertools
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
import sigmf
from kraken_server import CALIBRATION, LOSE, Frame, KrakenServer, noise_frames
from limited import file_size_limit
from robustbeam.cli._input import parse_gain
from robustbeam.cli._main import main
from robustbeam.recordings import Capture, open_recording
from robustbeam.simulation import Scene, Source, measure_sinr_db
from waiting import wait_until

N = 4800
OUT = "x.sigmf-meta"
FRAMES = noise_frames(4, N)
X = np.hstack(FRAMES)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(script, options="", **server_settings):
    with KrakenServer(script, **server_settings) as radio:
        status = main(["record", radio.url, "-o", OUT, *options.split()])
    assert not radio.killed
    return status


def recorded():
    """As the format's own library reads it."""
    file = sigmf.fromfile(OUT)
    file.validate()
    return file.read_samples().T


def test_it_keeps_the_samples_with_their_frequency_rate_geometry_gaps_and_times(capsys):
    a, b, c, d = FRAMES
    script = [CALIBRATION, a, b, LOSE, c, Frame(d, rf_center_freq=868_000_000)]
    assert record(script, f"--array kraken --radius 25cm --duration {4 * N}samples") == 0
    np.testing.assert_array_equal(recorded(), X)
    recording = open_recording(OUT)
    assert recording.sample_rate == 2.4e6
    assert recording.captures == (
        Capture(0, 433.92e6),
        Capture(2 * N, 433.92e6, gap=True),
        Capture(3 * N, 868e6),
    )
    np.testing.assert_allclose(recording.positions, rb.Array.kraken("25cm").positions)
    after_gap = json.loads(Path(OUT).read_text())["captures"][1]
    assert after_gap["core:global_index"] == 3 * N
    assert after_gap["core:datetime"].startswith("2023-11-14T22:13:20.006")
    assert "4,800 samples lost in 1 gap(s)" in capsys.readouterr().out


def test_what_is_recorded_now_is_beamformed_later_with_no_geometry_given():
    scene = Scene(rb.Array.kraken(0.38), Source(30), [Source(150, 25, "noise")], snr_db=15)
    x, sent = scene.generate(4 * N)
    options = f"--array kraken --radius 0.38 --duration {4 * N}samples"
    assert record(np.split(x, 4, axis=1), options) == 0
    assert main(["run", OUT, "--azimuth", "30", "-o", "y.npy"]) == 0
    assert measure_sinr_db(np.load("y.npy")[N:], sent[N:]) > 18


def test_one_channel_of_the_band_is_recorded_on_every_antenna():
    a, b, c, d = FRAMES
    options = f"--offset 300k --bandwidth 100k --duration {4 * N}samples"
    assert record([a, b, LOSE, c, d], options) == 0
    tuner = rb.Channel(5, 2.4e6, 300e3, 100e3)
    expected = tuner.process(X)[:, tuner.delay :]
    np.testing.assert_allclose(recorded()[:, : expected.shape[1]], expected, atol=1e-6)
    recording, step = open_recording(OUT), tuner.decimation
    assert (recording.frequency, recording.sample_rate) == (434.22e6, 2.4e6 / step)
    assert json.loads(Path(OUT).read_text())["captures"][1]["core:global_index"] == 3 * N // step


def test_a_file_is_converted_and_what_cannot_be_kept_is_said(capsys):
    np.save("x.npy", X)
    assert main(["record", "x.npy", "-o", OUT, "--array", "ula", "--spacing", "0.5"]) == 0
    np.testing.assert_array_equal(recorded(), X)
    assert "the geometry is left out" in capsys.readouterr().err
    assert main(["record", OUT, "-o", "x.cf32"]) == 0
    assert "only a name that ends in .sigmf-meta" in capsys.readouterr().err
    assert main(["record", OUT, "-o", OUT]) == 1
    assert "is an input" in capsys.readouterr().err


def test_a_file_size_limit_ends_it_and_loses_nothing(capsys):
    with file_size_limit(300_007):
        assert record(itertools.cycle(FRAMES), real_time=True, sample_rate=48_000) == 1
    np.testing.assert_array_equal(recorded(), X[:, :7500])
    assert "The 7,500 samples before that are kept" in capsys.readouterr().err


def test_it_stops_before_the_disk_is_full_and_does_not_call_that_a_success(capsys, monkeypatch):
    usage = shutil.disk_usage(".")

    def disk_usage(_):
        return usage._replace(total=10**12, free=0 if Path(OUT).exists() else 10**9)

    monkeypatch.setattr(shutil, "disk_usage", disk_usage)
    assert record(FRAMES) == 1
    np.testing.assert_array_equal(recorded(), FRAMES[0])
    printed = capsys.readouterr()
    assert "96 MB a second, and there is room for 9.7 s" in printed.err
    assert "disk is nearly full" in printed.out


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_it_is_whole_however_the_program_ends(stop, status):
    a, b, c, d = FRAMES
    with KrakenServer([a, b, LOSE, c, d]) as radio:
        command = [sys.executable, "-m", "robustbeam", "record", radio.url, "-o", OUT]
        with subprocess.Popen(command) as process:
            try:
                data = Path("x.sigmf-data")
                wait_until(lambda: data.exists() and data.stat().st_size == X.nbytes)
            finally:
                process.send_signal(stop)
            assert process.wait(120) == status
    np.testing.assert_array_equal(recorded(), X)
    assert open_recording(OUT).captures[1] == Capture(2 * N, 433.92e6, gap=True)


def test_ctrl_c_keeps_the_frame_under_way_too():
    def script():
        yield FRAMES[0]
        wait_until(Path(OUT).exists)
        signal.raise_signal(signal.SIGINT)
        yield from (0.5, FRAMES[1], FRAMES[2])

    with KrakenServer(script()) as radio:
        assert main(["record", radio.url, "-o", OUT]) == 0
    np.testing.assert_array_equal(recorded(), X[:, : 2 * N])


def test_being_terminated_while_the_radio_synchronises_leaves_its_server_running():
    with KrakenServer(itertools.cycle([1.0, CALIBRATION])) as radio:
        command = [sys.executable, "-m", "robustbeam", "record", radio.url, "-o", OUT]
        with subprocess.Popen(command) as process:
            wait_until(lambda: radio.last_request == b"IQDownload")
            process.terminate()
            assert process.wait(120) == 130
        wait_until(lambda: not radio.connected)
    assert (radio.killed, radio.last_request) == (False, b"q")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "text", ["20.7", "20.7dB", "20.7 dB", "+20.7DB", " 20.7\u00a0db ", "2.07e1"]
)
def test_a_gain_as_people_type_it(text):
    assert parse_gain(text) == 20.7


@pytest.mark.parametrize("text", ["20,7dB", "20.7dBm", "high", "dB"])
def test_what_is_no_gain_is_shown_the_form(text):
    with pytest.raises(rb.RobustbeamError, match=r"like 20\.7 or 20\.7dB"):
        parse_gain(text)
