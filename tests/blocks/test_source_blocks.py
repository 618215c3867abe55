"""The simulated source and the recording source."""

import json
import time

import numpy as np
import pytest
from flowgraph_tools import ARRAY, jammed_scene, run, running, tags_of
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam import RobustbeamError, blocks
from robustbeam.blocks._pacing import Pacer
from robustbeam.simulation import Scene, Source
from waiting import wait_until

X, _ = jammed_scene().generate(70_001)


def wired(source, outputs=5, most=None):
    top, sinks = gr.top_block(), [stock.vector_sink_c() for _ in range(outputs)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), *([stock.head(8, most)] if most else []), sink)
    return top, sinks


def samples_of(sinks):
    rows = [sink.data() for sink in sinks]
    return np.array([row[: min(map(len, rows))] for row in rows], np.complex64)


def played(source, outputs=5, most=None):
    top, sinks = wired(source, outputs, most)
    run(top)
    return samples_of(sinks)


def test_the_simulated_source_plays_its_scene():
    scene = jammed_scene()
    source = blocks.simulated_source(ARRAY, scene.wanted, scene.jammers, 15, 0, 3, seed=1)
    np.testing.assert_allclose(played(source, most=X.shape[1]), X, atol=1e-4)


def test_the_simulated_source_plays_a_wide_scene():
    sources = Source(0), [Source(90, 20, "tone", echoes=[(30, 2.5)], sweep=0.5)]
    source = blocks.simulated_source(ARRAY, *sources, skew=0.3, ripple_db=1)
    expected, _ = Scene(ARRAY, *sources, skew=0.3, ripple_db=1).generate(20_000)
    np.testing.assert_allclose(played(source, most=20_000), expected, atol=1e-4)


def test_a_simulated_band_is_tagged_like_a_radio_and_other_scenes_are_not():
    station = Source(0, offset_hz=20e3, bandwidth_hz=5e3)
    for wanted, tags in ((station, [(0, "rx_rate", 1e5), (0, "rx_freq", 600e6)]), (Source(0), [])):
        source = blocks.simulated_source(ARRAY, wanted, sample_rate=1e5, real_time=False)
        top, sinks = wired(source, most=100_000)
        run(top)
        assert [sorted(tags_of(sink)) for sink in sinks] == [sorted(tags)] * 5
        expected, _ = Scene(ARRAY, wanted, sample_rate=1e5).generate(100_000)
        np.testing.assert_array_equal(samples_of(sinks), expected)


def test_sources_change_while_it_runs(caplog):
    source = blocks.simulated_source(ARRAY, Source(0), sample_rate=48e3)
    top, sinks = wired(source)

    def latest_snapshot_is_along(azimuth, amplitude):
        x = samples_of(sinks)
        beam = ARRAY.steering(azimuth).conj() @ x[:, -100:] / 5
        return x.size and np.allclose(abs(beam), amplitude, rtol=1e-2)

    with running(top):
        source.set_snr_db(100)
        source.set_wanted(Source(70))
        source.set_jammers(["not a source"])
        source.set_jammers(7)
        wait_until(lambda: latest_snapshot_is_along(70, 1))
        source.set_jammers([Source(-40, 60)])
        wait_until(lambda: latest_snapshot_is_along(-40, 1000))
    assert "setting ignored" in caplog.text


def test_the_wanted_waveform_can_come_from_an_input():
    source = blocks.simulated_source(ARRAY, Source(30, 20), snr_db=200, wanted_input=True)
    top, sinks = wired(source)
    top.connect(stock.vector_source_c(X[0]), source)
    run(top)
    np.testing.assert_allclose(samples_of(sinks), 10 * np.outer(ARRAY.steering(30), X[0]), 1e-5)


def test_pacing_keeps_to_the_rate_and_does_not_race_after_a_stall(monkeypatch):
    clock = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    pacer = Pacer(48e3)
    pacer.restart()
    assert [pacer.allow(32_768) for _ in range(101)] == [480] * 101
    assert clock[0] == pytest.approx(101)
    clock[0] += 60
    assert sum(pacer.allow(100) for _ in range(480)) == 48_000
    assert clock[0] == pytest.approx(161.75, abs=0.01)


def test_a_recording_plays_to_its_last_sample(tmp_path):
    np.save(tmp_path / "x.npy", X)
    np.testing.assert_array_equal(played(blocks.recording_source(tmp_path / "x.npy")), X)


def test_a_part_of_some_channels_repeats(tmp_path):
    X.T.tofile(tmp_path / "x.cf32")
    source = blocks.recording_source(
        str(tmp_path / "x.cf32"), 5, repeat=True, channels=[3, 0], start=10, duration=1000
    )
    expected = np.tile(X[[3, 0], 10:1010], 3)[:, :2500]
    np.testing.assert_array_equal(played(source, 2, most=2500), expected)


def test_captures_become_tags_on_every_output(tmp_path):
    X.T.tofile(tmp_path / "x.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:global_index": 0, "core:frequency": 600_000_000},
        {
            "core:sample_start": 40_001,
            "core:global_index": 50_000,
            "core:frequency": 450e6,
            "spatial:calibration": {"caltype": "ref"},
        },
    ]
    header = {"datatype": "cf32_le", "version": "1.2.0", "num_channels": 5, "sample_rate": 2400000}
    header = {f"core:{name}": value for name, value in header.items()}
    meta = {"global": header, "captures": captures, "annotations": []}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    top, sinks = wired(blocks.recording_source(tmp_path / "x.sigmf-meta", real_time=True))
    run(top)
    np.testing.assert_array_equal(samples_of(sinks), X)
    for sink in sinks:
        assert tags_of(sink) == [
            (0, "rx_rate", 2.4e6),
            (0, "rx_freq", 600e6),
            (0, "noise_source", False),
            (40_001, "rx_rate", 2.4e6),
            (40_001, "rx_freq", 450e6),
            (40_001, "noise_source", True),
            (40_001, "gap", 0),
        ]


def test_a_file_that_shrinks_ends_the_stream_with_a_warning(tmp_path, caplog):
    X.T.tofile(tmp_path / "x.cf32")
    source = blocks.recording_source(tmp_path / "x.cf32", 5)
    X.T[:40_000].tofile(tmp_path / "x.cf32")
    x = played(source)
    assert x.shape[1] <= 40_000 and "stopped at sample" in caplog.text
    np.testing.assert_array_equal(x, X[:, : x.shape[1]])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("x.npy", {"num_channels": 4}, "not 4"),
        ("x.npy", {"real_time": True}, "sample rate"),
        ("missing.npy", {}, "missing.npy"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(tmp_path, name, options, cause):
    np.save(tmp_path / "x.npy", X[:, :1000])
    with pytest.raises(RobustbeamError, match=cause):
        blocks.recording_source(tmp_path / name, **options)
