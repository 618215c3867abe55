import json

import numpy as np
import pmt
import pytest
import robustbeam as rb
import sigmf
from flowgraph_tools import ARRAY, run, running, tag
from gnuradio import blocks as stock
from gnuradio import gr
from kraken_server import LOSE, Frame, KrakenServer, noise_frames
from limited import file_size_limit
from robustbeam import RobustbeamError, blocks
from robustbeam.recordings import Capture, open_recording
from waiting import wait_until

(X,) = noise_frames(1, 10_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.sigmf-meta"


def graph_into(sink, tags=(), repeat=False):
    top = gr.top_block()
    for port, row in enumerate(X):
        source = stock.vector_source_c(row, repeat, 1, list(tags))
        top.connect(source, *[stock.throttle(8, 1e5)] * repeat, (sink, port))
    return top


def recorded(path):
    """As the format's own library reads it."""
    file = sigmf.fromfile(path)
    file.validate()
    return file.read_samples().T


def time_tag(offset, seconds, fraction):
    made = tag(offset, "rx_time", 0)
    made.value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return made


def test_a_krakens_stream_is_recorded_with_its_gaps_and_retunes(path):
    a, b, c, d = np.split(X, 4, axis=1)
    with KrakenServer([a, b, LOSE, c, Frame(d, rf_center_freq=868_000_000)]) as radio:
        top, source = gr.top_block(), blocks.kraken_source(radio.url)
        sink = blocks.recording_sink(ARRAY, path)
        for port in range(5):
            top.connect((source, port), (sink, port))
        with running(top):
            wait_until(lambda: sink.nitems_read(0) == 10_000)
    np.testing.assert_array_equal(recorded(path), X)
    recording = open_recording(path)
    assert recording.sample_rate == 2.4e6
    assert [(c.start, c.frequency) for c in recording.captures] == [
        (0, 433.92e6),
        (5000, 433.92e6),
        (7500, 868e6),
    ]
    assert json.loads(path.read_text())["captures"][1]["core:global_index"] == 7500
    np.testing.assert_array_equal(recording.positions, ARRAY.positions)


@pytest.mark.parametrize("longest_call", [7, 100_000])
def test_a_krakens_calibration_is_marked_for_as_long_as_its_tags_may_lead(path, longest_call):
    tags = [tag(0, "rx_rate", 2e3), tag(0, "phase_state", 4), tag(4000, "noise_source", True)]
    tags += [tag(4500, "phase_state", 2), tag(5000, "noise_source", False)]
    run(
        graph_into(blocks.recording_sink(5, path), [*tags, tag(6000, "phase_state", 4)]),
        longest_call,
    )
    np.testing.assert_array_equal(recorded(path), X)
    marks = [(capture.start, capture.calibration) for capture in open_recording(path).captures]
    assert marks == [(0, False), (4000, True), (7500, False)]


@pytest.mark.parametrize("longest_call", [7, 100_000])
def test_a_usrps_overflow_and_a_noise_source_are_marked_at_their_samples(path, longest_call):
    tags = [tag(0, "rx_rate", 1e6), tag(0, "rx_freq", 1e9), time_tag(0, 1_700_000_000, 0.999)]
    tags += [time_tag(2000, 1_700_000_001, 0.001), time_tag(3000, 1_700_000_001, 0.002003)]
    tags += [tag(4000, "noise_source", True), tag(6000, "noise_source", False), tag(7000, "gap", 0)]
    run(graph_into(blocks.recording_sink(5, path), tags), longest_call)
    np.testing.assert_array_equal(recorded(path), X)
    assert open_recording(path).captures == (
        Capture(0, 1e9),
        Capture(3000, 1e9, gap=True),
        Capture(4000, 1e9, calibration=True),
        Capture(6000, 1e9),
        Capture(7000, 1e9, gap=True),
    )
    captures = json.loads(path.read_text())["captures"]
    assert [c.get("core:global_index") for c in captures] == [None, 3003, 4003, 6003, None]
    assert captures[2]["core:datetime"] == "2023-11-14T22:13:21.003003Z"


def test_an_array_in_wavelengths_is_stated_in_metres_and_bad_tags_are_ignored(path, caplog):
    tags = [
        tag(5, name, "text") for name in ("rx_freq", "rx_rate", "rx_time", "gap", "phase_state")
    ]
    run(graph_into(blocks.recording_sink(rb.Array.ula(5), path, 1e6, 299_792_458 / 2), tags))
    recording = open_recording(path)
    np.testing.assert_allclose(recording.positions[:, 1], range(5))
    assert (recording.sample_rate, len(recording.captures)) == (1e6, 1)
    assert "rx_freq tag ignored" in caplog.text


def test_nothing_is_overwritten_by_a_new_start_or_a_new_rate(path):
    run(graph_into(blocks.recording_sink(5, path, 1e6), [tag(6000, "rx_rate", 2e6)]))
    sink = blocks.recording_sink(5, path)
    run(graph_into(sink))
    second, third = path.with_stem("x-2"), path.with_stem("x-3")
    assert sink.path == third
    np.testing.assert_array_equal(np.hstack([recorded(path), recorded(second)]), recorded(third))
    assert [open_recording(each).sample_rate for each in (path, second)] == [1e6, 2e6]


def test_it_is_switched_on_and_off_and_follows_a_retune_that_is_not_tagged(path):
    sink = blocks.recording_sink(ARRAY, path, recording=False)

    def wait_for_samples():
        target = sink.nitems_read(0) + 10_000
        wait_until(lambda: sink.nitems_read(0) > target)

    with running(graph_into(sink, repeat=True)):
        wait_for_samples()
        assert not list(path.parent.iterdir())
        sink.set_recording(True)
        wait_for_samples()
        sink.set_array(ARRAY.at(700e6))
        wait_for_samples()
        sink.set_recording(False)
        length = open_recording(path).samples
        wait_for_samples()
    assert open_recording(path).samples == length
    assert [capture.frequency for capture in open_recording(path).captures] == [600e6, 700e6]


def test_when_no_more_fits_the_recording_is_kept_and_the_flowgraph_runs_on(path, caplog):
    with file_size_limit(100_001):
        run(graph_into(blocks.recording_sink(5, path)), 1000)
    np.testing.assert_array_equal(recorded(path), X[:, :2500])
    assert caplog.text.count("The 2,500 samples before that are kept") == 1


@pytest.mark.parametrize(
    ("array", "name", "cause"),
    [
        (5, "x.wav", r"in \.sigmf-meta"),
        (5, "absent/x.sigmf-meta", "no folder"),
        (0, "x", "from 1 to"),
    ],
)
def test_what_cannot_work_is_refused_before_the_flowgraph_starts(array, name, cause, tmp_path):
    with pytest.raises(RobustbeamError, match=cause):
        blocks.recording_sink(array, tmp_path / name)
