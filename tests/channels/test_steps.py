"""Delays and slips between channels, in recordings and in a stream."""

import numpy as np
import pytest
from robustbeam.channels import StepWatcher, find_steps

N = 1 << 16


def noise(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def band(stations, channels=2, count=N, seed=0):
    """Each station is a centre, a width and a level in dB, and comes from anywhere."""
    rng = np.random.default_rng(seed)
    x = noise(rng, channels, count)
    for centre, width, db in stations:
        inside = np.abs(np.fft.fftfreq(count) - centre) < width / 2
        wave = np.fft.ifft(np.fft.fft(noise(rng, count)) * inside) / width**0.5
        x += 10 ** (db / 20) * np.exp(2j * np.pi * rng.random((channels, 1))) * wave
    return x.astype(np.complex64)


def late(x, channel, lag, start=0):
    x = x.copy()
    x[channel, start:] = np.roll(x[channel], lag)[start:]
    return x


def steps_of(x, probes=12):
    return find_steps(lambda start, count: x[:, start : start + count], range(x.shape[1]), probes)


WIDE = [(0.1, 0.1, 15), (0, 0.5, 25)]
CROWDED = [(-0.4 + 0.07 * k, 0.006, 5 + 3 * k) for k in range(12)]


@pytest.mark.parametrize("lag", [2, -37, 682, -9000, 20_000])
def test_a_fixed_delay_is_found_to_the_sample(lag):
    steps = steps_of(late(band(WIDE), 1, lag))
    assert (steps.delays, steps.slips, steps.is_exact) == ((0, lag), (), True)


@pytest.mark.parametrize(("lag", "at"), [(-1020, 20_000), (5, 41_000), (4096, 9000), (-40, 58_000)])
def test_a_slip_is_found_with_its_place(lag, at):
    steps = steps_of(late(band(WIDE), 1, lag, at))
    (slip,) = steps.slips
    assert (steps.delays, slip.channel, slip.by) == ((0, 0), 1, lag)
    assert abs(slip.after - at) <= 200


@pytest.mark.parametrize(("lag", "at"), [(9, 28_000), (-6, 20_000)])
def test_the_probes_across_a_small_slip_do_not_make_it_two(lag, at):
    assert [slip.by for slip in steps_of(late(band(WIDE), 1, lag, at)).slips] == [lag]


@pytest.mark.parametrize("channel", [0, 2])
def test_the_odd_one_out_is_named_even_if_it_is_the_first(channel):
    x = band(WIDE, 4)
    assert f"channel {channel} is 300 samples late (" in str(steps_of(late(x, channel, 300)))
    assert f"channel {channel} slips 300 samples ahead near sample 30,000 (" in str(
        steps_of(late(x, channel, -300, 30_000))
    )


def test_slips_add_to_a_delay_and_to_each_other():
    x = late(late(late(band(WIDE, count=4 * N), 1, 50), 1, -2000, 80_000), 1, -700, 190_000)
    steps = steps_of(x)
    assert (steps.delays, [slip.by for slip in steps.slips]) == ((0, 50), [-2000, -700])
    assert steps.final_delays == (0, -2650)


def test_a_slip_in_a_silence_is_bracketed():
    x = late(band(WIDE, count=8 * N), 1, -512, 4 * N)
    x[:, 2 * N : 6 * N] = band([], count=4 * N)
    (slip,) = steps_of(x).slips
    assert slip.by == -512 and N < slip.after <= 2 * N and 6 * N <= slip.before < 7 * N


def test_a_spur_a_dc_offset_and_bad_samples_hide_no_delay():
    x = late(band(WIDE), 1, 682) + 100 * np.exp(0.7j * np.arange(N)) + 50
    x[0, ::1000] = np.nan
    assert steps_of(x).delays == (0, 682)


def test_narrow_or_weak_signals_show_a_delay_roughly():
    for stations in (CROWDED, [(0, 1, -10)]):
        steps = steps_of(late(band(stations), 1, -3000))
        assert abs(steps.delays[1] + 3000) <= 3 and "about" in str(steps)


@pytest.mark.parametrize("seed", range(4))
def test_channels_in_step_are_left_in_peace(seed):
    overlapping = [(0, 0.02, 20), (0.01, 0.02, 20)]
    halves = [(-0.2, 0.4, 20), (0.2, 0.4, 20)]
    for stations in (WIDE, CROWDED, overlapping, halves, []):
        assert not steps_of(band(stations, seed=seed), 5)


def radar(seed, period, waveform, channels=4):
    """Frames of the same echoes, some of which move."""
    rng, time = np.random.default_rng(seed), np.arange(period)
    x = noise(rng, channels, N // period, period)
    for k in range(6):
        echo = np.exp(2j * np.pi * rng.uniform(0, 0.4) * time)  # as an FMCW radar has it
        if waveform == "chirps":
            echo = np.roll(np.exp(0.8j * np.pi * (time - period / 2) ** 2 / period), 17 * k)
        doppler = np.exp(2j * np.pi * rng.uniform(-0.3, 0.3) * (k % 2) * np.arange(N // period))
        direction = np.exp(1j * np.pi * rng.uniform(-1, 1) * np.arange(channels))
        x += 30 / (1 + k // 2) ** 2 * direction[:, None, None] * np.outer(doppler, echo)
    return x.reshape(channels, -1)


@pytest.mark.parametrize("period", [128, 200, 1000])
@pytest.mark.parametrize("waveform", ["beats", "chirps"])
def test_frames_that_repeat_have_lost_no_samples(period, waveform):
    assert not steps_of(radar(period, period, waveform), 4)


@pytest.mark.parametrize("lag", [-40, 682])
def test_a_swept_jammer_hides_no_delay(lag):
    time = np.arange(N) % 3000
    sweep = 30 * np.exp(0.5j * np.pi * (time - 1500) ** 2 / 3000)
    x = band([(0.35, 0.1, 15)]) + np.outer([1, 1j], sweep)
    assert steps_of(late(x, 1, lag)).delays == (0, lag)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["impulses", "impulses beside a station", "held samples"])
def test_what_only_one_channel_has_fits_no_lag(kind, seed):
    rng = np.random.default_rng(seed + 1)
    if kind == "held samples":
        x = noise(rng, 2, N // 32).repeat(32, axis=1)
    else:
        x = band([(0.1, 0.02, -10)] * ("station" in kind))
        x += 100 * noise(rng, 2, N) * (rng.random((2, N)) < 2e-4)
    assert not steps_of(x)


def test_what_cannot_be_compared():
    x = band(WIDE, 3)
    assert not steps_of(x[:, :500]) and not steps_of(x[:1]) and not steps_of(0 * x)
    x[0] = 0
    assert np.diff(steps_of(late(x, 2, 90)).delays)[1] == 90


def messages(x, size):
    watcher = StepWatcher(len(x))
    said = (watcher.feed(x[:, at : at + size]) for at in range(0, x.shape[1], size))
    return [text for text in said if text]


@pytest.mark.parametrize("size", [1000, 100_000])
def test_the_watcher_tells_a_delay_once_with_its_remedy(size):
    (text,) = messages(late(band(WIDE, count=4 * N), 1, -682), size)
    assert "channel 1 is 682 samples early" in text and "Delay blocks of 0, 682 samples" in text


def test_the_watcher_tells_a_slip_and_its_end():
    x = band(WIDE, 3, 12 * N)
    assert not messages(x, 4096)
    x[2, N // 3 : 3 * N] = np.roll(x[2], 1020)[N // 3 : 3 * N]
    slipped, mended = messages(x, 4096)
    assert "by sample" in slipped and "channel 2 is 1,020 samples late" in slipped
    assert "in step again" in mended


def test_the_watcher_tells_a_slip_in_a_short_stream_and_a_long_delay():
    (text,) = messages(late(band(WIDE), 1, -1020, 20_000), 4096)
    assert "1,020 samples early" in text
    (text,) = messages(late(band(WIDE, count=3 * N), 1, 20_000), 4096)
    assert "20,000 samples late" in text


def test_the_watcher_lets_most_of_a_stream_pass(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)
    watcher, x, seen = StepWatcher(2), band(WIDE), 0
    for _ in range(2000):
        if not watcher.skips(N):
            seen += 1
            assert watcher.feed(x) is None
    assert 5 < seen < 15
    monkeypatch.setattr("time.monotonic", lambda: 10.0)
    assert not watcher.skips(N)


def test_the_watcher_survives_any_samples():
    for value in (0, np.nan, np.inf, 3e38):
        assert not messages(np.full((2, N), value, np.complex64), 4096)
