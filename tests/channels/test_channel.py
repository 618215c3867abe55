"""`Channel`, against tones, a plain transcription, and itself on a stream cut otherwise."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import robustbeam as rb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

RATE = 2.4e6
seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def noise(antennas, count, seed=0):
    return np.random.default_rng(seed).standard_normal((antennas, 2 * count), "f4").view("c8")


def tones(frequencies, count, rate=RATE):
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(count)) / rate)


def whole_filter(tuner):
    """The stages as one filter at the input's rate (the noble identities)."""
    taps, spacing = np.ones(1), 1
    for stage in tuner._design.stages:
        spread = np.zeros((len(stage.taps) - 1) * spacing + 1)
        spread[::spacing] = stage.taps
        size = len(taps) + len(spread) - 1
        taps = np.fft.irfft(np.fft.rfft(taps, 2 * size) * np.fft.rfft(spread, 2 * size))[:size]
        spacing *= stage.decimation
    return taps


@st.composite
def tuners(draw, antennas=2, narrowest=3):
    bandwidth = RATE / 10 ** draw(st.floats(0, narrowest))
    offset = draw(st.floats(-1, 1)) * (RATE - bandwidth) / 2
    decimation = draw(st.none() | st.integers(1, max(int(RATE / 1.05 / bandwidth), 1)))
    return rb.Channel(antennas, RATE, offset, bandwidth, decimation)


@pytest.mark.parametrize(
    ("rate", "bandwidth", "decimation"),
    [
        *[(2.4e6, 12.5e3, 96), (2.4e6, 200e3, 6), (250e3, 12.5e3, 10), (2.048e6, 12.5e3, 80)],
        *[(10e6, 25e3, 200), (61.44e6, 3e3, 10_240), (2.4e6, 0.005 * 2.4e6, 100), (1.0, 0.3, 1)],
    ],
)
def test_the_automatic_rate_is_whole_and_about_twice_the_bandwidth(rate, bandwidth, decimation):
    tuner = rb.Channel(2, rate, 0, bandwidth)
    assert (tuner.decimation, tuner.output_rate) == (decimation, rate / decimation)


@pytest.mark.parametrize(
    ("bandwidth", "decimation"),
    [
        (12.5e3, None),
        (12.5e3, 97),
        (12.5e3, 50),
        (12.5e3, 182),
        (200e3, None),
        (200e3, 1),
        (1e6, 2),
    ],
)
def test_swept_tones_pass_unchanged_or_are_70_db_down(bandwidth, decimation):
    offset = -411e3 if bandwidth < 411e3 else 0  # Clear of the notch on DC offsets.
    tuner = rb.Channel(128, RATE, offset, bandwidth, decimation)
    rate, edge = tuner.output_rate, min(bandwidth, tuner.output_rate / 2)

    def settled(from_middle):
        tuner.reset()
        count = 2 * tuner.delay + 8
        z = tuner.process(tones(offset + from_middle, count * tuner.decimation))
        return z[:, -4:], np.arange(count - 4, count) - tuner.delay

    inside = np.linspace(-0.5, 0.5, 128) * bandwidth
    z, times = settled(inside)
    assert_allclose(z, np.exp(2j * np.pi * np.outer(inside, times) / rate), atol=0.002)
    near = np.linspace(edge, min(2 * edge, RATE / 2), 64)
    folding = (1 + np.arange(128) % max(tuner.decimation - 1, 1)) * rate + 0.37 * bandwidth
    sweeps = [np.hstack([near, -near]), np.linspace(edge, RATE - edge, 128)]
    for outside in sweeps + [folding] * (tuner.decimation > 2):
        assert np.abs(settled(outside)[0]).max() < 10 ** (-70 / 20)


