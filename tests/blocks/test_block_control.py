"""Changing a running beamformer block, by setters and by commands."""

import numpy as np
import pmt
import pytest
import robustbeam as rb
from flowgraph_tools import ARRAY, AZIMUTH, STEERING, Bench, jammed_scene, running
from robustbeam import blocks
from robustbeam.simulation import Scene, Source
from waiting import wait_until

X, _ = jammed_scene().generate(50_000)


def live_bench(x=X):
    block = blocks.rccm_mcg(ARRAY, 0.3, azimuth=AZIMUTH, report_interval=0.005)
    bench = Bench(block, x, rate=5e5)
    return bench, bench.listen("status")


def wait_for_status(statuses, **expected):
    def latest_if_expected():
        latest = (statuses() or [{}])[-1]
        return expected.items() <= {name: latest.get(name) for name in expected}.items() and latest

    return wait_until(latest_if_expected)


def test_steering_a_running_block_moves_it_to_the_other_signal():
    scene = Scene(ARRAY, Source(120), [Source(AZIMUTH)])
    bench, _ = live_bench(scene.generate(50_000)[0])
    with running(bench.top):
        wait_until(lambda: scene.sinr_db(bench.block.weights) < -20)
        bench.block.set_azimuth(120)
        wait_until(lambda: scene.sinr_db(bench.block.weights) > 18)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (pmt.cons(pmt.intern("azimuth"), pmt.from_long(-30)), {"azimuth": -30}),
        (pmt.cons(pmt.intern("freq"), pmt.from_double(5e8)), {"frequency": 5e8}),
        (pmt.cons(pmt.intern("freeze"), pmt.from_long(1)), {"frozen": True}),
        (
            {"azimuth": 5.5, "elevation": 10, "frequency": "433.92M", "mismatch": 0.25, "gain": 3},
            {"azimuth": 5.5, "elevation": 10, "frequency": 433.92e6, "mismatch": 0.25},
        ),
    ],
    ids=["azimuth", "freq", "freeze", "dict"],
)
def test_a_command_takes_effect(command, expected):
    bench, statuses = live_bench()
    with running(bench.top):
        bench.post("command", command)
        status = wait_for_status(statuses, **expected)
    steering = ARRAY.at(status["frequency"]).steering(status["azimuth"], status["elevation"])
    np.testing.assert_allclose(status["steering"], steering, atol=1e-6)


@pytest.mark.parametrize("reset", ["reset", {"reset": True}, {"reset": None}], ids=str)
def test_freeze_holds_the_weights_and_reset_returns_to_the_fixed_beam(reset):
    bench, statuses = live_bench()
    with running(bench.top):
        wait_for_status(statuses, locked=True)
        bench.post("command", {"freeze": True})
        wait_for_status(statuses, frozen=True)
        held = bench.block.weights
        bench.post("command", {"reset": False})
        bench.wait_for_samples()
        np.testing.assert_array_equal(bench.block.weights, held)
        bench.post("command", reset)
        wait_until(lambda: np.allclose(bench.block.weights, STEERING / 5, atol=1e-6))
        bench.post("command", {"freeze": False, "mismatch": "auto"})
        wait_until(lambda: bench.block.status.locked and bench.block.status.mismatch != 0.3)


def test_bad_commands_and_settings_are_logged_and_the_stream_goes_on(caplog):
    values = ["left", float("nan"), -1e300 * 1e10, np.ones(3, np.float32), {"a": 1}, 2j, [1, 2]]
    names = ["azimuth", "elevation", "frequency", "mismatch", "freeze", "reset"]
    shapeless = [None, 3, "spin", (1, 2), pmt.cons(pmt.make_dict(), pmt.make_u8vector(4, 0))]
    bench, statuses = live_bench()
    with running(bench.top):
        for command in shapeless + [{name: value} for name in names for value in values]:
            bench.post("command", command)
        for name in ("array", "azimuth", "elevation", "mismatch", "memory", "adapt_every"):
            for value in values:
                getattr(bench.block, f"set_{name}")(value)
        bench.post("command", {"elevation": 1})
        wait_for_status(statuses, elevation=1, azimuth=AZIMUTH, mismatch=0.3, locked=True)
    assert 1 <= len(caplog.messages) <= 3
    assert np.isfinite(bench.output()).all()


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("set_mismatch", 2, "mismatch"),
        ("set_elevation", 91, "elevation"),
        ("set_array", rb.Array.ula(4), "has 5 inputs"),
    ],
)
def test_a_block_at_rest_raises_what_it_refuses(name, value, cause):
    with pytest.raises(rb.RobustbeamError, match=cause):
        getattr(blocks.rccm_mcg(ARRAY, azimuth=0), name)(value)


def test_setters_give_what_the_constructor_gives():
    block = blocks.rcmv_mcg(rb.Array.kraken("30cm", "100M"), azimuth=0, frozen=True)
    block.set_frequency(600e6)
    block.set_array(rb.Array.kraken("20cm"))  # Takes over the frequency.
    block.set_azimuth(AZIMUTH)
    block.set_mismatch(0.2)
    block.set_memory(500)
    block.set_adapt_every(3)
    block.set_frozen(False)
    block.reset()
    expected = rb.RcmvMcg(STEERING, 0.2, 500, 3).process(X)
    np.testing.assert_allclose(Bench(block, X).run(), expected, atol=1e-3)
