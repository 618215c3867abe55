"""The sources in a stretch of frequencies, apart.

After whitening, one rotation separates them. It is the one that diagonalises the covariances of
sub-bands (as in Belouchrani, Abed-Meraim, Cardoso and Moulines, "A blind source separation
technique using second-order statistics", 1997), those of stretches of time, and the cumulants.
Sources that are alike in all three are told apart by their signatures in the bins beside, or else
by direction, or else by strength.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustbeam.estimation import cumulant_matrices, diagonalise_jointly, split_by_direction

_SUB_BANDS = _STRETCHES = 16
_MOST_FOR_CUMULANTS = 8  # Sources. The work grows with the fourth power.
# Each matrix is scaled so that chance gives its entries a variance of 1. Two sources differ if
# their diagonal entries do by this much, in the mean square.
_DISTINCT = 6.0
# A neighbour's signature is used if this much of it lies in the sources' span, and if their
# eigenvalues are within this ratio: beyond it, whitening magnifies the signature's error too much.
_AMONG_THEM, _MOST_UNEVEN = 0.9, 30.0
_HANDED_ON = 0.003  # The variance of the rotation that it then gives, in square radians.


@dataclass(frozen=True)
class Unmixing:
    """K sources of unit power, strongest first, on M channels with equal noise."""

    rows: np.ndarray  # (K, M) each gives one source and nulls the others
    signatures: np.ndarray  # (M, K) unit vectors
    doubts: np.ndarray  # (K, M, M) the covariance of each signature's error, along stronger ones
    is_settled: bool  # False if some are apart only by direction or strength.


def unmix(
    signals: np.ndarray,
    sub_bands: np.ndarray,
    snapshots: float,
    samples: np.ndarray,
    steering: Callable[[], np.ndarray | None],
    known: np.ndarray | None,
) -> Unmixing:
    """Separate K sources.

    Parameters
    ----------
    signals : (M, K)
        Orthogonal columns, whose outer product is the sources' covariance over the noise.
    sub_bands : (F, K, K)
        Their whitened covariance in each bin. Together the bins have that many `snapshots`.
    samples : (B, K, n)
        Whitened, in B stretches of time.
    steering : callable
        Gives (M, A) unit vectors round the circle, or None.
    known : (M, J), optional
        Unit signatures that may be among them.
    """
    count = signals.shape[1]
    noise = np.mean(1 / np.sum(np.abs(signals) ** 2, axis=0))
    matrices = np.concatenate([_spectral(sub_bands, snapshots, noise), *_temporal(samples)])
    rotation = diagonalise_jointly(matrices, 1e-4)
    diagonals = np.einsum("pkk->pk", rotation.conj().T @ matrices @ rotation).real
    contrast = np.sum((diagonals[:, :, None] - diagonals[:, None]) ** 2, axis=0)
    alike = contrast < _DISTINCT * (len(matrices) + 4)
    variance = 2 / np.maximum(contrast, 1)  # of the rotation's angle between each two
    same_group = np.eye(count, dtype=bool)
    for group in _groups(alike):
        part = signals @ rotation[:, group]
        turn = None if known is None else _towards(part, known)
        if turn is None:
            same_group[np.ix_(group, group)] = True
            directions = steering() if len(group) < len(signals) else None
            if directions is None:
                turn = np.linalg.svd(part, full_matrices=False)[2].conj().T
            else:
                turn = split_by_direction(part, directions)
        rotation[:, group] = rotation[:, group] @ turn
        variance[group] = variance[group].max(axis=0)
        variance[:, group] = variance[group].T
        variance[np.ix_(group, group)] = _HANDED_ON
    order = np.argsort(-np.linalg.norm(signals @ rotation, axis=0))
    pairs = np.ix_(order, order)
    signatures, is_open = signals @ rotation[:, order], same_group[pairs]
    units, doubts = _with_doubts(signatures, variance[pairs], is_open)
    return Unmixing(np.linalg.pinv(signatures), units, doubts, is_open.sum() == count)


def _towards(signals: np.ndarray, known: np.ndarray) -> np.ndarray | None:
    """The (K, K) rotation that gives `signals` the `known` signatures, if those fix it."""
    basis, sizes, axes = np.linalg.svd(signals, full_matrices=False)
    inside = basis.conj().T @ known
    inside = inside[:, np.sum(np.abs(inside) ** 2, axis=0) > _AMONG_THEM]
    if inside.shape[1] < len(sizes) - 1 or sizes[0] ** 2 > _MOST_UNEVEN * sizes[-1] ** 2:
        return None
    whitened = axes.conj().T @ (inside / sizes[:, None])
    weakest_first = whitened[:, np.argsort(-np.linalg.norm(whitened, axis=0))]
    return np.linalg.qr(weakest_first, mode="complete")[0]


def _spectral(sub_bands: np.ndarray, snapshots: float, noise: float) -> np.ndarray:
    parts = np.array_split(sub_bands, min(_SUB_BANDS, len(sub_bands)))
    means = np.array([part.mean(axis=0) for part in parts])
    return _scaled(means, noise, snapshots / len(parts))


def _temporal(samples: np.ndarray) -> list[np.ndarray]:
    blocks, count, length = samples.shape
    if blocks * length < _STRETCHES * count:
        return []
    z = samples.swapaxes(0, 1).reshape(count, -1)
    z = z / np.sqrt(np.mean(np.abs(z) ** 2) + np.finfo(float).tiny)
    parts = np.array_split(z, _STRETCHES, axis=1)
    stretches = np.array([part @ part.conj().T / part.shape[1] for part in parts])
    found = [_scaled(stretches, 0, z.shape[1] / _STRETCHES)]
    if count <= _MOST_FOR_CUMULANTS:
        found.append(cumulant_matrices(z) * np.sqrt(z.shape[1] / 2))
    return found


def _scaled(covariances: np.ndarray, noise: float, snapshots: float) -> np.ndarray:
    level = np.einsum("pkk->p", covariances).real / covariances.shape[1]
    return covariances * (np.sqrt(snapshots) / (np.maximum(level, 1) + noise))[:, None, None]


def _groups(alike: np.ndarray) -> list[np.ndarray]:
    """The sets of two or more that chains of `alike` pairs connect."""
    reach = np.linalg.matrix_power(alike | np.eye(len(alike), dtype=bool), len(alike))
    return [np.flatnonzero(row) for row in np.unique(reach, axis=0) if row.sum() > 1]


def _with_doubts(
    signatures: np.ndarray, variance: np.ndarray, alike: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A small error in the rotation adds much of a strong source's signature to a weak one's."""
    channels, count = signatures.shape
    basis, triangle = np.linalg.qr(signatures)
    powers = np.abs(triangle.diagonal()) ** 2  # What each adds to the stronger ones.
    units, doubts = [], []
    for k in range(count):
        stronger = basis[:, :k]
        errors = np.where(alike[k, :k], 0, variance[k, :k] * powers[:k] / powers[k])
        # Sources from anywhere have about 1 / M of their power along any one vector.
        kept = 1 / (1 + errors * max(channels - k, 1))
        signature = signatures[:, k] - stronger @ ((1 - kept) * triangle[:k, k])
        units.append(signature / np.linalg.norm(signature))
        doubts.append((stronger * np.where(alike[k, :k], 1, errors).clip(0, 1)) @ stronger.conj().T)
    return np.array(units).T, np.array(doubts)
