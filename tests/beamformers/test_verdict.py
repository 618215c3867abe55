"""Whether the beamformer knows when it receives the signal, and says why when it does not."""

import re
from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from jammed import CIRCLE, JAMMERS, LOOK, MSK, ROBUST, WANTED, noise, run, scene
from robustbeam.cli._main import main
from robustbeam.simulation import Scene, Source, measure_sinr_db

OFDM = Source(45, modulation="noise", samples_per_symbol=2)
OFF = replace(WANTED, power_db=-200)
SWAPPED = [0, 3, 2, 1, 4]
FLAGS = "--array uca --radius 0.38"


def verdicts(beamformer, x):
    seen = set()
    for part in np.array_split(x, x.shape[1] // 250, axis=1):
        beamformer.process(part)
        seen.add(beamformer.status.verdict)
    return seen - {"searching"}


@pytest.mark.parametrize("design", ROBUST)
@pytest.mark.parametrize("wanted", [WANTED, OFDM, replace(WANTED, duty=0.3, period=5000)])
@pytest.mark.parametrize("snr_db", [5, 30])
def test_a_sound_scene_raises_no_alarm_at_any_time(design, wanted, snr_db):
    for seed in range(3):
        beamformer, x = design(LOOK), scene(wanted, snr_db=snr_db, seed=seed).generate(16_000)[0]
        assert verdicts(beamformer, x) == {"receiving"}
        assert beamformer.status.advice(CIRCLE, 40) == ""


@pytest.mark.parametrize("wanted", [WANTED, OFDM])
def test_a_signal_a_little_under_the_noise_raises_no_alarm(wanted):
    for seed in range(5):
        beamformer = rb.RccmMcg(LOOK)
        run(beamformer, scene(wanted, [Source(150, 40, **MSK)], snr_db=-8, seed=seed))
        assert beamformer.status.verdict == "receiving"


@pytest.mark.parametrize(
    ("wanted", "verdict"),
    [(WANTED, "receiving"), (OFDM, "receiving"), (Source(45, modulation="noise"), "unsure")],
)
def test_with_no_antenna_to_spare_only_white_noise_leaves_a_doubt(wanted, verdict):
    pair = rb.Array.ula(2)
    beamformer = rb.RccmMcg(pair.steering(42))
    run(beamformer, scene(wanted, [Source(-20, 20, "noise")], array=pair))
    assert beamformer.status.verdict == verdict


@pytest.mark.parametrize("design", ROBUST)
def test_noise_is_nothing_on_unequal_channels_too(design):
    x = noise(np.random.default_rng(0), 5, 20_000) * 10 ** (np.array([[1, -1, 0, 0.5, -1]]).T / 20)
    beamformer = design(LOOK)
    assert verdicts(beamformer, x) == {"nothing"}
    assert "No signal" in beamformer.status.advice()


@pytest.mark.parametrize("wanted", [WANTED, OFDM])
def test_a_pause_is_nothing_but_a_signal_that_moves_out_of_reach_is_nulled(wanted):
    world, beamformer = scene(wanted, [JAMMERS[0]]), rb.RccmMcg(LOOK)
    run(beamformer, world)
    world.wanted = OFF
    assert verdicts(beamformer, world.generate(100_000)[0]) == {"receiving", "nothing"}
    world.wanted = replace(wanted, azimuth=-60)
    run(beamformer, world)
    azimuth = re.search(r"at azimuth (-?\d+)°", beamformer.status.advice(CIRCLE, 40))[1]
    assert int(azimuth) == pytest.approx(-60, abs=5)


@pytest.mark.parametrize("design", ROBUST)
def test_a_wrong_aim_is_reported_with_where_the_source_is(design):
    world, beamformer = Scene(CIRCLE, Source(100, **MSK), snr_db=20), design(LOOK)
    run(beamformer, world)
    status = beamformer.status
    cosine = abs(np.vdot(LOOK, CIRCLE.steering(100))) / 5
    assert status.verdict == "nulled"
    assert status.nulled_snr_db == pytest.approx(20, abs=0.3)
    assert status.nulled_mismatch == pytest.approx(np.sqrt(1 - cosine**2), abs=0.01)
    assert abs(np.vdot(status.nulled_steering, CIRCLE.steering(100))) == pytest.approx(5, abs=0.01)
    assert re.search(
        "azimuth 100°, which is 60° from the look.*aim there", status.advice(CIRCLE, 40)
    )
    assert "aim again" in status.advice()


def test_the_mismatch_that_is_advised_brings_the_signal_back():
    world, beamformer = scene(Source(55, **MSK)), rb.RccmMcg(LOOK, mismatch=0.1)
    assert run(beamformer, world) > 10
    beamformer.mismatch = float(re.search(r"mismatch to (0\.\d+)", beamformer.status.advice())[1])
    assert run(beamformer, world) < 1
    assert beamformer.status.verdict == "receiving"


def test_swapped_cables_are_told_from_a_wrong_aim():
    beamformer = rb.RccmMcg(LOOK)
    beamformer.process(Scene(CIRCLE, WANTED).generate(8000)[0][SWAPPED])
    assert re.search(
        "fits no direction.*cables and calibrate", beamformer.status.advice(CIRCLE, 40)
    )


def test_loaded_smi_admits_that_it_cancels_the_signal():
    beamformer = rb.LoadedSmi(LOOK)
    assert run(beamformer, scene(snr_db=40)) > 30
    assert beamformer.status.verdict == "nulled"


def test_the_only_source_is_kept_though_it_is_no_plane_wave():
    line, rng = rb.Array.ula(10), np.random.default_rng(0)
    curved = np.exp(0.14j * (np.arange(10) - 4.5) ** 2)  # A near transmitter: a mismatch of 0.77.
    sent = np.exp(2j * np.pi * rng.random(16_000))
    x = 10 * np.outer(curved, sent) + noise(rng, 10, len(sent))
    kept, told = rb.RccmMcg(line.steering(0)), rb.RccmMcg(line.steering(0), mismatch=0.3)
    assert measure_sinr_db(kept.process(x)[2000:], sent[2000:]) > 29.5
    assert kept.status.mismatch > 0.72
    told.process(x)
    assert (kept.status.verdict, told.status.verdict) == ("receiving", "nulled")


def test_a_late_channel_is_called_late_and_not_dead():
    line = rb.Array.ula(8)
    x = Scene(line, Source(2)).generate(16_000)[0]
    x[2], x[5], x[6] = np.roll(x[2], 300), np.roll(x[5], -682), 0
    beamformer = rb.RccmMcg(line.steering(0))
    beamformer.process(x)
    status = beamformer.status
    assert (status.late_channels, status.dead_channels) == (((2, 300), (5, -682)), (6,))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_on(x, flags):
        np.save("x.npy", x)
        assert main(["run", "x.npy", "-o", "y.npy", *flags.split()]) == 0
        return *capsys.readouterr(), np.load("y.npy")

    return run_on


def test_the_summary_of_a_nulled_signal_reads_as_no_success(command):
    x = scene().generate(16_000)[0]
    summary, warnings, _ = command(x, f"{FLAGS} --azimuth 40")
    assert re.search(r"Signal +received\n(.*\n)*Suppression(.*\n)*Faults +none", summary)
    assert "Warning" not in warnings
    summary, warnings, _ = command(x, f"{FLAGS} --azimuth 60 --mismatch 0.1")
    assert "NOT received" in summary
    assert not re.search("Suppression|none", summary)
    assert re.search(r"Warning: .* azimuth 4\d°.*raise the mismatch", warnings)


def test_the_summary_remembers_a_signal_that_ended_and_names_a_late_channel(command):
    world = scene(jammers=[JAMMERS[0]])
    x = world.generate(40_000)[0]
    world.wanted = OFF
    x = np.hstack([x, world.generate(60_000)[0]])
    x[4] = np.roll(x[4], 500)
    summary, warnings, _ = command(x, f"{FLAGS} --azimuth 40")
    assert re.search(r"received for about [45]\d% of the run; at the end, nothing", summary)
    assert "channel 4 is 500 samples late" in summary
    assert "robustbeam calibrate" in warnings


def test_a_measured_steering_vector_does_not_reach_a_jammer_in_its_beam(command):
    np.save("alone.npy", scene(jammers=[]).generate(4000)[0])
    x = scene(OFF, [Source(60, 20, **MSK)]).generate(16_000)[0]
    summary, _, y = command(x, "--steering-from alone.npy")
    assert re.search("Mismatch +0.15", summary)
    assert np.mean(np.abs(y[2000:]) ** 2) < 0.1
    assert np.mean(np.abs(command(x, "--steering-from alone.npy --mismatch 0.6")[2]) ** 2) > 10


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", lambda: rb.RccmMcg.as_published(LOOK, epsilon=1.05)),
        (
            "--constants epsilon=0.5,mu=0.999",
            lambda: rb.RccmMcg.as_published(LOOK, epsilon=0.5, mu=0.999),
        ),
        (
            "--algorithm wc-cmv --solve-every 50",
            lambda: rb.WcCmv.as_published(LOOK, epsilon=2.1 * 0.5**0.5, solve_every=50),
        ),
    ],
)
def test_run_offers_the_algorithms_as_published(command, flags, expected):
    x = scene(jammers=[Source(150, 10, "noise")], snr_db=5).generate(4000)[0]
    summary, _, y = command(x, f"{FLAGS} --azimuth 40 --as-published {flags}")
    np.testing.assert_allclose(y, expected().process(x), atol=1e-4)
    assert re.search("as published.*\nSignal +received", summary)


def test_a_level_that_the_published_algorithms_cannot_use_is_pointed_out(command, caplog):
    command(1e-3 * scene().generate(4000)[0], f"{FLAGS} --azimuth 40 --as-published")
    assert "the input is at -30 dB" in caplog.text


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--constants mu=0.9", "only with --as-published"),
        ("--as-published --constants rho=1", "no constant 'rho'. It has epsilon, mu"),
        ("--as-published --constants mu=2", "mu must be"),
        ("--as-published --mismatch 0.3", "mismatch does not go with"),
    ],
)
def test_settings_that_do_not_go_with_the_published_algorithms(flags, reason, tmp_path, capsys):
    np.save(tmp_path / "x.npy", scene().generate(1000)[0])
    files = [str(tmp_path / "x.npy"), "-o", str(tmp_path / "y.npy")]
    assert main(["run", *files, *f"{FLAGS} --azimuth 40 {flags}".split()]) == 1
    assert reason in capsys.readouterr().err
    assert not (tmp_path / "y.npy").exists()
