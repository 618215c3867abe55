"""Spectra, noise floors, cumulants, occupancy and directions, each against a known truth."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam import Array, estimation, kernels
from scipy import signal

STEERING = Array.kraken(0.38).steering(np.arange(360)) / np.sqrt(5)


def gaussian(seed, *shape):
    real, imag = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imag) / np.sqrt(2)


def test_the_moments_are_numpys_without_the_bad_snapshots():
    x = gaussian(0, 3, 500) + np.array([[5], [0], [2j]])
    mean, covariance, count = estimation.sample_moments([x[:, :99], x[:, :4] * np.nan, x[:, 99:]])
    np.testing.assert_allclose(mean, x.mean(axis=1))
    np.testing.assert_allclose(covariance, np.cov(x, bias=True))
    assert count == 500


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 7), st.integers(1, 5), st.integers(1, 300))
def test_the_kernel_sums_every_product(antennas, frames, bins):
    spectra = gaussian(bins, antennas, frames, bins).astype(np.complex64)
    sums, exact = kernels.CrossSpectra(antennas, bins), spectra.astype(complex)
    sums.add(spectra)
    np.testing.assert_allclose(sums.add(spectra), np.sum(abs(exact) ** 2, axis=0))
    np.testing.assert_allclose(sums.total(), 2 * np.einsum("mtf,ntf->fmn", exact, exact.conj()))


def test_the_frames_give_scipys_cross_spectrum():
    x = gaussian(0, 2, 3000).astype(np.complex64)
    first, second = estimation.frame_spectra(x, 64)
    options = {"nperseg": 64, "noverlap": 40, "detrend": False, "return_onesided": False}
    density = signal.csd(*x, window="blackman", **options)[1]
    np.testing.assert_allclose(np.mean(first.conj() * second, axis=0), density / 64, atol=1e-7)


@pytest.mark.parametrize("sources", [0, 1, 2])
def test_each_channels_noise_is_found_under_the_sources(sources):
    noise = np.array([1, 3, 0.5, 1.5, 0.8])
    mixing = 30 * STEERING[:, [40, 150][:sources]] * np.array([[1], [0.5], [1], [1.4], [1]])
    x = mixing @ gaussian(0, 64, sources, 500) + np.sqrt(noise)[:, None] * gaussian(1, 64, 5, 500)
    found = estimation.relative_noise(x @ x.conj().swapaxes(1, 2) / 500, 500)
    np.testing.assert_allclose(np.median(found / found[:, :1], axis=0), noise, rtol=0.15)


def test_the_cumulants_are_the_sources_kurtoses():
    sent = gaussian(0, 3, 200_000)
    sent[0], sent[1] = np.sign(sent[0].real), sent[1] / abs(sent[1])
    matrices = estimation.cumulant_matrices(sent)
    expected = np.zeros((9, 3, 3))
    expected[0, 0, 0], expected[4, 1, 1] = -2, -1
    np.testing.assert_allclose(matrices, expected, atol=0.03)
    np.testing.assert_allclose(matrices, matrices.conj().swapaxes(1, 2), atol=1e-12)


def test_the_occupied_band_leaves_out_half_a_percent_on_each_side():
    assert estimation.occupied_band(np.pad(np.ones(100), 10)) == pytest.approx((10.5, 109.5))


@pytest.mark.parametrize(("snr", "share"), list(itertools.product([2, 30, 1e5], [0.1, 0.5, 1])))
def test_the_time_on_is_found(snr, share):
    on = (np.arange(40_000) % 10_000 < 10_000 * share).reshape(20, -1)
    power = abs(np.sqrt(snr) * on * gaussian(0, *on.shape) + gaussian(1, *on.shape)) ** 2
    assert np.mean(estimation.when_on(power) == on) > 0.985


def test_capon_and_the_split_find_two_plane_waves():
    waves = STEERING[:, [40, 150]] * [10, 7]
    covariance = waves @ waves.conj().T + 0.01 * np.eye(5)
    capon = estimation.capon_spectrum(covariance, STEERING)
    assert capon[estimation.peaks(capon)[:2]] == pytest.approx([100, 49], rel=0.01)
    mixed = waves @ np.linalg.qr(gaussian(0, 2, 2))[0]
    apart = mixed @ estimation.split_by_direction(mixed, STEERING)
    np.testing.assert_allclose(abs(np.sum(apart.conj() * waves, axis=0)), [100, 49])
