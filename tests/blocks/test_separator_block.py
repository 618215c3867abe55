"""The separator block, and a beamformer block that follows, under the real scheduler."""

from dataclasses import replace

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import ARRAY, AZIMUTH, Bench, jammed_scene, run, tag, tags_of
from gnuradio import blocks as stock
from robustbeam import blocks
from robustbeam.simulation import Scene, Source

X = Scene(ARRAY, Source(20, 0, "fm", 4), [Source(110, 15, "qpsk")], snr_db=15).generate(30_000)[0]


def separated(block, tags=()):
    bench, second = Bench(block, X, tags), stock.vector_sink_c()
    bench.top.connect((block, 1), second)
    statuses = bench.listen("status")
    run(bench.top)
    return (bench.sink, second), statuses()


def test_the_outputs_are_the_librarys_and_each_has_the_tags_once():
    sinks, statuses = separated(blocks.separator(ARRAY, 2, report_interval=0), [tag(7, "note", 1)])
    np.testing.assert_array_equal([sink.data() for sink in sinks], rb.Separator(5, 2).process(X))
    assert [tags_of(sink) for sink in sinks] == [[(7, "note", 1)]] * 2
    assert statuses[-1]["states"] == "receiving,receiving"
    np.testing.assert_allclose(statuses[-1]["azimuths"], [110, 20], atol=2)
    np.testing.assert_allclose(statuses[-1]["sinrs_db"], [36.5, 21.5], atol=1.5)


def test_it_holds_for_a_noise_source_and_starts_afresh_after_a_retune():
    tags = [tag(0, "rx_freq", 6e8), tag(5000, "noise_source", True), tag(6000, "noise_source", "?")]
    tags += [tag(9000, "noise_source", False), tag(20_000, "rx_freq", 7e8)]
    sinks, statuses = separated(blocks.separator(5, 2), tags)
    library, parts = rb.Separator(5, 2), []
    for x, frozen in zip(np.split(X[:, :20_000], [5000, 9000], axis=1), (0, 1, 0), strict=True):
        library.frozen = frozen
        parts.append(library.process(x))
    parts.append(rb.Separator(5, 2).process(X[:, 20_000:]))
    np.testing.assert_array_equal([sink.data() for sink in sinks], np.hstack(parts))
    assert "azimuths" not in statuses[-1]


def test_another_number_of_antennas_is_refused():
    with pytest.raises(rb.RobustbeamError, match="has 2 inputs"):
        blocks.separator(2).set_array(ARRAY)


def test_a_following_block_reports_the_bearings_as_they_change():
    scene, parts = jammed_scene(), []
    for azimuth in np.linspace(AZIMUTH, -40, 120):
        scene.wanted = replace(scene.wanted, azimuth=azimuth)
        parts.append(scene.generate(500)[0])
    block = blocks.rccm_mcg(ARRAY, azimuth=AZIMUTH, report_interval=0, follow=True)
    bench = Bench(block, np.hstack(parts))
    statuses = bench.listen("status")
    block.set_max_noutput_items(4096)
    run(bench.top)
    reports = [status for status in statuses() if "followed_azimuth" in status]
    assert len(reports) > 5
    for status in reports:
        true = AZIMUTH - 60 * status["snapshots"] / 60_000
        assert status["followed_azimuth"] == pytest.approx(true, abs=6)
        assert len(status["jammer_azimuths"]) == 2
