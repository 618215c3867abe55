"""One Receiver: a program gets all that the commands get, whatever it wants of an input."""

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
from kraken_server import LOSE, Frame, KrakenServer
from limited import file_size_limit
from numpy.testing import assert_array_equal
from recording_files import read_all
from robustbeam.cli._main import main
from robustbeam.receiving import Aim, Controller, Retune
from robustbeam.recordings import Capture, open_recording, open_writer
from robustbeam.simulation import Scene, Source, measure_sinr_db
from scipy.io import wavfile
from waiting import wait_until

RATE, FREQUENCY = 48e3, 433.92e6
ARRAY = rb.Array.kraken("25cm", FREQUENCY)
X, SENT = Scene(ARRAY, Source(30, 0, "fm", 8), [Source(150, 25, "noise")], 15).generate(24_000)
FRAMES = np.split(X, 6, axis=1)
CAPTURES = (
    Capture(0, FREQUENCY),
    Capture(8000, FREQUENCY, calibration=True),
    Capture(10_000, FREQUENCY, gap=True),
    Capture(16_000, 600e6),
)
AIM = "--array kraken --radius 25cm --azimuth 30"


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_writer("x.sigmf-meta", channels=5, sample_rate=RATE, positions=ARRAY.positions) as w:
        for capture, x in zip(CAPTURES, np.split(X, [8000, 10_000, 16_000], 1), strict=True):
            w.begin(capture)
            w.write(x)


def by_hand():
    beamformer, parts = rb.RccmMcg(ARRAY.steering(30), taps=33), []
    for k, x in enumerate(np.split(X, [8000, 10_000, 16_000], 1)):
        beamformer.frozen = k == 1
        if k == 3:
            beamformer.steering = ARRAY.at(600e6).steering(30)
        parts.append(beamformer.process(x))
    return np.hstack([*parts, beamformer.flush()])[beamformer.delay :]


def test_a_program_follows_calibrations_and_retunes_and_loses_no_sample():
    with rb.open_input("x.sigmf-meta") as source:
        receiver = rb.Receiver(source, azimuth=30)
        captures, parts = zip(*receiver.chunks(), strict=True)
    assert_array_equal(np.hstack(parts), by_hand())
    assert tuple(dict.fromkeys(captures)) == CAPTURES
    summary = receiver.summary
    assert (summary.samples, summary.gaps, summary.ended) == (24_000, 1, None)
    assert summary.frequencies == (FREQUENCY, 600e6)
    assert (summary.receptions[0].retune, summary.status.snapshots) == ("steered", 24_000)


def test_a_program_writes_what_the_command_writes():
    assert main(["run", "x.sigmf-meta", "--azimuth", "30", "-o", "theirs.sigmf-meta"]) == 0
    with rb.open_input("x.sigmf-meta") as source:
        summary = rb.Receiver(source, azimuth=30).write("ours.sigmf-meta", plot="run.png")
    for suffix in (".sigmf-meta", ".sigmf-data"):
        assert Path(f"ours{suffix}").read_bytes() == Path(f"theirs{suffix}").read_bytes()
    assert (summary.written, summary.outputs) == (24_000, ("ours.sigmf-meta",))
    assert Path("run.png").exists()


def test_a_processor_of_ones_own_is_held_and_reset_and_its_users_hold_stands():
    with rb.open_input("x.sigmf-meta") as source:
        y = np.hstack([y for _, y in rb.Receiver(source, rb.Separator(5, 2)).chunks()])
        held = rb.RccmMcg(ARRAY.steering(30))
        held.frozen = True
        fixed = np.hstack([y for _, y in rb.Receiver(source, held).chunks()])
    assert_array_equal(y[:, 16_000:], rb.Separator(5, 2).process(X[:, 16_000:]))
    np.testing.assert_allclose(fixed, ARRAY.steering(30).conj() @ X / 5, atol=1e-4)


@pytest.mark.parametrize(
    ("aim", "hertz", "rate", "expected"),
    [
        (Aim.of(ARRAY, 30, 0), 1e3, 2.4e6, Retune.SLIGHT),
        (Aim.of(ARRAY, 30, 0), 12.5e3, 25e3, Retune.STEERED),
        (Aim.of(ARRAY, 30, 0), 1e6, 2.4e6, Retune.STEERED),
        (Aim.of(ARRAY.steering(30), None, 0), 1e6, 2.4e6, Retune.SLIGHT),
        (Aim.of(ARRAY.steering(30), None, 0), 10e6, 2.4e6, Retune.UNSTEERED),
        (None, 1e3, 2.4e6, Retune.SLIGHT),
        (None, 12.5e3, 25e3, Retune.AFRESH),
    ],
)
def test_a_retune_costs_only_what_it_must(aim, hertz, rate, expected):
    processor = rb.RccmMcg(aim.steering) if aim else rb.Separator(5, 2)
    processor.process(X)
    controller = Controller(processor, aim, FREQUENCY, rate)
    assert controller.follow(Capture(frequency=FREQUENCY)) is None
    assert controller.follow(Capture(frequency=FREQUENCY + hertz)) is expected
    if aim:
        assert np.array_equal(processor.steering, aim.steering) == (expected is not Retune.STEERED)
    else:
        assert processor.weights.any() == (expected is Retune.SLIGHT)


