"""Blind source separation by spectrum, timing and kurtosis together.

After whitening, the sources differ from the axes by one rotation. It is the one that diagonalises
jointly the covariances of sub-bands (`_subbands`), those of stretches of time (Pham and Cardoso,
"Blind separation of instantaneous mixtures of nonstationary sources", IEEE Trans. Signal
Processing, 2001), and the cumulant matrices (`_cumulants`). Two sources need differ in only one.
Those of constant modulus are then made exact (`_constant_modulus`).
"""

from typing import NamedTuple

import numpy as np

from robustbeam import kernels
from robustbeam.estimation._constant_modulus import fit_modulus, leak
from robustbeam.estimation._cumulants import cumulant_matrices
from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._subbands import correlation_lengths, spectra, subband_covariances

MOST_SOURCES = 12  # The cumulants cost K⁴. More sources than this are all taken as alike.

_FEWEST_PARTS, _MOST_PARTS = 4, 16  # sub-bands, and stretches of time
_SNAPSHOTS_A_PART = 128  # Fewer would add more noise than detail.
_CUMULANT_WORK = 1 << 22  # K⁴ times the snapshots that the cumulants may use,
_FEWEST_CUMULANT_SNAPSHOTS = 1024  # unless that leaves fewer than this
_KURTOSIS_DEGREES = 5  # of freedom, in the cumulants of a pair
# Two alike sources show a contrast by chance, whose root is about √degrees + √3 in units of its
# noise, as the rotation picks the best of three axes. This adds a margin that 1 in 500 passes.
_CHANCE_ROOT = np.sqrt(3) + 1.5
_COUPLED = 0.02  # a mean squared correlation in sub-bands that no error of the rotation causes
_COPY, _FAR_WEAKER = 0.65, 6  # such a correlation, and a ratio of powers, that mark a mere copy
_SHORTEST_CORRELATION = 0.25  # samples. Sources in different bands are still not known exactly.
_TYPICAL_OVERLAP = 0.3  # the squared cosine between two sources' signatures
_ANY_ROTATION = 4.0  # as a variance, in radians²
_MODULUS_SNAPSHOTS = 2048  # They bring a constant modulus within 0.02 dB of the best.
_FLAT_KURTOSIS = 1.15  # Above this, the modulus gives no better weights than the rotation.


class Separation(NamedTuple):
    """K sources, in the coordinates of the K strongest eigenvectors."""

    extractors: np.ndarray  # (K, K): column k takes source k from the whitened snapshots
    signatures: np.ndarray  # (K, K): column k is its response, times its amplitude
    mixing: np.ndarray  # (K, K) variances: [k, j] of source j's signature within source k's
    is_distinct: np.ndarray  # (K,) whether it differs from every other
    is_flat: np.ndarray  # (K,) whether its extractor rests on a constant modulus
    is_dispersed: np.ndarray  # (K,) whether its signature changes across the band


def separate(x: np.ndarray, eigen: Eigen, sources: int) -> Separation:
    """Separate the strongest `sources` in (M, N) zero-mean snapshots, whose covariance is `eigen`.

    Sources that are alike in spectrum, timing and kurtosis are given as their principal components.
    """
    extractors, mixing = np.eye(sources, dtype=complex), np.full((sources, sources), np.inf)
    is_flat = is_dispersed = np.zeros(sources, bool)
    if 1 < sources <= MOST_SOURCES:
        z = kernels.product(eigen.whitener[:sources], x)
        powers = eigen.values[:sources]
        extractors, mixing, chance, is_dispersed = _rotate(z)
        if is_dispersed.any() and (main := _main_components(z, powers)):
            # The weak components would spoil the rotation of the sources that they come from.
            extractors, mixing = np.eye(sources, dtype=complex), _component_mixing(powers)
            chance, is_dispersed = np.full_like(chance, chance.max()), np.arange(sources) < main
            if main > 1:
                extractors[:main, :main], mixing[:main, :main], *_ = _rotate(z[:main])
        is_flat = _sharpen(z, extractors, mixing, chance)
    # The signatures are the inverse of the extractors.
    signatures = np.sqrt(eigen.values[:sources, None]) * extractors
    if is_flat.any():
        overlaps = Eigen.of(extractors.conj().T @ extractors)
        signatures = signatures @ (overlaps.vectors / overlaps.values) @ overlaps.vectors.conj().T
    alike = np.isinf(mixing) | np.eye(sources, dtype=bool)
    for _ in range(sources.bit_length()):
        alike = alike @ alike
    mixing[alike] = 0
    for group in {tuple(np.flatnonzero(row)) for row in alike[alike.sum(axis=1) > 1]}:
        members = list(group)
        components = Eigen.of(kernels.covariance(signatures[:, members].conj().T))
        for columns in (extractors, signatures):
            columns[:, members] = kernels.product(columns[:, members], components.vectors)
        mixing[members] = mixing[members].max(axis=0)
        mixing[:, members] = mixing[:, members].max(axis=1, keepdims=True)
        mixing[np.ix_(members, members)] = _component_mixing(components.values)
    np.fill_diagonal(mixing, 0)
    is_distinct = alike.sum(axis=1) == 1
    return Separation(extractors, signatures, mixing, is_distinct, is_flat, alike @ is_dispersed)


