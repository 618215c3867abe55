"""The level of integer output: noise above a step, no clipping, and no pumping."""

import numpy as np
import pytest
from crowded_band import gaussian
from robustbeam.conversion import Converter, Leveller
from robustbeam.recordings import ENCODINGS
from robustbeam.simulation import measure_sinr_db

N, RATE = 400_000, 250e3
NOISE = gaussian(1, N) / np.std(gaussian(1, N))
TIME = np.arange(N)
TONE = np.exp(0.7j * TIME)
BURSTS = TIME % 80_000 > 75_000
BETWEEN = (TIME % 80_000 > 15_000) & (TIME % 80_000 < 74_000)


def steps(x, format="cs8"):
    """The integers, as complex numbers."""
    converter = Converter([Leveller(RATE, 1.0, 8 * ENCODINGS[format].width)])
    y = np.hstack([converter.process(x[None].astype(np.complex64)), converter.flush()])[0]
    assert np.abs(y).max() < 0.99
    return ENCODINGS[format].encode(y).astype(float).view(complex)


def noise_between_bursts(y):
    return np.std(y[BETWEEN].real.reshape(5, -1), axis=1)


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e12])
@pytest.mark.parametrize(("format", "expected"), [("cs8", 8), ("cs16", 128)])
def test_noise_is_put_at_a_few_steps_whatever_its_level(scale, format, expected):
    assert noise_between_bursts(steps(scale * NOISE, format)) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("format", ["cs8", "cs16"])
@pytest.mark.parametrize("burst_db", [20, 33, 80])
@pytest.mark.parametrize("kind", ["tone", "noise"])
def test_bursts_are_not_clipped_and_leave_the_level_between_them_alone(burst_db, format, kind):
    burst = TONE if kind == "tone" else np.roll(NOISE, 999) / 3
    y = steps(NOISE + 10 ** (burst_db / 20) * BURSTS * burst, format)
    alone = noise_between_bursts(steps(NOISE, format))
    assert noise_between_bursts(y) == pytest.approx(alone, rel=0.2)


def test_a_loud_voice_is_not_pumped_by_its_pauses():
    time = np.arange(1_500_000)
    sent = np.exp(0.7j * time) * np.sin(time / 9) * (time % 110_000 < 80_000)  # Words of 0.3 s.
    y = steps(np.resize(NOISE, len(time)) + 100 * sent)
    assert measure_sinr_db(y[200_000:], sent[200_000:]) > 33


@pytest.mark.parametrize(
    "sent",
    [
        TONE,
        np.exp(2j * np.pi * np.random.default_rng(2).random(N)),  # It fills the band.
        (1 + 0.8 * np.sin(TIME / 9) * (TIME % 90_000 < 30_000)) * TONE / 1.2,  # AM with pauses
    ],
    ids=["carrier", "steady", "am"],
)
def test_a_signal_that_is_always_on_keeps_its_sinr_in_8_bits(sent):
    x = NOISE + 20 * sent
    x[:200] += 1e4 * NOISE[-200:]  # A jammer, until the beam has nulled it.
    y = steps(x)[5000:]
    assert measure_sinr_db(y, sent[5000:]) > measure_sinr_db(x[5000:], sent[5000:]) - 0.3


def test_a_crash_beside_a_loud_station_leaves_no_hole():
    x = NOISE + 20 * TONE
    x[300_000:300_500] *= 300
    y = np.abs(steps(x))
    assert y[310_000:].mean() == pytest.approx(y[10_000:290_000].mean(), rel=0.05)


def test_silence_and_bad_samples_change_nothing_after_them():
    x = NOISE.copy()
    x[100_000:150_001], x[200_000], x[200_001] = 0, np.nan, np.inf
    y = steps(x)
    assert not y[100_000:150_000].any()
    assert np.std(y[250_000:]) == pytest.approx(np.std(y[10_000:90_000]), rel=0.02)
