"""The blocks use private parts of GNU Radio for speed, and must work where those have changed."""

import gc

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import ARRAY, AZIMUTH, STEERING, jammed_scene, run, tag, tags_of
from gnuradio import blocks as stock
from gnuradio import gr
from kraken_server import KrakenServer, noise_frames
from robustbeam import blocks
from robustbeam.blocks import _base

X, _ = jammed_scene().generate(30_000)


def with_other_arguments(pack, unpack):
    def change(monkeypatch):
        ours, theirs = _base.Block.handle_general_work, gr.sync_block.handle_general_work
        name = "handle_general_work"
        monkeypatch.setattr(_base.Block, name, lambda block, *call: ours(block, *pack(call)))
        monkeypatch.setattr(gr.sync_block, name, lambda block, *call: theirs(block, *unpack(call)))

    return change


def wrap_buffers(call):
    return *call[:2], *([[buffer] for buffer in side] for side in call[2:])


def unwrap_buffers(call):
    return *call[:2], *([buffer for (buffer,) in side] for side in call[2:])


CHANGES = {
    "only work is called": lambda patch: patch.delattr(_base.Block, "handle_general_work"),
    "one argument": with_other_arguments(lambda call: [call], lambda call: call[0]),
    "other buffers": with_other_arguments(wrap_buffers, unwrap_buffers),
}


@pytest.fixture(params=CHANGES)
def newer_gateway(request, monkeypatch):
    CHANGES[request.param](monkeypatch)


@pytest.mark.usefixtures("newer_gateway")
def test_a_channel_and_a_beamformer_give_the_same_samples_and_tags():
    chain = [blocks.channel(5, 1e6, 0, 100e3), blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH)]
    top, sink = gr.top_block(), stock.vector_sink_c()
    for port, row in enumerate(X):
        source = stock.vector_source_c(row, False, 1, [tag(10_000, "mark", 1)])
        top.connect(source, *[(block, port) for block in chain])
    top.connect(chain[-1], sink)
    run(top, 999)
    channel = rb.Channel(5, 1e6, 0, 100e3)
    np.testing.assert_array_equal(sink.data(), rb.RccmMcg(STEERING).process(channel.process(X)))
    assert (10_000 // channel.decimation + channel.delay, "mark", 1) in tags_of(sink)
    assert not any(block._is_direct for block in chain)


@pytest.mark.usefixtures("newer_gateway")
def test_a_source_and_a_sink_record_a_radio(tmp_path):
    frames, path = noise_frames(3, 5000), tmp_path / "x.sigmf-meta"
    # GNU Radio ends a source only once its buffer is full.
    with KrakenServer([*frames, *noise_frames(1, 200_000)]) as server:
        top, source = gr.top_block(), blocks.kraken_source(server.url)
        sink = blocks.recording_sink(5, path)
        for port in range(5):
            top.connect((source, port), stock.head(8, 15_000), (sink, port))
        run(top)
    with rb.open_input(path) as recorded:
        np.testing.assert_array_equal(np.hstack(list(recorded.chunks())), np.hstack(frames))


def test_a_block_lives_on_where_the_stack_does_not_show_its_flowgraph():
    top, sink, block = gr.top_block(), stock.vector_sink_c(), blocks.apply_weights(5)
    sources = [stock.vector_source_c(row) for row in X]
    for port, source in enumerate(sources):
        top.primitive_connect(source.to_basic_block(), 0, block.to_basic_block(), port)
    top.primitive_connect(block.to_basic_block(), 0, sink.to_basic_block(), 0)
    del block
    gc.collect()
    run(top)
    assert len(sink.data()) == X.shape[1]
