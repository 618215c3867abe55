"""Blind separation and its parts, on mixtures whose sources and responses are known."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen, Signature, _subbands
from scipy import signal

N = 8192


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def unit(s):
    return s / np.sqrt(np.mean(np.abs(s) ** 2))


def band(low, high):
    inside = (np.fft.fftfreq(N) >= low) & (np.fft.fftfreq(N) < high)
    return lambda rng: unit(np.fft.ifft(noise(rng, N) * inside))


def white(rng):
    return noise(rng, N)


def psk(rng):
    return np.exp(2j * np.pi * rng.random(N))


def qam(rng):
    return unit(rng.choice([-3, -1, 1, 3], N) + 1j * rng.choice([-3, -1, 1, 3], N))


def bursts(rng):
    return unit(noise(rng, N) * (1 + (np.arange(N) > N // 2)))


def mixture(seed, waveforms, levels_db, channels=5):
    rng = np.random.default_rng(seed)
    responses = np.exp(2j * np.pi * rng.random((channels, len(waveforms))))
    responses *= 10 ** (np.array(levels_db) / 20)
    x = responses @ np.array([waveform(rng) for waveform in waveforms]) + noise(rng, channels, N)
    return x, responses, Eigen.of(x @ x.conj().T / N)


def sine(first, second):
    cosine = abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)
    return np.sqrt(max(1 - cosine**2, 0))


def separated(x, responses, eigen):
    """The separation, and how much of each source is in each output, at unit power."""
    size = responses.shape[1]
    found = estimation.separate(x, eigen, size)
    return found, np.abs(found.extractors.conj().T @ eigen.whitener[:size] @ responses) ** 2


@pytest.mark.parametrize(
    "waveforms",
    [
        pytest.param((band(-0.2, 0.2), white), id="spectrum"),
        pytest.param((band(0.100, 0.110), band(0.105, 0.115)), id="narrow spectra"),
        pytest.param((qam, white), id="kurtosis"),
        pytest.param((bursts, white), id="timing"),
        pytest.param((psk, qam, band(-0.3, 0.1), white), id="all at once"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_sources_that_differ_in_any_one_way_come_apart(waveforms, seed):
    found, shares = separated(*mixture(seed, waveforms, [30] * len(waveforms)))
    assert found.is_distinct.all()
    assert sorted(shares.argmax(axis=1)) == list(range(len(waveforms)))
    assert (shares.sum(axis=1) - shares.max(axis=1)).max() < 0.02


@pytest.mark.parametrize("waveform", [white, band(-0.02, 0.02)])
def test_alike_sources_are_called_alike_and_given_as_principal_components(waveform):
    for seed in range(10):
        x, responses, eigen = mixture(seed, [waveform] * 2, [30, 20])
        found, _ = separated(x, responses, eigen)
        assert not found.is_distinct.any()
        np.testing.assert_allclose(np.abs(found.extractors), np.eye(2), atol=1e-6)


def test_the_stated_variance_is_the_error_that_is_made():
    errors, stated = [], []
    for seed in range(30):
        x, responses, eigen = mixture(seed, [band(-0.25, 0.25), white], [40, 40])
        found = estimation.separate(x, eigen, 2)
        parts = np.abs(np.linalg.pinv(responses) @ eigen.vectors[:, :2] @ found.signatures) ** 2
        errors.append(parts.min(axis=0).mean())
        stated.append(found.mixing.max())
    assert 0.3 < np.mean(errors) / np.mean(stated) < 1.5


def test_a_flat_jammer_60_db_stronger_does_not_blur_a_signature():
    x, responses, eigen = mixture(0, [white, psk], [20, 80])
    found, shares = separated(x, responses, eigen)
    wanted = shares[:, 0].argmax()
    assert found.is_flat.tolist() == [k != wanted for k in range(2)]
    assert sine(eigen.vectors[:, :2] @ found.signatures[:, wanted], responses[:, 0]) < 0.01


def test_a_blurred_signature_is_compared_where_sharp_and_filled_in_elsewhere():
    x, responses, eigen = mixture(1, [psk, white], [20, 75])
    found, shares = separated(x, responses, eigen)
    wanted, true = shares[:, 0].argmax(), responses[:, 0] / 10
    assert sine(eigen.vectors[:, :2] @ found.signatures[:, wanted], true) > 0.5
    distances = estimation.distances(found, eigen, true, 0.05)
    assert distances.likely[wanted] < 0.01
    assert distances.least[1 - wanted] == pytest.approx(sine(*responses.T), abs=0.01)
    assert distances.blurred[[wanted, 1 - wanted]] == pytest.approx([1, 0], abs=0.05)

    error = 0.3 * noise(np.random.default_rng(2), 5)
    jammer = responses[:, 1] / np.linalg.norm(responses[:, 1])
    error -= jammer * np.vdot(jammer, error)
    best = estimation.combine(found, eigen, wanted, Signature(true + error, 0.05 * np.eye(5)))
    assert sine(best.vector, true) < 0.3 * sine(true + error, true)
    assert np.vdot(jammer, best.covariance @ jammer).real == pytest.approx(0.05, rel=0.01)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(size=st.integers(1, 3), count=st.integers(4, 700), seed=st.integers(0, 100))
def test_cumulant_matrices_hold_the_cumulants_of_the_definition(size, count, seed):
    z = noise(np.random.default_rng(seed), size, count) ** 2
    expected = np.empty((size,) * 4, complex)
    for k, m, i, j in itertools.product(range(size), repeat=4):
        a, b, c, d = z[i], z[j].conj(), z[k], z[m].conj()
        pairs = ((a, b, c, d), (a, c, b, d), (a, d, b, c))
        gaussian = sum(np.mean(p * q) * np.mean(r * s) for p, q, r, s in pairs)
        expected[k, m, i, j] = np.mean(a * b * c * d) - gaussian
    found = estimation.cumulant_matrices(z).reshape(expected.shape)
    found = (0.5 - 0.5j) * found + (0.5 + 0.5j) * found.swapaxes(0, 1)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_sub_bands_share_the_covariance_equally_and_oversampling_is_measured():
    rng = np.random.default_rng(0)
    z = np.array([band(0, 0.1)(rng), band(0, 0.1)(rng), band(-0.5, 0)(rng), white(rng)])
    transforms = _subbands.spectra(z)
    parts = _subbands.subband_covariances(transforms, 8)
    np.testing.assert_allclose(parts.sum(axis=0), z @ z.conj().T / N, atol=1e-9)
    np.testing.assert_allclose(np.trace(parts, axis1=1, axis2=2), 0.5, atol=0.02)
    np.testing.assert_allclose(
        _subbands.correlation_lengths(transforms)[0, 1:], [10, 0, 1], atol=0.4
    )


def sinr_db(weights, responses):
    wanted, *others = np.abs(weights.conj() @ responses) ** 2
    return 10 * np.log10(wanted / (sum(others) + np.vdot(weights, weights).real))


def best_db(responses):
    others = responses[:, 1:] @ responses[:, 1:].conj().T + np.eye(len(responses))
    return sinr_db(np.linalg.solve(others, responses[:, 0]), responses)


def test_the_modulus_takes_rough_weights_to_the_optimum():
    x, responses, _ = mixture(3, [psk, white, white], [45, 60, 50])
    rough = np.linalg.pinv(responses).conj().T @ [1, 0.2, 0.2j]
    weights, kurtoses = estimation.fit_modulus(x, rough[:, None])
    assert sinr_db(weights[:, 0], responses) > best_db(responses) - 0.05
    assert kurtoses[0] == pytest.approx(1, abs=1e-3)


def test_a_fit_that_slides_on_to_a_steadier_source_says_so():
    def rippling(rng):
        return unit(psk(rng) * (1 + 0.4 * rng.standard_normal(N)))

    rng = np.random.default_rng(0)
    x, start = np.array([rippling(rng), psk(rng)]), np.array([[0.75], [0.66]], complex)
    weights, kurtoses = estimation.fit_modulus(x, start)
    assert abs(weights[1, 0]) > 0.99 and np.isinf(kurtoses[0])


def test_only_a_copy_whose_gain_changes_counts_as_fading():
    rng = np.random.default_rng(0)
    y, other, turning = white(rng), white(rng), np.exp(2j * np.pi * np.arange(N) / N)
    z = np.array([y * turning, (y * turning + other) / np.sqrt(2), y, other])
    assert estimation.fading_shares(z, y) == pytest.approx([1, 0.5, 0, 0], abs=0.05)


def test_narrow_signals_that_are_coherent_by_chance_are_no_copies():
    rng = np.random.default_rng(0)
    y, *others = (band(0, 0.004)(rng) for _ in range(30))
    assert estimation.fading_shares(np.array(others), y).max() < 0.25


def test_what_a_signal_lets_through_in_its_pauses_is_no_copy_of_it():
    rng = np.random.default_rng(0)
    jammer = white(rng)
    y = white(rng) * (np.arange(N) < N // 2) + 0.1 * jammer
    assert estimation.fading_shares(jammer[None], y) < 0.05


def test_the_steadiest_blocks_of_speech_on_a_carrier_are_its_pauses():
    talking = np.arange(N) % 1024 < 512
    rng = np.random.default_rng(0)
    y = 1 + 0.3 * talking * rng.standard_normal(N) + 0.01 * noise(rng, N)
    steadiest = estimation.steadiest(y, 32)
    assert not steadiest[talking].any()
    assert steadiest[~talking].mean() > 0.9


def test_eigenspace_weights_survive_an_error_that_cancels_plain_minimum_variance():
    _, responses, eigen = mixture(4, [white, white], [20, 50])
    wrong = responses[:, 0] / 10 + 0.2 * eigen.vectors[:, -1]
    weights = eigen.weights(wrong, rank=2)
    assert sinr_db(eigen.solve(wrong), responses) + 10 < best_db(responses) - 0.5
    assert sinr_db(weights, responses) > best_db(responses) - 0.5
    assert np.vdot(weights, wrong) == pytest.approx(1)


def test_pauses_give_deeper_nulls_than_plain_minimum_variance():
    def speech(rng):
        return unit(noise(rng, N) * (signal.square(np.arange(N) * 2 * np.pi / 1024) > 0))

    plain, weighted = [], []
    for seed in range(5):
        x, responses, eigen = mixture(seed, [speech, white, white], [45, 50, 50])
        first = eigen.weights(responses[:, 0], rank=3)
        second = estimation.reweighted(x, first.conj() @ x, eigen.whitener[:3], responses[:, 0], 32)
        plain.append(sinr_db(first, responses))
        weighted.append(sinr_db(second, responses))
    assert np.mean(weighted) > np.mean(plain) + 6


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    allowance=st.floats(1e-4, 0.95),
    scale=st.sampled_from([1e-24, 1, 1e24]),
    seed=st.integers(0, 99),
)
def test_the_worst_case_loading_meets_its_definition(allowance, scale, seed):
    rng = np.random.default_rng(seed)
    root, a = noise(rng, 6, 6) * 10 ** rng.uniform(0, 4, 6), noise(rng, 6)
    R = scale * root @ root.conj().T
    eigen = Eigen.of(R)
    loading = kernels.worst_case_loading(eigen.values, a @ eigen.vectors.conj(), allowance)
    reach = loading * np.linalg.norm(np.linalg.solve(R + loading * np.eye(6), a))
    assert reach == pytest.approx(allowance * np.linalg.norm(a), rel=2e-3)


@pytest.mark.parametrize("channels", [2, 5, 12])
def test_the_odds_of_a_near_direction_are_those_of_random_draws(channels):
    draws = noise(np.random.default_rng(0), 40_000, channels)
    sines = np.sqrt(1 - np.abs(draws[:, 0]) ** 2 / np.sum(np.abs(draws) ** 2, axis=1))
    distance = estimation.distance_of_odds(0.1, channels)
    assert np.mean(sines < distance) == pytest.approx(0.1, abs=0.005)
    assert estimation.odds_of_distance(distance, channels) == pytest.approx(0.1)
