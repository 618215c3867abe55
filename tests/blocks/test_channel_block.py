"""The Channel block under the real scheduler: its samples, its tags and its commands."""

import logging

import crowded_band as band
import numpy as np
import pmt
import pytest
import robustbeam as rb
from flowgraph_tools import run, running, tag, tags_of
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam import blocks
from waiting import wait_until

RATE, OFFSET, WIDTH, DOWN = 2.4e6, -300e3, 12.5e3, 96


def noise(antennas, count):
    return np.random.default_rng(0).standard_normal((antennas, 2 * count), "f4").view("c8")


class Tuning:
    """A flowgraph that plays `x` through `block`. With `repeat`, at the real rate for ever."""

    def __init__(self, block, x, tags=(), repeat=False):
        self.top, self.block = gr.top_block(), block
        self.sinks = [stock.vector_sink_c() for _ in x]
        for port, row in enumerate(x):
            own_tags = tags.get(port, []) if isinstance(tags, dict) else list(tags)
            source = stock.vector_source_c(row, repeat, 1, own_tags)
            self.top.connect(source, *([stock.throttle(8, RATE)] if repeat else []), (block, port))
            self.top.connect((block, port), self.sinks[port])

    def run(self, *arguments):
        run(self.top, *arguments)
        return self

    def output(self):
        return np.array([sink.data() for sink in self.sinks], np.complex64)

    def tags(self, name, port=0):
        return [(at, value) for at, key, value in tags_of(self.sinks[port]) if key == name]

    def command(self, message):
        self.block.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt(message))

    def wait_for_samples(self):
        target = self.block.nitems_written(0) + 1500
        wait_until(lambda: self.block.nitems_written(0) >= target)


@pytest.mark.parametrize("most_outputs", [7, 100_000])
@pytest.mark.parametrize(("bandwidth", "decimation"), [(WIDTH, None), (1e6, 1), (5, None)])
def test_the_block_gives_what_the_library_gives_to_the_last_sample(
    bandwidth, decimation, most_outputs
):
    x = noise(3, 30_011 if decimation else 500_011)
    x[1, 777] = np.nan
    block = blocks.channel(3, RATE, OFFSET, bandwidth, decimation)
    output = Tuning(block, x).run(most_outputs).output()
    assert abs(output.shape[1] - x.shape[1] / block.decimation) < 1
    np.testing.assert_array_equal(
        output, rb.Channel(3, RATE, OFFSET, bandwidth, decimation).process(x)
    )


@pytest.mark.parametrize("most_outputs", [3, 100_000])
def test_a_tag_stays_with_its_sample_and_its_port(most_outputs):
    x = np.zeros((2, 100_000), np.complex64)
    x[0, 0], x[1, 500 * DOWN] = 1, 1
    tags = {0: [tag(0, "burst", 0)], 1: [tag(500 * DOWN, "burst", 1)]}
    bench = Tuning(blocks.channel(2, RATE, OFFSET, WIDTH), x, tags).run(most_outputs)
    for port, row in enumerate(bench.output()):
        assert bench.tags("burst", port) == [(np.argmax(np.abs(row)), port)]
        assert bench.tags("rx_rate", port) == [(0, 25e3)]
        assert bench.tags("rx_freq", port) == []


def test_a_radios_tags_come_to_describe_the_channel():
    def time_tag(offset, seconds, fraction):
        made = tag(offset, "rx_time", 0)
        made.value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        return made

    later, gap = 300 * DOWN - 24, tag(300 * DOWN - 24, "gap", 0)
    gap.value = pmt.from_uint64(10 * DOWN)
    tags = [tag(0, "rx_freq", 446.4e6), tag(0, "rx_rate", RATE), time_tag(0, 100, 0.0)]
    tags += [tag(later, "rx_freq", 868.3e6), time_tag(later, 200, 0.5), gap]
    block = blocks.channel(2, RATE, OFFSET, WIDTH)
    bench = Tuning(block, noise(2, 100_000), tags).run()
    at = 300 + block.delay
    for port in (0, 1):
        assert bench.tags("rx_freq", port) == [(0, 446.1e6), (at, 868e6)]
        assert bench.tags("rx_rate", port) == [(0, 25e3)]
        assert bench.tags("gap", port) == [(at, 10)]
        times = [(where, sum(value)) for where, value in bench.tags("rx_time", port)]
        expected = [(0, 100 - block.delay / 25e3), (at, 200.5 + 24 / RATE)]
        np.testing.assert_allclose(times, expected, rtol=0, atol=1e-9)


def test_tags_that_make_no_sense_are_survived(caplog):
    tags = [tag(5, "rx_freq", "high"), tag(6, "rx_time", "noon"), tag(7, "gap", -1.5)]
    block = blocks.channel(2, RATE, OFFSET, WIDTH)
    bench = Tuning(block, noise(2, 9600), tags).run()
    assert bench.output().shape == (2, 100)
    assert bench.tags("rx_time") == [(1 + block.delay, "noon")]
    assert "rx_freq tag ignored" in caplog.text


