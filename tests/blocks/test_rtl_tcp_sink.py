"""The rtl_tcp block under the real scheduler, with a plain client."""

import itertools
import socket

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import running, tag
from gnuradio import blocks as stock
from gnuradio import gr
from kraken_server import KrakenServer
from robustbeam import blocks
from rtl_tcp_client import Client, is_listening
from waiting import wait_until

RATE = 240_000
TONE = np.exp(2j * np.pi * np.arange(24_000) / 8).astype(np.complex64)  # at 30 kHz


def test_it_serves_at_the_tagged_frequency_and_again_after_a_restart():
    top, sink = gr.top_block(), blocks.rtl_tcp_sink(RATE, 1e6, port=0)
    tags = [tag(0, "rx_freq", 100e6), tag(9, "rx_freq", "high")]
    top.connect(stock.vector_source_c(TONE, True, 1, tags), sink)
    for _ in range(2):
        with running(top):
            wait_until(lambda: is_listening(sink.port))
            with Client(sink.port).greeted() as client:
                client.tune(99.9e6, 1.024e6)
                assert client.wait_for_tone(130 / 1024, 35)
        assert not is_listening(sink.port)


def test_a_client_retunes_the_radio_through_the_command_port():
    frames = itertools.repeat(np.array([TONE, TONE]))
    with KrakenServer(frames, 2, sample_rate=RATE, real_time=True) as radio:
        top, source = gr.top_block(), blocks.kraken_source(radio.url, 2)
        sink = blocks.rtl_tcp_sink(RATE, port=0)
        top.connect((source, 0), sink)
        top.connect((source, 1), stock.null_sink(8))
        top.msg_connect(sink, "command", source, "command")
        with running(top):
            wait_until(lambda: is_listening(sink.port))
            with Client(sink.port).greeted() as client:
                client.tune(868e6, 480e3)
                client.wait_for_tone(30 / 480)
    assert radio.commands == [("FREQ", 868_000_000)]


def test_a_port_that_is_taken_is_refused_when_the_block_is_made():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(rb.RobustbeamError, match="port that is free"),
    ):
        blocks.rtl_tcp_sink(RATE, port=taken.getsockname()[1])
