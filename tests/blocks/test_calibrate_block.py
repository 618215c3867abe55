import numpy as np
import pmt
import pytest
from flowgraph_tools import listen, run, running, tag, tags_of
from gnuradio import blocks as stock
from gnuradio import gr
from miscalibration import ARRAY, DELAYS, GAINS, received, reference
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError, blocks
from robustbeam.simulation import Scene, Source, measure_sinr_db
from waiting import wait_until


class Graph:
    """Plays `x` through the block, and on into `beamformer` if there is one."""

    def __init__(self, block, x, tags=(), repeat=False, beamformer=None):
        self.top = gr.top_block()
        self.sinks = [stock.null_sink(8) if repeat else stock.vector_sink_c() for _ in x]
        self.sources = [stock.vector_source_c(row, repeat, 1, list(tags)) for row in x]
        for port, (source, sink) in enumerate(zip(self.sources, self.sinks, strict=True)):
            self.top.connect(source, (block, port))
            self.top.connect((block, port), sink)
            if beamformer:
                self.top.connect((block, port), (beamformer, port))
        self.results = listen(self.top, block, "calibration")

    def run(self):
        run(self.top)
        return np.array([sink.data() for sink in self.sinks])


def test_it_measures_at_the_start_and_corrects_from_the_next_sample():
    ideal = reference(30_001)
    graph = Graph(blocks.calibrate(5, samples=8000), received(ideal), [tag(20_000, "mark", 7)])
    y = graph.run()
    assert np.array_equal(y[:, :8000], received(ideal)[:, :8000])
    assert_allclose(y[:, 8000:], ideal[:, 8000 - 250 : -250], rtol=0.02)
    for sink in graph.sinks:
        assert sorted(tags_of(sink)) == [(8000, "calibrated", True), (20_000, "mark", 7)]
    (result,) = graph.results()
    assert result["ok"]
    assert list(result["delay"]) == list(DELAYS)
    assert_allclose(result["gain_db"], 20 * np.log10(np.abs(GAINS)), atol=0.1)


def uneven(source, count):
    scene = Scene(ARRAY, source, [], 50, 1, 60, skew=[0, 1.33, -0.4, 5.2, 0.1], ripple_db=0.5)
    return scene.generate(count)[0]


def mismatch_db(y):
    return 20 * np.log10(np.std(y[1:] - y[0], axis=1).max() / np.std(y[0]))


def test_it_equalises_saves_that_and_does_so_again_from_the_file(tmp_path):
    x = uneven(Source(0, 0, "noise", 2, elevation=90), 16_000)
    path, rate = tmp_path / "a.toml", [tag(0, "rx_rate", 2e6)]
    graph = Graph(blocks.calibrate(ARRAY, samples=8000, save_to=path, equalise=True), x, rate)
    y = graph.run()
    assert mismatch_db(y[:, 8000:]) < -45
    assert_allclose(y[0, 8000:], x[0, 8000 - 21 : -21], atol=1e-5)
    (result,) = graph.results()
    assert_allclose(result["delay"] + result["skew"], [0, 1.33, -0.4, 5.2, 0.1], atol=0.3)
    assert Array.load(path).calibration.equaliser.sample_rate == 2e6

    assert mismatch_db(Graph(blocks.calibrate(path), x, rate).run()[:, 100:]) < -45
    restarted = x * np.exp(1j * np.arange(5))[:, None]
    again = blocks.calibrate(path, samples=8000, at_start=True)
    assert mismatch_db(Graph(again, restarted).run()[:, 8000:]) < -45


def test_it_converts_an_equaliser_to_the_tagged_rate_and_warns(caplog):
    x = uneven(Source(0, 0, "noise", 4, elevation=90), 16_000)
    first = blocks.calibrate(5, samples=16_000, equalise=True)
    Graph(first, x, [tag(0, "rx_rate", 2e6)]).run()
    block = blocks.calibrate(ARRAY._with_calibration(first.calibration))
    assert mismatch_db(Graph(block, x[:, ::2], [tag(0, "rx_rate", 1e6)]).run()[:, 100:]) < -42
    assert "calibrated at 2 MS/s, not at 1 MS/s" in caplog.text


