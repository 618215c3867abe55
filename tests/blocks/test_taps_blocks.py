"""Blocks with taps: their delay, their tags, and their weights from one block to another."""

import numpy as np
import pmt
import pytest
import robustbeam as rb
from flowgraph_tools import ANY_PORT, Bench, running, tag, tags_of
from robustbeam import blocks
from waiting import wait_until
from wide_band import BAND, LOOK, best_db, wide_scene

WORLD = wide_scene()
X, _ = WORLD.generate(32_768)


@pytest.mark.parametrize(
    ("block", "library"),
    [
        (lambda: blocks.rccm_mcg(LOOK, taps=33), lambda: rb.RccmMcg(LOOK, taps=33)),
        (lambda: blocks.rcmv_mcg(LOOK, taps=8), lambda: rb.RcmvMcg(LOOK, taps=8)),
        (
            lambda: blocks.wc_ccm(LOOK, taps=9, deterministic=True, endpoint=None),
            lambda: rb.WcCcm(LOOK, taps=9),
        ),
        (lambda: blocks.power_inversion(5, taps=33), lambda: rb.PowerInversion(5, taps=33)),
    ],
)
@pytest.mark.parametrize("call_samples", [7, 65_536])
def test_tags_move_by_the_delay_but_are_obeyed_at_their_own_sample(block, library, call_samples):
    block, library, x = block(), library(), X[:, :12_000]
    tags = [tag(0, "first", 1), tag(8190, "noise_source", True), tag(9000, "noise_source", False)]
    bench = Bench(block, x, tags)
    y, delay = bench.run(call_samples), library.delay
    assert block.delay == block.gateway.sample_delay(0) == delay > 0
    assert [offset for offset, *_ in tags_of(bench.sink)] == [delay, 8190 + delay, 9000 + delay]
    expected = []
    for index, piece in enumerate(np.split(x, [8190, 9000], axis=1)):
        library.frozen = index == 1
        expected.append(library.process(piece))
    np.testing.assert_array_equal(y, np.concatenate(expected))


def test_apply_weights_takes_taps_and_their_delay_from_a_message():
    weights = np.arange(45).reshape(5, 9).astype(np.complex64) * 0.01j
    fields = {"version": 2, "taps": 9, "weights": weights.ravel(), "sequence": 0, "sample": 0}
    bench = Bench(blocks.apply_weights(5), X, [tag(100, "mark", 1)])
    bench.post("weights", pmt.to_pmt(fields | {"algorithm": "mine"}))
    expected = sum(np.convolve(row, w.conj())[:32_768] for row, w in zip(X, weights, strict=True))
    np.testing.assert_allclose(bench.run()[256:], expected[256:], atol=1e-3)
    assert bench.block.delay == 4 and tags_of(bench.sink) == [(104, "mark", 1)]


@pytest.mark.parametrize("encoding", ["pmt", "json"])
def test_taps_from_the_side_thread_reach_another_flowgraph(encoding):
    solver = Bench(blocks.wc_ccm(LOOK, taps=33, endpoint=ANY_PORT, encoding=encoding), X, rate=3e5)
    user = Bench(blocks.apply_weights(5, endpoint=solver.block.endpoint), X, rate=1e5)
    statuses, best = solver.listen("status"), best_db(WORLD)

    def is_near_the_best():
        weights = user.block.weights
        return weights.ndim == 2 and best - WORLD.sinr_db(weights, band=BAND) < 4

    with running(solver.top), running(user.top):
        wait_until(is_near_the_best)
        wait_until(lambda: statuses() and statuses()[-1]["taps_in_use"] > 1)
    assert (user.block.delay, user.block.dropped) == (16, 0)
