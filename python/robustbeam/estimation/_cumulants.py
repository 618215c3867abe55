"""The fourth-order cumulant matrices of JADE, which are diagonal for independent sources.

Cardoso and Souloumiac, "Blind beamforming for non-Gaussian signals", IEE Proceedings F, 1993.
"""

import functools

import numpy as np

from robustbeam import kernels


@functools.cache
def _pairs(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of rows once, and the (K, K) place of any pair among them."""
    first, second = np.triu_indices(size)
    place = np.empty((size, size), int)
    place[first, second] = place[second, first] = np.arange(len(first))
    return first, second, place


def cumulant_matrices(z: np.ndarray) -> np.ndarray:
    """(K², K, K) Hermitian matrices that hold every cum(z_i, z_j*, z_k, z_l*) of (K, N) samples."""
    first, second, place = _pairs(len(z))
    products = z[first] * z[second]
    R, pseudo = kernels.covariance(z), products.mean(axis=1)
    moments = kernels.covariance(products) - np.outer(pseudo, pseudo.conj())
    # Indexed [k, l, i, j].
    cumulants = moments[place[:, None, :, None], place[None, :, None, :]]
    cumulants -= R[:, :, None, None] * R + R[:, None, None, :] * R.T[None, :, :, None]
    hermitian = (0.5 + 0.5j) * cumulants + (0.5 - 0.5j) * cumulants.swapaxes(0, 1)
    return hermitian.reshape(-1, len(z), len(z))
