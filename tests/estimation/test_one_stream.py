"""What is measured on an output or on the channels as they are, against how it was made."""

import numpy as np
import pytest
from robustbeam import estimation
from scipy import signal

N = 16_384


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def psk(rng):
    return np.exp(2j * np.pi * rng.random(N))


def test_moments_of_known_signals(rng):
    levels = np.array([-3, -1, 1, 3])
    qam = np.add.outer(levels, 1j * levels).ravel()
    assert (estimation.power(qam), estimation.kurtosis(qam)) == pytest.approx((10, 1.32))
    assert estimation.kurtosis(noise(rng, N)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("sinr", [2, 30, 1e4])
def test_the_sinr_of_a_constant_modulus_unless_it_ripples_by_itself(rng, sinr):
    kurtosis = estimation.kurtosis(psk(rng) + noise(rng, N) / np.sqrt(sinr))
    assert estimation.sinr_from_moments(kurtosis, 1 / (1 + sinr)) == pytest.approx(sinr, rel=0.08)
    assert estimation.sinr_from_moments(kurtosis, 0.1 / (1 + sinr)) is None


def test_bursts_are_found_without_their_edges_and_fading_is_no_burst(rng):
    on = (np.arange(N) - 10) % 2048 < 640
    powers = estimation.block_powers(on * psk(rng) + 0.1 * noise(rng, N), 32)
    found = estimation.blocks_on(powers, 0.25)
    assert on.reshape(-1, 32)[found].all()
    assert found.sum() >= 8 * 18
    fading = estimation.block_powers(np.sin(np.arange(N) / 900) * psk(rng), 32)
    assert estimation.blocks_on(fading, 0.25).all()


def batch_means(x):
    return x.reshape(len(x), 32, -1).mean(axis=2)


@pytest.mark.parametrize("channels", [2, 5, 40])
def test_an_offset_is_found_beside_a_jammer_and_none_is_invented(rng, channels):
    for _ in range(10):
        narrow = signal.lfilter([3], [1, -0.99], noise(rng, N))
        x = np.outer(noise(rng, channels), narrow) + noise(rng, channels, N)
        assert not estimation.significant_mean(batch_means(x)).any()
    response, offsets = noise(rng, channels), noise(rng, channels)
    x = np.outer(response, 30 * noise(rng, N)) + noise(rng, channels, N) + offsets[:, None]
    x[:, :50] *= 1e4
    error = estimation.significant_mean(batch_means(x)) - offsets
    error -= response * np.vdot(response, error) / np.vdot(response, response)
    assert np.abs(error).max() < 0.05


def test_a_carrier_is_coupled_to_its_sidebands_and_an_offset_is_not(rng):
    audio = 0.3 * rng.standard_normal(N)
    for y in (1j * (1 + audio), np.exp(1j * audio)):
        assert estimation.carrier_coupling(y - y.mean(), y.mean()) > 0.85
    for sidebands in (psk(rng), noise(rng, N)):
        assert estimation.carrier_coupling(sidebands, 2 - 1j) < 0.05


def test_a_circles_centre_is_found_from_an_arc(rng):
    y = 0.4 - 2j + np.exp(1j * rng.uniform(0, 4, N)) + 0.01 * noise(rng, N)
    assert estimation.circle_centre(y) == pytest.approx(0.4 - 2j, abs=2e-3)


def test_noise_under_a_signal_is_a_floor_but_a_filters_stop_band_is_not(rng):
    def floor(y):
        densities = estimation.band_covariances(y[None])[0].real.ravel()
        return estimation.flat_floor(densities, densities.max())

    half_band = signal.lfilter(signal.firwin(101, 0.5), 1, noise(rng, N))
    assert floor(10 * half_band + noise(rng, N)) == pytest.approx(1, rel=0.2)
    assert floor(half_band) is None


def test_silent_copied_and_unrelated_channels_are_not_live(rng):
    x = np.outer(np.exp(1j * np.arange(8)), 5 * noise(rng, 1024)) + noise(rng, 8, 1024)
    assert estimation.live_channels(x @ x.conj().T, 1024).all()
    x[1], x[3], x[6] = 0, x[2], 5 * noise(rng, 1024)
    live = estimation.live_channels(x @ x.conj().T, 1024)
    assert np.flatnonzero(~live).tolist() == [1, 2, 3, 6]
    hiss = noise(rng, 8, 1024)
    assert estimation.live_channels(hiss @ hiss.conj().T, 1024).all()
