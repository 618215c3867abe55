import contextlib
import itertools
import subprocess
import sys

import numpy as np
import pytest
from kraken_server import DUMMY, HANG_UP, LOSE, START_MS, Frame, KrakenServer, noise_frames
from kraken_v2_server import V2Server, steps
from robustbeam import RobustbeamError, blocks
from waiting import wait_until

pytestmark = pytest.mark.gnuradio
N = 48_000  # Longer than a call of `work`.


@contextlib.contextmanager
def running(source, channels=5):
    from gnuradio import blocks as stock
    from gnuradio import gr

    graph = gr.top_block()
    sinks = [stock.vector_sink_c() for _ in range(channels)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), sink)
    graph.start()
    try:
        yield sinks
    finally:
        graph.stop()
        graph.wait()


def tags(sink, key):
    import pmt

    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == key]


def test_every_good_sample_comes_out_with_gaps_retunes_and_clipping_tagged():
    a, b, c, d, e = sent = noise_frames(5, N)
    retuned = {"rf_center_freq": 868_000_000}
    script = [DUMMY, a, Frame(b, adc_overdrive_flags=0b10010), LOSE, c]
    script += [Frame(d, **retuned), HANG_UP, Frame(e, **retuned)]
    with KrakenServer(script) as server, running(blocks.kraken_source(server.url)) as sinks:
        wait_until(lambda: all(sink.nitems_read(0) == 5 * N for sink in sinks))
    np.testing.assert_array_equal([sink.data() for sink in sinks], np.hstack(sent))
    for sink in sinks:
        assert tags(sink, "rx_freq") == [
            (0, 433.92e6),
            (2 * N, 433.92e6),
            (3 * N, 868e6),
            (4 * N, 868e6),
        ]
        assert tags(sink, "rx_rate")[0] == (0, 2.4e6)
        assert tags(sink, "gap") == [(2 * N, N), (4 * N, 1)]
        assert [(offset, list(value)) for offset, value in tags(sink, "clipped")] == [(N, [1, 4])]
        times = [sum(value) - START_MS / 1000 for _, value in tags(sink, "rx_time")]
        assert times == pytest.approx([0, 0.06, 0.08, 0.1], abs=1e-5)


def test_the_setters_reach_the_radio_and_a_bad_value_is_only_logged(caplog):
    script = itertools.repeat(Frame(240))
    with KrakenServer(script, sample_rate=24_000, real_time=True) as server:
        source = blocks.kraken_source(server.url, frequency=100e6, gain=20)
        with running(source) as sinks:
            wait_until(lambda: sinks[0].nitems_read(0))
            source.set_frequency(5)
            source.set_frequency(200e6)
            source.set_gain(0)
            wait_until(lambda: server.gains == (0,) * 5)
            wait_until(lambda: tags(sinks[0], "rx_freq")[-1][1] == 200e6)
    assert tags(sinks[0], "rx_freq")[0] == (0, 100e6)
    assert "24 to 1766 MHz" in caplog.text


def test_a_stopped_flowgraph_frees_the_radio_and_a_new_one_resumes():
    script = itertools.repeat(Frame(240))
    with KrakenServer(script, sample_rate=24_000, real_time=True) as server:
        source = blocks.kraken_source(server.url)
        for _ in range(2):
            with running(source) as sinks:
                wait_until(lambda: sinks[0].data())
            wait_until(lambda: not server.connected)
    assert server.connections == 2


AS_COMPANION_WRITES_IT = """
import signal, sys
from gnuradio import blocks as stock, gr
from robustbeam import blocks
top, source = gr.top_block(), blocks.kraken_source(sys.argv[1])
for port in range(5):
    top.connect((source, port), stock.null_sink(8))
def end(*_):
    top.stop()
    top.wait()
    sys.exit(0)
signal.signal(signal.SIGTERM, end)
top.start()
top.wait()
"""


def test_companions_stop_button_during_a_long_frame_leaves_the_server_running():
    def script():
        yield Frame(240)
        program.terminate()
        yield from (3.0, Frame(240))

    with KrakenServer(script(), sample_rate=80) as server:
        with subprocess.Popen(
            [sys.executable, "-c", AS_COMPANION_WRITES_IT, server.url]
        ) as program:
            assert program.wait(120) == 0
        wait_until(lambda: not server.connected)
    assert (server.killed, server.last_request) == (False, b"q")


def test_a_wrong_channel_count_is_logged_and_the_flowgraph_still_stops(caplog):
    with (
        KrakenServer(itertools.repeat(Frame(10))) as server,
        running(blocks.kraken_source(server.url, channels=4), 4) as sinks,
    ):
        wait_until(lambda: "sends 5 channels, but 4" in caplog.text)
    assert not sinks[0].data()


@pytest.mark.parametrize("channels", [0, 2.5, 33])
def test_an_impossible_channel_count_is_refused(channels):
    with pytest.raises(RobustbeamError, match="from 1 to 32"):
        blocks.kraken_source(channels=channels)


def test_it_speaks_to_heimdall_v2_and_tags_another_programs_retune():
    (x,) = steps(1, 1000)
    with (
        V2Server(itertools.repeat(x)) as server,
        running(blocks.kraken_source(server.url, frequency=100e6)) as sinks,
    ):
        wait_until(lambda: sinks[0].nitems_read(0))
        server.set("frequency", 145_000_000)
        wait_until(lambda: tags(sinks[4], "gap"))
    ((at, _),) = tags(sinks[4], "gap")
    assert tags(sinks[4], "rx_freq") == [(0, 100e6), (at, 145e6)]
    np.testing.assert_allclose(sinks[4].data(), np.resize(x[4], len(sinks[4].data())), atol=1e-6)