def test_it_measures_at_the_tagged_frequency_and_saves(tmp_path):
    x = received(reference(azimuth=70, elevation=0))
    x[:, :3000] = reference(3000)
    block = blocks.calibrate(Array.kraken("20cm"), 70, samples=8000, save_to=tmp_path / "a.toml")
    Graph(block, x, [tag(0, "rx_freq", 4e8), tag(3000, "rx_freq", 6e8)]).run()
    saved = Array.load(tmp_path / "a.toml").calibration
    assert_allclose(saved.gains, GAINS, rtol=0.02)
    assert saved.frequency == 6e8


def test_a_retune_without_a_tag_is_told_through_the_array():
    block = blocks.calibrate(ARRAY.at("400M"), 70, samples=8000)
    block.set_array(ARRAY)
    with pytest.raises(RobustbeamError, match="5 inputs"):
        block.set_array(Array.ula(4))
    Graph(block, received(reference(azimuth=70, elevation=0))).run()
    assert_allclose(block.calibration.gains, GAINS, rtol=0.02)


def test_a_file_given_to_it_and_to_the_beamformer_applies_once(tmp_path):
    path = tmp_path / "a.toml"
    ARRAY.calibrated(received(reference())).save(path)
    x, sent = Scene(ARRAY, Source(20), [Source(130, 20, "noise")]).generate(30_000)
    beamformer, output = blocks.rcmv_mcg(path, azimuth=20, mismatch=0.1), stock.vector_sink_c()
    graph = Graph(blocks.calibrate(path), received(x), beamformer=beamformer)
    graph.top.connect(beamformer, output)
    graph.run()
    assert measure_sinr_db(output.data()[-5000:], sent[-5250:-250]) > 15
    assert graph.results() == []


def test_each_message_measures_again(caplog):
    block = blocks.calibrate(ARRAY, samples=8000, at_start=False)
    graph = Graph(block, received(reference()), repeat=True)

    def measured_gains():
        before = len(graph.results())
        block.to_basic_block()._post(pmt.intern("calibrate"), pmt.PMT_T)
        assert wait_until(lambda: graph.results()[before:])[0]["ok"]
        return block.calibration.gains

    with running(graph.top):
        wait_until(lambda: block.nitems_written(0) > 20_000)
        assert block.calibration is None
        assert_allclose(measured_gains(), GAINS, rtol=0.02)
        block.set_direction(30)
        block.set_direction(0, 200)
        assert "elevation" in caplog.text
        steering = ARRAY.steering(30)
        assert_allclose(measured_gains(), GAINS * steering[0] / steering, rtol=0.02)


def test_a_failed_measurement_keeps_the_calibration_and_a_retune_is_warned_of(caplog):
    array = ARRAY.calibrated(received(reference()))
    noise = reference(power_db=-100)
    block = blocks.calibrate(array, samples=8000, at_start=True)
    graph = Graph(block, received(noise), [tag(15_000, "rx_freq", 7e8)])
    assert_allclose(graph.run()[:, 300:], noise[:, 50:-250], rtol=0.02)
    assert "no signal in common" in graph.results()[0]["error"]
    assert "not calibrated" in caplog.text
    assert "calibrated at 600 MHz, not at 700 MHz" in caplog.text


def test_samples_that_are_not_numbers_do_not_stall_it():
    graph = Graph(blocks.calibrate(2, samples=1000), np.full((2, 5000), np.nan, np.complex64))
    assert graph.run().shape == (2, 5000)
    assert "finite" in graph.results()[0]["error"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"array": 1}, "2 to 128"),
        ({"array": 5, "azimuth": 20}, "needs the geometry"),
        ({"array": 5, "save_to": "a.toml"}, "needs the geometry"),
        ({"array": ARRAY, "save_to": "/no/such/a.toml"}, "no folder"),
        ({"array": ARRAY, "samples": 10}, "from 256"),
    ],
)
def test_bad_settings_fail_before_it_runs(arguments, reason):
    with pytest.raises(RobustbeamError, match=reason):
        blocks.calibrate(**arguments)