@seeded
@given(tuners())
def test_every_design_is_flat_and_stops_everything_else(tuner):
    taps = whole_filter(tuner)
    gain = np.abs(np.fft.rfft(taps, 32 << len(taps).bit_length()))
    hertz = np.linspace(0, RATE / 2, len(gain))
    assert_allclose(gain[hertz <= tuner.bandwidth / 2], 1, atol=0.0012)  # 0.01 dB
    if tuner.bandwidth < RATE / 1.05:
        assert gain[hertz >= min(tuner.bandwidth, tuner.output_rate / 2)].max() < 10 ** (-70 / 20)


@seeded
@given(tuners(narrowest=2.3))
def test_it_is_a_mixer_a_filter_and_a_decimator(tuner):
    if 0.01 * tuner.bandwidth < abs(tuner.offset) < tuner.bandwidth:
        tuner.offset = 0  # Otherwise the notch would act.
        tuner.reset()
    x, taps = noise(2, 6007), whole_filter(tuner)
    z = tuner.process(x)
    assert abs(z.shape[1] - 6007 / tuner.decimation) < 1
    first = len(taps) // 2 - tuner.delay * tuner.decimation
    for row, mixed in zip(z, x * tones([-tuner.offset], 6007), strict=True):
        assert_allclose(
            row, np.convolve(mixed, taps)[first :: tuner.decimation][: len(row)], atol=1e-5
        )


@seeded
@given(tuners(narrowest=2.5), st.lists(st.integers(0, 9000), max_size=12), st.floats(-1, 1))
def test_cutting_the_stream_changes_no_bit(tuner, cuts, moved_to):
    x, start = noise(2, 9000), tuner.offset
    x[0, 3000], x[1, 8999] = np.nan, np.inf

    def run(cuts):
        tuner.offset = start
        tuner.reset()
        edges, out = sorted([0, 4000, 4003, 9000, *cuts]), []
        for first, end in itertools.pairwise(edges):
            if first in (4000, 4003):
                tuner.offset = moved_to * (RATE - tuner.bandwidth) / 2 / (first - 3999)
            out.append(tuner.process(x[:, first:end]))
        return np.hstack(out).tobytes()

    assert run(cuts) == run([])


@pytest.mark.parametrize("decimation", [None, 97, 1])
def test_a_retune_keeps_the_phase_and_acts_on_the_same_sample_everywhere(decimation):
    tuner, count = rb.Channel(3, RATE, 300e3, 12.5e3, decimation), 12_345
    x = np.array([[1], [1j], [-0.5]]) * tones([301e3], 2 * count)
    before = tuner.process(x[:, :count])
    tuner.offset = 300.4e3
    z = np.hstack([before, tuner.process(x[:, count:])])[:, 2 * tuner.delay + 1 :]
    inputs = (np.arange(z.shape[1]) + tuner.delay + 1) * tuner.decimation
    turns = (1000 * inputs - 400 * np.maximum(inputs - count, 0)) / RATE
    assert_allclose(z, x[:, :1] * np.exp(2j * np.pi * turns), atol=0.02)
    assert_allclose(z / z[0], x[:, :1] * np.ones(z.shape), atol=1e-5)


def test_the_oscillator_is_on_time_after_ten_billion_samples():
    tuner = rb.Channel(1, RATE, 333_333.3, 12.5e3)
    tuner.process(np.zeros((1, 960_000), np.complex64))
    oscillators, stride = tuner._decimator._oscillators, tuner._design.stages[0].decimation
    skipped = 96 * 10**8
    phase = int(oscillators["phase"][0]) + skipped // stride * int(oscillators["step"][0])
    oscillators["phase"] = np.uint64(phase % 2**64)
    turns = Fraction(333_333.3) / Fraction(RATE) * (960_000 + skipped) % 1
    z = tuner.process(np.exp(2j * np.pi * float(turns)) * tones([333_333.3], 9600))
    assert np.abs(np.angle(z[0, 30:])).max() < 1e-5


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), 1e30])
@pytest.mark.parametrize("where", [20_000, 50_002])
def test_a_bad_sample_spoils_only_its_antenna_for_the_filters_length(bad, where):
    x, tuner = noise(3, 50_003), rb.Channel(3, RATE, 300e3, 12.5e3)
    clean = tuner.process(x)
    x[1, where], x[2] = bad, np.nan
    tuner.reset()
    z = tuner.process(x)
    assert tuner.bad_samples.tolist() == [0, 1, 50_003]
    assert_array_equal(z[0], clean[0])
    assert np.count_nonzero(z[1] != clean[1]) <= 2 * tuner.delay + 2
    assert_allclose(z[1], clean[1], atol=0.03)
    assert not z[2].any()


