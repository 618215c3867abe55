"""Finding the signals of a band: each source once, and nothing else."""

import tracemalloc

import numpy as np
import pytest
from robustbeam import Array, RobustbeamError
from robustbeam.channels import find_signals
from robustbeam.channels.scanning._survey import survey
from robustbeam.simulation import Scene, Source, crowded_band
from scenery import KRAKEN, TIME, N, at, band_noise, filtered, gaussian, likeness, received, values


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("array", [Array.ula(3), KRAKEN, Array.uca(9, 0.6)], ids=len)
def test_every_station_of_a_crowded_band_is_listed_once(array):
    wanted = Source(35, -10, "fm", offset_hz=50e3, bandwidth_hz=12.5e3)
    jammer = Source(-30, 10, "noise", offset_hz=50e3, bandwidth_hz=12.5e3)
    others = [jammer, *crowded_band(8, 400e3, [jammer], -10, seed=len(array))]
    scene = Scene(array, wanted, others, 10, 1, 8, sample_rate=400e3, dc_offset_db=0)
    scan = find_signals([scene.generate(300_000)[0]])
    truth = sorted(enumerate([wanted, *others]), key=lambda e: (e[1].offset_hz, -e[1].power_db))
    assert values(scan, "number") == list(range(1, 11))
    for signal, (k, source) in zip(scan.signals, truth, strict=True):
        assert abs(signal.offset * 400e3 - source.offset_hz) < source.bandwidth_hz / 2
        response = scene.response(k)
        assert likeness(signal, response / np.sqrt(np.mean(abs(response) ** 2))) > 0.9


def test_two_sources_on_one_channel_have_their_own_bands_and_levels(rng):
    weak, strong = at(0.11, band_noise(rng, 0.04)), at(0.1, band_noise(rng, 0.1))
    scan = find_signals([received(rng, (40, 0, weak), (150, 25, strong))])
    assert values(scan, "offset") == pytest.approx([0.1, 0.11], abs=0.002)
    assert values(scan, "bandwidth") == pytest.approx([0.1, 0.04], rel=0.08)
    assert values(scan, "snr_db") == pytest.approx([25 + 10, 0 + 14], abs=1.5)
    assert values(scan, "bearing") == [None, None]


@pytest.mark.parametrize("differ_in", ["timing", "modulation"])
def test_sources_with_one_spectrum_are_separated_without_a_geometry(differ_in, rng):
    first, second = np.exp(2j * np.pi * rng.random((2, N)))
    if differ_in == "timing":
        first, second = gaussian(rng, N) * (TIME < N / 2), gaussian(rng, N)
    scan = find_signals([received(rng, (40, 21, first), (75, 20, second))])
    assert len(scan.signals) == 2
    assert likeness(scan.signals[0], KRAKEN.steering(40)) > 0.99
    assert likeness(scan.signals[1], KRAKEN.steering(75)) > 0.99
    assert values(scan, "time_on") == pytest.approx(
        [1 / (1 + (differ_in == "timing")), 1], abs=0.06
    )


def test_overlapping_noise_like_signals_keep_their_own_edges_on_skewed_channels(rng):
    lower, upper = at(-0.05, band_noise(rng, 0.5)), at(0.05, band_noise(rng, 0.5))
    skews = np.array([[0], [0.4], [-0.3], [0.2], [-0.5]])
    x = received(rng, (40, 26, lower), (80, 25, upper))
    scan = find_signals([filtered(x, lambda f: np.exp(2j * np.pi * f * skews))])
    assert values(scan, "offset") == pytest.approx([-0.05, 0.05], abs=0.01)
    assert values(scan, "bandwidth") == pytest.approx([0.5, 0.5], abs=0.02)


