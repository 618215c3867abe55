"""One channel of a band on the command line: `run` and `info`, on recordings and on a radio."""

import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
import sigmf
from crowded_band import ALONE, ARRAY, AZIMUTH, CENTRE, DOWN, JAMMED, OFFSET, RATE, N, sinr_db
from kraken_server import LOSE, Frame, KrakenServer
from numpy.testing import assert_allclose, assert_array_equal
from recording_files import read_all, save_sigmf
from robustbeam.cli._input import open_source
from robustbeam.cli._main import _build_parser, main
from robustbeam.receiving import _radio
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture
from scipy.io import wavfile

AIM = f"--array kraken --radius 25m --azimuth {AZIMUTH}"
CHANNEL = "--offset -75k --bandwidth 12k"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("band", JAMMED)


def save(name, x, captures=None):
    Path(f"{name}.sigmf-meta").unlink(missing_ok=True)
    captures = captures or {0: {"core:frequency": CENTRE}}
    save_sigmf(Path(f"{name}.sigmf-meta"), x, captures=captures, fields={"core:sample_rate": RATE})


def run(options, source="band.sigmf-meta", output="y.sigmf-meta"):
    assert main(["run", source, *options.split(), "-o", output]) == 0
    return read_all(output)[0]


def rows(capsys):
    return {line[:13].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}


def pieces(options, *span):
    args = _build_parser("info").parse_args(["info", "band.sigmf-meta", *options.split()])
    with open_source(args) as source:
        found = [(capture, x.copy()) for capture, x in source._read().chunks(*span)]
    return np.hstack([x for _, x in found]), list(dict.fromkeys(capture for capture, _ in found))


