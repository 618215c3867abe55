"""The cleaner's settings, controls and status."""

import tracemalloc

import numpy as np
import pytest
import robustbeam as rb
from bands import (
    BY_BOTH,
    BY_TIME,
    BY_WIDTH,
    RATE,
    Band,
    best_sinr_db,
    db,
    level_db,
    new_cleaner,
    phases,
    sinr_db,
    through,
    tone,
    within,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.cleaning import settings_for

QUICK = settings(max_examples=25, deadline=None, derandomize=True)
RULES = st.sampled_from([BY_WIDTH, BY_TIME, BY_BOTH, {"signal_width": 300}, {"signal_width": RATE}])
SHORT = Band(3, seconds=0.6)
EVENTFUL = SHORT.noise + SHORT.jammer * SHORT.between(0.2) + SHORT.source(20, 9e3, 12e3) + 5
EVENTFUL[1, 30_000:30_003], EVENTFUL[2, 90_000:99_000] = np.nan, 0


@QUICK
@given(RULES, st.lists(st.integers(0, SHORT.count) | st.integers(0, 700), max_size=30))
def test_cutting_the_stream_changes_no_bit(rule, cuts):
    whole, cut = new_cleaner(EVENTFUL, rule), new_cleaner(EVENTFUL, rule)
    pieces = [cut.process(piece) for piece in np.split(EVENTFUL, sorted(cuts), axis=1)]
    assert np.concatenate(pieces).tobytes() == whole.process(EVENTFUL).tobytes()
    assert cut.flush().tobytes() == whole.flush().tobytes()


@QUICK
@given(
    RULES,
    st.lists(
        st.tuples(
            st.integers(0, 3),
            st.integers(0, 40_000),
            st.integers(1, 20_000),
            st.floats(width=32),
            st.booleans(),
        ),
        max_size=6,
    ),
)
def test_the_output_and_the_status_are_finite_whatever_comes_in(rule, faults):
    x = (SHORT.noise + SHORT.jammer)[:, :60_000]
    for row, start, length, value, is_factor in faults:
        part = x[slice(None) if row == 3 else row, start : start + length]
        with np.errstate(all="ignore"):
            part[:] = part * value if is_factor else value
    cleaner = new_cleaner(x, rule)
    assert np.isfinite(through(cleaner, x)).all()
    status = cleaner.status
    assert np.isfinite([status.fall_db, *(band.strength_db for band in status.nulled)]).all()
    assert status.advice()


def test_the_output_may_overwrite_an_input():
    x = EVENTFUL.astype(np.complex64)
    expected = new_cleaner(x).process(x)
    new_cleaner(x)._process_at([row.ctypes.data for row in x], x[1].ctypes.data, x.shape[1])
    assert np.array_equal(x[1], expected)


def test_memory_does_not_grow():
    cleaner, x = new_cleaner(EVENTFUL, BY_BOTH), EVENTFUL.astype(np.complex64)
    cleaner.process(x)
    tracemalloc.start()
    for _ in range(20):
        cleaner.process(x)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 50_000


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((17, 1e6, 1e4), "2 to 16"),
        ((1, 1e6, 1e4), "2 to 16"),
        ((4, "fast", 1e4), "sample_rate"),
        ((4, 1e6, 0), "signal_width"),
        ((4, 1e6, None), "signal_width"),
        ((4, 2.4e6, 1e-9), r"1 GB.*Make it \d+ Hz or more"),
        ((16, 2.4e6, 100), r"1 GB.*Make it \d+ Hz or more"),
        ((4, 1e6, 1e4, 0), "longest"),
        ((4, 1e6, 1e4, "99h"), "at most 3600"),
    ],
)
def test_bad_settings_are_refused(arguments, said):
    with pytest.raises(rb.RobustbeamError, match=said):
        rb.Cleaner(*arguments)


def test_settings_may_be_text():
    assert repr(rb.Cleaner(2, "2.4M", "12.5k", "300ms")) == repr(rb.Cleaner(2, 2.4e6, 12500, 0.3))


def test_reset_forgets_the_floor_but_loses_no_sample():
    x = Band(seconds=1).noise
    cleaner = new_cleaner(x)
    first = cleaner.process(x[:, :100_001])
    cleaner.reset()
    assert cleaner.status.verdict == cleaner._verdict() == "searching"
    y = np.concatenate([first, cleaner.process(x[:, 100_001:]), cleaner.flush()])[cleaner.delay :]
    assert level_db((y - x[0])[90_000:110_000]) < -12
    assert cleaner.status.snapshots == x.shape[1]


def test_after_a_reset_what_is_on_the_air_is_floor_at_once():
    band = Band(seconds=0.2)
    cleaner = new_cleaner(band.noise, BY_TIME)
    cleaner.process(band.noise[:, :40_001])
    cleaner.reset()
    assert level_db(through(cleaner, band.noise + band.jammer)[4000:]) < band.nulled_db + 1


