"""What receivers do wrong."""

import numpy as np
import pytest
from bands import (
    BY_BOTH,
    BY_TIME,
    BY_WIDTH,
    Band,
    cleaned,
    level_db,
    loudest_db,
    new_cleaner,
    through,
)

BOTH_RULES = pytest.mark.parametrize("settings", [BY_WIDTH, BY_TIME], ids=["width", "time"])
LOSSES = {
    "zero": lambda x: 0,
    "stuck": lambda x: 40 - 3j,
    "nan": lambda x: np.nan,
    "copy": lambda x: x[0],
}


@BOTH_RULES
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_level_of_the_input_does_not_matter(scale, settings):
    band = Band(seconds=0.5)
    x = band.noise + band.jammer + band.source(20, 20e3, 24e3) * band.between(0.3, 0.4)
    assert (
        level_db(cleaned(x * (scale / 100), settings) * (100 / scale) - cleaned(x, settings)) < -40
    )


@BOTH_RULES
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("start", [0, 0.5])
def test_a_lost_channel_is_left_out_and_taken_back(start, loss, settings):
    band, channel = Band(), 2 if loss == "copy" else 0
    x, lost = band.noise + band.jammer, band.between(start, 1.2)
    x[channel, lost] = LOSSES[loss](x[:, lost])
    cleaner, cut = new_cleaner(x, settings), band.count // 2
    first = cleaner.process(x[:, :cut])
    assert cleaner.status.dead_channels == (channel,)
    assert level_db(first[-cut // 4 :]) == pytest.approx(1.76, abs=0.5)  # Three antennas, one null.
    assert level_db(cleaner.process(x[:, cut:])[-cut // 2 :]) == pytest.approx(
        band.nulled_db, abs=0.4
    )
    assert cleaner.status.dead_channels == ()


def test_a_scaled_copy_is_left_out():
    band = Band(seconds=0.5)
    x = band.noise + band.jammer
    x[3] = 0.7j * x[1]
    cleaner = new_cleaner(x)
    assert level_db(through(cleaner, x)[band.between(0.1)]) == pytest.approx(1.76, abs=0.5)
    assert cleaner.status.dead_channels == (3,)


@BOTH_RULES
def test_bad_samples_are_counted_and_do_not_let_the_jammer_through(settings):
    band = Band(seconds=0.5)
    x = band.noise + band.jammer
    x[1, 9000:99_000:9000], x[2, 50_000:50_020], x[0, 70_001] = np.nan, np.inf, 1e30
    cleaner = new_cleaner(x, settings)
    assert np.abs(through(cleaner, x)[5000:-1000]).max() < 6
    assert cleaner.status.bad_samples == 31


@BOTH_RULES
def test_dc_offsets_are_taken_out(settings):
    band = Band(seconds=1)
    y = cleaned(band.noise + band.jammer + np.array([[200], [-90j], [0], [50 + 50j]]), settings)
    assert level_db(y[band.between(0.1, 0.95)]) < band.nulled_db + 0.3


@BOTH_RULES
def test_the_null_outlasts_a_gap(settings):
    band = Band()
    y = cleaned((band.noise + band.jammer) * ~band.between(0.5, 1.5), settings)
    assert loudest_db(y[band.between(1.5)]) < band.nulled_db + 1
    assert not y[band.between(0.52, 1.48)].any()


@BOTH_RULES
def test_an_impulse_does_not_linger(settings):
    band = Band(seconds=1)
    x = band.noise + band.jammer
    x[1, band.count // 2] = 1e12
    assert loudest_db(cleaned(x, settings)[band.between(0.55)]) < band.nulled_db + 1


@pytest.mark.parametrize("settings", [BY_WIDTH, BY_BOTH], ids=["width", "both"])
@pytest.mark.parametrize("gains", [(10, 10), (0.1, 0.1), (1, 2)])
def test_a_gain_step_is_followed_at_once(gains, settings):
    band = Band(2)
    x = band.noise + band.jammer
    x[:, band.between(1)] *= np.array(gains)[:, None]
    y = cleaned(x, settings)[band.between(1.05)] / gains[0]
    assert loudest_db(y) < band.nulled_db + 1.5


def test_silence_gives_silence():
    cleaner = new_cleaner(range(3))
    assert not cleaner.process(np.zeros((3, 50_000), complex)).any()
    assert (cleaner.status.verdict, cleaner.status.dead_channels) == ("searching", (0, 1, 2))
