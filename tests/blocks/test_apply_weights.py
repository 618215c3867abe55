"""The apply_weights block."""

import numpy as np
import pmt
import pytest
import zmq
from flowgraph_tools import (
    ANY_PORT,
    ARRAY,
    AZIMUTH,
    STEERING,
    Bench,
    jammed_scene,
    running,
    tag,
)
from robustbeam import RobustbeamError, blocks
from waiting import wait_until

X, _ = jammed_scene().generate(40_001)
WEIGHTS = np.array([1, 0.5j, -0.25, 0, 2 - 1j], np.complex64)


def message(weights=WEIGHTS, **changes):
    fields = {"version": 1, "weights": weights, "sequence": 3, "sample": 9, "algorithm": "mine"}
    return pmt.to_pmt(fields | changes)


def bad_messages():
    return [
        message(WEIGHTS[:4]),
        message(np.array([1, 1, np.nan, 1, 1], np.complex64)),
        message(np.ones(10_000, np.complex64)),
        message(version=2),
        message("none"),
        pmt.to_pmt(WEIGHTS),
        pmt.PMT_NIL,
    ]


def test_it_starts_on_the_fixed_beam_or_on_antenna_0():
    fixed = STEERING.conj() @ X / 5
    np.testing.assert_allclose(Bench(blocks.apply_weights(STEERING), X).run(), fixed, atol=1e-4)
    np.testing.assert_array_equal(Bench(blocks.apply_weights(5), X).run(), X[0])


def test_the_fixed_beam_follows_rx_freq_but_received_weights_stay():
    tags = [tag(100, "rx_freq", 4e8)]
    y = Bench(blocks.apply_weights(ARRAY, azimuth=AZIMUTH), X, tags).run()
    retuned = ARRAY.at(4e8).steering(AZIMUTH).conj() @ X / 5
    np.testing.assert_allclose(y[100:], retuned[100:], atol=1e-4)
    bench = Bench(blocks.apply_weights(ARRAY, azimuth=AZIMUTH), X, tags)
    bench.post("weights", message())
    np.testing.assert_allclose(bench.run(), WEIGHTS.conj() @ X, atol=1e-4)


def test_bad_messages_on_the_port_are_dropped_and_counted(caplog):
    bench = Bench(blocks.apply_weights(5), X)
    statuses, repeated = bench.listen("status"), bench.listen("weights")
    for sent in [message(), *bad_messages()]:
        bench.post("weights", sent)
    with running(bench.top):
        wait_until(lambda: statuses() and repeated() and len(bench.sink.data()) == X.shape[1])
    np.testing.assert_allclose(bench.output(), WEIGHTS.conj() @ X, atol=1e-4)
    assert (statuses()[0]["received"], statuses()[0]["dropped"]) == (1, len(bad_messages()))
    assert [m["weights"].tolist() for m in repeated()] == [WEIGHTS.tolist()]
    assert len(caplog.messages) == 1 and "4 weights, for 5 inputs" in caplog.text


def test_bad_frames_from_an_endpoint_are_dropped_and_counted():
    forged = bytes.fromhex("0907 020001 77 0a0a 7fffffff 0100 06")
    frames = [*map(pmt.serialize_str, bad_messages()), b"", b"{", forged, bytes(2**21)]
    with zmq.Context() as context, context.socket(zmq.PUB) as publisher:
        publisher.linger = 0
        publisher.bind(ANY_PORT)
        block = blocks.apply_weights(5, endpoint=publisher.last_endpoint.decode())

        def send_until_applied(weights):
            frame = pmt.serialize_str(message(weights))
            wait_until(lambda: publisher.send(frame) or np.array_equal(block.weights, weights))

        bench = Bench(block, X, rate=5e5)
        with running(bench.top):
            send_until_applied(WEIGHTS)
            for frame in frames:
                publisher.send(frame)
            wait_until(lambda: block.dropped == len(frames))
            np.testing.assert_array_equal(block.weights, WEIGHTS)
            bench.top.lock()
            bench.top.unlock()
            send_until_applied(2 * WEIGHTS)
    assert np.isfinite(bench.output()).all()


def test_it_says_when_the_weights_are_stale(caplog):
    bench = Bench(blocks.apply_weights(5, stale_after=0.2, report_interval=0), X, rate=5e5)
    statuses = bench.listen("status")
    with running(bench.top):
        first = wait_until(statuses)[0]
        assert first["stale"] and "age" not in first
        wait_until(lambda: bench.post("weights", message()) or not statuses()[-1]["stale"])
        wait_until(lambda: statuses()[-1]["stale"] and statuses()[-1].get("age", 0) > 0.2)
    assert "stale" in caplog.text


def test_an_overflow_leaves_the_output_finite():
    bench = Bench(blocks.apply_weights(5), 1e30 * X)
    bench.post("weights", message(np.full(5, 1e12, np.complex64)))
    y = bench.run()
    assert bench.block.received == 1 and len(y) == X.shape[1] and np.isfinite(y).all()


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [(1, {}, "2 to 128"), ([0, 0], {}, "steering"), (5, {"endpoint": "5590"}, "not an endpoint")],
)
def test_bad_arguments_are_refused(array, options, cause):
    with pytest.raises(RobustbeamError, match=cause):
        blocks.apply_weights(array, **options)
