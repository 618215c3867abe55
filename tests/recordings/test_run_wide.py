"""`robustbeam run` on wide signals: taps, their delay, and power inversion."""

import json

import numpy as np
import pytest
import robustbeam as rb
from recording_files import read_all
from robustbeam.cli._main import main
from robustbeam.simulation import Source
from wide_band import FIRST, LOOK, best_db, heard_db, wide_scene

AIM = "--array uca --radius 0.38 --azimuth 40"
WORLD = wide_scene()
X, SENT = WORLD.generate(60_000)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)


def run(options, capsys, source="x.npy", output="y.npy"):
    assert main(["run", source, "-o", output, *options.split()]) == 0
    rows = {line[:13].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
    return read_all(output)[0], rows


@pytest.mark.parametrize(("option", "taps"), [("", 33), ("--taps AUTO", 33), ("--taps 15", 15)])
def test_taps_are_used_said_and_without_delay(option, taps, capsys):
    y, rows = run(f"{AIM} {option}", capsys)
    library = rb.RccmMcg(LOOK, taps=taps)
    np.testing.assert_array_equal(y[: -library.delay], library.process(X)[library.delay :])
    assert len(y) == len(SENT) and best_db(WORLD) - heard_db(y, SENT, 0) < 3
    assert f"{library.status.taps_in_use} on each antenna, which gain about" in rows["Taps"]


def test_one_tap_advises_more_and_matched_channels_need_none(capsys):
    assert "try --taps 33" in run(f"{AIM} --taps 1", capsys)[1]["Taps"]
    np.save("x.npy", wide_scene(skew=0, ripple_db=0).generate(20_000)[0])
    assert "Taps" not in run(AIM, capsys)[1]


@pytest.mark.parametrize("length", [1, 15, 16, 17])
def test_a_recording_shorter_than_the_delay_loses_nothing(length, capsys):
    y = run(f"{AIM} --duration {length}samples", capsys)[0]
    np.testing.assert_array_equal(y, rb.RccmMcg(LOOK).process(X[:, :length]))


def test_captures_start_at_their_own_samples(capsys, tmp_path):
    starts = [0, 5, 30_000, 59_990]
    captures = [{"core:sample_start": at, "core:frequency": 4e8 + at} for at in starts]
    fields = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:num_channels": 5}
    meta = {"global": fields, "captures": captures, "annotations": []}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    X.T.tofile("x.sigmf-data")
    run(AIM, capsys, "x.sigmf-meta", "y.sigmf-meta")
    written = json.loads((tmp_path / "y.sigmf-meta").read_text())["captures"]
    assert [(c["core:sample_start"], c["core:frequency"] - 4e8) for c in written] == list(
        zip(starts, starts, strict=True)
    )


def test_a_measured_steering_vector_serves_channels_that_are_late(capsys):
    late = {"skew": [0, 1.33, 0, 0.1, -0.1]}
    world = wide_scene(jammers=[FIRST], **late)
    np.save("alone.npy", wide_scene(jammers=[], **late).generate(20_000)[0])
    x, sent = world.generate(60_000)
    np.save("x.npy", x)
    y, rows = run("--steering-from alone.npy --plot y.png", capsys)
    assert best_db(world) - heard_db(y, sent, 0) < 3 and rows["Signal"].startswith("received")


def test_power_inversion_needs_no_aim(capsys):
    x = wide_scene(Source(44, -30), snr_db=0).generate(30_000)[0]
    np.save("x.npy", x)
    y, rows = run("--algorithm power-inversion --plot y.png", capsys)
    assert np.mean(np.abs(y[15_000:]) ** 2) < 2.5 < np.mean(np.abs(x) ** 2) / 300
    assert rows["Jammers"] == "cancelled" and "Signal" not in rows


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"{AIM} --taps 500", "5 antennas with 500 taps need 2,500 weights"),
        (f"{AIM} --taps 0", "taps"),
        (f"{AIM} --taps 9 --as-published", "taps does not go with"),
        (f"{AIM} --algorithm power-inversion", "takes no --azimuth"),
        ("--algorithm power-inversion --mismatch 0.1", "takes no --mismatch"),
    ],
)
def test_what_cannot_be_done_is_refused_in_one_line(options, words, capsys, tmp_path):
    try:
        status = main(["run", "x.npy", "-o", "y.npy", *options.split()])
    except SystemExit as stop:
        status = stop.code
    error = capsys.readouterr().err
    assert status and words in error and error.count("error:") == 1
    assert not (tmp_path / "y.npy").exists()
