"""Scenes, flowgraphs and waiting, for the tests of the blocks."""

import contextlib
import threading

import numpy as np
import pmt
import robustbeam as rb
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam.simulation import Scene, Source
from waiting import wait_until

ARRAY = rb.Array.kraken("20cm", "600M")
AZIMUTH = 20
STEERING = ARRAY.steering(AZIMUTH)
ANY_PORT = "tcp://127.0.0.1:*"


def jammed_scene():
    """The wanted signal is 3° from where the blocks look, under two jammers."""
    jammers = [Source(110, 20, "noise"), Source(-95, 20, "noise")]
    return Scene(ARRAY, Source(AZIMUTH + 3), jammers, snr_db=15, phase_error_deg=3, seed=1)


def loss_db(scene, weights):
    return scene.sinr_db(scene.optimum_weights()) - scene.sinr_db(weights)


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), pmt.to_pmt(value)
    return made


def tags_of(sink):
    return [(t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()]


def run(top, *arguments):
    """Run to the end, and fail instead of hanging if the flowgraph stalls."""
    top.start(*arguments)
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(60)
    stalled = waiter.is_alive()
    top.stop()
    top.has_ended = True
    assert not stalled


@contextlib.contextmanager
def running(top):
    top.has_ended = False
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()
        top.has_ended = True


def listen(top, block, port):
    """Return a function that gives the messages of `port` so far, and after the end all of them."""
    store, undelivered = stock.message_debug(), []
    top.msg_connect(block, port, store, "store")

    def messages():
        # A block's thread may end with messages still in its queue.
        while vars(top).get("has_ended") and store.nmsgs(pmt.intern("store")):
            undelivered.append(store.delete_head_nowait(pmt.intern("store")))
        stored = map(store.get_message, range(store.num_messages()))
        return [pmt.to_python(message) for message in (*stored, *undelivered)]

    return messages


class Bench:
    """A flowgraph that plays `x` into `block`. With `rate`, it repeats at that many samples/s."""

    def __init__(self, block, x, tags=(), rate=None):
        self.top, self.block, self.sink = gr.top_block(), block, stock.vector_sink_c()
        for port, row in enumerate(x):
            own_tags = tags.get(port, []) if isinstance(tags, dict) else list(tags)
            source = stock.vector_source_c(row, bool(rate), 1, own_tags)
            self.top.connect(source, *([stock.throttle(8, rate)] if rate else []), (block, port))
        self.top.connect(block, self.sink)

    def listen(self, port):
        return listen(self.top, self.block, port)

    def post(self, port, message):
        message = message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
        self.block.to_basic_block()._post(pmt.intern(port), message)

    def wait_for_samples(self, count=20_000):
        target = self.block.nitems_written(0) + count
        wait_until(lambda: self.sink.nitems_read(0) >= target)

    def output(self):
        return np.array(self.sink.data(), np.complex64)

    def run(self, *arguments):
        run(self.top, *arguments)
        return self.output()
