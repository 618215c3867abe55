"""`robustbeam run` on recordings."""

import os
import pty
import resource
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import robustbeam as rb
import sigmf
from recording_files import (
    FORMS,
    FREQUENCY,
    RATE,
    cut,
    each_channel,
    read_all,
    save_npy,
    save_raw,
    save_sigmf,
)
from robustbeam.cli._main import main
from robustbeam.simulation import Scene, Source, measure_sinr_db

N = 20_000
LINE = rb.Array.ula(5, 0.5)
AIM = ["--array", "ula", "--spacing", "0.5", "--azimuth", "20"]
JAMMERS = [Source(-35, 25, "noise"), Source(60, 25, "noise")]
X, SENT = Scene(LINE, Source(20), JAMMERS, snr_db=15).generate(N)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_npy("x.npy", X)


def run(*arguments, output="y.npy"):
    assert main(["run", *map(str, arguments), "-o", output]) == 0
    return read_all(output)[0]


def summary(capsys):
    return {line[:13].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}


@pytest.mark.parametrize(
    ("options", "beamformer", "settings"),
    [
        ("", "RccmMcg", {}),
        ("--algorithm rcmv-mcg --mismatch 0.2", "RcmvMcg", {"mismatch": 0.2}),
        ("--memory 2k --adapt-every 3", "RccmMcg", {"memory": 2000, "adapt_every": 3}),
        ("--algorithm wc-ccm --solve-every 50", "WcCcm", {"solve_every": 50}),
        ("--algorithm wc-cmv --solver direct", "WcCmv", {}),
        ("--algorithm loaded-smi", "LoadedSmi", {}),
    ],
)
def test_the_output_is_the_librarys(options, beamformer, settings):
    expected = getattr(rb, beamformer)(LINE.steering(20), **settings).process(X)
    np.testing.assert_array_equal(run("x.npy", *AIM, *options.split()), expected)


