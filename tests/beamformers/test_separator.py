"""`Separator`, on channels of unknown phase, against weights that know the true responses."""

import numpy as np
import pytest
import robustbeam as rb
from blind_scenes import WAVEFORMS, Air, band_limited, noise, states
from hypothesis import given, settings
from hypothesis import strategies as st
from jammed import CIRCLE, power_db
from robustbeam.simulation import measure_sinr_db


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("antennas", "sources"),
    [
        (2, [("fm", 30), ("fm", 15)]),
        (2, [("speech", 25), ("wide", 12)]),
        (2, [("wide", 25), ("narrow", 15)]),
        (5, [("fm", 30), ("narrow", 20), ("wide", 10)]),
        (20, [("fm", 20), ("speech", 10), ("fm", 0)]),
    ],
)
def test_each_source_has_an_output_strongest_first_and_the_rest_are_silent(antennas, sources, seed):
    air, separator = Air(antennas, sources, seed=seed), rb.Separator(antennas, len(sources) + 1)
    y = separator.process(air.x)
    assert max(air.loss_db(y[k], k) for k in range(len(sources))) < 2.5
    assert not y[-1, 2000:].any()
    assert states(separator) == ["receiving"] * len(sources) + ["empty"]
    for k, (kind, _) in enumerate(sources):
        output, a = separator.status.outputs[k], air.responses[:, k]
        if kind != "speech":
            assert output.sinr_db == pytest.approx(air.best_sinr_db(k), abs=3)
        cosine = (
            abs(np.vdot(output.steering, a)) / np.linalg.norm(output.steering) / np.linalg.norm(a)
        )
        assert cosine > 0.97


@pytest.mark.parametrize(("antennas", "kind"), [(2, "fm"), (3, "wide"), (5, "fm")])
def test_a_source_keeps_its_output_level_and_phase_while_others_come_and_go(antennas, kind):
    on = [[1, 1, 1, 1, 1, 0, 1], [0, 1, 0, 0, 0, 0, 1], [0, 0, 0, 1, 0, 0, 0]]
    air = Air(antennas, [(kind, 15), (kind, 30), (kind, 10)], on, turn=12_000)
    y = rb.Separator(antennas, 3).process(air.x)
    gains = [[], [], []]
    for source, turn in np.ndindex(3, 7):
        out, sent = y[source, air.late(turn)], air.sent[source, air.late(turn)]
        if on[source][turn]:
            assert air.loss_db(y[source], source, turn) < 2
            gains[source].append(np.vdot(sent, out) / np.vdot(sent, sent))
        else:
            assert np.mean(np.abs(out) ** 2) < 2  # No more than the noise.
    for each in gains:
        np.testing.assert_allclose(each, each[0], rtol=0.05)
    assert abs(gains[0][0]) == pytest.approx(10 ** (15 / 20), rel=0.05)  # As at one antenna.


def test_in_a_busy_band_a_source_is_clean_again_within_a_few_tiles():
    """Four stations take turns, far too often for reviews."""
    on = np.eye(4)[:, np.random.default_rng(0).integers(4, size=150)]
    air = Air(5, [("fm", 15), *[("fm", 35)] * 4], np.vstack([np.ones(150), on]), turn=600)
    y = rb.Separator(5, 3).process(air.x)
    assert np.mean([air.loss_db(y[1], 0, turn) < 3 for turn in range(20, 150)]) > 0.95


def test_a_jammer_that_was_there_does_not_take_the_output_in_a_pause():
    air = Air(3, [("fm", 25), ("fm", 15)], [[1, 0, 1], [1, 1, 1]], turn=12_000)
    separator = rb.Separator(3, outputs=1)
    y = separator.process(air.x)[0]
    assert np.mean(np.abs(y[air.late(1)]) ** 2) < 2
    assert air.loss_db(y, 0, 2) < 1
    assert "1 source(s) are nulled but have no output" in separator.status.advice()


@pytest.mark.parametrize(
    ("antennas", "snr_db", "doppler"), [(2, 5, 1e-4), (2, 20, 1e-3), (4, 30, 2e-4)]
)
@pytest.mark.parametrize("kind", ["fm", "wide"])
def test_one_fading_source_is_combined_by_maximal_ratio(antennas, snr_db, doppler, kind):
    rng, count = np.random.default_rng(1), 40_000
    h = np.array([band_limited(rng, count, 2 * doppler) for _ in range(antennas)]) * 10 ** (
        snr_db / 20
    )
    x = h * WAVEFORMS[kind](rng, count) + noise(rng, antennas, count)
    separator, shares = rb.Separator(antennas, 1), []
    for start in range(0, count, 500):
        w, now = separator.weights[0], h[:, start].copy()
        shares.append(abs(np.vdot(w, now)) / (np.linalg.norm(w) * np.linalg.norm(now) + 1e-30))
        separator.process(x[:, start : start + 500])
    assert power_db(np.array(shares[4:])) > -0.5


def test_a_source_under_the_noise_is_still_combined():
    air = Air(4, [("fm", -8)])
    assert air.loss_db(rb.Separator(4, 1).process(air.x)[0], 0) < 0.5


def test_noise_alone_gives_silence_though_the_channels_differ():
    separator = rb.Separator(3)
    assert not separator.process(
        noise(np.random.default_rng(0), 3, 30_000) * [[1], [1.3], [1.1]]
    ).any()
    assert (states(separator), separator.status.advice()) == (["empty"] * 3, "")


def test_bearings_come_with_a_geometry():
    rng, separator = np.random.default_rng(0), rb.Separator(5, 3)
    sent = np.array([30 * WAVEFORMS["fm"](rng, 8000), 10 * WAVEFORMS["wide"](rng, 8000)])
    separator.process(
        np.einsum("mk,kn->mn", CIRCLE.steering([130, -20]), sent) + noise(rng, 5, 8000)
    )
    assert separator.status.bearings(CIRCLE) == (
        pytest.approx(130, abs=2),
        pytest.approx(-20, abs=2),
        None,
    )


