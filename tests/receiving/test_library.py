"""The public functions give what the commands give."""

import itertools
import json
import subprocess
import sys

import crowded_band as band
import numpy as np
import pytest
import robustbeam as rb
from kraken_server import KrakenServer
from robustbeam.cli._main import main
from robustbeam.cli._report import command_line
from robustbeam.receiving import _radio, _scan
from robustbeam.recordings import Capture, open_writer

FILE = "band.sigmf-meta"
STATED = {"sample_rate": band.RATE, "frequency": band.CENTRE}
X = band.JAMMED[:, :4096]


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_writer(FILE, channels=5, positions=band.ARRAY.positions, **STATED) as writer:
        writer.write(band.JAMMED)


@pytest.fixture(scope="module")
def found():
    return rb.scan(band.JAMMED, band.ARRAY, **STATED)


def station(found):
    on_channel = [s for s in found.signals if abs(s.offset - band.OFFSET) < band.WIDTH / 2]
    return min(on_channel, key=lambda signal: signal.power_dbfs)


def whole(source):
    return np.hstack(list(source.chunks()))


def test_a_scan_of_an_array_or_a_file_is_the_commands(found, capsys, tmp_path):
    assert main(["scan", FILE, "--json", "--plot", "command.png"]) == 0
    listed = json.loads(capsys.readouterr().out)
    keys = ("number", "frequency_hz", "offset_hz", "bandwidth_hz", "snr_db", "azimuth_deg")
    for scan in (found, rb.scan(tmp_path / FILE)):
        assert [
            (s.number, s.frequency, s.offset, s.bandwidth, s.snr_db, s.azimuth)
            for s in scan.signals
        ] == [tuple(entry[key] for key in keys) for entry in listed["signals"]]
        assert (scan.notes, scan.warnings) == (listed["notes"], listed["warnings"])
    assert len(found.signals) == 8
    assert station(found).azimuth == pytest.approx(band.AZIMUTH, abs=3)
    assert "offset, kHz" in str(found)
    found.plot(tmp_path / "library.png")
    assert (tmp_path / "library.png").read_bytes() == (tmp_path / "command.png").read_bytes()