def by_the_library(x):
    tuner = rb.Channel(5, RATE, OFFSET, 12e3)
    z = tuner.process(np.pad(x, [(0, 0), (0, 1000)]))[:, tuner.delay :]
    steering = ARRAY.at(CENTRE + OFFSET).steering(AZIMUTH)
    return rb.RccmMcg(steering).process(z[:, : -(-x.shape[1] // DOWN)])


@pytest.mark.parametrize("where", ["--offset=-75k", "--offset -75k", "--tune 4.425M"])
def test_the_station_comes_out_clean_on_time_and_described(where, capsys):
    y = run(f"{AIM} {where} --bandwidth 12k")
    assert sinr_db(y) > 23
    assert_array_equal(y, by_the_library(JAMMED))
    written = sigmf.fromfile("y.sigmf-meta")
    assert written.get_global_field("core:sample_rate") == 24e3
    assert written.get_captures()[0]["core:frequency"] == 4.425e6
    summary = rows(capsys)
    assert summary["Input"] == "5 channels, 120,000 samples, 0.5 s at 240 kS/s"
    assert summary["Channel"] == (
        "12 kHz wide, at 4.425 MHz, 75 kHz below the band's centre; decimated by 10 to 24 kS/s"
    )


@pytest.mark.parametrize("options", ["", "--offset 0", "--tune 4.5M", "--decimation 7"])
def test_output_k_is_input_k_times_the_decimation_to_the_end(options):
    step = 7 if "7" in options else DOWN
    x = np.zeros((2, 100 * step + 1), complex)
    x[0, 0] = x[1, -1] = 1
    save("band", x)
    z, _ = pieces(f"--bandwidth 12k {options}")
    assert z.shape == (2, 101)
    assert np.abs(z).argmax(axis=1).tolist() == [0, 100]
    assert_allclose(z[0], z[1, ::-1], atol=1e-7)


def test_a_stretch_is_that_part_of_the_whole():
    whole, part = pieces(CHANNEL)[0][:, 5000:5300], pieces(CHANNEL, 5000, 5300)[0]
    assert_allclose(part * whole[0, 0] / part[0, 0], whole, atol=1e-3)


@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
def test_a_wav_states_the_channels_rate_and_frequency_or_says_that_it_cannot(capsys):
    y = run(f"{AIM} {CHANNEL}", output="y.wav")
    rate, audio = wavfile.read("y.wav")
    assert (rate, open_recording("y.wav").frequency) == (24_000, 4.425e6)
    assert_array_equal(audio.view(np.complex64)[:, 0], y)
    run(f"{AIM} {CHANNEL} --decimation 7 --frequency 5.8G --duration 10ms", output="y.wav")
    assert "states 34286 S/s for 34285.71" in capsys.readouterr().err
    assert open_recording("y.wav").frequency == 5.8e9 + OFFSET
    run(f"{AIM} --duration 10ms", output="y.wav")
    assert open_recording("y.wav").frequency is None


def test_tune_follows_the_receiver_and_captures_keep_their_place(capsys):
    centres = {0: 9e6, 10_001: CENTRE, 40_000: CENTRE + 30e3, 70_000: 9e6, 90_000: CENTRE}
    centre = np.repeat(list(centres.values()), np.diff([*centres, N]))
    carrier = np.exp(2j * np.pi * np.cumsum(CENTRE + OFFSET + 1e3 - centre) / RATE)
    captures = {start: {"core:frequency": value} for start, value in centres.items()}
    captures[100_001] = {"core:frequency": CENTRE, "core:global_index": 200_000}
    captures[100_005] = {"core:frequency": CENTRE, "spatial:calibration": {"caltype": "ref"}}
    save("band", np.ones((5, 1)) * carrier, captures)
    z, found = pieces("--tune 4.425M --bandwidth 12k")
    assert [(c.start, c.gap, c.calibration) for c in found] == [
        *[(0, False, True), (1001, False, False), (4000, False, False), (7000, False, True)],
        *[(9000, False, False), (10_001, True, True)],
    ]
    assert {capture.frequency for capture in found} == {4.425e6}
    for heard in (z[0, 1020:3980], z[0, 4020:6980], z[0, 9020:-20]):
        assert_allclose(heard[1:] * heard[:-1].conj(), np.exp(2j * np.pi / 24), atol=0.002)
    assert not z[:, :980].any() and not z[:, 7020:8980].any()
    run(f"{AIM} --tune 4.425M --bandwidth 12k")
    assert "outside the band" in rows(capsys)["Silent"]
    assert main(["info", "band.sigmf-meta", "--tune", "4.425M", "--bandwidth", "12k"]) == 0
    assert rows(capsys)["Coherent"].startswith("yes")


def test_an_offset_stays_while_the_receiver_retunes():
    save("band", JAMMED, {0: {"core:frequency": CENTRE}, 50_005: {"core:frequency": 5e6}})
    run(f"{AIM} {CHANNEL}")
    assert open_recording("y.sigmf-meta").captures == (Capture(0, 4.425e6), Capture(5001, 4.925e6))


@pytest.mark.parametrize("where", ["--offset -75k", "--tune 4.425M"])
def test_the_steering_is_measured_in_the_same_channel(where):
    np.save("alone.npy", ALONE)  # It states neither rate nor frequency.
    assert sinr_db(run(f"--steering-from alone.npy {where} --bandwidth 12k")) > 23


def test_bad_samples_are_counted_and_a_channel_of_them_silences_nothing(capsys):
    x = JAMMED.copy()
    x[3], x[0, [500, 70_000]] = np.nan, np.inf
    save("band", x)
    assert sinr_db(run(f"{AIM} {CHANNEL}")) > 19
    assert rows(capsys)["Faults"].startswith("channel 3 is dead, 120,0")
    assert main(["info", "band.sigmf-meta", *CHANNEL.split()]) == 0
    table = capsys.readouterr().out.splitlines()[-5:]
    assert [line.split()[4] for line in table] == ["2", "0", "0", "120,000", "0"]


@pytest.mark.parametrize("length", [1, 9, 200])
def test_a_recording_shorter_than_the_filter_is_handled(length):
    options = f"{CHANNEL} --duration {length}samples"
    assert len(run(f"{AIM} {options} --plot run.png")) == -(-length // DOWN)
    assert main(["info", "band.sigmf-meta", *options.split()]) == 0


def test_memory_is_a_small_part_of_the_recording():
    with open("long.cs8", "wb") as file:
        file.truncate(4 << 25)  # 540 MB as complex64
    options = f"--num-channels 2 --sample-rate 2.4M --array ula --spacing 0.5 --azimuth 0 {CHANNEL}"
    run(f"{options} --duration 1ms", "long.cs8")
    tracemalloc.start()
    assert main(["run", "long.cs8", *options.split(), "-o", "y.cf32"]) == 0
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 40e6


def test_info_judges_the_channel_and_takes_its_carrier_for_no_dc_offset(capsys):
    rng = np.random.default_rng(0)
    x = 0.1 * np.exp(2j * np.pi * OFFSET / RATE * np.arange(N)) + rng.normal(0, 0.01, (3, N))
    save("band", x)
    assert main(["info", "band.sigmf-meta", *CHANNEL.split()]) == 0
    printed = capsys.readouterr().out
    assert "Coherent     yes" in printed and "Channel      12 kHz wide, at 4.425 MHz" in printed
    assert printed.splitlines()[-1].split()[1:4:2] == ["-20.0", "-"]
    assert main(["info", "band.sigmf-meta", "--offset", "40k", "--bandwidth", "12k"]) == 0
    assert "Coherent     no" in capsys.readouterr().out


@pytest.mark.parametrize("command", [f"run {AIM} -o y.npy", "info", "calibrate"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("band.sigmf-meta --offset 0", "--offset needs the channel's width; add --bandwidth"),
        ("band.sigmf-meta --decimation 4", "--decimation needs the channel's width"),
        (f"band.sigmf-meta {CHANNEL} --tune 4.4M", "not both"),
        ("band.sigmf-meta --offset 115k --bandwidth 12k", "an offset from -114 kHz to 114 kHz"),
        ("band.sigmf-meta --tune 5M --bandwidth 12k", "a frequency from 4.386 MHz to 4.614 MHz"),
        ("band.sigmf-meta --bandwidth 1M", "above the sample rate of 240 kS/s"),
        (f"band.sigmf-meta {CHANNEL} --decimation 20", "from 1 to 19"),
        (f"band.sigmf-meta {CHANNEL} --frequency 50k", "below 0 Hz"),
        ("bare.npy --bandwidth 12k", "add --sample-rate"),
        ("bare.npy --bandwidth 12k --sample-rate 240k --tune 4M", "from -114 kHz to 114 kHz"),
    ],
)
def test_refusals(command, options, cause, capsys):
    np.save("bare.npy", JAMMED[:, :1000])
    assert main(f"{command} {options}".split()) == 1
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert cause in line and not printed.out and not Path("y.npy").exists()


def frames(x, **fields):
    return [Frame(part, sampling_freq=int(RATE), **fields) for part in np.split(x, 8, axis=1)]


def test_frequency_tunes_a_radio_and_tune_picks_a_channel_of_its_band():
    steps = frames(JAMMED)
    with KrakenServer(itertools.cycle(steps), real_time=True) as radio:
        run(f"{AIM} --frequency 100M --tune 99.925M --bandwidth 12k --duration 0.1s", radio.url)
    written = open_recording("y.sigmf-meta")
    assert (radio.frequency, written.frequency, written.samples) == (100e6, 99.925e6, 2400)


def test_a_radios_channel_is_the_librarys_and_its_gaps_are_in_place():
    steps = frames(JAMMED, rf_center_freq=int(CENTRE))
    with KrakenServer([*steps[:4], LOSE, *steps[4:]]) as radio:
        y = run(f"{AIM} --tune 4.425M --bandwidth 12k --duration 0.5s", radio.url)
    assert_array_equal(y, by_the_library(JAMMED))
    assert open_recording("y.sigmf-meta").captures[1] == Capture(6000, 4.425e6, gap=True)


@pytest.mark.parametrize("options", ["", CHANNEL])
def test_info_listens_to_a_radio_for_a_second(options, capsys):
    with KrakenServer(frames(ALONE) * 3) as radio:
        assert main(["info", radio.url, *options.split()]) == 0
    found = rows(capsys)
    assert found["Length"] == "240,000 samples, 1 s at 240 kS/s"
    assert found["Coherent"].startswith("yes") and "no samples lost" in found["Radio"]


def test_info_does_not_wait_for_ever_on_a_radio_that_falls_silent(capsys, monkeypatch):
    monkeypatch.setattr(_radio, "_PATIENCE_SECONDS", 1.0)
    with KrakenServer(frames(ALONE)) as radio:
        assert main(["info", radio.url]) == 0
    found = rows(capsys)
    assert "stopped sending" in found["Ended"] and found["Coherent"].startswith("yes")
    assert found["Length"] == "120,000 samples, 0.5 s at 240 kS/s"
