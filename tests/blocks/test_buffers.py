"""Companion's Minoutbuf and Maxoutbuf, on blocks that size their own buffers."""

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import ARRAY, AZIMUTH, STEERING, jammed_scene, run
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam import blocks
from robustbeam.simulation import Source

X, _ = jammed_scene().generate(30_000)


def output_of(chain):
    top, sink = gr.top_block(), stock.vector_sink_c()
    for port, row in enumerate(X):
        top.connect(stock.vector_source_c(row), *[(block, port) for block in chain])
    top.connect(chain[-1], sink)
    run(top)
    return np.array(sink.data(), np.complex64)


@pytest.mark.parametrize("limit", [(4096,), (0, 100), (1_000_000,)])
def test_a_maximum_changes_no_sample(limit):
    chain = [blocks.channel(5, 1e6, 0, 250e3), blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH)]
    for block in chain:
        block.set_max_output_buffer(*limit)
    expected = rb.RccmMcg(STEERING).process(rb.Channel(5, 1e6, 0, 250e3).process(X))
    np.testing.assert_array_equal(output_of(chain), expected)


def test_a_hierarchical_block_hands_its_maximum_down():
    outer = gr.hier_block2("outer", gr.io_signature(5, 5, 8), gr.io_signature(1, 1, 8))
    beamformer = blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH)
    for port in range(5):
        outer.connect((outer, port), (beamformer, port))
    outer.connect(beamformer, stock.copy(8), outer)
    outer.set_max_output_buffer(4096)
    np.testing.assert_array_equal(output_of([outer]), rb.RccmMcg(STEERING).process(X))


@pytest.mark.parametrize(
    ("setting", "size", "expected"),
    [("max", 4096, 4096), ("max", 10**6, 2**17), ("min", 1024, 2**17), ("min", 2**18, 2**18)],
)
def test_the_buffer_is_the_blocks_own_within_the_users_bounds_at_every_start(
    setting, size, expected
):
    source, top, offered = blocks.simulated_source(ARRAY, Source(AZIMUTH)), gr.top_block(), []
    getattr(source, f"set_{setting}_output_buffer")(size)
    source._work = lambda inputs, outputs: offered.append(len(outputs[0])) or -1  # And ends.
    for port in range(5):
        top.connect((source, port), stock.null_sink(8))
    run(top)
    run(top)
    assert offered == [expected // 2] * 2  # The scheduler offers half a buffer.
