"""`--clean`: a whole band through the Receiver, with the settings of its frequency."""

from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
from numpy.testing import assert_array_equal
from recording_files import read_all
from robustbeam.cli._main import main
from robustbeam.recordings import Capture, open_recording, open_writer
from robustbeam.simulation import Scene, Source, measure_sinr_db, station_traffic
from scipy.io import wavfile

STATIONS = station_traffic(5, [30], seconds=4)
X, RATE = STATIONS.x, STATIONS.sample_rate
SHORTWAVE, ISM = 7.1e6, 433.92e6


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("x", [(SHORTWAVE, X)])


def save(name, parts, rate=RATE):
    with open_writer(f"{name}.sigmf-meta", channels=5, sample_rate=rate) as writer:
        for frequency, x in parts:
            writer.begin(Capture(frequency=frequency))
            writer.write(x)


def run(options="", source="x.sigmf-meta"):
    assert main(["run", source, "--clean", *options.split(), "-o", "y.sigmf-meta"]) == 0
    return read_all("y.sigmf-meta")[0]


def by_the_library(x, *settings):
    cleaner = rb.Cleaner(5, RATE, *settings)
    return np.hstack([cleaner.process(x), cleaner.flush()])[cleaner.delay :]


def test_every_station_is_heard_and_the_summary_says_what_was_chosen_and_nulled(capsys):
    y = run("--plot y.png")
    assert (STATIONS.heard(X[0]), STATIONS.heard(y)) == (0, 8)
    assert_array_equal(y, by_the_library(X, 2.5e3))
    printed = capsys.readouterr()
    assert "for shortwave, cleaning keeps signals about 2.5 kHz wide" in printed.err
    for words in ("Nulled       1 source from -2", "Spare        3 antenna", "DAB", "--noise-from"):
        assert words in printed.out
    assert Path("y.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("--frequency 433.92M", (20e3, 1)),
        ("--frequency 433.92M --longest NONE", (20e3, None)),
        ("--frequency 433.92M --signal-width 3k", (3e3, 1)),
        ("--signal-width 3kHz --longest 500ms", (3e3, 0.5)),
    ],
)
def test_what_is_not_stated_follows_the_frequency(options, settings):
    assert_array_equal(run(f"{options} --duration 1s"), by_the_library(X[:, :48_000], *settings))


def test_the_settings_follow_a_retune_and_no_sample_is_lost_or_moved(capsys):
    a, b, c = np.split(X, [70_001, 70_100], axis=1)
    save("x", [(SHORTWAVE, a), (ISM, b), (SHORTWAVE, c)])
    expected = [by_the_library(a, 2.5e3), by_the_library(b, 20e3, 1), by_the_library(c, 2.5e3)]
    assert_array_equal(run(), np.hstack(expected))
    assert open_recording("y.sigmf-meta").captures == open_recording("x.sigmf-meta").captures
    assert "for the 433 MHz ISM band" in capsys.readouterr().err


def wide_signal_and_noise():
    """Both fill the band, so only a recording of the noise can tell them apart."""
    array, jammer = rb.Array.kraken(0.38), Source(150, 20, "noise")
    x, sent = Scene(array, Source(30, 0, "noise"), [jammer], snr_db=15).generate(60_000)
    return x, sent, Scene(array, Source(30, -200), [jammer], 15, seed=5).generate(30_000)[0]


def test_a_recording_of_the_noise_saves_a_wide_signal_at_its_own_frequency_alone(capsys):
    x, sent, noise = wide_signal_and_noise()
    save("x", [(SHORTWAVE, x), (9e6, x), (SHORTWAVE, x)])
    np.save("noise.npy", noise)  # It states neither rate nor frequency.
    parts = run("--noise-from noise.npy").reshape(3, -1)
    home, away, back = (measure_sinr_db(y[20_000:50_000], sent[20_000:50_000]) for y in parts)
    assert home > 19 and back > 19 and away < 5
    assert "learnt anew" in capsys.readouterr().err


def test_a_channel_is_cut_out_of_the_cleaned_band_and_can_be_heard(capsys):
    array = rb.Array.kraken(0.38)
    station = Source(30, 0, "am", offset_hz=9e3, bandwidth_hz=4e3, audio="tune")
    x, sent = Scene(array, station, [Source(150, 25, "noise")], 15, sample_rate=RATE).generate(
        10**5
    )
    save("x", [(SHORTWAVE, x)])
    y, tuner = run("--tune 7.109M --bandwidth 6k"), rb.Channel(1, RATE, 9e3, 6e3)
    truth = tuner.process(sent[None])[0, tuner.delay :]
    assert measure_sinr_db(y[10_000:24_000], truth[10_000:24_000]) > 24
    assert "Channel      6 kHz wide, at 7.109 MHz" in capsys.readouterr().out
    assert (
        main(["run", "x.sigmf-meta", "--clean", "--tune", "7.109M", "--audio", "am", "-o", "y.wav"])
        == 0
    )
    assert wavfile.read("y.wav")[1].shape == (10**5,)


def test_with_no_interference_it_says_that_nothing_is_nulled(capsys):
    save("x", [(SHORTWAVE, station_traffic(5, seconds=2).x)])
    run()
    assert "Nulled       nothing" in capsys.readouterr().out


def test_an_input_that_is_too_short_is_not_called_clean(capsys):
    assert len(run("--duration 20samples")) == 20
    assert "too short to be cleaned" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("x.sigmf-meta --clean --azimuth 3", "give --clean or --azimuth, not both"),
        ("x.sigmf-meta --clean --taps 9", "--taps does not go with --clean"),
        ("x.sigmf-meta --clean --mismatch 0.2", "--mismatch does not go with --clean"),
        ("x.sigmf-meta --clean --algorithm power-inversion", "takes no --clean"),
        ("x.sigmf-meta --separate 2 --longest 1", "--longest goes only with --clean"),
        ("x.sigmf-meta --clean --longest 0", "above 0"),
        ("x.sigmf-meta --clean --signal-width 0.01", "Make it"),
        ("x.sigmf-meta --clean --channels 1", "at least two"),
        ("x.sigmf-meta --clean --noise-from other.sigmf-meta", "its frequency is 9 MHz"),
        ("x.sigmf-meta --clean --noise-from short.npy", "--noise-from: The recording of the noise"),
        ("x.sigmf-meta --clean --noise-from many.npy", "it has 17 channel(s)"),
        ("many.npy --clean --sample-rate 48k", "from 2 to 16"),
        ("short.npy --clean", "add --sample-rate"),
    ],
)
def test_refusals(options, cause, capsys):
    save("other", [(9e6, X[:, :9000])])
    np.save("short.npy", X[:, :150])
    np.save("many.npy", np.tile(X[:, :200], (4, 1))[:17])
    assert main(["run", *options.split(), "-o", "y.npy"]) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1] and not Path("y.npy").exists()
