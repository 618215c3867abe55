"""The beamformer blocks as streams: samples, tags, delay and lifetime, under the real scheduler."""

import gc
import subprocess
import sys
import weakref
from unittest import mock

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import (
    ARRAY,
    AZIMUTH,
    STEERING,
    Bench,
    jammed_scene,
    loss_db,
    run,
    running,
    tag,
    tags_of,
)
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam import blocks
from robustbeam.simulation import Scene, Source, measure_sinr_db
from waiting import wait_until

X, SENT = jammed_scene().generate(100_003)
OFFLINE = {"deterministic": True, "endpoint": None}


@pytest.mark.parametrize(
    ("name", "options", "design"),
    [
        ("rccm_mcg", {}, "RccmMcg"),
        ("rcmv_mcg", {}, "RcmvMcg"),
        ("wc_ccm", OFFLINE, "WcCcm"),
        ("wc_ccm", OFFLINE | {"criterion": "cmv"}, "WcCmv"),
    ],
)
def test_a_block_gives_the_librarys_output_to_the_last_sample(name, options, design):
    settings = {"mismatch": 0.3, "memory": 2000, "adapt_every": 2}
    y = Bench(getattr(blocks, name)(STEERING, **settings, **options), X).run()
    np.testing.assert_array_equal(y, getattr(rb, design)(STEERING, **settings).process(X))
    assert measure_sinr_db(y[-20_000:], SENT[-20_000:]) > 12  # One antenna has -23 dB.


@pytest.mark.parametrize(("length", "most_a_call"), [(1, 10**7), (4099, 10**7), (4099, 100)])
def test_short_files_and_small_calls_lose_nothing(length, most_a_call):
    y = Bench(blocks.rccm_mcg(STEERING), X[:, :length]).run(most_a_call)
    np.testing.assert_array_equal(y, rb.RccmMcg(STEERING).process(X[:, :length]))


def test_an_array_and_its_file_steer_as_the_vector_does(tmp_path):
    ARRAY.save(tmp_path / "array.toml")
    loaded = rb.Array.load(tmp_path / "array.toml")
    expected = rb.RccmMcg(loaded.steering(AZIMUTH, 10)).process(X[:, :3000])
    for array in (loaded, tmp_path / "array.toml", str(tmp_path / "array.toml")):
        y = Bench(blocks.rccm_mcg(array, azimuth=AZIMUTH, elevation=10), X[:, :3000]).run()
        np.testing.assert_array_equal(y, expected)


def test_bad_samples_leave_the_stream_finite_and_are_reported():
    x = X.copy()
    x[2, 5000:5010], x[:, 9000] = np.nan, np.inf
    bench = Bench(blocks.rccm_mcg(STEERING), x)
    y = bench.run()
    assert len(y) == len(SENT) and np.isfinite(y).all()
    assert bench.block.status.bad_samples == 11


def test_a_fault_inside_the_beamformer_does_not_stall_the_flowgraph(caplog):
    bench, fault = Bench(blocks.rccm_mcg(STEERING), X), np.linalg.LinAlgError("no convergence")
    with mock.patch.multiple(
        bench.block._beamformer,
        _process_at=mock.Mock(side_effect=fault),
        _latest=mock.Mock(side_effect=fault),
    ):
        np.testing.assert_array_equal(bench.run(), np.zeros(len(SENT)))
    assert ["no convergence" in message for message in caplog.messages] == [True, True]


def test_a_trickle_of_samples_is_not_held_back():
    class trickle(gr.sync_block):
        left = 7

        def work(self, _, outputs):
            count, self.left = self.left, 0
            for out in outputs:
                out[:count] = 1
            return count

    top, sink = gr.top_block(), stock.vector_sink_c()
    source, block = trickle("trickle", [], [np.complex64] * 5), blocks.rccm_mcg(STEERING)
    for port in range(5):
        top.connect((source, port), (block, port))
    top.connect(block, sink)
    with running(top):
        wait_until(lambda: len(sink.data()) == 7)


def test_calls_stay_large_when_the_flowgraph_is_run_again():
    bench, source = Bench(blocks.apply_weights(5), []), stock.vector_source_c(SENT)
    for port in range(5):
        bench.top.connect(source, (bench.block, port))
    for _ in range(2):
        with mock.patch.object(bench.block, "_combine") as combine:
            source.rewind()
            bench.run()
        assert max(call.args[-1] for call in combine.call_args_list) >= 65_535


def test_each_tag_passes_once():
    common = [tag(0, "rx_rate", 2.4e6), tag(70_000, "burst", "a"), tag(70_000, "burst", "b")]
    tags = {port: [*common, tag(100_002, "port", port)] for port in range(5)}
    tags[3].append(tag(500, "clipped", True))
    bench = Bench(blocks.rcmv_mcg(STEERING), X, tags)
    bench.run()
    assert tags_of(bench.sink) == [
        (0, "rx_rate", 2.4e6),
        (500, "clipped", True),
        (70_000, "burst", "a"),
        (70_000, "burst", "b"),
        (100_002, "port", 0),
    ]


