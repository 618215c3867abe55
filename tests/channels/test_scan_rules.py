"""The scene that each of the scan's lesser rules is there for. Without the rule, its test fails."""

import numpy as np
import pytest
from robustbeam import Array
from robustbeam.channels import find_signals
from robustbeam.channels.scanning._unmixing import unmix
from scenery import KRAKEN, TIME, N, at, band_noise, filtered, gaussian, likeness, received, values

PAIR = Array.ula(2)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_signal_across_the_ends_of_the_band_is_listed_once(rng):
    scan = find_signals([received(rng, (40, 20, at(0.48, band_noise(rng, 0.1))))])
    assert values(scan, "offset") == pytest.approx([0.465], abs=0.005)


def test_a_notch_from_an_echo_does_not_part_a_signal(rng):
    x = 30 * np.outer(KRAKEN.steering(40), band_noise(rng, 0.2))
    x = filtered(x, lambda f: np.where(abs(f) < 0.01, 0.18, 1)) + gaussian(rng, 5, N)
    assert values(find_signals([x]), "bandwidth") == pytest.approx([0.2], rel=0.05)


def test_the_key_clicks_of_a_station_with_an_echo_are_no_signals(rng):
    s = at(0.1, rng.choice([0, 1], N // 512).repeat(512))
    x = received(rng, (40, 20, s), (150, 8, np.roll(s, 3)))
    assert values(find_signals([x]), "offset") == pytest.approx([0.1], abs=0.01)


def test_a_strong_swept_jammer_on_unmatched_channels_leaves_no_splinters(rng):
    sweep = np.exp(2j * np.pi * np.cumsum(0.8 * (TIME / 271.3 % 1 - 0.5)))
    skews = np.exp(2j * np.pi * np.outer(rng.normal(0, 0.1, 5), np.fft.fftfreq(N)))
    x = np.fft.ifft(np.fft.fft(300 * np.outer(KRAKEN.steering(40), sweep)) * skews)
    assert len(find_signals([x + gaussian(rng, 5, N)]).signals) == 1


def test_only_a_known_source_that_is_among_alike_ones_tells_them_apart():
    signals = np.eye(3, 2) * [1.2 + 0j, 1]
    among, elsewhere = np.array([[0.8], [0.6], [0]]), np.array([[0.4], [0.3], [0.87]])
    told, untold = (
        unmix(signals.copy(), np.zeros((2, 1)), known, None) for known in (among, elsewhere)
    )
    assert np.abs(among.T @ told.responses / np.linalg.norm(told.responses, axis=0)).max() > 0.999
    np.testing.assert_allclose(np.abs(untold.responses), np.abs(signals))


def test_offsets_that_drift_are_no_carrier(rng):
    drift = 100 * gaussian(rng, 5, 1) * (1 + 0.02 * TIME / N)
    assert find_signals([drift + gaussian(rng, 5, N)]).signals == []


@pytest.mark.parametrize("width", [0.1, 0.6])
def test_two_antennas_find_a_station_and_its_direction_under_a_wider_jammer(width, rng):
    x = received(rng, (30, 15, band_noise(rng, width)), (-20, 30, gaussian(rng, N)), array=PAIR)
    jammer, found = sorted(find_signals([x], PAIR).signals, key=lambda signal: -signal.bandwidth)
    assert (jammer.bearing.azimuth, found.bearing.azimuth) == pytest.approx((-20, 30), abs=6)
    assert found.bandwidth == pytest.approx(width, rel=0.1)


def test_two_antennas_find_two_equal_sources_that_look_like_noise_in_each_bin(rng):
    sources = [(azimuth, 20, at(0.2, band_noise(rng, 0.1))) for azimuth in (-24, 24)]
    scan = find_signals([received(rng, *sources, array=PAIR)])
    assert values(scan, "bandwidth") == pytest.approx([0.1, 0.1], abs=0.01)


def test_a_wide_signal_with_strong_echoes_is_one_signal(rng):
    s = band_noise(rng, 0.5)
    x = received(rng, (40, 25, s), (150, 19, np.roll(s, 4)), (-80, 17, np.roll(s, 7)))
    assert values(find_signals([x]), "bandwidth") == pytest.approx([0.5], abs=0.03)


def test_the_edges_of_a_very_strong_signal_with_an_echo_are_no_signals(rng):
    s = band_noise(rng, 0.6)
    x = received(rng, (40, 45, s), (150, 33, np.roll(s, 2)))
    assert values(find_signals([x]), "bandwidth") == pytest.approx([0.6], abs=0.03)


def test_a_faint_signal_keeps_its_direction_near_a_jammers(rng):
    x = received(rng, (40, -13, at(-0.2, band_noise(rng, 0.1))), (70, 40, gaussian(rng, N)))
    found = values(find_signals([x], KRAKEN), "bearing")
    assert [bearing.azimuth for bearing in found] == pytest.approx([40, 70], abs=6)


def test_a_weak_signal_takes_no_power_from_a_jammer_45_db_stronger(rng):
    weak, jammer = at(0.1, band_noise(rng, 0.05)), at(0.1, band_noise(rng, 0.3))
    scan = find_signals([received(rng, (40, -10, weak), (100, 35, jammer))])
    assert values(scan, "power_db") == pytest.approx([35, -10], abs=1)
    assert likeness(scan.signals[1], KRAKEN.steering(40)) > 0.9


def test_a_station_that_fades_is_always_on_in_input_too_long_to_keep(rng):
    count = 1_310_720
    fading = 1 + 4 * np.exp(-(((np.arange(count) - 700_000) / 20_000) ** 2))
    x = received(rng, (20, 10, fading * band_noise(rng, 0.1, count)), array=PAIR)
    assert values(find_signals([x]), "time_on") == pytest.approx([1], abs=0.05)


def test_a_carriers_width_is_not_that_of_the_window(rng):
    scan = find_signals([received(rng, (40, 20, at(0.1234, np.ones(N))))])
    assert scan.signals[0].bandwidth * len(scan.spectrum) < 2.5


def test_offsets_add_no_power_to_a_station_on_the_centre(rng):
    x = received(rng, (40, 10, band_noise(rng, 0.1))) + 20 * gaussian(rng, 5, 1)
    assert values(find_signals([x]), "power_db") == pytest.approx([10], abs=0.5)


def test_a_carrier_on_the_centre_belongs_to_its_unequal_sidebands(rng):
    scan = find_signals([received(rng, (40, 15, 3 + at(0.01, band_noise(rng, 0.1))))])
    assert values(scan, "power_db") == pytest.approx([25], abs=0.5)


def test_one_faint_signal_in_an_antennas_null_does_not_make_it_deaf(rng):
    x = np.outer([1, 1, 0, 1, 1], 0.5 * band_noise(rng, 0.1)) + gaussian(rng, 5, N)
    assert find_signals([x]).warnings == []


def test_a_gain_that_moves_by_half_a_decibel_is_no_step(rng):
    x = received(rng, (40, 10, band_noise(rng, 0.1, 16 * N)), array=PAIR)
    x[1, 8 * N :] *= 1.08
    assert "gain" not in " ".join(find_signals([x]).warnings)


def test_distortion_65_db_below_a_signal_is_no_signal(rng):
    x = received(rng, (40, 80, band_noise(rng, 0.1)), (150, 15, band_noise(rng, 0.08)))
    assert len(find_signals([x]).signals) == 1


def skewed(x, *skews):
    return filtered(x, lambda f: np.exp(2j * np.pi * f * np.array(skews)[:, None]))


def packets(rng, starts, length, width=0.2):
    on = np.any([(start <= TIME) & (start + length > TIME) for start in starts], axis=0)
    return band_noise(rng, width) * on


def azimuths(scan):
    return sorted(signal.bearing.azimuth for signal in scan.signals)


def test_stations_far_apart_on_one_mast_stay_apart_though_they_take_turns(rng):
    on = TIME % 3000 < 1500
    lower, upper = at(-0.2, band_noise(rng, 0.05)) * on, at(0.2, band_noise(rng, 0.05)) * ~on
    scan = find_signals([received(rng, (40, 5, lower), (40, 5, upper))])
    assert values(scan, "offset") == pytest.approx([-0.2, 0.2], abs=0.01)


def test_the_signatures_at_their_edges_tell_two_noises_apart_where_they_overlap(rng):
    lower, upper = at(-0.05, band_noise(rng, 0.5)), at(0.05, band_noise(rng, 0.5))
    x = skewed(received(rng, (40, 26, lower), (80, 25, upper)), 0, 0.4, -0.3, 0.2, -0.5)
    first, second = find_signals([x]).signals
    assert likeness(first, KRAKEN.steering(40)) > 0.9
    assert likeness(second, KRAKEN.steering(80)) > 0.9


def test_a_signature_is_not_handed_on_to_a_source_far_weaker_than_its_jammer(rng):
    x = received(rng, (40, 5, band_noise(rng, 0.5)), (150, 30, band_noise(rng, 0.9)))
    scan = find_signals([skewed(x, 0, 0.2, -0.15, 0.1, -0.2)])
    assert sorted(values(scan, "power_db")) == pytest.approx([5, 30], abs=1.5)


def test_the_halves_of_a_jammers_band_on_skewed_channels_are_not_two_sources(rng):
    x = received(rng, (40, 15, band_noise(rng, 0.2)), (150, 30, band_noise(rng, 0.2)))
    scan = find_signals([skewed(x, 0, 0.2, -0.2, 0.1, -0.1)])
    assert values(scan, "power_db") == pytest.approx([30, 15], abs=1.5)


def test_two_sources_are_listed_though_no_excerpt_is_whole(rng):
    x = received(rng, (40, 10, band_noise(rng, 0.3)), (150, 30, band_noise(rng, 0.3)))
    x[:, ::300] = np.nan
    assert azimuths(find_signals([x], KRAKEN)) == pytest.approx([40, 150], abs=2)


def test_a_signal_that_barely_stands_out_is_not_listed_in_parts(rng):
    x = received(rng, (40, -9, band_noise(rng, 0.3)))
    assert values(find_signals([x]), "offset") == pytest.approx([0], abs=0.02)


def test_two_antennas_of_unequal_gain_find_a_station_under_a_full_band_jammer(rng):
    station = at(0.1, band_noise(rng, 0.05))
    x = received(rng, (30, 20, station), (-20, 20, gaussian(rng, N)), array=PAIR)
    scan = find_signals([x * [[1], [0.03]]])
    assert values(scan, "power_db") == pytest.approx([17, 17], abs=1.5)


def test_a_gain_step_near_an_excerpts_end_adds_no_signal(rng):
    x = received(rng, (40, 30, band_noise(rng, 0.05)), (150, 30, at(0.3, band_noise(rng, 0.05))))
    x[1, 20_200:] *= 0.5
    assert values(find_signals([x]), "offset") == pytest.approx([0, 0.3], abs=0.003)


def test_chance_on_short_input_is_no_gain_step(rng):
    for count in (800, 1500, 3000):
        assert "gain" not in " ".join(find_signals([gaussian(rng, 2, count)]).warnings)


def test_equal_stations_from_all_round_that_take_turns_are_not_more_noise(rng):
    truth = np.degrees(np.arcsin(np.arange(-7, 8, 2) / 8))
    each = [(a, 15, packets(rng, [4096 * k + 500], 2457)) for k, a in enumerate(truth)]
    scan = find_signals([received(rng, *each, array=PAIR)], PAIR)
    assert azimuths(scan) == pytest.approx(truth, abs=3)


def test_two_packets_that_collide_are_no_further_station(rng):
    starts = {-50: [0, 20_000], -15: [4000, 21_200], 15: [8000, 25_000], 50: [12_000, 29_000]}
    each = [(azimuth, 15, packets(rng, when, 2000)) for azimuth, when in starts.items()]
    scan = find_signals([received(rng, *each, array=Array.ula(3))], Array.ula(3))
    assert azimuths(scan) == pytest.approx(list(starts), abs=3)


def test_one_station_with_pauses_under_a_jammer_does_not_take_turns(rng):
    s = band_noise(rng, 0.1) * (0.3 + np.sin(TIME / 900) ** 2)
    x = received(rng, (30, 15, s), (-20, 25, gaussian(rng, N)), array=PAIR)
    assert len(find_signals([x]).signals) == 2


def test_what_is_left_of_a_packet_under_a_jammer_is_no_further_signal(rng):
    x = received(rng, (40, 24, packets(rng, [5000, 25_000], 4000, 0.1)), (75, 20, gaussian(rng, N)))
    assert azimuths(find_signals([x], KRAKEN)) == pytest.approx([40, 75], abs=1)


def test_a_station_has_its_signature_from_where_it_reaches_beyond_its_jammer(rng):
    x = received(rng, (40, 0, band_noise(rng, 0.2)), (60, 30, at(0.03, band_noise(rng, 0.1))))
    assert likeness(find_signals([x]).signals[0], KRAKEN.steering(40)) > 0.99


def test_a_valley_parts_two_stations_on_one_mast_whose_skirts_touch(rng):
    x = received(rng, (40, 30, band_noise(rng, 0.05)), (40, 30, at(0.058, band_noise(rng, 0.05))))
    assert values(find_signals([x]), "offset") == pytest.approx([0, 0.058], abs=0.003)
