"""A signature that changes smoothly across the band, fitted to what each narrow band shows of it.

Bayesian linear regression (Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006,
section 2.1) on a constant, a slope and a few echoes for each channel. Whatever no band shows stays
as the steering vector has it, so a null is never traded for a guess.
"""

import functools
from typing import NamedTuple

import numpy as np

from robustbeam import kernels

# What is expected of a receiver once its delays are known roughly.
_SKEW = 0.1  # samples, as a standard deviation
_RIPPLE = 0.02  # the amplitude of each echo: 0.6 dB for all together
# Their lags in samples. They are closer than one, since a response differs at the band's two edges.
_LAGS = 0.8 * np.delete(np.arange(-6, 7), 6)


class SmoothSignature(NamedTuple):
    """b(f), with the same a^H b at every frequency, so that the fixed beam sets the response."""

    steering: np.ndarray  # (M,) a
    error: float  # the standard deviation that was expected of each of its elements
    terms: np.ndarray | None = None  # (K, M)

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """(F, M) at so many frequencies, in cycles a sample."""
        if self.terms is None:
            return np.tile(self.steering, (len(frequencies), 1))
        return self.steering + kernels.product(self.terms.T, self._basis(frequencies)).T

    def fitted(
        self, frequencies: np.ndarray, precision: np.ndarray, pull: np.ndarray | float = 0.0
    ) -> "SmoothSignature":
        """The one that minimises Σ b^H Λ b − 2 Re b^H h, for (B, M, M) Λ and a (B, M) `pull` h."""
        basis, a = self._basis(frequencies), self.steering
        across = np.linalg.qr(a[:, None], "complete")[0][:, 1:]
        terms, size = len(basis), across.shape[1]
        reduced = (across.conj().T @ precision @ across).reshape(len(frequencies), -1)
        columns = np.ascontiguousarray(basis.T)
        pairs = (columns.conj()[:, :, None] * columns[:, None]).reshape(len(frequencies), -1)
        normal = kernels.product(reduced.T, pairs).reshape(size, size, terms, terms)
        normal = normal.transpose(2, 0, 3, 1).reshape(terms * size, -1) + np.eye(terms * size)
        misfit = np.einsum("bm,mk->bk", pull - precision @ a, across.conj())
        solution = np.linalg.solve(normal, kernels.product(basis.conj(), misfit).ravel())
        return self._replace(terms=kernels.product(solution.reshape(terms, size), across.T))

    def _basis(self, frequencies: np.ndarray) -> np.ndarray:
        """(K, F), scaled so that every coefficient is expected to have unit variance."""
        basis = _unit_basis(frequencies.tobytes()).copy()
        basis[0] *= self.error
        return basis


@functools.lru_cache(maxsize=8)
def _unit_basis(frequencies: bytes) -> np.ndarray:
    turns = -2j * np.pi * np.frombuffer(frequencies)
    return np.vstack([np.ones(len(turns)), _SKEW * turns, _RIPPLE * np.exp(np.outer(_LAGS, turns))])