def test_a_scan_of_one_channel_is_the_commands(capsys):
    assert main(["scan", FILE, "--offset=-75k", "--bandwidth", "20k", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["signals"]
    with rb.open_input(FILE) as source:
        signals = rb.scan(source.tuned(offset="-75k", bandwidth=20e3)).signals
    assert len(signals) >= 2
    assert [(s.offset, s.azimuth) for s in signals] == [
        (entry["offset_hz"], entry["azimuth_deg"]) for entry in listed
    ]


def test_a_signal_is_received_as_the_command_receives_it(found, tmp_path):
    signal = found.signal(station(found).number)
    assert main(["run", FILE, "--signal", str(signal.number), "--taps", "1", "-o", "y.npy"]) == 0
    with rb.open_input(FILE) as source:
        channel = source.tuned(signal)
        beamformer = rb.RccmMcg(signal.steering, mismatch=signal.mismatch)
        picture, parts = rb.RunPlot(beamformer, channel.sample_rate), []
        for x in channel.chunks():
            parts.append(beamformer.process(x))
            picture.add(x, parts[-1])
        z = whole(channel)
    np.testing.assert_array_equal(np.hstack(parts), np.load("y.npy").ravel())
    assert beamformer.status.verdict == "receiving"
    assert (channel.samples, channel.array.frequency) == (z.shape[1], channel.frequency)
    own = rb.Channel(5, band.RATE, signal.channel_offset, signal.channel_bandwidth)
    late = own.process(band.JAMMED)[:, own.delay :]
    np.testing.assert_allclose(late, z[:, : late.shape[1]], atol=1e-3)
    picture.save("run.svg", channel.array, signal.azimuth)
    assert "look direction" in (tmp_path / "run.svg").read_text()


def test_without_a_sample_rate_frequencies_are_in_cycles(found):
    source = rb.open_input(band.JAMMED)
    signal = rb.scan(source).signal(station(found).number)
    assert signal.offset == pytest.approx(band.OFFSET / band.RATE, abs=0.005)
    assert signal.frequency is signal.azimuth is source.tuned(signal).sample_rate is None
    assert whole(source.tuned(signal)).shape[1] < band.N / 5


@pytest.mark.parametrize("x", [band.JAMMED, band.JAMMED.T, band.JAMMED.astype(complex), FILE])
def test_chunks_can_be_kept_and_whole_numbers_are_seconds(x):
    source = rb.open_input(x, sample_rate="24k", start=1, duration=2, channels=np.array([3, 1]))
    np.testing.assert_array_equal(whole(source), band.JAMMED[[3, 1], 24_000:72_000])
    assert {chunk.dtype for chunk in source.chunks()} == {np.dtype(np.complex64)}


def test_faults_gaps_and_retunes_are_logged(caplog):
    late = band.miscalibrated(band.JAMMED)
    assert "delays=[0," in rb.open_input(late, quiet=True).warnings[-1]
    assert not caplog.text
    rb.open_input(late)
    assert "out of step" in caplog.text
    with open_writer("gap.sigmf-meta", channels=5, **STATED) as writer:
        writer.write(X)
        writer.begin(Capture(4096, 5e6, gap=True))
        writer.write(X)
    with rb.open_input("gap.sigmf-meta") as source:
        assert whole(source).shape == (5, 8192)
    assert "lost at sample 4,096" in caplog.text
    assert "retuned to 5 MHz at sample 4,096" in caplog.text


def test_a_radio_is_scanned_read_and_left(monkeypatch):
    monkeypatch.setattr(_scan, "LISTEN_SECONDS", 0.02)
    with KrakenServer(itertools.cycle([band.JAMMED[:, : 1 << 16]]), real_time=True) as server:
        with rb.open_input(server.url) as radio:
            assert radio.samples is None
            heard = rb.scan(radio)
            assert (heard.samples, len(heard.signals)) == (0.02 * radio.sample_rate, 8)
            np.testing.assert_array_equal(next(radio.chunks()), band.JAMMED[:, : 1 << 16])
        with pytest.raises(rb.RobustbeamError, match="is closed"):
            next(radio.chunks())
        with rb.open_input(server.url, duration="4096samples", channels=[2, 0]) as radio:
            np.testing.assert_array_equal(whole(radio), X[[2, 0]])


def test_a_radio_that_falls_silent_is_an_error(monkeypatch):
    monkeypatch.setattr(_radio, "_PATIENCE_SECONDS", 0.2)
    with KrakenServer(itertools.cycle([X]), real_time=True) as server:
        radio = rb.open_input(server.url)
    with radio, pytest.raises(rb.RobustbeamError, match="stopped sending"):
        whole(radio)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rb.open_input(5), "must be a path"),
        (lambda: rb.open_input("missing.npy"), "missing.npy"),
        (lambda: rb.open_input("--start-1.npy"), "--start-1.npy"),
        (lambda: rb.open_input(X.real), "real-valued"),
        (lambda: rb.open_input(X[0]), "a row for each antenna"),
        (lambda: rb.open_input(X, rb.Array.ula(4, 0.5)), "4 antennas"),
        (lambda: rb.open_input(X[:, :0]), "a row for each antenna"),
        (lambda: rb.open_input(FILE, format=np.complex64), "a name in quotes"),
        (lambda: rb.open_input(X, 5), "must be an Array"),
        (lambda: rb.open_input(X, channels="0,1"), "list of whole numbers"),
        (lambda: rb.open_input(X, duration=1), 'add sample_rate.*duration="4096samples"'),
        (lambda: rb.open_input(X, frequency=433.92), "Was 433.92M meant"),
        (lambda: rb.open_input(X, gain=20), "^gain goes only with a radio"),
        (lambda: rb.open_input(X).tuned(3), "either a signal"),
        (lambda: rb.open_input(X).tuned(bandwidth=1e3), "add sample_rate"),
        (lambda: rb.scan(X[:1]), "at least two"),
        (lambda: rb.scan(rb.open_input(X), band.ARRAY), "array to open_input"),
        (lambda: rb.scan(X).signal(0), "no signal 0"),
        (lambda: rb.scan(X).plot("scan.bmp"), "end its name in"),
        (lambda: rb.RunPlot(X), "has a status"),
        (lambda: rb.RunPlot(rb.RccmMcg(np.ones(5))).add(X[0], X), "and then its output"),
        (lambda: rb.RunPlot(rb.RccmMcg(np.ones(5))).save("run.png"), "nothing to draw"),
    ],
)
def test_mistakes_are_named_in_the_words_of_python(call, message):
    with pytest.raises(rb.RobustbeamError, match=message):
        call()


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, robustbeam; assert 'numpy' not in sys.modules; robustbeam.open_input; "
        "robustbeam.RunPlot; assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("word", "for_cmd"),
    [
        (r"C:\iq\band.cf32", r"C:\iq\band.cf32"),
        ("--offset=-75k", "--offset=-75k"),
        (r"C:\My IQ\Bob's.wav", '"C:\\My IQ\\Bob\'s.wav"'),
        ("a&b", '"a&b"'),
        ("my folder\\", '"my folder\\\\"'),
        ("%PATH%.npy", '^%"PATH"^%".npy"'),
    ],
)
def test_a_command_to_paste_is_quoted_for_cmd_on_windows(word, for_cmd, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(["robustbeam", word])
    assert line == f"robustbeam {for_cmd}"
