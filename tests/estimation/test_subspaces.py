"""Eigenvectors, the source count and the joint diagonaliser, on matrices made to order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.estimation import Eigen, count_sources
from robustbeam.kernels import diagonalise_jointly


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def test_eigenvectors_whiten_and_solve():
    rng = np.random.default_rng(0)
    root, vector = noise(rng, 5, 9), noise(rng, 5)
    covariance = root @ root.conj().T
    eigen = Eigen.of(covariance)
    assert (np.diff(eigen.values) < 0).all()
    white = eigen.whitener @ covariance @ eigen.whitener.conj().T
    np.testing.assert_allclose(white, np.eye(5), atol=1e-12)
    expected = np.linalg.solve(covariance + 2 * np.eye(5), vector)
    np.testing.assert_allclose(eigen.solve(vector, loading=2), expected)


@pytest.mark.parametrize(("channels", "snapshots"), [(2, 64), (5, 200), (5, 20_000), (32, 512)])
def test_sources_are_counted_and_noise_is_not(channels, snapshots):
    rng = np.random.default_rng(1)
    for sources in [0, 1, channels // 2] * 10:
        responses = np.linalg.qr(noise(rng, channels, channels))[0][:, :sources]
        x = 4 * responses @ noise(rng, sources, snapshots) + noise(rng, channels, snapshots)
        assert count_sources(Eigen.of(x @ x.conj().T).values, snapshots) == sources


@settings(derandomize=True, deadline=None, max_examples=30)
@given(size=st.integers(1, 9), count=st.integers(1, 12), seed=st.integers(0, 1000))
def test_matrices_with_common_eigenvectors_become_diagonal(size, count, seed):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(noise(rng, size, size))[0]
    matrices = basis * rng.standard_normal((count, 1, size)) @ basis.conj().T
    found = diagonalise_jointly(matrices)
    np.testing.assert_allclose(found.conj().T @ found, np.eye(size), atol=1e-10)
    np.testing.assert_allclose(np.abs(basis.conj().T @ found).max(axis=0), 1, atol=1e-8)
