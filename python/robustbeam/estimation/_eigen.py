"""The eigenvalues and eigenvectors of a covariance."""

from dataclasses import dataclass

import numpy as np

# Eigenvalues further below the largest are under the rounding error of complex64 samples.
DYNAMIC_RANGE = 1e-11


@dataclass(frozen=True)
class Eigen:
    """R = U Λ U^H: (M,) positive `values`, largest first, and (M, M) `vectors` as columns."""

    values: np.ndarray
    vectors: np.ndarray

    @classmethod
    def of(cls, covariance: np.ndarray) -> "Eigen":
        """Of one, or of each in a stack. The methods take only one."""
        values, vectors = np.linalg.eigh(np.asarray(covariance, complex))
        values = np.maximum(values, DYNAMIC_RANGE * values[..., -1:])
        return cls(values[..., ::-1], vectors[..., ::-1])

    @property
    def whitener(self) -> np.ndarray:
        """(M, M) T, such that T R T^H = I. Its first K rows whiten the K strongest sources."""
        return self.vectors.conj().T / np.sqrt(self.values)[:, None]

    def solve(self, vector: np.ndarray, loading: float = 0.0) -> np.ndarray:
        """(R + loading I)⁻¹ times the (M,) `vector`."""
        return self.vectors @ (vector @ self.vectors.conj() / (self.values + loading))

    def weights(self, signature: np.ndarray, loading: float = 0, rank: int = 0) -> np.ndarray:
        """(M,) minimum variance, with unit response; or that within the `rank` strongest sources.

        An error outside their span then cancels nothing (Chang and Yeh, "Performance of DMI and
        eigenspace-based beamformers", IEEE Trans. Antennas and Propagation, 1992).
        """
        kept = slice(rank or None)
        weights = Eigen(self.values[kept], self.vectors[:, kept]).solve(signature, loading)
        return weights / np.vdot(signature, weights)
