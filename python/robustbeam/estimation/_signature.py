"""A measured signature beside an expected one: how far apart they are, and the best of both.

A source's measured signature is blurred along the signatures of stronger sources, by chance
correlation with them. So it is compared only in the directions where it is sharp, and the expected
signature fills in the others. Distances are sines of the angle between vectors, like `mismatch`.
"""

from typing import NamedTuple

import numpy as np

from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._separation import Separation

_BY_CHANCE = 6  # times its variance, which a squared error passes once in 400


class Signature(NamedTuple):
    """What is known of a source's response."""

    vector: np.ndarray  # (M,)
    covariance: np.ndarray  # (M, M), of its error


class Distances(NamedTuple):
    """(K,) from each source to an expected signature.

    The blurred part may agree with it (`least`), or differ as much as the rest (`likely`).
    """

    least: np.ndarray
    likely: np.ndarray
    blurred: np.ndarray  # in how many dimensions


def _blurs(found: Separation, eigen: Eigen, expected: np.ndarray) -> np.ndarray:
    """(K, K, K): each signature's error covariance, once it is scaled to the (K,) `expected`."""
    scales = expected / np.sqrt(eigen.values[: len(expected)]) @ found.extractors.conj()
    variances = found.mixing * np.abs(scales[:, None]) ** 2
    return (found.signatures * variances[:, None, :]) @ found.signatures.conj().T


def _trust(blurs: np.ndarray) -> np.ndarray:
    """For blurs in units of the expected signature's own variance.

    It falls faster than the Bayesian weight, as the same snapshots are measured again and again.
    """
    return 1 / (1 + blurs**2)


def _misfit(measured: np.ndarray, expected: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """What is left of `expected` after the best multiple of `measured`, along the last axis."""
    weighted = trust * measured.conj()
    scale = np.sum(weighted * expected, -1) / (np.sum(weighted * measured, -1).real + 1e-300)
    return expected - scale[..., None] * measured


def distances(found: Separation, eigen: Eigen, expected: np.ndarray, variance: float) -> Distances:
    """To the (M,) `expected` signature, each of whose elements is off by `variance`."""
    inside = expected @ eigen.vectors[:, : len(found.mixing)].conj()
    total = np.vdot(expected, expected).real
    blurs, axes = np.linalg.eigh(_blurs(found, eigen, inside))
    trust, rotated = _trust(blurs / variance), inside @ axes.conj()
    misfit = _misfit(np.einsum("ik,kij->kj", found.signatures, axes.conj()), rotated, trust)
    outside = max(total - np.vdot(inside, inside).real, 0)
    unexplained = (outside + np.sum(trust * np.abs(misfit) ** 2, axis=1)) / total
    unknown = np.sum((1 - trust) * np.abs(rotated) ** 2, axis=1) / total
    likely = unexplained / np.maximum(1 - unknown, 1e-300)
    return Distances(np.sqrt(unexplained), np.sqrt(likely), np.sum(1 - trust, axis=1))


def combine(found: Separation, eigen: Eigen, source: int, expected: Signature) -> Signature:
    """That source's signature: as measured where that is sharper, and else as `expected`."""
    span = eigen.vectors[:, : len(found.mixing)]
    blur = _blurs(found, eigen, expected.vector @ span.conj())[source]
    prior = Eigen.of(expected.covariance)
    whitened_span = np.einsum("im,mk->ik", prior.whitener, span)
    blurs, axes = np.linalg.eigh(whitened_span @ blur @ whitened_span.conj().T)
    trust, rotated = _trust(blurs), prior.whitener @ expected.vector @ axes.conj()
    misfit = _misfit(whitened_span @ found.signatures[:, source] @ axes.conj(), rotated, trust)
    back = (prior.vectors * np.sqrt(prior.values)) @ axes
    variances = np.clip(blurs, 0, 1)
    return Signature(back @ (rotated - trust * misfit), (back * variances) @ back.conj().T)


def equalised(found: Separation, eigen: Eigen, gains: np.ndarray) -> tuple[Separation, Eigen]:
    """The same sources, and their own eigenvectors, as channels divided by `gains` show them."""
    signatures = eigen.vectors[:, : len(found.mixing)] @ found.signatures / gains[:, None]
    vectors, amplitudes, rotation = np.linalg.svd(signatures, full_matrices=False)
    found = found._replace(extractors=rotation, signatures=amplitudes[:, None] * rotation)
    return found, Eigen(amplitudes**2 + 1e-300, vectors)


def displacement(old: Signature, new: Signature, variance: float) -> float:
    """The distance between two, less what their errors and a `variance` in each element explain."""
    length = np.vdot(old.vector, old.vector).real
    across = np.eye(len(old.vector)) - np.outer(old.vector, old.vector.conj()) / length
    variances, axes = np.linalg.eigh(across @ (old.covariance + new.covariance) @ across)
    innovations = np.abs(across @ new.vector @ axes.conj()) ** 2
    unexplained = np.maximum(innovations - _BY_CHANCE * (variances + variance), 0).sum()
    return float(np.sqrt(unexplained / np.vdot(new.vector, new.vector).real))