def test_rx_freq_steers_an_array_in_metres_at_the_tagged_sample():
    tags = [tag(0, "rx_freq", 600e6), tag(40_001, "rx_freq", 450e6), tag(50_000, "rx_freq", 450e6)]
    y = Bench(blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH), X, tags).run()
    beamformer = rb.RccmMcg(STEERING)
    before = beamformer.process(X[:, :40_001])
    beamformer.steering = ARRAY.at(450e6).steering(AZIMUTH)
    np.testing.assert_array_equal(y, np.concatenate([before, beamformer.process(X[:, 40_001:])]))


def test_a_retune_that_the_beam_cannot_follow_is_logged(caplog):
    Bench(blocks.rccm_mcg(STEERING), X[:, :100], [tag(0, "rx_freq", 600e6)]).run()
    assert not caplog.text
    Bench(blocks.rccm_mcg(STEERING), X[:, :100], [tag(n, "rx_freq", n * 1e8) for n in (1, 2)]).run()
    assert "array in metres" in caplog.text


@pytest.mark.parametrize(
    ("holds", "end"),
    [
        ([(20_001, "noise_source", True), (60_000, "noise_source", False)], 60_000),
        # Heimdall v2's tags lead its samples: by 0.75 s, or with no rate by at most the hold.
        ([(0, "phase_state", 4), (20_001, "phase_state", 1), (30_000, "phase_state", 4)], 39_999),
        (
            [
                (0, "rx_rate", 20e3),
                (20_001, "noise_source", True),
                (25_000, "phase_state", 0x304),
                (30_000, "noise_source", False),
                (45_000, "phase_state", 0x104),
                (50_000, "phase_state", 4),
            ],
            60_000,
        ),
    ],
)
@pytest.mark.parametrize("longest_call", [777, 100_000])
def test_it_does_not_adapt_while_the_radio_calibrates(holds, end, longest_call):
    y = Bench(blocks.rccm_mcg(STEERING), X, [tag(*hold) for hold in holds]).run(longest_call)
    beamformer, expected = rb.RccmMcg(STEERING), []
    for part, frozen in zip(np.split(X, [20_001, end], 1), (False, True, False), strict=True):
        beamformer.frozen = frozen
        expected.append(beamformer.process(part))
    np.testing.assert_array_equal(y, np.concatenate(expected))


def test_a_tag_does_not_undo_the_users_freeze():
    tags = [tag(10, "noise_source", True), tag(20, "noise_source", False)]
    y = Bench(blocks.rccm_mcg(STEERING, frozen=True), X[:, :5000], tags).run()
    np.testing.assert_allclose(y, STEERING.conj() @ X[:, :5000] / 5, atol=1e-4)


@pytest.mark.parametrize("key", ["rx_freq", "noise_source", "phase_state"])
def test_tags_with_bad_values_change_nothing(key, caplog):
    values = ["fast", float("nan"), -1.5, None, np.zeros(3, np.float32), {"a": 1}, 2j]
    tags = [tag(100 * n, key, value) for n, value in enumerate(values)]
    y = Bench(blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH), X[:, :3000], tags).run()
    np.testing.assert_array_equal(y, rb.RccmMcg(STEERING).process(X[:, :3000]))
    assert [f"{key} tag ignored" in message for message in caplog.messages] == [True]


def test_a_calibration_is_applied_once_with_or_without_a_calibrate_block(caplog):
    gains = np.exp(1j * np.array([0, 2, -1, 3, 1]))[:, None]
    reference = np.random.default_rng(0).standard_normal((20_000, 2)) @ [1, 1j]
    array, x = ARRAY.calibrated(gains * reference), gains * X
    for tags, samples in (([], x), ([tag(0, "calibrated", True)], X)):
        y = Bench(blocks.rccm_mcg(array, azimuth=AZIMUTH), samples, tags).run()
        assert measure_sinr_db(y[-20_000:], SENT[-20_000:]) > 18
    assert not caplog.text
    late = ARRAY.calibrated(np.array([np.roll(reference, delay) for delay in range(5)]))
    Bench(blocks.rccm_mcg(late, azimuth=AZIMUTH), X[:, :100]).run()
    assert "put a Calibrate block in front" in caplog.text


