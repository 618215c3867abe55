"""Fourth-order cumulant matrices, which are diagonal for independent sources.

Cardoso and Souloumiac, "Blind beamforming for non-Gaussian signals", IEE Proceedings F, 1993.
"""

import numpy as np


def cumulant_matrices(z: np.ndarray) -> np.ndarray:
    """(K², K, K) Hermitian matrices of the (K, N) snapshots `z`. Gaussian signals add nothing."""
    size, count = z.shape
    products = (z[:, None] * z.conj()).reshape(size**2, count)
    second, plain = z @ z.conj().T / count, z @ z.T / count
    # cum(z_i, z_j*, z_k*, z_l), as a matrix over i and j for each k and l.
    fourth = (products.conj() @ products.T / count).reshape((size,) * 4)
    fourth -= np.einsum("ij,lk->klij", second, second) + np.einsum("ik,lj->klij", second, second)
    fourth -= np.einsum("il,jk->klij", plain, plain.conj())
    hermitian = (1 + 1j) / 2 * fourth + (1 - 1j) / 2 * fourth.swapaxes(0, 1)
    return hermitian.reshape(size**2, size, size)
