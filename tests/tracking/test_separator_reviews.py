"""The scene that each rule of the separator's reviews is there for."""

import logging

import numpy as np
import pytest
import robustbeam as rb
from blind_scenes import WAVEFORMS, Air, noise, separated, states
from robustbeam.simulation import measure_sinr_db
from scipy import signal


def worst_loss_db(air, y, turn=0):
    """Of the sources that are on, each on its best output."""
    heard = [output for output in y if output[air.late(turn)].any()]
    on = np.flatnonzero(air.on[:, turn])
    return max(min(air.loss_db(output, source, turn) for output in heard) for source in on)


def medium_wave(antennas, seed, programme=1, on=1):
    """Two AM stations whose carriers are 1 Hz apart at 25 kS/s. The second may pause, or be off."""
    air = Air(antennas, [("speech", 25), ("speech", 38)], turn=40_000, seed=seed)
    sent = 1 + 0.4 * air.sent.real * np.array(np.broadcast_arrays(np.ones(40_000), programme))
    sent = sent * np.exp(2j * np.pi * np.outer([0.02, 0.02004], np.arange(40_000)))
    sent[1] *= on
    return air.sending(sent)


def with_echoes(antennas, seed):
    """FM at 30 dB, and three echoes that are each 12 dB down and a few samples late."""
    rng = np.random.default_rng(seed)
    sent = WAVEFORMS["fm"](rng, 30_000)
    paths = np.exp(2j * np.pi * rng.random((antennas, 4))) * [32, 8, 8, 8]
    x = np.einsum("mk,kn->mn", paths, [np.roll(sent, delay) for delay in (0, 2, 3, 5)])
    return x + noise(rng, *x.shape), sent


@pytest.mark.parametrize(("antennas", "seed"), [(2, 0), (2, 1), (4, 2)])
def test_two_am_stations_on_one_channel_are_parted_and_have_the_sinr_that_is_said(antennas, seed):
    air = medium_wave(antennas, seed)
    separator, y = separated(air.x, 2)
    assert air.loss_db(y[1], 0) < 2
    has_db = measure_sinr_db(y[1, -4096:], air.sent[0, -4096:])
    assert (
        has_db - 15 < separator.status.outputs[1].sinr_db < has_db + 2
    )  # The carrier is left out.


@pytest.mark.parametrize("seed", [1, 4, 9])
def test_an_am_station_whose_programme_pauses_stays_nulled(seed):
    air = medium_wave(4, seed, programme=abs(np.arange(40_000) - 20_000) > 7000)
    assert air.loss_db(separated(air.x, 2)[1][1], 0) < 2


@pytest.mark.parametrize("seed", range(3))
def test_an_am_station_that_starts_on_the_carrier_of_another_is_parted_from_it(seed):
    air = medium_wave(2, seed, on=np.arange(40_000) > 10_000)
    assert min(air.loss_db(output, 0) for output in separated(air.x, 2)[1]) < 3


def test_two_am_stations_stay_parted_after_a_crash_of_static():
    air, rng = medium_wave(3, 0), np.random.default_rng(0)
    air.x[:, 12_000:12_050] += 1000 * np.outer(noise(rng, 3), noise(rng, 50))
    y, after = separated(air.x, 2)[1], slice(12_300, 14_000)
    assert (
        max(measure_sinr_db(row[after], air.sent[0, after]) for row in y) > air.best_sinr_db(0) - 5
    )


def test_a_bare_carrier_is_a_source_and_is_nulled():
    air = Air(3, [("speech", 20), ("fm", 30)])
    air.sending(np.array([air.sent[0], np.exp(0.3j * np.arange(20_000))]))
    assert air.loss_db(separated(air.x, 2)[1][1], 0) < 1


@pytest.mark.parametrize(("antennas", "seed"), [(4, 0), (4, 1), (5, 2), (5, 3)])
def test_fm_with_echoes_takes_one_output_and_beats_every_antenna(antennas, seed):
    x, sent = with_echoes(antennas, seed)
    separator, y = separated(x, 2)
    one_db = max(measure_sinr_db(row[20_000:], sent[20_000:]) for row in x)
    assert measure_sinr_db(y[0, 20_000:], sent[20_000:]) > one_db + 6
    assert states(separator) == ["receiving", "empty"]
    assert separator.status.outputs[0].sinr_db is None


def test_echoes_that_change_are_nulled_anew():
    (before, _), (x, sent) = with_echoes(5, 2), with_echoes(5, 3)
    y = separated(np.hstack([before, x, x, x]), 1)[1][0, -9000:]
    assert measure_sinr_db(y, sent[-9000:]) > 22


@pytest.mark.parametrize(
    "sources",
    [
        pytest.param([("white", 30), ("psk", 15)], id="by its steady amplitude"),
        pytest.param([("fm", 30), ("white", 20)], id="by a band that the other leaves free"),
    ],
)
def test_a_source_on_the_last_antenna_is_told_from_noise(sources):
    air = Air(2, sources)
    separator, y = separated(air.x, 2)
    assert worst_loss_db(air, y) < 1
    assert states(separator) == ["receiving"] * 2


@pytest.mark.parametrize("seed", range(4))
def test_a_source_that_the_first_review_took_for_noise_is_found_later(seed):
    air = Air(2, [("fm", 30), ("fm", 15)], turn=40_000, seed=seed)
    assert worst_loss_db(air, separated(air.x, 2)[1]) < 1


