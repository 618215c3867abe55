"""The delay estimators and the factor analysis, against what was put in."""

import numpy as np
import pytest
from robustbeam.estimation import bin_signatures, common_factor, find_delay

N = 8192
CYCLES = np.fft.fftfreq(N)


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def pair(rng, spectrum, delay, snr_db):
    """Two noisy copies of a signal, the second late and with a phase of its own."""
    spectrum = spectrum * N / np.linalg.norm(spectrum)
    copies = np.fft.ifft([spectrum, 1j * spectrum * np.exp(-2j * np.pi * CYCLES * delay)])
    return copies + 10 ** (-snr_db / 20) * gaussian(rng, 2, N)


def group_delay(first, other):
    delays, errors = bin_signatures(np.array([first, other]), 0.5).delays()
    return delays[1], errors[1]


@pytest.mark.parametrize("delay", [0, -37, 500.3])
def test_the_correlations_peak_is_the_delay(delay):
    rng = np.random.default_rng(0)
    found = find_delay(*pair(rng, gaussian(rng, N), delay, 10), most=1000)
    assert found.whole == round(delay) and found.is_coherent and found.is_sharp


def test_a_fraction_of_a_sample_costs_white_noise_what_its_correlation_says():
    rng = np.random.default_rng(0)
    measured = bin_signatures(np.array(pair(rng, gaussian(rng, N), 0.3, 10)))
    losses = measured.losses(measured.delays()[0])
    assert losses == pytest.approx([0, 1 - np.sinc(0.3) ** 2], abs=0.02)


def test_unrelated_channels_have_no_delay_to_find():
    first, other = gaussian(np.random.default_rng(0), 2, N)
    assert not find_delay(first, other, most=1000).is_coherent
    assert bin_signatures(np.array([first, other])) is None


@pytest.mark.parametrize(("width", "snr_db"), [(0.5, 5), (0.5, 40), (0.05, 20)])
def test_the_group_delay_is_unbiased_and_its_error_is_as_stated(width, snr_db):
    rng = np.random.default_rng(1)
    shape = (np.abs(CYCLES - 0.1) < width / 2) * np.exp(-3 * CYCLES / width)
    delays, errors = np.transpose(
        [group_delay(*pair(rng, shape * gaussian(rng, N), 0.31, snr_db)) for _ in range(100)]
    )
    assert abs(delays.mean() - 0.31) < 0.4 * delays.std()
    assert 0.5 < delays.std() / np.median(errors) < 1.3


@pytest.mark.parametrize("snr_db", [10, 50, 120])
def test_a_tone_is_not_taken_to_show_a_group_delay(snr_db):
    rng = np.random.default_rng(2)
    for line in rng.integers(0, N, 20):
        delay, error = group_delay(*pair(rng, np.arange(N) == line, 0.31, snr_db))
        assert abs(delay - 0.31) < 4 * error


def test_unequal_noise_does_not_bias_the_common_factor():
    amplitudes = np.array([0.99, 0.5j, -0.8, 0.6 - 0.3j])
    correlation = np.outer(amplitudes, amplitudes.conj())
    np.fill_diagonal(correlation, 1)
    share = common_factor(correlation)
    np.testing.assert_allclose(share * abs(share[0]) / share[0], amplitudes, atol=2e-3)