ONE_SOURCE = {
    "AM of speech": lambda rng: 1 + 0.3 * at(0.03, band_noise(rng, 0.03)).real,
    "AM of a tone": lambda rng: 1 + 0.8 * np.cos(2 * np.pi * 0.07 * TIME),
    "FM of a tone": lambda rng: np.exp(3j * np.cos(2 * np.pi * 0.03 * TIME)),
    "wide FSK": lambda rng: np.exp(0.3j * np.cumsum(rng.choice([-1, 1], N // 128).repeat(128))),
    "unshaped PSK": lambda rng: rng.choice([-1, 1], N // 16).repeat(16),
    "with pauses": lambda rng: band_noise(rng, 0.05) * (TIME % 5000 < 2000),
    "a carrier": lambda rng: np.ones(N),
}


@pytest.mark.parametrize("db", [-5, 20, 45])
@pytest.mark.parametrize("kind", ONE_SOURCE)
def test_one_source_is_one_signal(kind, db, rng):
    scan = find_signals([received(rng, (40, db, at(0.1234, ONE_SOURCE[kind](rng))))])
    assert values(scan, "offset") == pytest.approx([0.1234], abs=0.1)


@pytest.mark.parametrize("count", [4096, N])
def test_channels_that_differ_across_the_band_do_not_split_a_wide_signal(count, rng):
    skews, echoes = rng.normal(0, 0.5, (5, 1)), 0.1 * gaussian(rng, 5, 1)
    x = 100 * np.outer(KRAKEN.steering(40), band_noise(rng, 0.8, count))
    x = filtered(x, lambda f: np.exp(2j * np.pi * f * skews) + echoes * np.exp(-6j * np.pi * f))
    scan = find_signals([x + gaussian(rng, 5, count)])
    assert values(scan, "bandwidth") == pytest.approx([0.8], abs=0.03)


@pytest.mark.parametrize(("azimuth", "spacing"), [(-60, 0.05), (52, 0.057), (40, 0.075)])
def test_neighbours_stay_apart_even_on_one_mast(azimuth, spacing, rng):
    lower, upper = band_noise(rng, 0.05), at(spacing, band_noise(rng, 0.05))
    scan = find_signals([received(rng, (40, 20, lower), (azimuth, 12, upper))])
    assert values(scan, "offset") == pytest.approx([0, spacing], abs=0.003)


def test_a_weak_station_beside_a_strong_one_on_its_mast_is_no_side_lobe(rng):
    weak, strong = band_noise(rng, 0.05), at(0.08, band_noise(rng, 0.05))
    scan = find_signals([received(rng, (40, 2, weak), (40, 38, strong))])
    assert values(scan, "offset") == pytest.approx([0, 0.08], abs=0.003)


def test_a_narrow_signal_is_found_under_the_noise_and_under_a_jammer(rng):
    narrow = at(-0.2, band_noise(rng, 0.008))
    for jammers in ([], [(150, 40, gaussian(rng, N))]):
        first, *rest = find_signals([received(rng, (40, -15, narrow), *jammers)], KRAKEN).signals
        assert (first.offset, len(rest)) == (pytest.approx(-0.2, abs=0.002), len(jammers))
        assert first.bearing.azimuth == pytest.approx(40, abs=3)
        assert first.snr_db == pytest.approx(-15 + 21, abs=2)


@pytest.mark.parametrize(("length", "period"), [(200, 40_000), (7500, 1_500_000)])
def test_rare_bursts_are_found_and_timed(length, period, rng):
    """The input is too long to be kept, and in the mean the bursts are under the noise."""
    array, count = Array.ula(2), 1_500_000
    on = (np.arange(count) + period // 3) % period < length
    x = received(rng, (20, 3, at(0.2, band_noise(rng, 0.1, count)) * on), array=array)
    (signal,) = find_signals([x], array).signals
    assert (signal.offset, signal.bandwidth) == pytest.approx((0.2, 0.1), abs=0.015)
    assert signal.time_on == pytest.approx(0.005, rel=0.4)
    assert signal.snr_db == pytest.approx(13, abs=1.5)
    assert signal.bearing.azimuth == pytest.approx(20, abs=2)


@pytest.mark.parametrize("count", [20, 100, 500, 3000])
def test_a_signal_that_fills_the_band_is_found_on_short_input(count, rng):
    (signal,) = find_signals([received(rng, (40, 20, gaussian(rng, count)))], KRAKEN).signals
    assert signal.bandwidth > 0.95
    assert signal.bearing.azimuth == pytest.approx(40, abs=2)


@pytest.mark.parametrize("count", [300, 5000, 60_000])
@pytest.mark.parametrize("channels", [2, 3, 5, 9])
def test_a_real_receivers_noise_is_no_signal(channels, count, rng):
    gains, slopes = 10 ** rng.uniform(-0.4, 0.4, (2, channels, 1))
    edges = rng.uniform(0.36, 0.4, (channels, 1))
    x = gaussian(rng, channels, count)
    x = filtered(x, lambda f: gains * (3 * slopes) ** f / np.sqrt(1 + (f / edges) ** 40))
    x[0] += at(0.2, np.ones(count))  # A spur on one channel.
    scan = find_signals([x + 5 * gaussian(rng, channels, 1)])
    assert scan.signals == []
    assert "DC offsets" in scan.notes[0]


@pytest.mark.parametrize("offsets", [0, 10, np.array([[3], [-20j], [9], [1], [12j]])])
@pytest.mark.parametrize("kind", ["AM", "turning"])
def test_a_station_on_the_centre_is_listed_beside_the_offsets(kind, offsets, rng):
    s = 1 + 0.4 * at(0.02, band_noise(rng, 0.02)).real if kind == "AM" else at(0.4 / N, TIME**0)
    (signal,) = find_signals([received(rng, (40, 15, s)) + offsets], KRAKEN).signals
    assert signal.offset == pytest.approx(0, abs=0.002)
    assert signal.bearing.azimuth == pytest.approx(40, abs=0.5)
    if not np.any(offsets):
        assert signal.power_db == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize(
    ("constant", "array", "listed", "note"),
    [
        (KRAKEN.steering(40), KRAKEN, 1, "or a bare carrier"),
        (KRAKEN.steering(40), None, 1, "or a bare carrier"),
        (np.ones(5), None, 0, "or a bare carrier"),
        (np.ones(5), Array.ula(5), 0, "or a bare carrier"),
        (np.array([1, 1, -1, 1, 1j]), Array.ula(5, 0.1), 0, "DC offsets (20 dBFS) are left out"),
        (KRAKEN.steering(40) * [1, 0.2, 1, 1, 1.4], None, 0, "are left out"),
    ],
)
def test_a_bare_constant_is_never_judged_silently(constant, array, listed, note, rng):
    scan = find_signals([10 * constant[:, None] + gaussian(rng, 5, N)], array)
    assert values(scan, "offset") == pytest.approx([0] * listed, abs=1e-4)
    assert note in scan.notes[0]


@pytest.mark.parametrize(
    ("where", "value", "warning"),
    [
        (np.s_[1, 5000:5003], np.nan, "3 sample(s) are not finite"),
        (np.s_[3, ::300], np.inf, "110 sample(s) are not finite"),
        (np.s_[:, 9], 1e30, "1 sample(s) are not finite"),
        (np.s_[2], 0, "Channel 2 is silent"),
        (np.s_[0], 0.004, "Channel 0 is silent"),
        (np.s_[4], np.nan, "Channel 4 is silent"),
        (np.s_[1], gaussian(np.random.default_rng(1), N), "Channel 1 has noise but none"),
    ],
)
def test_faults_are_survived_and_reported(where, value, warning, rng):
    x = received(rng, (40, 30, at(0.2, band_noise(rng, 0.1))))
    x[where] = value
    scan = find_signals([x], KRAKEN)
    assert [signal.bearing.azimuth for signal in scan.signals] == pytest.approx([40], abs=0.3)
    assert [warning in each for each in scan.warnings] == [True]


def test_channels_out_of_step_are_reported(rng):
    x = received(rng, (40, 10, band_noise(rng, 0.5)))
    x[3] = np.roll(x[3], 70)
    assert "channel 3 is 70 samples late" in " ".join(find_signals([x]).warnings)


def test_no_frame_spans_a_break_in_time(rng):
    tone = at(0.1, np.ones(N // 8))
    parts = [received(rng, (40, 50, 1j**k * tone)) for k in range(8)]
    (signal,) = find_signals(each for part in parts for each in (part, None)).signals
    assert signal.bandwidth < 0.005
    assert find_signals(parts).signals[0].bandwidth > signal.bandwidth


def test_the_result_does_not_depend_on_the_chunks_or_the_scale(rng):
    x = received(rng, (40, 10, band_noise(rng, 0.1)), (150, 20, band_noise(rng, 0.2)))
    whole, cut = (find_signals(c) for c in ([x], np.split(x, [1, 1, 700, 30_000], axis=1)))
    assert values(cut, "snr_db") == values(whole, "snr_db")
    for scale in (1e-12, 1e9):
        scaled = find_signals([x * scale])
        assert values(scaled, "snr_db") == pytest.approx(values(whole, "snr_db"), abs=0.01)


def test_memory_does_not_grow_with_the_input(rng):
    chunk = received(rng, (20, 10, band_noise(rng, 0.1)), array=Array.ula(2)).astype(np.complex64)
    peaks = []
    for repeats in (1, 30, 300):  # The first loads the kernel.
        tracemalloc.start()
        survey(chunk * 1j**k for k in range(repeats))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.05 * peaks[1] < 50e6


@pytest.mark.parametrize(
    ("chunks", "reason"),
    [
        ([], "no samples"),
        ([np.ones((5, 19), complex)], "20 finite snapshots or more, not 19"),
        ([np.full((2, 500), np.nan, complex)], "finite snapshots or more, not 0"),
        ([np.zeros((3, 500), complex)], "3 of the 3 are silent"),
    ],
)
def test_what_cannot_be_scanned_is_refused(chunks, reason):
    with pytest.raises(RobustbeamError, match=reason):
        find_signals(chunks)
