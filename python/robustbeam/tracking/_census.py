"""The sources in a window, for a separator: which are real, and how strong the noise is."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._spectral_noise import noise_under

_PARTS = 8  # of a window. Each has a 64th of the smear that a steady motion leaves in the whole.


class Census(NamedTuple):
    """K sources on L live channels, strongest first."""

    signatures: np.ndarray  # (L, K), with their amplitudes
    extractors: np.ndarray  # (K, L) rows that give each at unit power
    mixing: np.ndarray  # (K, K) variances: [k, j] of source j's signature within source k's
    is_distinct: np.ndarray  # (K,) whether it differs from every other
    is_noise: np.ndarray  # (K,) whether it is worth a null, but may be the receiver's own noise
    noise: float | None  # of one channel; None if no antenna is spare to measure it with
    weakest: float  # eigenvalue


def take_census(x: np.ndarray, noise_before: float | None, is_still: bool) -> Census:
    """Of (L, N) zero-mean snapshots. `noise_before` is the noise, if it has been measured.

    Unless the sources are still, a signature that is not like the noise's is no sign of one more.
    """
    (channels, count), covariance = x.shape, kernels.covariance(x)
    eigen = Eigen.of(covariance)
    counted, weakest = estimation.count_sources(eigen.values, count), float(eigen.values[-1])
    is_full = counted >= channels - 2 and _is_source(x, eigen, counted, noise_before)
    if not (counted or is_full):
        counted = _count_faint(covariance, count)
    # A lone weakest eigenvalue is separated too, since it may be a source as well as noise.
    size = channels if is_full or counted == channels - 1 else counted
    found = estimation.separate(x, eigen, size)
    signatures = eigen.vectors[:, :size] @ found.signatures
    extractors = found.extractors.conj().T @ eigen.whitener[:size]
    order = np.argsort(np.linalg.norm(extractors, axis=1))
    is_noise = np.zeros(size, bool)
    if size > counted and not is_full:
        last = order[-1]
        if count >= limits.CONVINCING_SNAPSHOTS:  # Fewer leave too much of the others in it.
            is_full = _is_unlike_noise(kernels.output(extractors[last].conj(), x), True)
            slant = _slant(signatures, found.mixing, last) * found.is_distinct[last] * is_still
            is_noise[last] = not is_full and slant < limits.SOURCE_SLANT
            is_full = is_full or slant > limits.LEAST_SLANT
        order = order if is_full else order[:-1]
    noise = None if is_full else float(eigen.values[counted:].mean())
    if is_full and noise_before is not None and limits.STRONG * noise_before < weakest:
        noise = noise_before
    # The extractors let a little of the others in, to pass less noise. Signatures must not.
    shared = (noise or 0) * extractors @ extractors.conj().T * ~np.eye(size, dtype=bool)
    signatures = signatures - signatures @ (np.where(found.is_flat, 1, 0.5)[:, None] * shared)
    # One source that is like the noise beside it is still apart from every other source.
    is_distinct = found.is_distinct | ((~found.is_distinct[order]).sum() == 1)
    return Census(
        signatures[:, order],
        extractors[order],
        found.mixing[np.ix_(order, order)],
        is_distinct[order],
        is_noise[order],
        noise,
        weakest,
    )


def smears(x: np.ndarray, longest_part: int) -> tuple[np.ndarray, float]:
    """(L,) how many times each eigenvalue exceeds its like in short parts, and the noise in those.

    One that is only a moving source's smear is far smaller in a part. A source's is not.
    """
    channels, count = x.shape
    length = min(max(min(count // _PARTS, longest_part), kernels.TILE, 8 * channels), count)
    parts = kernels.outer_sums(x, np.arange(0, count + 1, length)) / length
    whole = Eigen.of(parts.mean(axis=0)).values
    short = np.maximum(np.linalg.eigvalsh(parts).mean(axis=0)[::-1], limits.ROUNDING * whole[0])
    # So few snapshots make the least of k equal eigenvalues too small.
    short /= (1 - np.sqrt(np.arange(1, channels + 1) / length)) ** 2
    return whole / short, float(short[-1])


def _is_source(x: np.ndarray, eigen: Eigen, counted: int, noise_before: float | None) -> bool:
    """Whether even the weakest eigenvector holds a source: louder than noise, or unlike it."""
    weakest = eigen.values[-1]
    if weakest < limits.ROUNDING * eigen.values[0]:
        return False
    is_louder = noise_before is not None and limits.SURELY_NO_NOISE * noise_before < weakest
    if is_louder and (counted == len(x) - 1 or len(x) == 2):  # Two alike are the noise, grown.
        return True
    y = kernels.output(eigen.vectors[:, -1], x)
    return _is_unlike_noise(y, counted == len(x) - 1) or noise_under(x, eigen) is not None


def _is_unlike_noise(y: np.ndarray, is_alone: bool) -> bool:
    """By kurtosis. Noise whose level changes has a high one too, but in all that is not counted."""
    y = y[y != 0]
    if len(y) < _PARTS:
        return False
    by_chance = limits.NOT_NOISE_KURTOSIS + limits.NOISE_KURTOSIS_SCATTER / np.sqrt(len(y))
    # A step of the gain raises it in one part only.
    parts = np.array_split(y, int(np.clip(len(y) // limits.CONVINCING_SNAPSHOTS, 1, _PARTS)))
    excess = np.median([estimation.kurtosis(part) for part in parts]) - 2
    is_alone &= len(y) >= limits.CONVINCING_SNAPSHOTS
    return bool(-excess > by_chance or (excess > by_chance and is_alone))


def _count_faint(covariance: np.ndarray, count: int) -> int:
    """1 if the channels have something in common, however unequal their own noise."""
    scale = np.sqrt(covariance.diagonal().real)
    values = Eigen.of(covariance / np.outer(scale, scale)).values
    return min(estimation.count_sources(values, count / 2, limits.SOURCE_MARGIN), 1)


def _slant(signatures: np.ndarray, mixing: np.ndarray, index: int) -> float:
    """The share of a signature that lies along the others, beyond chance. Noise has none."""
    own, others = signatures[:, index], np.delete(signatures, index, axis=1)
    along = np.linalg.norm(own.conj() @ np.linalg.qr(others)[0]) ** 2
    blur = mixing[index] @ np.sum(np.abs(signatures) ** 2, axis=0)
    return float((along - limits.BANK_SURPRISE * blur) / np.vdot(own, own).real)
