"""Standard input and output, FIFOs and file objects."""

import contextlib
import io
import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import crowded_band as band
import numpy as np
import pytest
import robustbeam as rb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from recording_files import read_all
from robustbeam.cli._main import main
from robustbeam.receiving import _pipe
from waiting import wait_until

INTEGERS = np.round(band.JAMMED.T.copy().view(np.float32) * 2e4 / np.abs(band.JAMMED).max())
DATA = INTEGERS.astype("<i2").tobytes()
RAW = "--format cs16 --num-channels 5 --sample-rate 240k --frequency 4.5M"
AIM = f"--array kraken --radius 25m --azimuth {band.AZIMUTH} --offset -75k --bandwidth 12k"


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x.cs16").write_bytes(DATA)


class Trickle(io.RawIOBase):
    """Gives its bytes in pieces of the given sizes, as a pipe may."""

    def __init__(self, data, sizes):
        self._data, self._sizes = io.BytesIO(data), itertools.cycle(sizes)

    def read(self, size=-1):
        return self._data.read(min(size, next(self._sizes)))


@contextlib.contextmanager
def fifos(*contents, block=1 << 30):
    """One writer fills them in turn, a block at a time."""
    names = [f"fifo{k}" for k in range(len(contents))]

    def fill():
        with contextlib.suppress(BrokenPipeError), contextlib.ExitStack() as stack:
            files = [stack.enter_context(open(name, "wb")) for name in reversed(names)][::-1]
            for at in range(0, len(contents[0]), block):
                for file, data in zip(files, contents, strict=True):
                    file.write(data[at : at + block])

    for name in names:
        os.mkfifo(name)
    threading.Thread(target=fill, daemon=True).start()
    yield " ".join(names)
    for name in names:
        os.unlink(name)


def start(command, **pipes):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | pipes
    return subprocess.Popen([sys.executable, "-m", "robustbeam", *command.split()], **streams)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    sizes=st.lists(st.integers(1, 3000), min_size=1, max_size=4),
    delays=st.lists(st.integers(-40, 40), min_size=3, max_size=3),
    start=st.integers(0, 60),
    duration=st.none() | st.integers(1, 300),
    swap_iq=st.booleans(),
)
def test_a_file_object_reads_as_its_file_however_it_is_cut(sizes, delays, start, duration, swap_iq):
    Path("short.cs16").write_bytes(DATA[:10_000])
    options = {"format": "cs16", "num_channels": 5, "channels": [4, 0, 2], "quiet": True}
    options |= {"delays": delays, "swap_iq": swap_iq, "start": f"{start}samples"}
    options |= {"duration": duration and f"{duration}samples"}
    sources = "short.cs16", Trickle(DATA[:10_000], sizes)
    assert_array_equal(*(np.hstack(list(rb.open_input(s, **options).chunks())) for s in sources))


@pytest.mark.parametrize("command", [f"run {AIM}", "run --signal 2", "record"])
def test_a_fifo_gives_what_its_file_gives(command):
    assert main(f"{command} x.cs16 {RAW} -o file.npy".split()) == 0
    with fifos(DATA) as name:
        assert main(f"{command} {name} {RAW} -o pipe.npy".split()) == 0
    assert_array_equal(np.load("pipe.npy"), np.load("file.npy"))


def test_a_fifo_for_each_antenna_is_read_whatever_order_its_writer_takes():
    rows = [INTEGERS[:, 2 * m : 2 * m + 2].astype("<i2").tobytes() * 8 for m in range(5)]
    with fifos(*rows, block=3 << 20) as names:
        assert main(f"record {names} --format cs16 -o y.npy".split()) == 0
    assert_array_equal(np.load("y.npy"), np.tile(read_all("x.cs16", num_channels=5), 8))


@pytest.mark.parametrize("short", [0, 1])
def test_a_fifo_that_ends_early_is_named_and_what_all_hold_is_kept(short, capsys):
    rows = [bytes(range(200)) * (2 if m == short else 3) for m in range(2)]
    with fifos(*rows) as names:
        assert main(f"record {names} --format cs16 -o y.npy".split()) == 1
    assert f"{names.split()[short]} ended before the others" in "".join(capsys.readouterr())
    assert np.load("y.npy").shape == (2, 100)


@pytest.mark.parametrize("command", ["scan --json", "info"])
def test_what_is_said_of_a_pipe_is_what_is_said_of_its_file(command, capsys):
    said = []
    for source in (contextlib.nullcontext("x.cs16"), fifos(DATA)):
        with source as name:
            assert main(f"{command} {name} {RAW}".split()) == 0
        said.append(capsys.readouterr().out.replace(name, "IN").replace(", from a pipe", ""))
    assert said[0] == said[1]