@pytest.mark.parametrize("offset", [0, 60])
def test_a_carrier_at_the_receivers_centre_is_kept_when_the_channel_is_there(offset):
    z = rb.Channel(1, 250e3, offset, 12.5e3).process(np.ones((1, 250_000), complex))
    assert_allclose(np.abs(z[0, 50:]), 1, atol=0.002)


@pytest.mark.parametrize("offset", [-5e3, 300, 8e3])
def test_a_dc_offset_beside_the_middle_goes_and_the_signal_stays(offset):
    tuner = rb.Channel(2, 250e3, offset, 12.5e3)
    x = np.array([[10], [-3j]]) + tones([offset, offset], 500_000, 250e3)
    x[0, 100_000] = np.nan
    z = tuner.process(x)
    assert_allclose(z[:, 20_000:], 1, atol=0.003)
    assert_allclose(z[:, 1000:9000], 1, atol=0.03)


def test_a_huge_impulse_does_not_linger_in_the_notch():
    x = 3 + 0.1 * noise(2, 100_000)
    clean = rb.Channel(2, 250e3, 4e3, 12.5e3).process(x)
    x[1, 50_000] = 1e15
    z = rb.Channel(2, 250e3, 4e3, 12.5e3).process(x)
    assert_allclose(z[:, 5030:], clean[:, 5030:], atol=0.01)


def test_the_narrowest_channel_works():
    tuner = rb.Channel(1, 1e6, 0, 1)
    assert tuner.decimation == 500_000
    second = np.ones((1, 10**6), np.complex64)
    z = np.hstack([tuner.process(second) for _ in range(tuner.delay + 1)])
    assert abs(z[0, -1]) == pytest.approx(1, abs=0.002)


def test_settings_may_be_text():
    tuner = rb.Channel(2, "2.4M", "-300k", "12.5 kHz")
    assert (tuner.sample_rate, tuner.offset, tuner.bandwidth) == (2.4e6, -300e3, 12.5e3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"offset": 1.2e6},
            "outside the band of 2.4 MS/s. Give an offset from -1.19375 MHz to 1.19",
        ),
        ({"offset": np.nan}, "not an offset"),
        ({"bandwidth": 3e6}, "above the sample rate of 2.4 MS/s. Give one from 2.4 Hz to 2.4 MHz"),
        ({"bandwidth": 1}, "under a millionth"),
        ({"bandwidth": 0}, "needs a bandwidth"),
        ({"bandwidth": None}, "needs a bandwidth"),
        ({"decimation": 183}, "decimation must be a whole number from 1 to 182"),
        ({"decimation": 2.5}, "whole number"),
        ({"bandwidth": 10, "decimation": 1}, "small factors, such as 120000"),
        ({"sample_rate": 0}, "above zero"),
        ({"antennas": 0}, "antennas must be a whole number from 1 to 128"),
    ],
)
def test_refusals_name_the_range(changes, cause):
    with pytest.raises(rb.RobustbeamError, match=cause):
        rb.Channel(**{"antennas": 5, "sample_rate": RATE, "bandwidth": 12.5e3} | changes)


def test_a_refused_offset_or_input_changes_nothing():
    tuner, x = rb.Channel(2, RATE, 1e5, 12.5e3), noise(2, 5000)
    with pytest.raises(rb.RobustbeamError, match="outside the band"):
        tuner.offset = 2e6
    with pytest.raises(rb.RobustbeamError, match="transpose"):
        tuner.process(x.T)
    assert_array_equal(tuner.process(list(x)), rb.Channel(2, RATE, 1e5, 12.5e3).process(x))
