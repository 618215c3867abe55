"""The sample covariance: the maximum-likelihood estimate for Gaussian snapshots."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError


class Moments(NamedTuple):
    mean: np.ndarray  # (M,)
    covariance: np.ndarray  # (M, M), about the mean
    snapshots: int


def sample_moments(blocks: Iterable[np.ndarray]) -> Moments:
    """The mean and the covariance of the finite snapshots in (M, n) `blocks`."""
    sums = products = np.zeros((), complex)
    count = 0
    for block in blocks:
        block = block[:, np.isfinite(block).all(axis=0)].astype(np.complex128)
        sums, products = sums + block.sum(axis=1), products + block @ block.conj().T
        count += block.shape[1]
    if count == 0:
        raise RobustbeamError("There are no finite samples. Check the recording and the range.")
    mean = sums / count
    return Moments(mean, products / count - np.outer(mean, mean.conj()), count)
