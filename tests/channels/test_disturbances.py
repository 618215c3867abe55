"""The scan under static, unequal and changing gains, and more stations than antennas."""

import numpy as np
import pytest
from robustbeam import Array
from robustbeam.channels import find_signals
from scenery import KRAKEN, TIME, N, at, band_noise, gaussian, likeness, received, values

ARRAYS = pytest.mark.parametrize("array", [Array.ula(2), Array.ula(4), KRAKEN], ids=len)
OFFSETS = [-0.3, 0.05, 0.3]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def stations(rng, array):
    places = zip(OFFSETS, (-40, 10, 55), (5, 20, 12), strict=True)
    each = [(azimuth, db, at(offset, band_noise(rng, 0.04))) for offset, azimuth, db in places]
    return received(rng, *each, array=array)


def with_static(rng, x, array, crashes):
    for start in rng.integers(x.shape[1] - 50, size=crashes):
        crash = 10 ** rng.uniform(1, 2.5) * gaussian(rng, 50) * np.exp(-np.arange(50) / 10)
        x[:, start : start + 50] += np.outer(array.steering(rng.uniform(0, 360)), crash)
    return x


def unequal(array):
    return 10 ** (-np.array([0, 30, 6, 20, 12])[: len(array), None] / 20)


@ARRAYS
def test_one_static_crash_does_not_move_a_station_from_its_direction(array, rng):
    x = received(rng, (20, 10, at(0.2, band_noise(rng, 0.05))), array=array)
    x[:, 9000:9100] += 100 * np.outer(array.steering(22), gaussian(rng, 100))
    (signal,) = find_signals([x]).signals
    assert (signal.offset, signal.bandwidth) == pytest.approx((0.2, 0.05), abs=0.003)
    assert (signal.snr_db, signal.time_on) == pytest.approx((23, 1), rel=0.03)


@ARRAYS
def test_static_on_unequal_channels_is_no_signal(array, rng):
    x = with_static(rng, gaussian(rng, len(array), N), array, 15)
    scan = find_signals([unequal(array) * x])
    assert scan.signals == []
    assert "static crashes" in scan.notes[0]


def test_a_short_burst_is_found_among_static(rng):
    burst = at(0.2, band_noise(rng, 0.1)) * (abs(TIME - 20_000) < 100)
    (signal,) = find_signals([with_static(rng, received(rng, (40, 15, burst)), KRAKEN, 8)]).signals
    assert signal.offset == pytest.approx(0.2, abs=0.02)
    assert signal.time_on < 0.03


def test_pulses_that_recur_from_one_direction_are_a_signal(rng):
    scan = find_signals([received(rng, (40, 25, gaussian(rng, N) * (TIME % 4000 < 30)))], KRAKEN)
    assert [signal.bearing.azimuth for signal in scan.signals] == pytest.approx([40], abs=1)
    assert scan.notes == []


@ARRAYS
def test_channels_of_unequal_gain_keep_neighbours_apart_and_are_not_called_deaf(array, rng):
    lower, upper = band_noise(rng, 0.05), at(0.05, band_noise(rng, 0.05))
    x = received(rng, (40, 20, lower), (-30, 18, upper), array=array)
    scan = find_signals([unequal(array) * x])
    assert values(scan, "offset") == pytest.approx([0, 0.05], abs=0.003)
    assert "none of the signals" not in " ".join(scan.warnings)


@ARRAYS
@pytest.mark.parametrize("step", [0.1, 2j])
def test_a_step_in_one_channels_gain_lists_each_station_once(array, step, rng):
    x = stations(rng, array) + 3 * gaussian(rng, len(array), 1)
    x[1, 20_000:] *= step
    scan = find_signals([x])
    assert values(scan, "offset") == pytest.approx(OFFSETS, abs=0.003)
    assert likeness(scan.signals[1], array.steering(10)) > 0.99
    assert "gain of some channels steps" in " ".join(scan.warnings)


def test_a_station_that_is_on_only_after_a_gain_step_is_listed(rng):
    late = at(-0.1, band_noise(rng, 0.04)) * (TIME > 24_000)
    x = stations(rng, KRAKEN) + 3 * np.outer(KRAKEN.steering(100), late)
    x[1, 20_000:] *= 0.3
    assert values(find_signals([x]), "offset") == pytest.approx([-0.3, -0.1, 0.05, 0.3], abs=0.003)


@ARRAYS
def test_a_wide_source_that_comes_on_is_no_gain_step(array, rng):
    wide = 10 * gaussian(rng, N) * (TIME > 20_000)
    response = array.steering(-10) * np.linspace(0.4, 1, len(array))
    scan = find_signals([stations(rng, array) + np.outer(response, wide)])
    assert len(scan.signals) == 4
    assert "gain" not in " ".join(scan.warnings)


@ARRAYS
def test_eight_stations_that_take_turns_on_a_channel_are_eight_signals(array, rng):
    count, azimuths = 4 * N, np.degrees(np.arcsin(np.linspace(-0.85, 0.85, 8)))
    slot, within = np.divmod(np.arange(count), count // 16)
    packets = [band_noise(rng, 0.2, count) * (slot % 8 == k) * (within > 3500) for k in range(8)]
    x = received(rng, *zip(azimuths, rng.uniform(8, 16, 8), packets, strict=True), array=array)
    scan = find_signals([x], array)
    assert sorted(s.bearing.azimuth for s in scan.signals) == pytest.approx(azimuths, abs=2)
    assert values(scan, "bandwidth") == pytest.approx([0.2] * 8, abs=0.03)
    assert values(scan, "time_on") == pytest.approx([0.09] * 8, abs=0.03)


@pytest.mark.parametrize("pauses", [False, True])
def test_a_station_that_moves_is_not_many_that_take_turns(pauses, rng):
    s = 30 * band_noise(rng, 0.1) * (2000 * pauses < TIME % 6000)
    x = np.array([s, s * np.exp(5j * TIME / N)]) + gaussian(rng, 2, N)
    assert 1 <= sum(signal.snr_db > 20 for signal in find_signals([x]).signals) <= 2
