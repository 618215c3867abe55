"""Echoes: outputs that are filtered copies of one another."""

import numpy as np

from robustbeam.estimation import band_covariances
from robustbeam.tracking.separator import _thresholds as limits


def are_echoes(y: np.ndarray, is_original: np.ndarray) -> np.ndarray:
    """(K,) whether each of (K, N) outputs is mostly a filtered copy of an earlier original.

    By their magnitude-squared coherence, weighted by the copy's spectrum.
    """
    bands = band_covariances(y)[0]
    powers = bands.diagonal(axis1=1, axis2=2).real
    coherence = np.sum(np.abs(bands) ** 2 / powers[:, None], axis=0) / powers.sum(axis=0)[:, None]
    return (np.tril(coherence, -1) * is_original > limits.ECHO_COHERENCE).any(axis=1)
