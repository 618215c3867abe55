"""The wc_ccm block: its side thread, its port, and its weights in other programs."""

import contextlib
import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import zmq
from flowgraph_tools import ANY_PORT, STEERING, Bench, jammed_scene, listen, loss_db, running
from gnuradio import zeromq
from robustbeam import RobustbeamError, blocks
from robustbeam.simulation import measure_sinr_db
from waiting import wait_until

SCENE = jammed_scene()
X, SENT = SCENE.generate(50_000)


def latest_sinr_db(bench):
    """Of the last 20,000 samples of a bench that repeats X."""
    y = bench.output()
    return measure_sinr_db(y[-20_000:], np.resize(SENT, len(y))[-20_000:])


def listener_on(endpoint):
    return socket.create_server(("127.0.0.1", int(endpoint.rpartition(":")[2])))


@pytest.mark.parametrize("solver", ["direct", "cvxpy"])
def test_the_side_thread_nulls_the_jammers_without_jumps(solver):
    if solver == "cvxpy":
        pytest.importorskip("cvxpy")
    block = blocks.wc_ccm(STEERING, mismatch=0.3, endpoint=ANY_PORT, solver=solver)
    bench = Bench(block, X, rate=2e5)
    with running(bench.top):
        wait_until(lambda: block.status.locked and loss_db(SCENE, block.weights) < 1)
        bench.wait_for_samples(60_000)
    # One gain is fitted across many changes of weights, so any jump would count as noise.
    assert latest_sinr_db(bench) > SCENE.sinr_db(SCENE.optimum_weights()) - 2


@pytest.mark.parametrize(
    ("settings", "is_thinned"),
    [({}, True), ({"adapt_every": 1}, False), ({"deterministic": True}, False)],
)
def test_only_by_default_is_a_long_call_thinned_for_the_side_thread(settings, is_thinned):
    block, y = blocks.wc_ccm(STEERING, endpoint=None, **settings), np.empty_like(SENT)
    block._combine([row.ctypes.data for row in X], [y.ctypes.data], len(y))
    assert (block._beamformer.adapt_every > 1) == is_thinned
    assert measure_sinr_db(y[-20_000:], SENT[-20_000:]) > SCENE.sinr_db(SCENE.optimum_weights()) - 1


def test_it_restarts_and_leaves_no_thread_or_port_behind():
    before = set(threading.enumerate())
    block = blocks.wc_ccm(STEERING, 0.3, endpoint=ANY_PORT)
    # One source for all channels: a restart empties the buffers, so separate ones would slip.
    bench = Bench(block, [])
    source = blocks.simulated_source(
        SCENE.array, SCENE.wanted, SCENE.jammers, phase_error_deg=3, seed=1, sample_rate=5e5
    )
    for port in range(5):
        bench.top.connect((source, port), (block, port))

    def assert_it_solves_and_holds_its_port():
        block.reset()
        wait_until(lambda: loss_db(SCENE, block.weights) < 3)
        bench.wait_for_samples(100_000)
        with pytest.raises(OSError, match="in use"):
            listener_on(block.endpoint)

    for _ in range(2):
        with running(bench.top):
            assert_it_solves_and_holds_its_port()
            bench.top.lock()
            bench.top.unlock()
            assert_it_solves_and_holds_its_port()
        listener_on(block.endpoint).close()
        # The scheduler's threads appear as dummies, which Python never removes.
        wait_until(lambda: all("Dummy" in t.name for t in set(threading.enumerate()) - before))


def test_a_port_in_use_is_an_error_before_the_flowgraph_runs():
    first = blocks.wc_ccm(STEERING, endpoint=ANY_PORT)
    endpoint = first.endpoint
    with pytest.raises(RobustbeamError, match="already in use"):
        blocks.wc_ccm(STEERING, endpoint=endpoint)
    del first
    assert blocks.wc_ccm(STEERING, endpoint=endpoint).endpoint == endpoint


