"""A covariance's eigenvectors, and how near a direction is to their span."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from robustbeam.kernels import _batch

# Eigenvalues further below the largest are under the rounding error of complex64 samples.
_DYNAMIC_RANGE = 1e-11

FARTHEST = 0.7  # With no mismatch stated, a signal further from the look direction is a jammer.


@dataclass(frozen=True)
class Spectrum:
    """A covariance from `snapshots` snapshots: eigenvalues, largest first, and eigenvectors."""

    values: np.ndarray
    vectors: np.ndarray
    snapshots: int

    @classmethod
    def of(cls, covariance: np.ndarray, snapshots: int) -> "Spectrum":
        values, vectors = np.linalg.eigh(covariance)
        values = np.maximum(values, _DYNAMIC_RANGE * values[-1])
        return cls(values[::-1], vectors[:, ::-1], snapshots)

    @property
    def sources(self) -> int:
        """How many eigenvalues stand clear of the spread that noise alone would have."""
        spread = min(np.sqrt(len(self.values) / self.snapshots), 0.8)
        return int(np.sum(self.values > 1.2 * ((1 + spread) / (1 - spread)) ** 2 * self.values[-1]))

    @property
    def noise_power(self) -> float:
        """Per channel. An overestimate if there are as many sources as channels."""
        return float(self.values[self.sources :].mean())

    @property
    def whitener(self) -> np.ndarray:
        """T, such that T R T^H = I."""
        return self.vectors.conj().T / np.sqrt(self.values)[:, None]

    def rotated(self, vector: np.ndarray) -> np.ndarray:
        """The vector's coordinates along the eigenvectors."""
        return vector @ self.vectors.conj()


def inverse(covariance: np.ndarray) -> np.ndarray:
    """By eigenvectors: OpenBLAS's inverse sets every core spinning, even for a small matrix."""
    whitener = Spectrum.of(covariance, 1).whitener
    return _batch.product(whitener.conj().T, whitener)


def chance(distance: np.ndarray | float, dimensions: np.ndarray | int, channels: int) -> np.ndarray:
    """The odds that a random direction lies within `distance` (a sine) of a given subspace."""
    return betainc(channels - dimensions, dimensions, np.minimum(np.square(distance), 1))


def best_fit(spectrum: Spectrum, a: np.ndarray, most: int) -> tuple[int, float, float]:
    """Of the spans of the 1 to `most` strongest eigenvectors, the one that explains `a` best.

    Returns its dimension, its distance from `a`, and the odds of such a fit by chance.
    """
    shares = np.abs(spectrum.rotated(a)) ** 2
    distances = np.sqrt(np.cumsum(shares[::-1])[::-1][1 : most + 1] / shares.sum())
    odds = chance(distances, np.arange(1, most + 1), len(a))
    best = int(np.argmin(odds))
    return best + 1, float(distances[best]), float(odds[best])