def test_a_wrong_sample_rate_is_reported_and_the_tags_stay_true(caplog):
    tags = [tag(0, "rx_freq", 100e6), tag(0, "rx_rate", RATE / 2)]
    bench = Tuning(blocks.channel(2, RATE, OFFSET, WIDTH), noise(2, 9600), tags).run()
    assert "the stream has 1.2 MS/s, not 2.4 MS/s" in caplog.text
    assert bench.tags("rx_rate") + bench.tags("rx_freq") == [(0, 12.5e3), (0, 99.85e6)]


def test_a_retune_is_tagged_where_the_output_changes_on_every_antenna(caplog):
    phases = np.exp(1j * np.arange(5))[:, None]
    x = phases * np.exp(2j * np.pi * OFFSET / RATE * np.arange(8000))
    block = blocks.channel(rb.Array.kraken("20cm", "446.4M"), RATE, OFFSET, WIDTH)
    bench = Tuning(block, x, repeat=True)
    changes = [
        lambda: block.set_offset(OFFSET + 1000),
        lambda: bench.command({"frequency": 446.099e6}),
        lambda: bench.command({"offset": 2e6}),
        lambda: bench.command({"offset": OFFSET}),
    ]
    with caplog.at_level(logging.WARNING), running(bench.top):
        for change in changes:
            bench.wait_for_samples()
            change()
        bench.wait_for_samples()
    assert "Give an offset from -1.19375 MHz to 1.19375 MHz" in caplog.text
    starts, frequencies = zip(*bench.tags("rx_freq", 4), strict=True)
    assert frequencies == (446.1e6, 446.101e6, 446.099e6, 446.1e6)
    length = starts[-1] + 100
    z = np.array([sink.data()[:length] for sink in bench.sinks])[:, 50:]
    np.testing.assert_allclose(z / z[0], phases * np.ones(z.shape), atol=1e-4)
    heard = np.angle(z[0, 1:] / z[0, :-1]) / (2 * np.pi) * 25e3
    tagged = np.repeat(446.1e6 - np.array(frequencies), np.diff([*starts, length]))[50:-1]
    assert np.count_nonzero(np.abs(heard - tagged) > 300) <= 2 * 3  # Two samples at each change.


def test_a_frequency_needs_the_bands_own():
    with pytest.raises(rb.RobustbeamError, match="Set the offset instead"):
        blocks.channel(2, RATE, OFFSET, WIDTH).set_frequency(446.1e6)


def receive(x, *chain):
    """The output of a beamformer at the end of a chain of blocks, behind a tagging radio."""
    top, sink = gr.top_block(), stock.vector_sink_c()
    tags = [tag(0, "rx_freq", band.CENTRE), tag(0, "rx_rate", band.RATE)]
    for port, row in enumerate(x):
        top.connect(stock.vector_source_c(row, False, 1, tags), *((block, port) for block in chain))
    top.connect(chain[-1], sink)
    run(top)
    return np.array(sink.data())


def test_calibrate_then_channel_then_a_beamformer_at_the_channels_frequency(caplog):
    array = band.ARRAY.calibrated(band.miscalibrated(np.ones((5, 1)) * band.gaussian(5, 20_000)))
    tuner = blocks.channel(array, band.RATE, band.OFFSET, band.WIDTH)
    beamformer = blocks.rccm_mcg(array, azimuth=band.AZIMUTH)
    y = receive(band.miscalibrated(band.JAMMED), blocks.calibrate(array), tuner, beamformer)
    assert band.sinr_db(y, lag=band.DELAYS.max() + tuner.delay * band.DOWN) > 22
    expected = band.ARRAY.at(band.CENTRE + band.OFFSET).steering(band.AZIMUTH)
    np.testing.assert_allclose(beamformer._aim.steering, expected)
    assert caplog.text == ""


def test_calibrate_behind_a_channel_says_that_stored_delays_belong_in_front(caplog):
    array = band.ARRAY.calibrated(band.miscalibrated(np.ones((5, 1)) * band.gaussian(5, 20_000)))
    tuner = blocks.channel(array, band.RATE, band.OFFSET, band.WIDTH)
    receive(band.JAMMED, tuner, blocks.calibrate(array), blocks.rccm_mcg(array, azimuth=0))
    assert "in front of a Channel block" in caplog.text


def test_an_array_in_wavelengths_gets_no_warning(caplog):
    array = rb.Array.kraken(0.37)
    tuner = blocks.channel(array, band.RATE, band.OFFSET, band.WIDTH)
    y = receive(band.JAMMED, tuner, blocks.rccm_mcg(array, azimuth=band.AZIMUTH))
    assert band.sinr_db(y, lag=tuner.delay * band.DOWN) > 22
    assert caplog.text == ""