def test_the_ports_report_the_weights_and_the_status():
    scene = jammed_scene()
    bench = Bench(blocks.rccm_mcg(ARRAY, 0.3, azimuth=AZIMUTH, report_interval=0.01), X, rate=5e5)
    weights, statuses = bench.listen("weights"), bench.listen("status")
    with running(bench.top):
        wait_until(lambda: len(statuses()) > 12 and statuses()[-1]["snapshots"] > 50_000)
    message, status = weights()[-1], statuses()[-1]
    assert [m["sequence"] for m in weights()] == list(range(len(weights())))
    assert (message["version"], message["algorithm"]) == (1, "rccm-mcg")
    assert loss_db(scene, message["weights"]) < 1
    replay = rb.RccmMcg(STEERING, 0.3)
    replay.process(np.tile(X, message["sample"] // len(SENT) + 1)[:, : message["sample"] + 1])
    np.testing.assert_allclose(message["weights"], replay.weights, rtol=1e-5)
    assert status["locked"] and not status["frozen"] and len(status["dead_channels"]) == 0
    assert status["sinr_db"] == pytest.approx(scene.sinr_db(message["weights"]), abs=2)
    assert (status["azimuth"], status["frequency"], status["mismatch"]) == (AZIMUTH, 600e6, 0.3)
    covariance = X @ X.conj().T / len(SENT)
    error = np.linalg.norm(status["covariance"].reshape(5, 5) - covariance)
    assert error < 0.3 * np.linalg.norm(covariance)


def test_a_nulled_signal_is_in_the_status_and_logged_once(caplog):
    x = Scene(ARRAY, Source(110)).generate(100_000)[0]
    x[3] = np.roll(x[3], 200)
    bench = Bench(blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH, report_interval=0), x, rate=1e6)
    statuses = bench.listen("status")
    with running(bench.top):
        wait_until(lambda: statuses() and statuses()[-1]["snapshots"] > 50_000)
    status = statuses()[-1]
    assert (status["verdict"], status["nulled_azimuth"]) == ("nulled", pytest.approx(110, abs=1))
    assert (status["late_channels"].tolist(), status["late_samples"].tolist()) == ([3], [200])
    assert "90° from the look" in status["advice"]
    assert sum("is being nulled" in message for message in caplog.messages) == 1
    assert sum("channel 3 is 200 samples late" in message for message in caplog.messages) == 1


@pytest.mark.parametrize(
    ("name", "options", "design"),
    [
        ("rccm_mcg", {}, "RccmMcg"),
        ("rcmv_mcg", {}, "RcmvMcg"),
        ("wc_ccm", {"endpoint": None, "solve_every": 100}, "WcCcm"),
    ],
)
def test_a_block_runs_the_papers_table_as_published(name, options, design):
    constants, x = {"epsilon": 0.8, "mu": 0.999}, X[:, :6000]
    bench = Bench(getattr(blocks, name)(STEERING, as_published=constants, **options), x)
    bench.listen("status")
    constants |= {key: options[key] for key in options.keys() & {"solve_every"}}
    expected = getattr(rb, design).as_published(STEERING, **constants).process(x)
    np.testing.assert_allclose(bench.run(), expected, atol=1e-4)
    assert bench.block.status.snapshots == 6000


def test_a_published_block_can_be_frozen_and_steered_but_not_self_tuned():
    block = blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH, frozen=True, as_published=True)
    np.testing.assert_allclose(Bench(block, X).run(), STEERING.conj() @ X / 5, atol=1e-4)
    block.set_frozen(False)
    block.set_azimuth(90)
    np.testing.assert_allclose(block.weights, ARRAY.steering(90) / 5)
    with pytest.raises(rb.RobustbeamError, match="memory does not go with"):
        block.set_memory(500)


def test_a_quick_replay_still_reports_from_its_second_half():
    bench = Bench(blocks.rccm_mcg(STEERING, report_interval=3600), X)
    weights = bench.listen("weights")
    with running(bench.top):
        wait_until(lambda: weights() and weights()[-1]["sample"] >= len(SENT) // 2)


def test_blocks_that_nobody_keeps_do_not_crash():
    program = """
import gc
from gnuradio import blocks as stock, gr
from robustbeam import blocks

def wire(graph, sink):
    block = blocks.rccm_mcg([1, 1, 1, 1, 1])
    for port in range(5):
        graph.connect(stock.vector_source_c([1j] * 1000), (block, port))
    graph.connect(block, sink)

def hierarchy():
    inner = gr.hier_block2("inner", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
    wire(inner, inner)
    return inner

top, sinks = gr.top_block(), [stock.vector_sink_c(), stock.vector_sink_c()]
wire(top, sinks[0])
top.connect(hierarchy(), sinks[1])
gc.collect()
top.run()
assert [len(sink.data()) for sink in sinks] == [1000, 1000]
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)


def test_a_block_is_freed_with_its_flowgraph():
    bench = Bench(blocks.rccm_mcg(STEERING), X[:, :100])
    run(bench.top)
    block = weakref.ref(bench.block)
    del bench
    wait_until(lambda: gc.collect() >= 0 and block() is None)


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (ARRAY, {}, "azimuth"),
        (ARRAY, {"azimuth": "left"}, "not an angle"),
        (STEERING, {"azimuth": 20}, "steering vector has no azimuth"),
        (STEERING, {"mismatch": 1.5}, "mismatch"),
        (STEERING, {"report_interval": -1}, "negative"),
        (STEERING, {"frozen": "no"}, "neither true nor false"),
        ([1, np.nan], {}, "steering"),
        (5, {}, "steering"),
        (None, {}, "steering"),
        ("missing.toml", {"azimuth": 0}, "missing.toml"),
    ],
)
def test_bad_arguments_are_refused_before_the_flowgraph_runs(array, options, cause):
    with pytest.raises(rb.RobustbeamError, match=cause):
        blocks.rccm_mcg(array, **options)