@pytest.mark.parametrize("wanted", [AIM, "--separate 2"])
def test_a_live_run_states_the_time_and_the_lost_samples_as_record_does(wanted):
    def captures(command, output, written):
        with KrakenServer([*FRAMES[:2], LOSE, *FRAMES[2:]]) as radio:
            assert main([*command.split(), radio.url, "--duration=24ksamples", "-o", output]) == 0
        return json.loads(Path(written).read_text())["captures"]

    recorded = captures("record", "all.sigmf-meta", "all.sigmf-meta")
    assert recorded[1]["core:global_index"] == 12_000 and "core:datetime" in recorded[1]
    written = "y.sigmf-meta" if wanted == AIM else "y-2.sigmf-meta"
    assert captures(f"run {wanted}", "y.sigmf-meta", written) == recorded


def separated(url):
    return ["run", url, "--separate", "2", "-o", "y.sigmf-collection"]


def assert_whole(lengths):
    collection = sigmf.sigmffile.fromfile("y.sigmf-collection")  # It checks the hashes.
    assert collection.get_stream_names() == ["y-1", "y-2"]
    for k, (row, length) in enumerate(zip(rb.Separator(5, 2).process(X), lengths, strict=True), 1):
        assert_array_equal(read_all(f"y-{k}.sigmf-meta")[0], row[:length])
    assert not list(Path().glob("*.partial"))


def test_live_sources_are_kept_when_a_write_fails(capsys):
    rb.Separator(5, 2)  # Its kernel is not to be stored under the limit.
    with KrakenServer(FRAMES) as radio, file_size_limit(100_003):
        assert main(separated(radio.url)) == 1
    assert_whole([12_500, 12_000])
    assert "before that are kept" in capsys.readouterr().err


def test_live_sources_are_kept_when_the_disk_is_nearly_full(capsys, monkeypatch):
    usage, free = shutil.disk_usage("."), iter([10**9] * 3)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=next(free, 0)))
    with KrakenServer(FRAMES) as radio:
        assert main(separated(radio.url)) == 1
    assert_whole([8000, 8000])
    assert "disk is nearly full" in capsys.readouterr().out


def test_live_sources_are_whole_when_the_program_is_killed():
    with (
        KrakenServer([*FRAMES[:3], LOSE, *FRAMES[3:]]) as radio,
        subprocess.Popen([sys.executable, "-m", "robustbeam", *separated(radio.url)]) as process,
    ):
        try:
            last = Path("y-2.sigmf-data")
            wait_until(lambda: last.exists() and last.stat().st_size == X[0].nbytes)
        finally:
            process.send_signal(signal.SIGKILL)
    assert_whole([24_000, 24_000])


def test_an_output_that_holds_a_short_burst_is_not_called_silent(capsys):
    x = Scene(ARRAY, Source(150, 15, "noise"), [], 15).generate(400_000)[0]
    x[:, 101_000:102_200] += 3 * np.outer(ARRAY.steering(30), SENT[:1200])
    np.save("bursts.npy", x)
    assert main(["run", "bursts.npy", "--separate", "3", "-o", "y.npy"]) == 0
    rows = capsys.readouterr().out
    assert np.load("y-2.npy").any() and "y-2.npy: receiving" in rows
    assert not np.load("y-3.npy").any() and "y-3.npy: no source" in rows


def test_the_baseline_gets_no_taps_of_the_robust_method():
    x = Scene(ARRAY, Source(35), [], snr_db=30).generate(40_000)[0]
    receiver = rb.Receiver(rb.open_input(x, ARRAY), azimuth=30, algorithm="loaded-smi")
    y = np.hstack([y for _, y in receiver.chunks()])
    assert_array_equal(y, rb.LoadedSmi(ARRAY.steering(30)).process(x))


