"""What comes out of the cleaner, against what the antennas allow."""

import numpy as np
import pytest
from bands import (
    BY_BOTH,
    BY_TIME,
    BY_WIDTH,
    RATE,
    Band,
    best_sinr_db,
    cleaned,
    db,
    level_db,
    loudest_db,
    new_cleaner,
    phases,
    sinr_db,
    through,
    tone,
    within,
)

EVERY_RULE = pytest.mark.parametrize(
    "settings", [BY_WIDTH, BY_TIME, BY_BOTH], ids=["width", "time", "both"]
)


@EVERY_RULE
def test_noise_alone_comes_out_as_the_first_antenna(settings):
    x = Band(seconds=1).noise
    assert level_db(cleaned(x, settings) - x[0]) < -20


@pytest.mark.parametrize("antennas", [2, 4, 16])
def test_every_station_gets_the_best_sinr_that_the_antennas_allow(antennas):
    band, edges = Band(antennas, seed=2), [(k - 2e3, k + 2e3) for k in (-70e3, -20e3, 30e3, 42e3)]
    stations = [
        band.source(level, *edge) for level, edge in zip((8, 25, 15, 20), edges, strict=True)
    ]
    y, late = cleaned(band.noise + band.jammer + sum(stations)), band.between(0.5)
    for station, edge in zip(stations, edges, strict=True):
        best = best_sinr_db(station, within(band.noise + band.jammer, *edge))
        assert sinr_db(within(y, *edge)[late], station[0, late]) > best - 1


@pytest.mark.parametrize("settings", [BY_TIME, BY_BOTH], ids=["time", "both"])
def test_a_burst_has_its_weights_from_its_first_sample(settings):
    band = Band(seconds=1)
    burst, edge = band.source(12, 10e3, 30e3), (10e3, 30e3)
    y = within(cleaned(band.noise + band.jammer + burst * band.between(0.5, 0.7), settings), *edge)
    best = best_sinr_db(burst, within(band.noise + band.jammer, *edge))
    for part, slack in ((band.between(0.5, 0.505), 2), (band.between(0.5, 0.7), 0.5)):
        assert sinr_db(y[part], burst[0, part]) > best - slack


def test_a_loud_carrier_keeps_its_level_and_phase_while_others_come_and_go():
    band = Band(seconds=4)
    carrier = tone(31e3, band.count)
    others = band.source(30, -40e3, -36e3) * (band.time % 0.7 < 0.3)
    y = cleaned(band.noise + band.jammer + others + 30 * phases(band.rng, 4) * carrier)
    gains = (y * carrier.conj())[band.between(1)].reshape(-1, 2400).mean(axis=1)
    assert np.abs(gains / gains.mean() - 1).max() < 0.02


def test_a_station_keeps_its_weights_beside_a_louder_one():
    band, edge = Band(), (20e3, 24e3)
    station = band.source(20, *edge)
    y, late = cleaned(band.noise + station + band.source(30, 25e3, 29e3)), band.between(0.5)
    assert sinr_db(within(y, *edge)[late], station[0, late]) > 20 + db(4) - 1.5


def test_a_loud_burst_is_not_nulled_for_its_own_splatter():
    band = Band(seconds=1)
    keyed = 300 * (band.time * 1000 % 1 < 0.4) * band.between(0.5, 0.54) * tone(30e3, band.count)
    y, during = cleaned(band.noise + phases(band.rng, 4) * keyed, BY_BOTH), band.between(0.49, 0.55)
    assert sinr_db(y[during], keyed[during]) > 30


@EVERY_RULE
def test_the_floor_is_flat_and_has_no_clicks(settings):
    band = Band()
    y = cleaned(band.noise + band.jammer, settings)[band.between(0.05, 1.99)]
    spectrum = db(np.mean(np.abs(np.fft.fft(y[: 1800 * 256].reshape(-1, 256))) ** 2, axis=0) / 256)
    assert np.abs(spectrum - band.nulled_db).max() < 0.6
    assert db(np.abs(y).max() ** 2) < band.nulled_db + 13  # Gaussian noise peaks at about 11.


@EVERY_RULE
def test_it_nulls_from_the_first_moments(settings):
    band = Band(seconds=0.04)
    assert level_db(cleaned(band.noise + band.jammer, settings)) < band.nulled_db + 2


def test_what_is_narrow_is_nulled_only_once_it_has_outlasted_longest():
    band = Band()
    x = band.noise + 30 * phases(band.rng, 4) * tone(50e3, band.count) * band.between(0.5)
    y, kept_db = cleaned(x, BY_BOTH), db(4 * 30**2)
    assert level_db(y[band.between(0.72, 0.75)]) == pytest.approx(kept_db, abs=1)
    assert level_db(y[band.between(0.9)]) < 1
    assert level_db(cleaned(x)[band.between(1.5)]) == pytest.approx(kept_db, abs=1)