def test_frozen_holds_the_nulls_and_still_combines():
    band, edge = Band(seed=1), (-60e3, 60e3)
    x, wide = band.noise + band.jammer, band.source(10, *edge)
    cleaner = new_cleaner(x)
    cleaner.process(x)
    cleaner.frozen = True
    best = best_sinr_db(wide, within(x, *edge))
    assert sinr_db(within(through(cleaner, x + wide), *edge), wide[0]) > best - 1.5
    cleaner.frozen = False
    assert sinr_db(through(cleaner, x + wide), wide[0]) < best - 10


def test_what_passes_while_frozen_is_not_learnt():
    band = Band(2, seconds=1)
    x, cleaner = band.noise + band.jammer, new_cleaner(band.noise)
    cleaner.process(x)
    cleaner.frozen = True
    cleaner.process(band.source(50)[:, :50_001])
    cleaner.frozen = False
    assert level_db(through(cleaner, x)[6000:]) < band.nulled_db + 0.3


def test_a_recording_of_the_noise_has_just_that_nulled():
    band, edge = Band(), (-80e3, 80e3)
    birdie = 30 * phases(band.rng, 4) * tone(100e3, band.count)
    x, wide = band.noise + band.jammer + birdie, band.source(15, *edge)
    whole, chunked = new_cleaner(x), new_cleaner(x)
    whole.learn_noise(x)
    chunked.learn_noise(iter(np.array_split(x, 7, axis=1)))
    assert whole.frozen
    y = through(whole, x + wide)
    assert np.array_equal(y, through(chunked, x + wide))
    assert sinr_db(within(y, *edge), wide[0]) > best_sinr_db(wide, within(x, *edge)) - 1
    assert level_db(within(y, 99e3, 101e3)) < db(2e3 / RATE) + 6


@pytest.mark.parametrize("recording", [[], np.zeros((3, 99_000), complex), SHORT.noise[:, :100], 5])
def test_a_useless_recording_of_the_noise_is_refused(recording):
    cleaner = new_cleaner(range(3))
    with pytest.raises(rb.RobustbeamError):
        cleaner.learn_noise(recording)
    assert not cleaner.frozen


@pytest.mark.parametrize("rule", [BY_WIDTH, BY_BOTH], ids=["width", "both"])
def test_the_status_says_what_the_output_shows(rule):
    band, edge = Band(), (-100e3, -20e3)
    x = band.noise + band.source(30, *edge) + band.source(20, *edge)
    cleaner, late = new_cleaner(x, rule), band.between(1)
    y = through(cleaner, x)
    status = cleaner.status
    (nulled,) = status.nulled
    assert (status.verdict, status.sources, status.spare_antennas) == ("cancelling", 2, 1)
    assert cleaner._verdict() == "cancelling"
    assert (nulled.low_hz, nulled.high_hz) == pytest.approx(edge, abs=rule["signal_width"] / 2)
    assert nulled.strength_db == pytest.approx(db(1100), abs=1.5)
    before, after = x[status.reference, late], y[late]
    assert status.fall_db == pytest.approx(level_db(before) - level_db(after), abs=0.5)
    fall = level_db(within(before, *edge)) - level_db(within(after, *edge))
    assert nulled.fall_db == pytest.approx(fall, abs=0.5)
    assert "2 sources" in status.advice()
    assert "DAB" in status.advice()


def test_the_status_says_when_no_antenna_is_spare_and_when_held_nulls_fail():
    band = Band(2, seconds=1)
    cleaner = new_cleaner(band.noise)
    cleaner.learn_noise(band.noise + band.jammer)
    cleaner.process(band.noise + band.jammer)
    assert (cleaner.status.verdict, cleaner.status.is_stale) == ("full", False)
    assert cleaner.status.fall_db == pytest.approx(27, abs=1)
    cleaner.process(band.noise + band.jammer * np.array([[1], [1j]]))
    assert cleaner.status.fall_db < 1
    assert "no longer fit" in cleaner.status.advice()


@pytest.mark.parametrize(
    ("frequency", "width", "longest"),
    [
        (999e3, 9e3, None),
        (7.1e6, 2.5e3, None),
        (98e6, 200e3, None),
        (145e6, 12.5e3, None),
        (433.92e6, 20e3, 1),
        (1090e6, 2e6, 0.02),
        (None, 12.5e3, None),
    ],
)
def test_the_settings_follow_the_frequency(frequency, width, longest):
    assert settings_for(frequency, 2.4e6)[:2] == (width, longest)


@QUICK
@given(st.none() | st.floats(0, 6e9), st.floats(1e3, 1e8))
def test_every_chosen_setting_is_accepted(frequency, rate):
    width, longest, _ = settings_for(frequency, rate)
    assert rb.Cleaner(2, rate, width, longest).delay / rate * width < 1000
