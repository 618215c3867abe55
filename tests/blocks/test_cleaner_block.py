"""The cleaner block under the real scheduler."""

import numpy as np
import pytest
import robustbeam as rb
from flowgraph_tools import ARRAY, Bench, running, tag, tags_of
from robustbeam import blocks
from robustbeam.simulation import Scene, Source, measure_sinr_db, station_traffic
from waiting import wait_until

STATIONS = station_traffic(5, [30], seconds=4)
X, RATE = STATIONS.x, STATIONS.sample_rate


@pytest.mark.parametrize("width", [2.5e3, 100])  # The second's delay is longer than any buffer.
def test_the_output_is_the_librarys_and_tags_act_and_move_with_it(width):
    tags = [tag(0, "rx_freq", 7e6), tag(30_000, "noise_source", True)]
    tags += [tag(40_000, "noise_source", False), tag(50_001, "rx_freq", 9e6)]
    block, library, parts = blocks.cleaner(ARRAY, RATE, width), rb.Cleaner(5, RATE, width), []
    bench = Bench(block, np.tile(X, 2), tags)
    for k, x in enumerate(np.split(np.tile(X, 2), [30_000, 40_000, 50_001], axis=1)):
        library.frozen = k == 1
        if k == 3:
            library.reset()
        parts.append(library.process(x))
    np.testing.assert_array_equal(bench.run(), np.hstack(parts))
    assert [at for at, *_ in tags_of(bench.sink)] == [t.offset + library.delay for t in tags]


def test_the_status_says_what_is_nulled_and_a_command_holds_it():
    bench = Bench(blocks.cleaner(5, RATE, 2.5e3, report_interval=0.01), X, rate=1e6)
    statuses = bench.listen("status")
    with running(bench.top):
        wait_until(lambda: statuses() and statuses()[-1]["snapshots"] > 100_000)
        bench.post("command", {"freeze": True})
        wait_until(lambda: statuses()[-1]["frozen"])
    status = statuses()[-1]
    assert (status["verdict"], status["sources"], status["spare_antennas"]) == ("cancelling", 1, 3)
    assert status["nulled_strength_db"] == pytest.approx([30], abs=3)
    assert status["nulled_high_hz"] == pytest.approx([0.46 * RATE], abs=2e3)


def test_a_recording_of_the_noise_is_nulled_and_a_wide_signal_kept(tmp_path):
    jammer = Source(150, 20, "noise")
    x, sent = Scene(ARRAY, Source(30, 0, "noise"), [jammer], snr_db=15).generate(60_000)
    noise = Scene(ARRAY, Source(30, -200), [jammer], 15, seed=5).generate(30_000)[0]
    np.save(tmp_path / "noise.npy", noise)
    block = blocks.cleaner(5, RATE, 2.5e3, noise_from=tmp_path / "noise.npy")
    y = Bench(block, x, [tag(9, "noise_source", False)]).run()[block.delay :]
    assert measure_sinr_db(y[20_000:40_000], sent[20_000:40_000]) > 19
    with pytest.raises(rb.RobustbeamError, match=r"noise_from: .*not 4"):
        blocks.cleaner(4, RATE, 2.5e3, noise_from=tmp_path / "noise.npy")
    rb.Receiver(rb.open_input(noise, sample_rate=2 * RATE)).write(tmp_path / "fast.sigmf-meta")
    with pytest.raises(rb.RobustbeamError, match="noise_from: its sample rate is"):
        blocks.cleaner(5, RATE, 2.5e3, noise_from=tmp_path / "fast.sigmf-meta")
