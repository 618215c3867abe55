"""The scene that each rule of the separator's tracking and data association is there for."""

import numpy as np
import pytest
from blind_scenes import WAVEFORMS, Air, band_limited, noise, separated, states
from robustbeam.simulation import measure_sinr_db


def worst_loss_db(air, y):
    """Of each source in each of its turns, on the output with its number."""
    return max(air.loss_db(y[source] + 1e-9, source, turn) for source, turn in np.argwhere(air.on))


@pytest.mark.parametrize(
    ("antennas", "kind", "seed"),
    [
        pytest.param(2, "fm", 0, id="with no antenna spare"),
        pytest.param(2, "fm", 4, id="with no antenna spare, and alike for a while"),
        pytest.param(3, "wide", 0, id="with the same spectrum"),
        pytest.param(4, "slim", 0, id="narrow"),
        pytest.param(4, "slim", 5, id="narrow, and alike for a while"),
    ],
)
def test_two_stations_take_turns_over_a_third(antennas, kind, seed):
    on = [[1, 1, 1, 1, 1, 1], [0, 1, 0, 1, 0, 1], [0, 0, 1, 0, 1, 0]]
    air = Air(antennas, [(kind, 15), (kind, 30), (kind, 35)], on, turn=5000, seed=seed)
    assert worst_loss_db(air, separated(air.x, 3)[1]) < 3


@pytest.mark.parametrize(
    ("antennas", "kind", "seed"), [(2, "fm", 0), (3, "wide", 0), (4, "speech", 4), (4, "slim", 0)]
)
def test_a_review_does_not_spoil_a_signature_that_was_heard_alone(antennas, kind, seed):
    on = [[1, 1, 1, 1], [0, 1, 0, 0], [0, 0, 0, 1]]
    air = Air(antennas, [(kind, 15), (kind, 30), (kind, 10)], on, turn=12_000, seed=seed)
    assert worst_loss_db(air, separated(air.x, 3)[1]) < 1


def test_two_stations_that_answer_each_other_share_one_output():
    air = Air(3, [("fm", 20)] * 2, [[1, 0] * 4, [0, 1] * 4], turn=12_010)
    y = separated(air.x, 1)[1][0]
    assert max(air.loss_db(y + 1e-9, turn % 2, turn) for turn in range(8)) < 1


def test_a_jammer_is_nulled_from_its_second_tile():
    air = Air(4, [("fm", 15), ("fm", 45)], [[1, 1], [0, 1]], turn=3200)
    assert measure_sinr_db(separated(air.x, 2)[1][0, 3232:3296], air.sent[0, 3232:3296]) > 3


def test_a_station_that_is_replaced_gives_up_its_null_at_once():
    on = [[1, 1, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    air = Air(4, [("fm", 15), ("fm", 30), ("fm", 30)], on, turn=2010)
    assert separated(air.x[:, : 3 * 2010 + 150], 3)[0].status.sources == 2


def test_like_sources_that_start_together_in_a_quiet_band_are_mixed():
    air = Air(4, [("wide", 20)] * 2, [[0, 1]] * 2, turn=6400)
    assert states(separated(air.x, 2)[0]) == ["mixed"] * 2


@pytest.mark.parametrize("kinds", [("wide", "fm"), ("fm", "wide")])
def test_a_jammer_that_starts_to_move_stays_nulled_with_no_antenna_spare(kinds):
    air = Air(2, [(kinds[0], 30), (kinds[1], 15)], turn=40_000)
    turned = np.exp(0.5j * np.maximum(np.arange(40_000) / 20_000 - 0.5, 0))
    air.x[0] += air.responses[0, 0] * air.sent[0] * (turned - 1)
    y = separated(air.x, 2)[1][1]
    parts = zip(y[20_000:].reshape(-1, 500), air.sent[1, 20_000:].reshape(-1, 500), strict=True)
    assert np.median([measure_sinr_db(*part) for part in parts]) > air.best_sinr_db(1) - 4


def test_a_weak_source_that_fades_fast_is_followed_in_short_blocks():
    rng, count = np.random.default_rng(0), 30_000
    paths = 10 ** (5 / 20) * np.array([band_limited(rng, count, 2e-3) for _ in range(4)])
    x = paths * WAVEFORMS["fm"](rng, count) + noise(rng, 4, count)
    separator, shares = separated(x[:, :2000], 1)[0], []
    for start in range(2000, count, 500):
        w, now = separator.weights[0], paths[:, start]
        shares.append(abs(np.vdot(w, now) / np.linalg.norm(w) / np.linalg.norm(now)) ** 2)
        separator.process(x[:, start : start + 500])
    assert 10 * np.log10(np.mean(shares)) > -1


def test_a_source_that_fades_fast_keeps_its_level():
    rng, count = np.random.default_rng(0), 200_000
    paths = 10 * np.array([band_limited(rng, count, 2e-3) for _ in range(3)])
    y = separated(paths * WAVEFORMS["fm"](rng, count) + noise(rng, 3, count), 1)[1][0]
    assert 10 * np.log10(np.mean(np.abs(y[-8000:]) ** 2)) == pytest.approx(20, abs=3)


@pytest.mark.parametrize(
    "gain",
    [
        pytest.param(np.geomspace(1, 2.5, 27_000), id="creeps"),
        pytest.param(30, id="steps"),
    ],
)
def test_a_gain_that_rises_puts_no_noise_on_a_spare_output(gain):
    air = Air(4, [("fm", 15)], turn=60_000)
    air.x[:, 33_000:] *= gain
    assert not separated(air.x, 2)[1][1].any()
