"""`robustbeam run kraken://HOST`, against a stand-in for the radio."""

import itertools
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import robustbeam as rb
import sigmf
from kraken_server import CALIBRATION, DUMMY, HANG_UP, LOSE, Frame, KrakenServer
from limited import file_size_limit
from recording_files import read_all
from robustbeam.cli._main import main
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture
from robustbeam.simulation import Scene, Source
from waiting import wait_until

AIM = ["--array", "kraken", "--radius", "25cm", "--azimuth", "30"]
ARRAY = rb.Array.kraken("25cm", 433.92e6)
X, _ = Scene(ARRAY, Source(30), [Source(150, 25, "noise")]).generate(20_000)
FRAMES = np.split(X, 5, axis=1)


@pytest.fixture
def output(tmp_path):
    return str(tmp_path / "y.sigmf-meta")


def test_data_frames_are_beamformed_and_gaps_and_retunes_recorded(output, capsys):
    a, b, c, d, e = FRAMES
    retuned = Frame(e, rf_center_freq=868_000_000, adc_overdrive_flags=1)
    with KrakenServer([DUMMY, CALIBRATION, a, b, LOSE, c, HANG_UP, d, retuned]) as radio:
        assert main(["run", radio.url, *AIM, "--duration", "19ksamples", "-o", output]) == 0
    beamformer = rb.RccmMcg(ARRAY.steering(30))
    before = beamformer.process(X[:, :16_000])
    beamformer.steering = ARRAY.at(868e6).steering(30)
    expected = np.hstack([before, beamformer.process(X[:, 16_000:19_000])])
    np.testing.assert_array_equal(read_all(output)[0], expected)
    assert open_recording(output).captures == (
        Capture(0, 433.92e6),
        Capture(8000, 433.92e6, gap=True),
        Capture(12_000, 433.92e6, gap=True),
        Capture(16_000, 868e6),
    )
    printed = capsys.readouterr().out
    assert "in 2 gap(s), 1 clipped (lower --gain), 1 reconnection(s)" in printed


def test_tuning_gain_channels_and_a_duration_in_seconds(output):
    options = (
        "--frequency 868M --gain 20.7dB --channels 3,1 --duration 2ms --array ula --spacing 0.5"
    )
    with KrakenServer(itertools.repeat(FRAMES[0]), real_time=True) as radio:
        assert main(["run", radio.url, *options.split(), "--azimuth", "0", "-o", output]) == 0
    assert (radio.frequency, radio.gains) == (868_000_000, (207,) * 5)
    assert open_recording(output).frequency == 868e6
    expected = rb.RccmMcg(np.ones(2)).process(np.tile(FRAMES[0][[3, 1]], 2)[:, :4800])
    np.testing.assert_array_equal(read_all(output)[0], expected)


def test_the_output_is_kept_when_the_sample_rate_changes(output, capsys):
    with KrakenServer([FRAMES[0], Frame(FRAMES[1], sampling_freq=1_200_000)]) as radio:
        assert main(["run", radio.url, *AIM, "-o", output]) == 1
    assert open_recording(output).samples == 4000
    assert "sample rate changed" in capsys.readouterr().out


def test_the_output_is_kept_when_the_disk_fills(output, capsys, monkeypatch):
    usage, free = shutil.disk_usage("."), iter([10**9] * 3)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=next(free, 0)))
    with KrakenServer(FRAMES) as radio:
        assert main(["run", radio.url, *AIM, "-o", output]) == 1
    assert 0 < open_recording(output).samples < X.shape[1]
    assert "disk is nearly full" in capsys.readouterr().out


def test_the_output_is_kept_at_a_file_size_limit(output, capsys):
    expected = rb.RccmMcg(ARRAY.steering(30)).process(X)
    with KrakenServer(FRAMES) as radio, file_size_limit(100_003):
        assert main(["run", radio.url, *AIM, "-o", output]) == 1
    np.testing.assert_array_equal(sigmf.fromfile(output).read_samples(), expected[:12_500])
    assert "The 12,500 samples before that are kept" in capsys.readouterr().err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_recording_and_keeps_it(stop, output, tmp_path):
    with KrakenServer(FRAMES) as radio:
        command = [sys.executable, "-m", "robustbeam", "run", radio.url, *AIM, "-o", output]
        with subprocess.Popen(command) as process:
            try:
                written = X[0, :-16].nbytes  # The taps hold the rest back until the end.
                wait_until(lambda: written in [p.stat().st_size for p in tmp_path.glob("*-data*")])
            finally:
                process.send_signal(stop)
            assert process.wait(120) == 0
    expected = rb.RccmMcg(ARRAY.steering(30)).process(X)
    np.testing.assert_array_equal(sigmf.fromfile(output).read_samples(), expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("x.npy", "no files beside it"),
        ("--start 1s", "--start goes only with a recording"),
        ("--swap-iq", "--swap-iq goes only with a recording"),
        ("--gain 99", "49.6"),
        ("--gain nan", "49.6"),
        ("--channels 0,7", "from 0 to 4"),
        ("--channels 0-3", "5 antennas"),
    ],
)
def test_refusals(options, cause, output, tmp_path, capsys):
    with KrakenServer(FRAMES) as radio:
        assert main(["run", radio.url, *options.split(), *AIM, "-o", output]) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.iterdir())
