"""Phases that jump, channels whose I and Q are swapped, and what only looks like them."""

import numpy as np
import pytest
from robustbeam.channels import Comparison
from test_steps import CROWDED, WIDE, N, band, noise

ALONE = [(0.1, 0.2, 20)]


def compared(x):
    return Comparison(lambda start, count: x[:, start : start + count], range(x.shape[1]))


def turned(x, channel, degrees, at):
    x = x.copy()
    x[channel, at:] *= np.exp(1j * np.radians(degrees))
    return x


@pytest.mark.parametrize("stations", [WIDE, CROWDED, ALONE])
@pytest.mark.parametrize(
    ("channels", "channel", "degrees", "at"),
    [(2, 1, 90, 30_000), (4, 0, -35, 9000), (5, 3, 170, 55_555)],
)
def test_a_jump_is_found_with_its_place(stations, channels, channel, degrees, at):
    (jump,) = compared(turned(band(stations, channels), channel, degrees, at)).jumps()
    assert list(jump.degrees) == [channel] and abs(jump.degrees[channel] - degrees) <= 3
    assert abs(jump.at - at) <= 200
    assert jump.is_sure or channels == 2


def test_several_jumps_between_the_stretches_of_a_long_recording():
    x = turned(turned(band(WIDE, 3, 16 * N), 2, 60, 300_123), 1, 180, 777_000)
    first, second = compared(x).jumps()
    assert (first.degrees, list(second.degrees)) == ({2: 60}, [1])
    assert abs(first.at - 300_123) <= 200 and abs(second.at - 777_000) <= 200


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_changes_of_the_scene_and_drift_are_no_jumps(channels, seed):
    def halves(stations):
        return np.hstack([band(stations, channels, N // 2, seed + 10 * k) for k in (1, 2)])

    steady = band([(-0.3, 0.05, 15)], channels, seed=seed)
    taking_turns = halves(ALONE)
    taking_turns[:, 28_000:36_000] = noise(np.random.default_rng(0), channels, 8000)
    drifting = band(WIDE, channels, seed=seed)
    drifting[1] *= np.exp(1j * np.arange(N) * (2e-4, 5e-4, 3e-5)[seed])
    for x in (steady, steady + halves(ALONE), halves(CROWDED), taking_turns, drifting):
        assert not compared(x).jumps() and not compared(x).swapped()


@pytest.mark.parametrize(("channels", "odd"), [(2, [1]), (4, [0]), (5, [1, 4])])
def test_the_fewest_swapped_channels_are_named(channels, odd):
    x = band(CROWDED, channels) + 5
    x[odd] = 1j * x[odd].conj()
    assert compared(x).swapped() == odd


def test_signals_that_are_their_own_mirror_image_show_no_swap():
    x = band([], 3) + 10 * np.outer([1, 1j, -1], noise(np.random.default_rng(1), N).real)
    assert not compared(x).swapped()


def test_any_samples_can_be_compared():
    for value in (0, np.nan, np.inf, 3e38):
        for shape in ((2, 5000), (1, 5000), (3, 10)):
            phases = compared(np.full(shape, value, np.complex64))
            assert not phases.jumps() and not phases.swapped()
