"""The sources in a stretch of frequencies, apart.

They are separated blindly. Those that are alike in spectrum, timing and modulation are told apart
by their signatures in the bins before, or else by direction, or else by strength.
"""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import Eigen, split_by_direction

_FEWEST_SAMPLES = 16  # for each source. With fewer, all are taken as alike.
# The most variance of a rotation, times its samples. Sources that differ less may be one source,
# whose signature turns across its band.
_LEAST_DISTINCT = 8.0
# A known signature is used if this much of it lies in the sources' span, and if their eigenvalues
# are within this ratio: beyond it, whitening magnifies the signature's error too much.
_AMONG_THEM, _MOST_UNEVEN = 0.9, 30.0


class Unmixed(NamedTuple):
    responses: np.ndarray  # (M, K) strongest first
    variances: np.ndarray  # (K, K) of the rotation between each two; infinite if they are alike

    def signature(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """A source's unit signature, and the (M, M) covariance of its error.

        A small error in the rotation adds much of a strong source's signature to a weak one's.
        """
        basis, triangle = np.linalg.qr(self.responses)
        stronger, powers = basis[:, :k], np.abs(triangle.diagonal()) ** 2
        errors = self.variances[k, :k] * powers[:k] / powers[k]
        # Sources from anywhere have about 1 / M of their power along any one vector.
        kept = 1 / (1 + np.nan_to_num(errors, posinf=0) * (len(basis) - k))
        response = self.responses[:, k] - stronger @ ((1 - kept) * triangle[:k, k])
        return unit(response), stronger * errors.clip(0, 1) @ stronger.conj().T


def unmix(
    signals: np.ndarray, samples: np.ndarray, known: np.ndarray, steering: np.ndarray | None
) -> Unmixed:
    """`signals` is (M, K): orthogonal columns, whose outer product is the sources' covariance.

    `samples` is (K, n), along those. `known` are (M, J) responses, and `steering` is (M, A).
    """
    count = signals.shape[1]
    alike, variances = np.ones(count, bool), np.zeros((count, count))
    if np.count_nonzero(samples[0]) >= _FEWEST_SAMPLES * count:
        eigen = Eigen.of(samples @ samples.conj().T / samples.shape[1])
        found = estimation.separate(samples, eigen, count)
        # The excerpts give only the rotation. The powers are those of the whole time.
        left, _, right = np.linalg.svd(eigen.vectors @ found.extractors)
        signals, variances = signals @ left @ right, found.mixing
        alike = ~found.is_distinct | (variances.max(axis=0) * samples.shape[1] > _LEAST_DISTINCT)
    if alike.any():
        signals[:, alike] = _told_apart(signals[:, alike], known, steering)
    variances[np.ix_(alike, alike)] = np.inf
    order = np.argsort(-np.linalg.norm(signals, axis=0))
    return Unmixed(signals[:, order], variances[np.ix_(order, order)])


def _told_apart(signals: np.ndarray, known: np.ndarray, steering: np.ndarray | None) -> np.ndarray:
    """The responses of sources that are alike."""
    basis, sizes, _ = np.linalg.svd(signals, full_matrices=False)
    components, inside = basis * sizes, basis.conj().T @ unit(known)
    inside = inside[:, np.sum(np.abs(inside) ** 2, axis=0) > _AMONG_THEM]
    if inside.shape[1] >= len(sizes) - 1 and sizes[0] ** 2 < _MOST_UNEVEN * sizes[-1] ** 2:
        weakest_first = inside[:, ::-1] / sizes[:, None]
        return components @ np.linalg.qr(weakest_first, mode="complete")[0]
    if steering is not None and len(sizes) < len(signals):
        return components @ split_by_direction(components, steering)
    return components


def unit(columns: np.ndarray) -> np.ndarray:
    return columns / np.linalg.norm(columns, axis=0)