def test_a_scan_of_an_endless_pipe_ends_says_so_and_uses_nothing_up(monkeypatch):
    monkeypatch.setattr(_pipe, "_EXCERPT_SECONDS", 0.25)
    with rb.open_input(
        io.BytesIO(DATA), format="cs16", num_channels=5, sample_rate=240e3
    ) as source:
        found = rb.scan(source)
        assert found.samples == 60_000 and "only the first 60,000" in found.notes[-1].lower()
        assert_array_equal(np.hstack(list(source.chunks())), read_all("x.cs16", num_channels=5))


def test_only_samples_go_to_standard_output():
    options = f"{RAW} --signal 2 --output-format cu8 --output-rate 50k"
    assert main(f"run x.cs16 {options} -o y.cu8".split()) == 0
    with start(f"run - {options} -o -") as process:
        out, err = process.communicate(DATA)
    assert (process.returncode, out) == (0, Path("y.cu8").read_bytes())
    assert b"SNR, dB" in err and b"Output       standard output" in err


def test_a_file_object_and_a_fifo_are_written():
    source, file = rb.open_input(band.JAMMED[:2]), io.BytesIO()
    rb.Receiver(source).write(file)
    assert file.getvalue() == band.JAMMED[:2].T.tobytes()
    os.mkfifo("out")
    with subprocess.Popen(["cp", "out", "y.cf32"]):
        rb.Receiver(source).write("out")
    assert Path("y.cf32").read_bytes() == file.getvalue()


def test_one_combined_source_can_go_down_a_pipe():
    assert main(f"run x.cs16 {RAW} --separate 1 -o y.cf32".split()) == 0
    with start(f"run x.cs16 {RAW} --separate 1 -o -") as process:
        assert process.communicate()[0] == Path("y-1.cf32").read_bytes()


ENDLESS = "record /dev/zero --format cs16 --num-channels 2 -o -"


def test_a_reader_that_leaves_ends_the_run_quietly():
    with start(ENDLESS) as process:
        process.stdout.read(1000)
        process.stdout.close()
        assert process.wait(120) == 0
        assert {line.split()[0] for line in process.stderr} == {b"Receiving.", b"Note:"}


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_reader_that_stalls_holds_the_input_back_and_ctrl_c_still_ends_it():
    def bytes_read():
        return int(Path(f"/proc/{process.pid}/io").read_text().split()[1])

    with start(ENDLESS) as process:
        process.stdout.read(1)
        before = bytes_read()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        assert bytes_read() - before < 4 << 20
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0


def test_a_signal_ends_the_wait_for_a_silent_pipe_and_keeps_what_came():
    with start(f"record - {RAW} -o y.sigmf-meta") as process:
        process.stdin.write(DATA[:20_000])
        process.stdin.flush()
        wait_until(
            lambda: Path("y.sigmf-data").exists() and len(read_all("y.sigmf-meta").T) == 1000
        )
        process.terminate()
        assert process.wait(120) == 0
    assert_array_equal(read_all("y.sigmf-meta"), read_all("x.cs16", num_channels=5)[:, :1000])


def test_a_clipped_pipe_is_warned_of(capsys):
    with fifos(np.clip(INTEGERS, -3000, 3000).astype("<i2").tobytes()) as name:
        assert main(f"run {name} {RAW} {AIM} -o y.npy".split()) == 0
    assert capsys.readouterr().err.count("is clipped") == 1


def test_a_pipe_that_ends_in_a_part_of_a_sample_keeps_the_rest_and_fails(capsys):
    with fifos(DATA[:2006]) as name:
        assert main(f"record {name} {RAW} -o y.npy".split()) == 1
    assert np.load("y.npy").shape == (5, 100)
    assert "partial sample (6 of 20 bytes)" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["record -o y.npy", "info"])
@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (DATA, "--num-channels 5", "give its sample type with --format"),
        (DATA, f"{RAW} --channel-axis 0", "--channel-axis goes only with a file"),
        (DATA, "--format cf32 --num-channels 5", "give its true sample type"),
        (b"RIFF\0\0\0\0WAVEfmt " + DATA, RAW, "begins with a file's header"),
        (b"", RAW, "no samples came through fifo0"),
    ],
    ids=["no-format", "axis", "not-floats", "wav", "empty"],
)
def test_what_a_pipe_cannot_give_is_refused(command, data, options, cause, capsys):
    with fifos(data) as name:
        assert main(f"{command} {name} {options}".split()) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert os.listdir() == ["x.cs16"]


@pytest.mark.parametrize(
    ("command", "stream"), [(f"info - {RAW}", "stdin"), (f"record x.cs16 {RAW} -o -", "stdout")]
)
def test_a_terminal_is_no_pipe(command, stream):
    ours, theirs = os.openpty()
    with start(command, **{stream: theirs}) as process:
        assert b"is a terminal" in process.stderr.read()
    os.close(ours)
    os.close(theirs)
