"""Channels that share a transform, against each channel's own filters."""

import itertools

import numpy as np
import pytest
import robustbeam as rb
from numpy.testing import assert_allclose, assert_array_equal
from robustbeam.channels import ChannelBank
from robustbeam.recordings import Capture, open_recording, open_writer
from robustbeam.simulation import Scene, Source

RATE, COUNT = 2.4e6, 300_000
# At the band's edges, on its centre, beside it where the notch acts, and too narrow to share.
OFFSETS = [-1.1935e6, -333_333.3, 0.0, 3e3, 500e3, 1.09e6, 1.1935e6, 77e3]
WIDTHS = [12.5e3, 13e3, 12.5e3, 12.5e3, 25e3, 140e3, 12e3, 300]


def new_channels(antennas=2):
    return [rb.Channel(antennas, RATE, *each) for each in zip(OFFSETS, WIDTHS, strict=True)]


def noise():
    return np.random.default_rng(0).standard_normal((2, 2 * COUNT), "f4").view("c8")


def banked(x, cuts=(), later=OFFSETS):
    """The offsets are the `later` ones in the second half."""
    bank, middle = ChannelBank(new_channels(len(x))), x.shape[1] // 2
    assert len(bank._shared) == len(OFFSETS) - 1
    x = np.pad(x, [(0, 0), (0, bank.held)])
    spans = itertools.pairwise(sorted({0, *cuts, middle, x.shape[1]}))
    made = [bank.process(x[:, a:b], OFFSETS if a < middle else later) for a, b in spans]
    return [np.hstack(parts) for parts in zip(*made, strict=True)], bank


def test_it_gives_what_each_channel_would_and_drops_bad_samples():
    x = noise() + np.complex64(0.3)
    x[1, [5, 70_000, 200_000]] = np.nan, 1e30, complex(0, -np.inf)
    outputs, bank = banked(x)
    for z, own, channel in zip(outputs, new_channels(), bank._channels, strict=True):
        expected = own.process(x)
        assert_allclose(z[:, : expected.shape[1]], expected, atol=3e-4)  # The input's RMS is 1.4.
        assert z.shape[1] >= COUNT / own.decimation + own.delay
        assert bank.bad_samples(channel).tolist() == [0, 3]


def test_cutting_changes_nothing():
    x, later = noise(), [None, 1e5, *OFFSETS[2:]]
    cuts = np.random.default_rng(1).integers(COUNT, size=30).tolist()
    for whole, cut in zip(banked(x, (), later)[0], banked(x, cuts, later)[0], strict=True):
        assert_array_equal(whole, cut)


@pytest.mark.parametrize("index", [0, 1, 5])
def test_other_stations_are_70_db_down(index):
    channel = new_channels()[index]
    edge = min(channel.bandwidth, channel.output_rate / 2)
    beside = edge * np.array([1, 1.003, 1.02, 1.1, 1.3, 2, 2.37, 5.01])
    tones = np.outer(channel.offset + np.r_[beside, -beside], np.arange(100_000) / RATE)
    z = banked(np.exp(2j * np.pi * tones).astype("c8"))[0][index]
    assert abs(z[:, 2 * channel.delay + 1 : 100_000 // channel.decimation]).max() < 10 ** (-70 / 20)


def test_a_retune_acts_at_its_own_sample():
    x = np.exp(2j * np.pi * OFFSETS[1] / RATE * np.arange(COUNT))[None].astype("c8")
    silenced = banked(x, later=[OFFSETS[0], None, *OFFSETS[2:]])[0][1]
    arrived = banked(x, later=[OFFSETS[1], *OFFSETS[1:]])[0][0]
    for z, index, levels in ((silenced, 1, (1, 0)), (arrived, 0, (0, 1))):
        channel = new_channels()[index]
        sizes, middle = abs(z[0, channel.delay :]), -(-COUNT // 2 // channel.decimation)
        assert_allclose(sizes[middle - 500 : middle], levels[0], atol=1e-3)
        assert_allclose(sizes[middle : middle + 500], levels[1], atol=1e-3)


def test_a_receiver_gives_many_signals_as_it_gives_one_through_a_retune(tmp_path):
    stations = [
        Source(50 * k, 0, "noise", offset_hz=(k - 2.3) * 300e3, bandwidth_hz=20e3) for k in range(5)
    ]
    scene = Scene(rb.Array.ula(2), stations[0], stations[1:], 0, sample_rate=RATE)
    x, name = scene.generate(COUNT)[0], tmp_path / "x.sigmf-meta"
    with open_writer(name, channels=2, sample_rate=RATE, frequency=446e6) as writer:
        writer.write(x)
        writer.begin(Capture(frequency=446.6e6, gap=True))  # The lowest is then out of the band.
        writer.write(x[:, :50_001] * np.exp(-0.5j * np.pi * np.arange(50_001)))
    with rb.open_input(name) as source:
        signals = rb.scan(source).signals
        together = rb.Receiver(source, signal=signals)
        together.write(tmp_path / "all.sigmf-collection")
        assert len(together._plan.begin()._bank._shared) == len(signals) == 5
        for signal in signals:
            rb.Receiver(source, signal=signal).write(tmp_path / "one.sigmf-meta")
            names = ("one.sigmf-meta", f"all-{signal.number}.sigmf-meta")
            with open_recording(tmp_path / names[0]) as a, open_recording(tmp_path / names[1]) as b:
                assert (a.samples, a.captures) == (b.samples, b.captures)
                alone, shared = a.read(0, a.samples)[0], b.read(0, b.samples)[0]
                retune = a.captures[1].start
            errors = np.delete(abs(alone - shared), range(retune - 15, retune + 15))
            assert errors.mean() < 0.01 * abs(alone).mean()
