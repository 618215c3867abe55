"""`serve` with a plain client, from a recording, a pipe and a stand-in for the radio."""

import io
import itertools
import re
import signal
import socket
import struct
import subprocess
import sys
import threading

import numpy as np
import pytest
import robustbeam as rb
from kraken_server import KrakenServer
from robustbeam.cli._main import main
from robustbeam.serving import Server
from robustbeam.simulation import Scene, Source
from rtl_tcp_client import Client, serving
from waiting import wait_until

RATE, CENTRE, TONE = 240_000, 433_920_000, 30_000
ARRAY = rb.Array.kraken("25cm", CENTRE)
X, _ = Scene(
    ARRAY, Source(30, 0, "tone", offset=TONE / RATE), [Source(150, 25, "noise")], snr_db=15
).generate(48_000)
STATED = {"sample_rate": RATE, "frequency": CENTRE}


@pytest.fixture
def said():
    return []


@pytest.fixture
def port(said):
    with serving(
        rb.Receiver(rb.open_input(X, ARRAY, **STATED), azimuth=32, report=said.append)
    ) as p:
        yield p[0]


def wait_for(said, words):
    return wait_until(lambda: [text for text in said if words in text])[0]


def test_clients_come_and_go_and_each_gets_its_own_rate_and_centre(port, said):
    for _ in range(2):
        with Client(port) as first, Client(port) as second:
            second.tune(CENTRE - 200e3, 1_488_375)  # Before it reads, as AIS-catcher does.
            assert first.greeted().wait_for_tone(TONE / 250e3, 18)
            assert second.greeted().wait_for_tone((TONE + 200e3) / 1_488_375, 18)
            first.tune(CENTRE + 40e3, 48e3)
            assert first.wait_for_tone(-10 / 48, 25, 4096)
            wait_for(said, "gets 48 kS/s at 433.96 MHz.")
    wait_for(said, "has left")
    wait_for(said, "Verdict: receiving")
    assert said[0] == f"Serving 240 kS/s at 433.92 MHz on rtl_tcp://127.0.0.1:{port}"


def test_beyond_a_recordings_band_there_is_silence_and_that_is_said(port, said):
    with Client(port).greeted() as client:
        client.tune(100e6, 1e6)
        wait_until(lambda: np.ptp(client.samples(100_000).real) == 0)
        assert "from 433.8 MHz to 434.04 MHz" in wait_for(said, "That is silent")


def test_garbage_floods_and_absurd_rates_harm_nobody(port, said):
    flood = struct.pack(">BIBIBI", 4, 200, 1, CENTRE + 5000, 1, CENTRE) * 100_000
    with Client(port).greeted() as quiet, Client(port).greeted() as wild:
        wild.link.sendall(np.random.default_rng(0).bytes(500_000) + flood)
        for rate in (0, 1, 2**32 - 1):
            wild.tune(CENTRE, rate)
        wait_for(said, "and still gets")
        wild.tune(CENTRE + 10e3, 300e3)
        assert wild.wait_for_tone(20 / 300, 18) and quiet.wait_for_tone(TONE / 250e3, 18)
    assert not [text for text in said if "disconnected" in text]


def test_a_client_that_never_reads_makes_room_for_one_that_does(port, said):
    wait_for(said, "has left")  # That was the test for whether it listens.
    idle = [Client(port, buffer=2048) for _ in range(4)]
    with Client(port) as fifth:
        assert fifth.link.recv(12) == b""
    idle[0].tune(CENTRE, 3.2e6)
    wait_for(said, "reads too slowly")
    with Client(port) as sixth:
        assert sixth.greeted().wait_for_tone(TONE / 250e3, 18)
    assert "It lost" in wait_for(said, "makes room")
    for client in idle:
        client.link.close()


def test_each_source_has_a_port():
    receiver = rb.Receiver(rb.open_input(X, **STATED), separate=2)
    with serving(receiver) as ports, Client(ports[1]) as client:
        assert client.greeted().wait_for_tone(TONE / 250e3, 18)