def _rotate(z: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rotation of (K, N) white snapshots, and two variances for each pair of sources.

    The first is the rotation's, and infinite if they are alike. The second is their correlation's.
    Last comes a (K,) mask of those that are only a part of a source.
    """
    size, count = z.shape
    parts = _parts(count)
    transforms = spectra(z)
    stride = _stride(count, max(_CUMULANT_WORK // size**4, _FEWEST_CUMULANT_SNAPSHOTS))
    # Each is scaled so that the noise off its diagonals has a variance of 1 / N.
    families = (
        subband_covariances(transforms, parts) * np.sqrt(parts),
        kernels.outer_sums(z, np.arange(parts + 1) * count // parts) * (np.sqrt(parts) / count),
        cumulant_matrices(z[:, ::stride]) * np.sqrt(0.5 / stride),
    )
    matrices = np.concatenate(families)
    rotation = kernels.diagonalise_jointly(matrices, tolerance=0.01 / np.sqrt(count))
    rotated = rotation.conj().T @ matrices @ rotation
    diagonals = rotated.diagonal(axis1=1, axis2=2).real
    lengths = correlation_lengths(kernels.product(rotation.conj().T, transforms))
    chance = np.maximum(lengths, _SHORTEST_CORRELATION) / count
    differences = (diagonals[:, :, None] - diagonals[:, None, :]) ** 2
    contrasts = np.add.reduceat(differences, [0, parts, 2 * parts])
    degrees = np.array([parts, parts, _KURTOSIS_DEGREES + size**2 / 2])[:, None, None]
    is_real = contrasts > 2 * chance * (np.sqrt(degrees) + _CHANCE_ROOT) ** 2
    contrast = (contrasts * is_real).sum(axis=0)
    is_coupled = _coupled(rotated[:parts], chance)
    contrast[is_coupled] = 0
    # Whitening takes the sources' chance correlation for nothing, which adds about half of it.
    variances = np.where(contrast > 0, chance * (1 / (contrast + 1e-300) + 0.5), np.inf)
    return rotation, variances, chance, is_coupled.any(axis=0)


def _coupled(subbands: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """A (K, K) mask of the pairs that are parts of one source, from (P, K, K) rotated `subbands`.

    A source whose signature changes across the band looks like several, each with a part of its
    spectrum. Unlike true ones, they stay correlated within each sub-band.
    """
    coupling = np.sum(np.abs(subbands) ** 2, axis=0)
    coupling -= _COUPLED + 2 * chance * (np.sqrt(len(subbands)) + _CHANCE_ROOT) ** 2
    np.fill_diagonal(coupling, 0)
    return coupling > 0


def _main_components(z: np.ndarray, powers: np.ndarray) -> int:
    """How many come before a far weaker one that is only a filtered copy of them; or 0."""
    parts = _parts(z.shape[1])
    coupling = parts * np.sum(np.abs(subband_covariances(spectra(z), parts)) ** 2, axis=0)
    is_copy = np.tril(coupling, -1).sum(axis=1)[1:] > _COPY
    is_copy &= powers[:-1] > _FAR_WEAKER * powers[1:]
    return int(is_copy.argmax()) + 1 if is_copy.any() else 0


def _parts(count: int) -> int:
    return min(max(count // _SNAPSHOTS_A_PART, _FEWEST_PARTS), _MOST_PARTS)


def _sharpen(
    z: np.ndarray, extractors: np.ndarray, mixing: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    """Give the sources of constant modulus exact `extractors`, in place, and say which they are.

    The others' signatures then hold next to nothing of theirs.
    """
    stride = _stride(z.shape[1], _MODULUS_SNAPSHOTS)
    fitted, kurtoses = fit_modulus(z[:, ::stride], extractors)
    is_flat = kurtoses < _FLAT_KURTOSIS
    if is_flat.any():
        flat_first = np.hstack([fitted[:, is_flat], extractors[:, ~is_flat]])
        extractors[:, ~is_flat] = np.linalg.qr(flat_first)[0][:, is_flat.sum() :]
        extractors[:, is_flat] = fitted[:, is_flat]
        mixing[is_flat] = chance[is_flat]
        thinned = np.maximum(chance[:, is_flat], stride / z.shape[1])
        mixing[:, is_flat] = np.abs(leak(kurtoses[is_flat])) * thinned
    return is_flat


def _stride(count: int, enough: int) -> int:
    """An odd stride cannot fall in step with the usual symbol lengths."""
    return count // enough | 1


def _component_mixing(powers: np.ndarray) -> np.ndarray:
    """A principal component is nearly one source, unless another is about as strong."""
    products, gaps = np.outer(powers, powers), np.subtract.outer(powers, powers)
    return 1 / (gaps**2 / (_TYPICAL_OVERLAP * products) + 1 / _ANY_ROTATION)
