"""Rates and windows, and that no conversion depends on how its stream is cut."""

import numpy as np
import pytest
from crowded_band import gaussian
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam import RobustbeamError
from robustbeam.conversion import (
    MODES,
    Converter,
    Leveller,
    Resampler,
    audio_stages,
    window_stages,
)
from scipy import signal

RATE = 24e3
CONVERSIONS = {
    **{mode: lambda mode=mode: audio_stages(mode, RATE, RATE / 2, 22_050, 6) for mode in MODES},
    "integers": lambda: [Resampler(RATE, 31_001), Leveller(31_001, 0.7, 8)],
    "window": lambda: window_stages(RATE, RATE, 20e3, 7e3, 8),
}


def converted(stages, *parts):
    converter = Converter(stages)
    made = [*(converter.process(part[None]) for part in parts), converter.flush()]
    return np.hstack([np.zeros(0), *(each[0] for each in made if each.size)])


@pytest.mark.parametrize("name", CONVERSIONS)
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    length=st.sampled_from([1, 30, 1024, 9000]),
    cuts=st.lists(st.integers(0, 9000), max_size=6),
    odd=st.sampled_from([0, np.nan, np.inf, 3e38, 1e25, 1e-40]),
)
def test_the_output_is_finite_and_the_same_however_the_stream_is_cut(name, length, cuts, odd):
    x = gaussian(0, length).astype(np.complex64)
    x[2000:4000] += 9
    x[length // 2 :][:1500] = odd
    whole = converted(CONVERSIONS[name](), x)
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(converted(CONVERSIONS[name](), *np.split(x, sorted(cuts))), whole)


@pytest.mark.parametrize("rate", [1000, 23_999.5, 1_488_375])
def test_a_tone_keeps_its_frequency_and_its_time_at_any_rate(rate):
    y = converted([Resampler(RATE, rate)], np.exp(2j * np.pi * 300 / RATE * np.arange(24_000)))
    middle = np.arange(len(y) // 4, 3 * len(y) // 4)
    assert len(y) == pytest.approx(rate, abs=1)
    np.testing.assert_allclose(y[middle], np.exp(2j * np.pi * 300 / rate * middle), atol=1e-3)


def test_an_absurd_ratio_is_refused():
    with pytest.raises(RobustbeamError, match=r"from 6 S/s to 98\.304 MS/s"):
        Resampler(RATE, 1e9)


@pytest.mark.parametrize(
    ("rate", "offset"),
    [(1e6, 0), (1e6, 300e3), (250e3, -380e3), (2.048e6, 100e3), (1_488_375, -900e3)],
)
def test_a_window_shows_the_stations_within_it_and_no_others(rate, offset):
    stations = np.array([-400e3, -130e3, 90e3, 410e3])
    x = np.exp(2j * np.pi * np.outer(stations / 1e6, np.arange(1 << 17))).sum(axis=0)
    y = converted(window_stages(1e6, 1e6, rate, offset, 8), x)
    assert len(y) == pytest.approx(len(x) * rate / 1e6, abs=2)
    hertz, power = signal.welch(
        y[len(y) // 2 :], rate, "blackmanharris", 2048, detrend=False, return_onesided=False
    )
    found = np.sort(hertz[signal.find_peaks(power, 1e-7 * power.max(), distance=20)[0]]) + offset
    assert found == pytest.approx(stations[abs(stations - offset) < rate / 2], abs=rate / 2048)


def test_a_window_beyond_the_band_is_empty():
    assert window_stages(1e6, 1e6, 250e3, 630e3, 8) is None
