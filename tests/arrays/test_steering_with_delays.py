"""`measure_steering` on channels that are delayed against one another."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError, measure_steering
from robustbeam.cli._main import main
from robustbeam.simulation import Scene, Source


def scene_of(source, skew, others=(), snr_db=20, **more):
    array = Array.uca(len(skew), 0.4)
    return Scene(array, source, others, snr_db, 1, 60, sample_rate=1e6, skew=skew, **more)


def likeness(measured, true):
    return abs(np.vdot(measured, true)) / np.linalg.norm(measured) / np.linalg.norm(true)


def named_delays(text):
    found = re.findall(r"channel (\d+) (lags|leads) by ([\d.]+) samples", text)
    return {
        int(channel): float(size) * (1 if way == "lags" else -1) for channel, way, size in found
    }


@pytest.mark.parametrize("skew", [[0, 1.33], [0, 1.33, 0, -2.5], [0.7, 0.7, 0.7, 4]])
@pytest.mark.parametrize(
    ("source", "snr_db"),
    [
        (Source(40, 0, "noise"), 20),
        (Source(40, 0, "noise"), 3),
        (Source(40, 0, "qpsk", 2, 0.35, offset=0.12), 200),
        (Source(40, 0, "noise", 3, offset=-0.25, duty=0.3), 10),
    ],
)
def test_the_signature_is_that_of_the_signals_centre(source, snr_db, skew, caplog):
    scene = scene_of(source, skew, snr_db=snr_db, dc_offset_db=-10)
    assert likeness(measure_steering(scene.generate(20_000)[0]), scene.response()) > 0.995
    delays = {channel: lag - skew[0] for channel, lag in enumerate(skew) if lag != skew[0]}
    assert named_delays(caplog.text) == pytest.approx(delays, abs=0.05)
    assert "taps, or" in caplog.text


def test_a_long_delay_needs_calibration_and_a_dead_channel_is_passed_over(caplog):
    x = scene_of(Source(40), [0, 0, -288.3, 0]).generate(20_000)[0]
    x[0], x[1, 77] = 0, np.nan
    assert (abs(measure_steering(x)) > 0.8).tolist() == [False, True, True, True]
    assert "against channel 1," in caplog.text
    assert named_delays(caplog.text) == pytest.approx({2: -288.3}, abs=0.02)
    assert "calibrate" in caplog.text
    assert "taps" not in caplog.text


def test_a_late_signal_is_found_however_the_recording_is_chunked():
    scene = scene_of(Source(40, -100), [0, 1.33])
    quiet = scene.generate(70_000)[0]
    scene.wanted = Source(40)
    x = np.hstack([quiet, scene.generate(10_000)[0]])
    measured = measure_steering(x)
    assert likeness(measured, scene.response()) > 0.999
    assert_allclose(measure_steering(iter(np.array_split(x, 13, axis=1))), measured)


@pytest.mark.parametrize(
    ("source", "skew"),
    [
        (Source(40), [0, 0.05, 0]),
        (Source(40, 0, "fm", 50, offset=0.2), [0, 1.33, 0]),
        (Source(40, 0, "tone", offset=0.2), [0, 30, 0]),
    ],
)
def test_delays_that_do_not_matter_are_not_mentioned(source, skew, caplog):
    scene = scene_of(source, skew)
    assert likeness(measure_steering(scene.generate(20_000)[0]), scene.response()) > 0.999
    assert not caplog.text


@pytest.mark.parametrize("shape", [("tone", 1), ("noise", 50), ("noise", 4)])
def test_two_signals_are_not_taken_for_a_delay(shape, caplog):
    other = Source(95, 0, *shape, offset=0.2)
    x = scene_of(Source(40, 0, *shape, offset=-0.1), [0] * 5, [other]).generate(20_000)[0]
    with pytest.raises(RobustbeamError, match="No single signal"):
        measure_steering(x)
    assert not caplog.text


def test_run_steers_from_a_recording_with_delays(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    np.save("alone.npy", scene_of(Source(40), [0, 1.33]).generate(10_000)[0])
    assert main(["run", "alone.npy", "--steering-from", "alone.npy", "-o", "y.npy"]) == 0
    assert named_delays(caplog.text) == pytest.approx({1: 1.33}, abs=0.02)