def test_the_skirt_of_a_channel_filter_is_no_free_band():
    air, taps = Air(2, [("fm", 20)]), signal.firwin(63, 0.7, window=("kaiser", 7))
    assert states(separated(signal.lfilter(taps, 1, air.x), 2)[0]) == ["receiving", "empty"]


@pytest.mark.parametrize(
    ("antennas", "kind"),
    [
        pytest.param(2, "fm", id="by the empty bands"),
        pytest.param(4, "white", id="by factor analysis"),
    ],
)
def test_channels_of_unequal_gain_are_equalised(antennas, kind):
    air = Air(antennas, [(kind, 15)])
    separator, y = separated(air.x * np.geomspace(1, 0.1, antennas)[:, None], 2)
    assert air.loss_db(y[0], 0) < 0.5
    assert states(separator) == ["receiving", "empty"]
    assert separator.status.outputs[0].sinr_db == pytest.approx(air.best_sinr_db(0), abs=1)


@pytest.mark.parametrize("antennas", [2, 5])
@pytest.mark.parametrize(("stuck", "dead"), [(slice(7010, None), (1,)), (slice(4010, 8010), ())])
def test_a_stuck_channel_is_left_out_until_it_moves_again(antennas, stuck, dead):
    sources = [("fm", 30), ("speech", 20), ("wide", 10)][: antennas - 2 or 1]
    air = Air(antennas, sources)
    air.x[1, stuck] = 127 + 127j
    separator, y = separated(air.x, len(sources) + 1)
    assert max(air.loss_db(y[k], k) for k in range(len(sources))) < (3.5 if dead else 1.5)
    assert states(separator) == ["receiving"] * len(sources) + ["empty"]
    assert separator.status.dead_channels == dead


def test_sources_keep_their_outputs_when_the_channels_are_equalised_anew():
    air = Air(5, [("fm", 10), ("fm", 25)], [[1, 1, 1, 1], [0, 1, 1, 1]], turn=18_000)
    air.x[2, 22_000:] *= 0.7
    y = separated(air.x, 2)[1]
    assert max(air.loss_db(y[k], k, 3) for k in range(2)) < 1


def test_a_review_does_not_bring_back_a_source_that_has_left():
    air = Air(3, [("fm", 25), ("fm", 15)], [[1, 1], [1, 0]], turn=16_500)
    assert states(separated(air.x, 2)[0]) == ["receiving", "away"]


def test_noise_that_grows_after_a_step_of_the_gain_keeps_no_output():
    air = Air(2, [("fm", 30)])
    air.x[:, 7000:] *= 100
    assert states(separated(air.x, 2)[0]) == ["receiving", "empty"]


def test_crashes_of_static_are_never_received():
    rng, separator = np.random.default_rng(0), rb.Separator(4)
    for _ in range(30):
        x = noise(rng, 4, 1500)
        x[:, 1200:1250] += 50 * np.outer(noise(rng, 4), noise(rng, 50))
        for piece in np.split(x, [1300, 1400], axis=1):
            separator.process(piece)
            assert "receiving" not in states(separator)


def test_noise_that_grows_on_one_channel_is_never_received():
    rng, separator = np.random.default_rng(0), rb.Separator(3)
    separator.process(noise(rng, 3, 10_000))
    for _ in range(20):
        separator.process(noise(rng, 3, 1000) * [[1], [4], [1]])
        assert "receiving" not in states(separator)


def test_a_faint_source_returns_to_its_output():
    air = Air(4, [("fm", -7)], [[1, 0, 0, 1, 1, 1, 1, 1]], turn=10_000)
    separator, y = separated(air.x, 2)
    assert air.loss_db(y[0], 0, 7) < 1
    assert states(separator)[1] == "empty"


def test_the_sinr_counts_what_may_leak_from_a_stronger_source():
    excess = []
    for seed in range(8):
        air = Air(3, [("wide", 50), ("speech", 45), ("narrow", 40)], turn=2100, seed=seed)
        separator, y = separated(air.x, 3)
        for output, samples in zip(separator.status.outputs, y, strict=True):
            if output.sinr_db is not None:
                has_db = max(measure_sinr_db(samples[-1000:], s[-1000:]) for s in air.sent)
                excess.append(output.sinr_db - has_db)
    assert np.median(excess) < 6


def test_the_sinr_counts_the_ripple_that_an_echo_gives_fm():
    air = Air(2, [("fm", 40)])
    x = air.x + 0.1 * np.roll(air.x, 20, axis=1)
    separator, y = separated(x, 1)
    assert (
        separator.status.outputs[0].sinr_db < measure_sinr_db(y[0, 9000:], air.sent[0, 9000:]) + 3
    )


def test_a_review_that_fails_leaves_the_outputs_running(monkeypatch, caplog):
    air, separator = Air(3, [("fm", 30), ("fm", 15)]), rb.Separator(3, 2)
    first = separator.process(air.x[:, :3000])
    monkeypatch.setattr(np.linalg, "pinv", lambda _: 1 / 0)
    y = np.hstack([first, separator.process(air.x[:, 3000:])])
    assert worst_loss_db(air, y) < 1
    assert "kept the last weights" in caplog.text


def test_each_review_logs_what_it_saw_and_decided(caplog):
    with caplog.at_level(logging.DEBUG, "robustbeam.review"):
        separated(Air(3, [("fm", 30), ("fm", 15)], turn=1100).x, 2)
    assert [line.split(":")[0] for line in caplog.messages] == [
        f"separator at {clock}" for clock in (256, 512, 1024)
    ]
    assert "SOURCE 30 dB, SOURCE 15 dB" in caplog.messages[-1]
    assert "the tracks are updated" in caplog.messages[-1]