def test_a_port_lost_while_stopped_does_not_stop_the_stream(caplog):
    bench = Bench(blocks.wc_ccm(STEERING, endpoint=ANY_PORT), X, rate=5e5)
    with running(bench.top):
        bench.wait_for_samples()
    with listener_on(bench.block.endpoint), running(bench.top):
        wait_until(lambda: "already in use" in caplog.text)
        bench.wait_for_samples()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"criterion": "mvdr"}, "criterion"), ({"encoding": "xml"}, "encoding")],
)
def test_an_unknown_choice_is_refused(options, cause):
    with pytest.raises(RobustbeamError, match=cause):
        blocks.wc_ccm(STEERING, endpoint=ANY_PORT, **options)


def test_the_stock_zmq_block_reads_the_weights_and_feeds_apply_weights():
    bench = Bench(blocks.wc_ccm(STEERING, 0.3, endpoint=ANY_PORT), X, rate=5e5)
    receiver = Bench(blocks.apply_weights(5), X, rate=5e5)
    subscriber = zeromq.sub_msg_source(bench.block.endpoint, 20, False)
    messages = listen(receiver.top, subscriber, "out")
    receiver.top.msg_connect(subscriber, "out", receiver.block, "weights")
    with running(bench.top), running(receiver.top):
        wait_until(lambda: loss_db(SCENE, receiver.block.weights) < 1)
        message = wait_until(messages)[0]
    assert message.keys() == {"version", "weights", "sequence", "sample", "algorithm"}
    assert (message["version"], message["algorithm"]) == (1, "wc-ccm")
    assert message["weights"].dtype == np.complex64


def test_json_needs_only_a_zmq_library():
    block = blocks.wc_ccm(STEERING, 0.3, criterion="cmv", endpoint=ANY_PORT, encoding="json")
    bench = Bench(block, X, rate=5e5)
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, running(bench.top):
        subscriber.rcvtimeo = 60_000
        subscriber.subscribe(b"")
        subscriber.connect(block.endpoint)
        while (message := json.loads(subscriber.recv()))["sample"] < 20_000:
            pass
    assert message["algorithm"] == "wc-cmv"
    assert loss_db(SCENE, np.array(message["weights"]) @ [1, 1j]) < 8


SOLVER = """
import sys
sys.path.append('..')
from test_wc_ccm_block import *
bench = Bench(blocks.wc_ccm(STEERING, 0.3, endpoint=sys.argv[1]), X, rate=2e5)
with running(bench.top):
    wait_until(lambda: bench.block.status.locked and loss_db(SCENE, bench.block.weights) < 1)
    bench.wait_for_samples(60_000)
    print(bench.block.endpoint, latest_sinr_db(bench), flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def solver_process(endpoint):
    """Gives the solver's endpoint and its own output's SINR, and kills it afterwards."""
    command, pipe = [sys.executable, "-c", SOLVER, endpoint], subprocess.PIPE
    with subprocess.Popen(command, cwd=Path(__file__).parent, stdin=pipe, stdout=pipe) as process:
        try:
            endpoint, sinr_db = process.stdout.readline().decode().split()
            yield endpoint, float(sinr_db)
        finally:
            process.kill()


def test_a_receiver_in_another_process_survives_the_solvers_death(caplog):
    good_db = SCENE.sinr_db(SCENE.optimum_weights()) - 2

    def assert_the_receiver_is_good(stale):
        wait_until(lambda: block.stale == stale)
        bench.wait_for_samples(60_000)
        assert latest_sinr_db(bench) > good_db

    with contextlib.ExitStack() as stack:
        with solver_process(ANY_PORT) as (endpoint, solver_db):
            assert solver_db > good_db
            block = blocks.apply_weights(STEERING, endpoint=endpoint, stale_after=0.3)
            bench = Bench(block, X, rate=2e5)
            stack.enter_context(running(bench.top))
            assert_the_receiver_is_good(stale=False)
        assert_the_receiver_is_good(stale=True)
        assert "stale" in caplog.text
        with solver_process(endpoint) as (_, solver_db):
            assert solver_db > good_db
            assert_the_receiver_is_good(stale=False)
    assert block.dropped == 0