@pytest.mark.parametrize("settings", [BY_WIDTH, BY_BOTH], ids=["width", "both"])
def test_a_wide_jammer_is_nulled_as_it_starts_and_forgotten_when_it_stops(settings):
    band = Band(2)
    x = band.noise + band.jammer * band.between(0.5, 1.2)
    cleaner = new_cleaner(x, settings)
    y = through(cleaner, x)
    assert loudest_db(y) < band.nulled_db + 3
    assert level_db(y[band.between(1.7)]) < 0.2
    assert cleaner.status.verdict == "quiet"


def sweeping(band):
    return 30 * phases(band.rng, 4) * np.exp(2j * np.pi * np.cumsum(band.time / 2e-3 % 0.8 - 0.4))


RESTLESS = {
    "sweeps": sweeping,
    "pulses": lambda band: band.jammer * (band.time * 200 % 1 < 0.1),
    "moves": lambda band: band.jammer * np.exp(0.02j * np.outer(np.arange(4), band.time)),
}


@EVERY_RULE
@pytest.mark.parametrize("kind", RESTLESS)
def test_a_restless_jammer_is_followed(kind, settings):
    band = Band()
    y = cleaned(band.noise + RESTLESS[kind](band), settings)
    assert level_db(y[band.between(0.3)]) < band.nulled_db + 1.5


def test_a_steady_source_is_nulled_where_it_splatters():
    band = Band()
    splatter = 20 * tone(25e3, band.count) * (band.time % 0.1 < 0.01) * band.between(0.5)
    x = band.noise + phases(band.rng, 4) * (100 * tone(5e3, band.count) + splatter)
    assert loudest_db(cleaned(x, BY_TIME)[band.between(0.1, 1.99)]) < 2


def test_a_jammer_with_an_echo_is_nulled_by_two_antennas():
    band = Band(2)
    band.jammer[1] += 0.5j * np.roll(band.jammer[1], 3)
    best_db = db(1 + 1 / (1 - 0.5**2))  # The second antenna's noise, through the inverse filter.
    assert level_db(cleaned(band.noise + band.jammer)[band.between(1)]) < best_db + 1


def test_a_station_far_louder_than_a_steady_jammer_is_heard_from_the_same_direction():
    band = Band(2)
    station = within(np.roll(band.jammer, 9999, axis=1), 20e3, 24e3) * 10
    y, late = cleaned(band.noise + band.jammer + station), band.between(1)
    assert sinr_db(within(y, 20e3, 24e3)[late], station[0, late]) > 18


@pytest.mark.parametrize("apart_db", [6, 30])
@pytest.mark.parametrize("level", [-15, 10], ids=["under the noise", "over it"])
def test_it_is_no_worse_than_the_best_antenna_when_the_first_is_noisy(apart_db, level):
    band, edge = Band(), (20e3, 24e3)
    station, late = band.source(level, *edge), band.between(0.2)
    band.noise[:3] *= 10 ** (apart_db / 20)
    x = band.noise + station
    ours, best = (sinr_db(within(y, *edge)[late], station[0, late]) for y in (cleaned(x), x[3]))
    assert ours > best - 0.3


def test_an_unplugged_first_antenna_stops_being_the_reference():
    band = Band()
    station = band.source(15, 20e3, 24e3)
    station[0], band.noise[0] = 0, band.noise[0] / 3
    cleaner, late = new_cleaner(station), band.between(1)
    y = through(cleaner, band.noise + station)
    assert cleaner.status.reference != 0
    assert sinr_db(within(y, 20e3, 24e3)[late], station[1, late]) > 15 + db(3) - 1


def test_a_wide_signal_is_kept_if_the_width_says_so():
    band, edge = Band(), (-0.35 * RATE, 0.35 * RATE)
    signal = band.source(15, *edge)
    kept, lost = (cleaned(band.noise + signal, {"signal_width": w}) for w in (0.7 * RATE, 5e3))
    late = band.between(0.5)
    assert sinr_db(within(kept, *edge)[late], signal[0, late]) > 15 + db(4) - 1.5
    assert sinr_db(lost[late], signal[0, late]) < 0


@pytest.mark.parametrize("antennas", [2, 5])
def test_stations_side_by_side_are_not_taken_for_a_wide_source(antennas):
    band, edges = Band(antennas, seconds=3, seed=3), np.arange(-RATE / 2, RATE / 2, 6e3)
    stations = [band.source(band.rng.uniform(15, 30), low, low + 6e3) for low in edges]
    x, late = band.noise + sum(stations), band.between(1)
    y, gains = cleaned(x), []
    for station, low in zip(stations, edges, strict=True):
        ours, one, sent = (within(z, low + 1e3, low + 5e3)[late] for z in (y, x[0], station[0]))
        gains.append(sinr_db(ours, sent) - sinr_db(one, sent))
    assert np.median(gains) > db(antennas) - 2
    assert min(gains) > -3