def test_the_jammers_are_removed_and_the_summary_says_how_well(capsys):
    y = run("x.npy", *AIM)
    sinr_db = measure_sinr_db(y[N // 2 :], SENT[N // 2 :])
    assert sinr_db > 19
    rows = summary(capsys)
    assert rows["Input"] == "5 channels, 20,000 samples"
    assert rows["Locked"].startswith("yes") and rows["Faults"] == "none"
    assert float(rows["SINR"].split()[0]) == pytest.approx(sinr_db, abs=2)


def test_faults_are_reported(capsys):
    x = X.copy()
    x[3], x[0, 100] = 0, np.nan
    assert np.isfinite(run(save_npy("x.npy", x), *AIM)).all()
    assert summary(capsys)["Faults"] == "channel 3 is dead, 1 bad sample(s)"


def test_every_form_of_the_same_samples_gives_the_same_output(tmp_path):
    x = np.round(X[:, :4000] * 100 / np.abs(X).max()) / 128
    expected = rb.RccmMcg(LINE.steering(20)).process(x)
    for index, save in enumerate(FORMS.values()):
        (folder := tmp_path / str(index)).mkdir()
        _, options = save(folder, x)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        np.testing.assert_array_equal(run(folder, *flags, *AIM), expected)


def test_every_output_format_holds_the_same_samples(tmp_path):
    path = save_sigmf(tmp_path / "x.sigmf-meta", X)
    expected = run(path, *AIM)
    for name in ("y.sigmf-meta", "y.cf32", "y.wav"):
        np.testing.assert_array_equal(run(path, *AIM, output=name), expected)
    written = sigmf.fromfile("y.sigmf-meta")
    assert (written.sample_rate, written.get_captures()[0]["core:frequency"]) == (RATE, FREQUENCY)


def test_the_channel_order_is_printed(tmp_path, capsys):
    each_channel(save_raw, tmp_path, "ch{}.cf32", np.tile(X, (3, 1))[:12])
    run(*sorted(path.name for path in tmp_path.glob("ch*")), "--channels", "2,10", *AIM)
    assert "0: ch2.cf32, 1: ch10.cf32" in capsys.readouterr().err


def test_steering_from_a_recording_needs_no_geometry():
    turns = np.exp(2j * np.arange(5) ** 2)[:, None]
    alone, _ = Scene(LINE, Source(20), seed=1).generate(2000)
    y = run(save_npy("x.npy", turns * X), "--steering-from", save_npy("alone.npy", turns * alone))
    assert measure_sinr_db(y[N // 2 :], SENT[N // 2 :]) > 19


def test_an_array_file_corrects_phases_and_delays():
    def receiver(x):
        return np.array([np.roll(row, 3 * m) * 1j**m for m, row in enumerate(x)])

    reference, _ = Scene(LINE, Source(0, modulation="noise"), snr_db=50, seed=1).generate(8000)
    LINE.calibrated(receiver(reference)).save("array.toml")
    y = run(save_npy("x.npy", receiver(X)), "--array", "array.toml", "--azimuth", "20")
    assert measure_sinr_db(y[N // 2 :], SENT[N // 2 - 12 : -12]) > 19


def test_a_recording_with_geometry_needs_only_an_azimuth_and_is_followed_through_a_retune(tmp_path):
    array = rb.Array.ula(5, "30cm")
    geometry = {"spatial:element_geometry": [{"point": p} for p in array.positions.tolist()]}
    parts = [
        Scene(array.at(frequency), Source(50), JAMMERS[:1], seed=seed).generate(N)
        for seed, frequency in enumerate((500e6, 200e6))
    ]
    captures = {0: geometry | {"core:frequency": 500e6}, N: {"core:frequency": 200e6}}
    path = save_sigmf(
        tmp_path / "x.sigmf-meta", np.hstack([x for x, _ in parts]), "cf32_le", captures
    )
    y = run(path, "--azimuth", "50", "--mismatch", "0.2", output="y.sigmf-meta").reshape(2, N)
    for half, (_, sent) in zip(y, parts, strict=True):
        assert measure_sinr_db(half[N // 2 :], sent[N // 2 :]) > 19
    assert sigmf.fromfile("y.sigmf-meta").get_capture_info(N)["core:frequency"] == 200e6


def test_it_does_not_adapt_on_a_calibration_signal(tmp_path):
    x = X.copy()
    x[:, 10_000:15_000] = 100 * X[0, :5000]
    captures = {0: {}, 10_000: {"spatial:calibration": {"caltype": "xcorr"}}, 15_000: {}}
    y = run(save_sigmf(tmp_path / "x.sigmf-meta", x, captures=captures), *AIM)
    gain = y[10_000:15_000] / x[0, 10_000:15_000]
    np.testing.assert_allclose(gain, gain[0], rtol=1e-3)
    assert measure_sinr_db(y[15_000:15_300], SENT[15_000:15_300]) > 18


@pytest.mark.parametrize(
    ("name", "signature"), [("p.png", b"\x89PNG"), ("p.svg", b"<svg"), ("p.pdf", b"%PDF")]
)
def test_plots(name, signature, tmp_path):
    run("x.npy", *AIM, "--plot", name)
    assert signature in (tmp_path / name).read_bytes()[:400]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("x.npy --array kraken --radius 0.4 --azimuth 0 --channels 0-3", "5 antennas"),
        ("x.npy AIM --channels 2", "at least two"),
        ("x.npy AIM --mismatch 1.5", "mismatch"),
        ("x.npy AIM --mismatch nan", "mismatch"),
        ("x.npy AIM --adapt-every 0", "adapt_every"),
        ("x.npy AIM --solver cvxpy", "only with wc-ccm"),
        ("x.npy AIM --gain 20", "only with a radio"),
        ("absent.npy AIM", "no such file"),
        ("cut.npy AIM", "truncated"),
        ("x.npy", "--azimuth"),
        ("x.npy --azimuth 20", "needs the geometry"),
        ("x.npy --array ula --spacing 17cm --azimuth 20", "--frequency"),
        ("x.npy AIM --steering-from x.npy", "not both"),
        ("x.npy --steering-from two.npy", "it has 2 channel(s) and the input has 5"),
        ("x.npy --steering-from cut.npy", "--steering-from: cut.npy is truncated"),
        ("x.npy AIM -o x.npy", "is an input"),
        ("two.npy --steering-from alone.npy -o alone.npy", "is an input"),
        ("x.npy AIM -o y.wav", "--sample-rate"),
        ("x.npy AIM -o y.txt", ".sigmf-meta"),
        ("x.npy AIM --plot p.bmp", ".png"),
    ],
)
def test_a_refusal_is_one_line_and_changes_no_file(arguments, cause, tmp_path, capsys):
    cut(save_npy(tmp_path / "cut.npy", X.T.copy()), 8)
    save_npy("two.npy", X[:2])
    save_npy("alone.npy", [SENT, SENT])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["run", "-o", "y.npy", *arguments.replace("AIM", " ".join(AIM)).split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_memory_does_not_grow_with_the_recording():
    run("x.npy", *AIM)
    peaks = []
    for repeats in (40, 100):
        np.tile(X.T, (repeats, 1)).tofile("long.cf32")
        tracemalloc.start()
        assert main(["run", "long.cf32", "--num-channels", "5", *AIM, "-o", "y.cf32"]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < os.path.getsize("y.cf32") / 4


def start_run(*arguments, **settings):
    command = [sys.executable, "-m", "robustbeam", "run", *arguments, *AIM, "-o", "y.sigmf-meta"]
    return subprocess.Popen(command, **settings)


@pytest.fixture
def endless(tmp_path):
    """Options for a recording that takes a while, in a file that takes no room."""
    with open("long.cf32", "wb") as file:
        file.truncate(40 * 10**8)
    return ["long.cf32", "--num-channels", "5"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_progress_is_shown_and_an_interrupted_run_leaves_nothing(stop, endless, tmp_path):
    terminal, its_other_end = pty.openpty()
    with start_run(*endless, stderr=its_other_end) as process, open(terminal, "rb", 0) as screen:
        os.close(its_other_end)
        shown = b""
        while b"/100M" not in shown:
            shown += screen.read(4096)
        process.send_signal(stop)
        assert process.wait(120) == 130
    assert sorted(os.listdir()) == ["long.cf32", "x.npy"]


def test_a_failed_write_is_one_line_and_leaves_nothing(endless):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, 10**7))

    run("x.npy", *AIM)
    with start_run(*endless, stderr=subprocess.PIPE, preexec_fn=limit_file_size) as process:
        (line,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1 and b"y.sigmf-data: File too large" in line
    assert sorted(os.listdir()) == ["long.cf32", "x.npy", "y.npy"]
