"""`robustbeam run --signal`: from a band with scrambled channel phases to clean signals."""

import itertools
import json
import shlex
from dataclasses import replace
from pathlib import Path

import crowded_band as band
import numpy as np
import pytest
import robustbeam as rb
import sigmf
from kraken_server import KrakenServer
from robustbeam.cli._main import main
from robustbeam.recordings import Recording, open_recording, open_writer
from robustbeam.simulation import Scene, Source

SCRAMBLED = (band.GAINS / np.abs(band.GAINS))[:, None].astype(np.complex64)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(x, name="band.sigmf-meta", rate=band.RATE, frequency=band.CENTRE):
    with open_writer(name, channels=len(x), sample_rate=rate, frequency=frequency) as writer:
        writer.write(x)
    return name


def listed(capsys, *arguments):
    assert main(["scan", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)["signals"]


def read(name):
    with open_recording(name) as recording:
        return recording.read(0, recording.samples), recording.sample_rate, recording.frequency


def loss_db(x, name):
    """Below least-squares weights that were given the station, on the same channel."""
    (y,), rate, frequency = read(name)
    step, offset = round(band.RATE / rate), frequency - band.CENTRE

    def tuned(samples):
        turned = np.fft.fft(samples * np.exp(-2j * np.pi * offset / band.RATE * np.arange(band.N)))
        return np.fft.ifft(turned * (np.abs(band.HERTZ) < rate / 5))[..., ::step]

    z, sent = tuned(x), tuned(band.arriving(band.SENT, 0, None, band.OFFSET)[0])
    inside = np.abs(np.fft.fftfreq(len(y))) < 1 / 5
    y, scored = np.fft.ifft(np.fft.fft(y) * inside), slice(len(y) // 2, -100)

    def error(rows):
        return np.linalg.lstsq(rows[:, scored].T, sent[scored], rcond=None)[1][0]

    return 10 * np.log10(error(y[None]) / error(z))


@pytest.mark.parametrize("antennas", [[0, 1, 2, 3, 4], [0, 2]])
def test_the_command_that_a_scan_ends_with_gets_the_jammed_station(antennas, capsys):
    x = (SCRAMBLED * band.JAMMED)[antennas]
    assert main(["scan", save(x)]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert command[:4] == ["robustbeam", "run", "band.sigmf-meta", "--signal"]
    assert main(command[1:]) == 0
    assert f"signal {command[4]} of the scan" in capsys.readouterr().out
    assert loss_db(x, command[-1]) < 3


def test_all_signals_go_to_a_collection_in_one_pass_after_the_scan(capsys, monkeypatch):
    name = save(SCRAMBLED * band.JAMMED)
    signals, taken, read_into = listed(capsys, name), [], Recording.read_into

    def counting(recording, start, chunk):
        taken.append(chunk.shape[1])
        read_into(recording, start, chunk)

    with monkeypatch.context() as patch:
        patch.setattr(Recording, "read_into", counting)
        listed(capsys, name)
        scanned, taken = sum(taken), []
        assert main(["run", name, "--signal", "all", "-o", "air.sigmf-collection"]) == 0
    assert sum(taken) - scanned == band.N
    assert capsys.readouterr().out.count(".sigmf-meta: received") == len(signals) == 8
    collection = sigmf.sigmffile.fromfile("air.sigmf-collection")  # It checks the hashes.
    assert collection.get_stream_names() == [f"air-{number}" for number in range(1, 9)]
    for signal in signals:
        _, rate, frequency = read(f"air-{signal['number']}.sigmf-meta")
        assert abs(frequency - signal["frequency_hz"]) < signal["bandwidth_hz"] / 10 < rate / 20
    assert main(["run", name, "--signal", "3", "-o", "alone.sigmf-meta"]) == 0
    alone, shared = read("alone.sigmf-meta")[0], read("air-3.sigmf-meta")[0]
    # They differ by what the filters leak of other stations, which is far under the noise.
    assert np.linalg.norm(alone - shared) < 10 ** (-45 / 20) * np.linalg.norm(alone)


def test_the_numbers_are_those_of_the_same_scan(capsys):
    name = save(SCRAMBLED * band.JAMMED)
    signals = listed(capsys, name, "--offset=-75k", "--bandwidth", "20k", "--sources", "2")
    command = shlex.split(signals[1]["command"])
    assert main(command[1:]) == 0
    assert loss_db(SCRAMBLED * band.JAMMED, command[-1]) < 3


def test_input_with_no_rate_gives_files_that_state_none():
    np.save("x.npy", (SCRAMBLED * band.JAMMED)[:, :30_000])
    assert main(["run", "x.npy", "--signal", "all", "--sources", "2", "-o", "y.npy"]) == 0
    assert main(["run", "x.npy", "--signal", "1", "--sources", "2", "-o", "y.sigmf-meta"]) == 0
    assert sorted(path.name for path in Path().glob("y-*")) == ["y-1.npy", "y-2.npy"]
    (y,), rate, _ = read("y.sigmf-meta")
    assert rate is None
    np.testing.assert_array_equal(y, np.load("y-1.npy"))


def test_a_radio_is_heard_first_and_then_recorded(capsys):
    others = [Source(150, 20, "noise", samples_per_symbol=2)]
    x, _ = Scene(rb.Array.kraken(0.38), Source(30, 0, "tone", offset=0.1), others).generate(50_000)
    frames = itertools.repeat(SCRAMBLED * x)
    with (
        pytest.MonkeyPatch.context() as patch,
        KrakenServer(frames, real_time=True) as radio,
    ):
        patch.setattr("robustbeam.cli._wanted.LISTEN_SECONDS", 0.02)
        assert main(["run", radio.url, "--signal", "2", "--duration", "0.1", "-o", "y.npy"]) == 0
    printed = capsys.readouterr().out
    assert printed.index("SNR, dB") < printed.index("240,000 samples")
    y = np.load("y.npy")[100:-100]
    assert np.std(np.abs(y)) < 0.1 * np.mean(np.abs(y))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("-o y.npy", "'robustbeam scan' lists them, and --signal N takes one"),
        ("--signal 9 -o y.npy", "there is no signal 9; the scan lists"),
        ("--signal 1 --azimuth 3 -o y.npy", "--azimuth or --signal, not both"),
        ("--azimuth 3 --sources 2 -o y.npy", "--sources goes only with --signal"),
        ("--signal all --plot y.png -o y.npy", "--plot draws one signal"),
        ("--separate 2 --follow -o y.npy", "--follow does not go with --separate"),
        ("--separate 17 -o y.npy", "16"),
        ("--signal all -o y.txt", "end it in .sigmf-collection"),
        ("--signal all -o x.npy", "x-1.npy is an input"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(options, reason, capsys):
    np.save("x-1.npy", band.JAMMED[:, :10_000])
    assert main(["run", "x-1.npy", *options.split()]) == 1
    assert reason in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["x-1.npy"]


def test_noise_alone_has_no_signal_to_take(capsys):
    np.save("x.npy", band.gaussian(0, 2, 10_000))
    assert main(["run", "x.npy", "--signal", "all", "-o", "."]) == 1
    assert "found no signal" in capsys.readouterr().err


def test_a_moving_source_is_followed_and_its_way_is_told(capsys):
    wanted, parts = Source(20, modulation="msk", samples_per_symbol=4), []
    scene = Scene(rb.Array.kraken(0.38), wanted, [Source(-70, 20, "noise")], snr_db=15)
    for azimuth in np.linspace(20, 100, 120):
        scene.wanted = replace(wanted, azimuth=azimuth)
        parts.append(scene.generate(500)[0])
    np.save("x.npy", np.hstack(parts))
    aim = ["--array", "kraken", "--radius", "0.38", "--azimuth", "20"]
    assert main(["run", "x.npy", *aim, "--follow", "-o", "y.npy"]) == 0
    rows = {line[:13].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
    first, last = (int(word[:-1]) for word in rows["Followed"].split() if word.endswith("°"))
    assert (first, last) == (pytest.approx(22, abs=4), pytest.approx(100, abs=4))
    assert rows["Jammers"] == "at -70° in the end"
    assert rows["Signal"] == "received"


def test_separate_gives_each_source_of_a_channel_a_file(capsys):
    x = (SCRAMBLED * band.JAMMED)[[0, 2, 3]]
    channel = ["--offset=-75k", "--bandwidth", "12k"]
    assert main(["run", save(x), *channel, "--separate", "3", "-o", "y.sigmf-collection"]) == 0
    assert len(sigmf.sigmffile.fromfile("y.sigmf-collection")) == 3
    assert loss_db(x, "y-2.sigmf-meta") < 3
    rows = capsys.readouterr().out
    assert "y-2.sigmf-meta: receiving" in rows and "y-3.sigmf-meta: no source" in rows