def test_no_stream_of_several_is_fed_so_much_at_once_that_the_others_run_dry(monkeypatch):
    fed = []

    def feed(server, y, frequency):
        fed.append(len(y))
        receiver.stop()

    monkeypatch.setattr(Server, "feed", feed)
    receiver = rb.Receiver(rb.open_input(X, sample_rate=2000), separate=2)
    receiver.serve(0)
    assert max(fed) == 200


def test_a_pipe_is_served_until_it_ends():
    source = rb.open_input(
        io.BytesIO(X.T.tobytes()), ARRAY, format="cf32", num_channels=5, **STATED
    )
    assert rb.Receiver(source, azimuth=30).serve(0).samples == X.shape[1]


def test_a_radio_is_retuned_beyond_its_band_and_the_stream_goes_on_through_its_gaps(said):
    is_away = threading.Event()

    def script():
        for frame in itertools.cycle(np.split(X, 2, axis=1)):
            wait_until(lambda: not is_away.is_set())
            yield frame

    with (
        KrakenServer(script(), sample_rate=RATE, real_time=True) as radio,
        rb.open_input(radio.url, ARRAY) as source,
        serving(rb.Receiver(source, azimuth=30, report=said.append)) as (port,),
        Client(port).greeted() as client,
    ):
        client.link.sendall(struct.pack(">BIBI", 3, 1, 4, 400))
        client.tune(CENTRE + 50e3, 100e3)
        client.wait_for_tone(-20 / 100)
        wait_for(said, "gets 100 kS/s")
        is_away.set()
        wait_until(lambda: np.ptp(client.samples(10_000).real) == 0)
        is_away.clear()
        wait_for(said, "The samples are back")
        client.tune(10e6, RATE)
        wait_for(said, "a KrakenSDR tunes from 24")
        client.tune(CENTRE + 1e6, RATE)
        client.wait_for_tone(TONE / RATE)
    assert radio.commands == [("FREQ", CENTRE + 1e6)] and not radio.killed


def test_the_cleaners_settings_follow_a_clients_retune(said):
    with (
        KrakenServer(itertools.repeat(X), sample_rate=RATE, real_time=True) as radio,
        rb.open_input(radio.url) as source,
        serving(rb.Receiver(source, clean=True, report=said.append)) as (port,),
        Client(port).greeted() as client,
    ):
        wait_for(said, "for the 433 MHz ISM band")
        client.tune(145e6, RATE)
        wait_for(said, "12.5 kHz wide, however long they last")
        client.wait_for_tone(TONE / RATE, 15)
        assert "Nulling" in wait_for(said, "Verdict: cancelling")


def test_another_host_is_warned_of(said):
    server = Server("0.0.0.0", 0, RATE, None, None, said.append)  # It never starts to listen.
    server.close()
    assert len(said) == 1 and "no login" in said[0]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_tells_what_happens_and_ends_with_a_summary(stop, tmp_path):
    x = X.copy()
    x[3] = 0
    np.save(tmp_path / "x.npy", x)
    options = (
        "x.npy --sample-rate 240k --frequency 433.92M --array kraken --radius 25cm --azimuth 30"
    )
    command = [sys.executable, "-m", "robustbeam", "serve", *options.split(), "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Serving"))
            with Client(int(re.search(r"127\.0\.0\.1:(\d+)", line)[1])) as client:
                assert client.greeted().wait_for_tone(TONE / 250e3, 15)
            assert "Faults: channel 3 is dead\n" in process.stderr
        finally:
            process.send_signal(stop)
        assert "Signal       received" in process.stdout.read()
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--sample-rate 240k --port TAKEN", "Choose a port that is free"),
        ("--sample-rate 240k --port 70000", "from 0 to 65,535"),
        ("--sample-rate 240k --port 0 --host=", "is no host"),
        ("--sample-rate 240k --port 0 --bandwidth 100", "Serve a wider channel"),
        ("--port 0", "add --sample-rate"),
    ],
)
def test_refusals(options, cause, tmp_path, capsys):
    np.save(tmp_path / "x.npy", X)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = options.replace("TAKEN", str(taken.getsockname()[1]))
        arguments = f"--array kraken --radius 0.36 --azimuth 0 {options}".split()
        assert main(["serve", str(tmp_path / "x.npy"), *arguments]) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