@pytest.mark.parametrize(
    ("name", "format", "datatype"),
    [
        ("y.cu8", None, None),
        ("y.cs16", None, None),
        ("y.sigmf-meta", "cs8", "ci8"),
        ("y.sigmf-meta", "cu8", "cu8"),
        ("y.sigmf-meta", "cs16", "ci16_le"),
        ("y.wav", "cs16", np.int16),
        ("y.wav", "cu8", np.uint8),
    ],
)
def test_integer_files_hold_the_signal_as_their_own_libraries_read_them(name, format, datatype):
    source = rb.open_input(X, ARRAY, sample_rate=RATE)
    rb.Receiver(source, azimuth=30).write(rb.Output(name, format))
    y = read_all(name)[0]
    assert measure_sinr_db(y[8000:], SENT[8000:]) > 20.5
    if "sigmf" in name:
        written = sigmf.fromfile(name)
        assert written.get_global_field("core:datatype") == datatype
        assert_array_equal(written.read_samples(), y)
    elif "wav" in name:
        rate, numbers = wavfile.read(name)
        assert (rate, numbers.dtype, numbers.shape) == (RATE, datatype, (24_000, 2))


def test_captures_keep_their_times_at_another_rate():
    command = "record x.sigmf-meta --output-rate 12k --output-format cs16 -o y.sigmf-meta"
    assert main(command.split()) == 0
    written = open_recording("y.sigmf-meta")
    assert (written.sample_rate, written.samples, written.channels) == (12e3, 6000, 5)
    assert [(c.start, c.frequency, c.gap, c.calibration) for c in written.captures] == [
        (c.start // 4, c.frequency, c.gap, c.calibration) for c in CAPTURES
    ]


@pytest.mark.parametrize(("mode", "side"), [("usb", 1), ("lsb", -1)])
def test_a_sideband_is_tuned_by_its_carrier(mode, side):
    time = np.arange(96_000) / RATE
    voice = np.exp(2j * np.pi * (5000 + side * 700) * time) * (1.2 + np.sin(2 * np.pi * 3 * time))
    np.save("voice.npy", np.tile(X, 4) - np.outer(ARRAY.steering(30), np.tile(SENT, 4) - voice))
    options = f"{AIM} --sample-rate 48k --frequency 433.92M --tune 433.925M --audio {mode}"
    assert main(["run", "voice.npy", *options.split(), "--output-rate", "8k", "-o", "y.wav"]) == 0
    rate, audio = wavfile.read("y.wav")
    assert (rate, audio.dtype, audio.shape) == (8000, np.int16, (16_000,))
    assert np.argmax(np.abs(np.fft.rfft(audio))) / 2 == 700


def test_a_run_from_a_radio_can_be_stopped_and_begun_again():
    frames = (Frame(x, sampling_freq=int(RATE)) for x in itertools.cycle(FRAMES))
    with KrakenServer(frames, real_time=True) as radio, rb.open_input(radio.url, ARRAY) as source:
        receiver = rb.Receiver(source, azimuth=30)
        for name in ("first.npy", "second.npy"):
            summary = receiver.write(name, progress=lambda _: receiver.stop())
            assert len(np.load(name)) == summary.samples > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: rb.Receiver(X), "what open_input gives"),
        (lambda x: rb.Receiver(x, azimuth=3, separate=2), "azimuth or separate, not both"),
        (lambda x: rb.Receiver(x, mismatch=0.1), "mismatch goes only with"),
        (lambda x: rb.Receiver(x, azimuth=3, mismach=0.1), "mismach"),
        (lambda x: rb.Receiver(x, signal=3), r"found\.signal"),
        (lambda x: rb.Receiver(x, 30), "drives a beamformer"),
        (lambda x: rb.Receiver(x, steering_from="a.npy"), "open_input has opened"),
        (lambda x: rb.Receiver(x.with_array(None).tuned(audio="cw")), "one of fm, wfm"),
        (lambda x: rb.Receiver(x).serve(0), "one signal"),
        (lambda x: rb.Receiver(x).write(rb.Output("a.wav", audio="fm")), "one signal"),
        (lambda x: rb.Receiver(x).write("x.sigmf-meta"), "is an input"),
        (lambda x: rb.Receiver(x, separate=2).write(sys.stdout.buffer), "takes one stream"),
        (lambda x: rb.Output(sys.stdout), "opened with 'wb'"),
        (lambda x: rb.Output("a.npy", "cs16"), "cannot hold cs16"),
        (lambda x: rb.Output("a.cu8", "cs16"), "cannot hold cs16"),
        (lambda x: rb.Output("a.wav", "mp3"), "one of cf32"),
        (lambda x: rb.Output("a.cf32", audio="fm"), r"end its name in \.wav"),
        (lambda x: rb.Output("a.wav", squelch=6), "squelch goes only with audio"),
        (lambda x: rb.Output("a.wav", audio="fm", squelch=-50), "at least 3"),
        (lambda x: rb.Output("a.wav", audio="fm", sample_rate=48), "at least 4000"),
    ],
)
def test_mistakes_are_named(call, message):
    with rb.open_input("x.sigmf-meta") as source, pytest.raises(rb.RobustbeamError, match=message):
        call(source)
    assert len(list(Path().iterdir())) == 2
