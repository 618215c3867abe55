import re
from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from robustbeam.cli._main import main
from robustbeam.plots import RunHistory, check_plot_path, plot_run
from robustbeam.simulation import Scene, Source

ARRAY = rb.Array.kraken(0.38)


@pytest.fixture(scope="module")
def status():
    return rb.RccmMcg(ARRAY.steering(0)).status


def test_the_spectra_show_a_tone_at_its_frequency_and_level(status):
    tone = np.exp(2j * np.pi * 0.125 * np.arange(5000))
    tone[-1] = np.nan
    history = RunHistory()
    history.add(np.array([tone, 0 * tone]), 0.1 * tone.conj(), status)
    spectra = history.spectra_db()
    assert (spectra.argmax(axis=1) / 512 - 0.5).tolist() == [0.125, -0.125]
    assert spectra.max(axis=1) == pytest.approx([0, -20], abs=1e-6)


def test_a_long_run_keeps_a_bounded_even_history(status):
    history, x = RunHistory(), np.ones((2, 1), complex)
    for _ in range(9000):
        history.add(x, x[0], status)
    times = [samples for samples, _ in history.statuses]
    assert times == list(range(1, 9000, 8))


@pytest.mark.parametrize(
    ("name", "magic", "array", "level", "count"),
    [
        ("run.png", b"\x89PNG", ARRAY, 1, 4000),
        ("run.PDF", b"%PDF", None, 1, 100),
        ("run.svg", b"<?xml", ARRAY, 0, 4000),
    ],
)
def test_runs_are_drawn_even_short_or_silent_ones(name, magic, array, level, count, tmp_path):
    x = level * Scene(ARRAY, Source(20)).generate(count)[0]
    beamformer, history = rb.RccmMcg(ARRAY.steering(20)), RunHistory(48e3)
    history.add(
        x, beamformer.process(x), replace(beamformer.status, dead_channels=(1,), verdict="nulled")
    )
    plot_run(tmp_path / name, history, beamformer, array, 20)
    (written,) = tmp_path.iterdir()
    assert written.read_bytes().startswith(magic)
    assert magic != b"<?xml" or re.search(
        b"(?s)nothing received.*dead channel", written.read_bytes()
    )


def test_a_picture_that_cannot_be_written_is_refused_first(tmp_path):
    for path, reason in ((tmp_path / "a.jpg", ".png, .svg"), (tmp_path / "no/a.png", "no folder")):
        with pytest.raises(rb.RobustbeamError, match=reason):
            check_plot_path(path)


def test_the_spectra_of_short_chunks_are_joined_and_leave_out_the_start(status):
    tone, history = np.exp(2j * np.pi * 0.25 * np.arange(20_000)), RunHistory()
    settling = np.where(np.arange(20_000) < 2000, 1, 0.01) * tone
    for start in range(0, 20_000, 400):
        history.add(tone[None, start : start + 400], settling[start : start + 400], status)
    assert history.spectra_db().max(axis=1) == pytest.approx([0, -40], abs=1e-6)


@pytest.mark.parametrize(
    ("array", "labels"),
    [
        (ARRAY, ["source A, at -50°", "source B, at 20°"]),
        (rb.Array.ula(5), ["source A, at -50° or -130°", "source B, at 20° or 160°"]),
    ],
)
def test_a_run_labels_its_sources(array, labels, tmp_path):
    x = Scene(array, Source(20), [Source(-50, 20, "noise")], snr_db=25).generate(8000)[0]
    beamformer, history = rb.RccmMcg(array.steering(20)), RunHistory()
    history.add(x, beamformer.process(x), beamformer.status)
    plot_run(tmp_path / "run.svg", history, beamformer, array, 20)
    assert re.findall(r"<!-- (source .*?) -->", (tmp_path / "run.svg").read_text("utf-8")) == labels


def test_the_ghosts_of_a_wide_jammer_are_not_called_sources(tmp_path):
    jammer = Source(150, 68, "tone", sweep=0.8, sweep_period=250)
    scene = Scene(ARRAY, Source(100), [jammer], snr_db=-18, skew=0.1, ripple_db=0.3)
    x, beamformer, history = scene.generate(20_000)[0], rb.PowerInversion(5, taps=33), RunHistory()
    history.add(x, beamformer.process(x), beamformer.status)
    plot_run(tmp_path / "run.svg", history, beamformer, ARRAY)
    labels = re.findall(r"<!-- (source .*?) -->", (tmp_path / "run.svg").read_text("utf-8"))
    assert labels == ["source A, at 150°"]


def test_signals_that_a_scan_draws_in_one_place_share_a_label(tmp_path):
    twins = Scene(ARRAY, Source(20), [Source(-50, 0, "noise")]).generate(20_000)[0]
    np.save(tmp_path / "twins.npy", twins)
    assert main(["scan", str(tmp_path / "twins.npy"), "--plot", str(tmp_path / "scan.svg")]) == 0
    assert "<!-- 1, 2 -->" in (tmp_path / "scan.svg").read_text("utf-8")
