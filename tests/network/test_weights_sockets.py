"""The publisher, the subscriber and `robustbeam watch`, over loopback."""

import contextlib
import itertools
import json
import socket
import threading
import time

import numpy as np
import pytest
import zmq
from robustbeam import RobustbeamError
from robustbeam.cli._main import main
from robustbeam.network._endpoint import check_endpoint
from robustbeam.network._publisher import Publisher
from robustbeam.network._subscriber import Subscriber
from robustbeam.network._weights_message import WeightsMessage, encode

ANY_PORT = "tcp://127.0.0.1:*"


def message(sequence=0, weights=(0.5, -0.25j)):
    return WeightsMessage(np.array(weights), sequence, 99, "wc-ccm")


def outcome_of_sending(send, subscriber, wanted):
    """Send until the subscriber gives a `wanted`: a new connection misses the first frames."""
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        send()
        try:
            outcome = subscriber.receive(0.02)
        except RobustbeamError as error:
            outcome = error
        if wanted(outcome):
            return outcome
    raise AssertionError("nothing arrived")


@pytest.fixture
def publisher():
    with contextlib.closing(Publisher(ANY_PORT)) as publisher:
        yield publisher


@pytest.fixture
def raw_publisher():
    with zmq.Context() as context, context.socket(zmq.PUB) as raw:
        raw.linger = 0
        raw.bind(ANY_PORT)
        yield raw


@pytest.mark.parametrize("encoding", ["pmt", "json"])
@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_a_subscriber_outlives_its_publisher(encoding, transport, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publisher = Publisher(ANY_PORT if transport == "tcp" else "ipc://weights", encoding)
    with contextlib.closing(Subscriber(publisher.endpoint)) as subscriber:
        for life in range(2):
            got = outcome_of_sending(
                lambda life=life: publisher.send(message(life)),
                subscriber,
                lambda outcome, life=life: outcome and outcome.sequence == life,
            )
            assert got.weights.tolist() == [0.5, -0.25j]
            publisher.close()
            deadline = time.monotonic() + 0.7
            while time.monotonic() < deadline:
                subscriber.receive(0.05)  # Would raise, if the loss were taken for a bad frame.


def test_a_port_in_use_is_named_and_closing_frees_it(publisher):
    with pytest.raises(RobustbeamError, match="already in use"):
        Publisher(publisher.endpoint)
    publisher.close()
    with socket.socket() as plain:
        plain.bind(("127.0.0.1", int(publisher.endpoint.rpartition(":")[2])))


def test_an_ipc_path_is_not_taken_from_its_owner(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(RobustbeamError, match="that file exists"):
        Publisher("ipc://notes")
    assert (tmp_path / "notes").read_text() == "mine"
    with (
        contextlib.closing(Publisher("ipc://live")),
        pytest.raises(RobustbeamError, match="in use"),
    ):
        Publisher("ipc://live")


def test_a_subscriber_that_never_reads_holds_a_bounded_queue(publisher):
    large, sent = np.ones(2048), 5000  # 80 MB in all.
    with contextlib.closing(Subscriber(publisher.endpoint)) as subscriber:
        outcome_of_sending(lambda: publisher.send(message()), subscriber, bool)
        for _ in range(sent):
            publisher.send(message(1, large))
        queued = sum(1 for _ in iter(lambda: subscriber.receive(0.3), None))
    assert 0 < queued < sent / 4


def test_a_huge_frame_is_reported_and_the_connection_comes_back(raw_publisher):
    with contextlib.closing(Subscriber(raw_publisher.last_endpoint.decode())) as subscriber:
        error = outcome_of_sending(lambda: raw_publisher.send(bytes(2**21)), subscriber, bool)
        assert "more than" in str(error)
        good = outcome_of_sending(lambda: raw_publisher.send(encode(message(3))), subscriber, bool)
        assert good.sequence == 3


@pytest.mark.parametrize(
    ("endpoint", "binding", "cause"),
    [
        ("5590", True, "not an endpoint"),
        ("127.0.0.1:5590", False, "not an endpoint"),
        ("tcp://127.0.0.1", True, "not an endpoint"),
        ("ipc://", True, "not an endpoint"),
        ("tcp://127.0.0.1:71126", True, "above 65535"),
        ("tcp://*:5590", False, "publisher's own host"),
        (ANY_PORT, False, "publisher's own host"),
    ],
)
def test_a_bad_endpoint_is_explained(endpoint, binding, cause):
    with pytest.raises(RobustbeamError, match=cause):
        check_endpoint(endpoint, binding=binding)


def test_localhost_and_stray_spaces_are_accepted():
    with contextlib.closing(Publisher(" tcp://localhost:0\n")) as publisher:
        assert publisher.endpoint.startswith("tcp://127.0.0.1:")


@pytest.fixture
def busy_endpoint(raw_publisher):
    """Publishes a good and a bad message in turn."""
    done = threading.Event()

    def publish():
        for frame in itertools.cycle([encode(message(4)), b"junk"]):
            if done.wait(0.005):
                return
            raw_publisher.send(frame)

    endpoint, thread = raw_publisher.last_endpoint.decode(), threading.Thread(target=publish)
    thread.start()
    yield endpoint
    done.set()
    thread.join()


def test_watch_prints_what_arrives(busy_endpoint, capsys):
    assert main(["watch", busy_endpoint, "--count", "2", "--timeout", "30"]) == 0
    printed = capsys.readouterr()
    assert printed.out == "#4  sample 99  wc-ccm  0.5@+0  0.25@-90\n" * 2
    assert "dropped a message" in printed.err


def test_watch_prints_json(busy_endpoint, capsys):
    assert main(["watch", busy_endpoint, "--count", "1", "--timeout", "30", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["weights"] == [[0.5, 0], [0, -0.25]]


@pytest.mark.parametrize(
    ("option", "cause"), [("--timeout=0.2", "no weights came"), ("--count=0", "positive")]
)
def test_watch_fails_in_one_line(publisher, capsys, option, cause):
    assert main(["watch", publisher.endpoint, option]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