@pytest.mark.parametrize(
    ("antennas", "sources", "words"),
    [
        (4, [("wide", 20), ("wide", 20)], "same spectrum and timing cannot be separated"),
        (2, [("fm", 25), ("fm", 25), ("fm", 25)], "more sources than antennas"),
    ],
)
def test_what_cannot_be_separated_is_said(antennas, sources, words):
    separator = rb.Separator(antennas, 2)
    separator.process(Air(antennas, sources).x)
    assert states(separator) == ["mixed", "mixed"]
    assert words in separator.status.advice()


def test_dc_offsets_take_no_output_and_a_carrier_on_the_centre_is_kept():
    air, rng = Air(3, [("fm", 25), ("narrow", 0)]), np.random.default_rng(0)
    am = 1 + 0.3 * air.sent[1].real
    x = air.x + 5 * np.outer(air.responses[:, 1], am - air.sent[1] / 5)
    separator = rb.Separator(3)
    assert measure_sinr_db(separator.process(x)[1, 10_000:], am[10_000:]) > 15
    separator = rb.Separator(3)
    y = separator.process(air.x + 30 * noise(rng, 3, 1))
    assert air.loss_db(y[0], 0) < 1
    assert states(separator) == ["receiving", "receiving", "empty"]


def times(factor, *where):
    def spoil(x):
        with np.errstate(invalid="ignore"):
            x[where] *= factor

    return spoil


def lose_antenna(x):
    x[1, 7000:] = noise(np.random.default_rng(0), x.shape[1] - 7000)


@pytest.mark.parametrize(
    ("spoil", "bad_samples", "dead"),
    [
        (times(1e-6, ...), 0, ()),
        (times(np.nan, 2, slice(7000, 7010)), 10, ()),
        (times(np.inf, ..., 7000), 1, ()),
        (times(1e4, ..., slice(7000, 7003)), 3, ()),
        (times(0.01, ..., slice(7000, None)), 0, ()),
        (times(2, ..., slice(7000, None)), 0, ()),
        (times(100, ..., slice(7000, None)), 0, ()),
        (times(0, ..., slice(7003, 9005)), 0, ()),
        (times(0, 1, slice(6000, 8000)), 0, ()),
        (times(0, 1, slice(7000, None)), 0, (1,)),
        (times(np.nan, 1), None, (1,)),
        (lose_antenna, 0, (1,)),
    ],
)
def test_faults_are_survived_and_each_source_stays_where_it_was(spoil, bad_samples, dead):
    air, separator = Air(5, [("fm", 30), ("speech", 20), ("wide", 10)]), rb.Separator(5, 4)
    spoil(air.x)
    y = separator.process(air.x)
    assert np.isfinite(y).all()
    assert max(air.loss_db(y[k], k) for k in range(3)) < (4 if dead else 2)
    assert states(separator) == ["receiving"] * 3 + ["empty"]
    assert separator.status.dead_channels == dead
    assert bad_samples in (None, separator.status.bad_samples)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(2, 6), st.integers(1, 7), st.integers(0, 10**6))
def test_any_samples_give_finite_outputs_however_they_are_cut(antennas, sources, seed):
    rng = np.random.default_rng(seed)
    kinds = [
        (rng.choice(["fm", "narrow", "wide", "speech"]), rng.uniform(-5, 70))
        for _ in range(sources)
    ]
    x = Air(antennas, kinds, rng.integers(2, size=(sources, 6)), turn=700, seed=seed).x
    for factor in rng.choice([0, np.nan, np.inf, 1e-25, 1e13, -1], 3):
        start = rng.integers(4200)
        times(factor, slice(rng.integers(1, 7)), slice(start, start + rng.integers(900)))(x)
    whole, cut = rb.Separator(antennas, 3), rb.Separator(antennas, 3)
    y, pieces = whole.process(x), []
    for piece in np.split(x, np.sort(rng.integers(4200, size=12)), axis=1):
        pieces.append(cut.process(piece))
        assert all(
            output.sinr_db is None or np.isfinite(output.sinr_db) for output in cut.status.outputs
        )
    assert np.isfinite(y).all()
    np.testing.assert_array_equal(y, np.hstack(pieces))


def test_frozen_holds_the_weights_and_reset_forgets_the_sources():
    air, separator = (
        Air(3, [("fm", 20), ("fm", 30)], [[1, 1], [0, 1]], turn=4000),
        rb.Separator(3, 2),
    )
    separator.process(air.x[:, :4000])
    separator.frozen, weights = True, separator.weights
    y = separator.process(air.x[:, 4000:])
    np.testing.assert_allclose(y, weights.conj() @ air.x[:, 4000:], atol=1e-3)
    separator.frozen = False
    separator.reset()
    assert states(separator) == ["empty", "empty"]
    np.testing.assert_array_equal(separator.process(air.x), rb.Separator(3, 2).process(air.x))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((1,), "antennas"), ((33,), "32"), ((2, 0), "outputs"), ((2, 17), "16"), ((2.5,), "whole")],
)
def test_sizes_beyond_the_limits_are_refused(arguments, words):
    with pytest.raises(rb.RobustbeamError, match=words):
        rb.Separator(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_two_equal_sources_on_two_antennas_are_not_taken_for_one_that_fades(seed):
    air = Air(2, [("speech", 25), ("wide", 25)], turn=40_000, seed=seed)
    y = rb.Separator(2).process(air.x)
    assert max(min(air.loss_db(output, source) for output in y) for source in range(2)) < 3
