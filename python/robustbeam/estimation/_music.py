"""Directions whose steering vectors lie in the sources' subspace.

Schmidt, "Multiple emitter location and signal parameter estimation", IEEE Transactions on Antennas
and Propagation, 1986.
"""

import numpy as np

_LEAST_OUTSIDE = 1e-12  # Less is rounding.


def music_spectrum(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """(A,) one over the share of each steering vector that lies outside the signatures' span.

    `signatures` is (M, K), and `steering` (M, A).
    """
    inside = np.sum(np.abs(np.linalg.qr(signatures)[0].conj().T @ steering) ** 2, axis=0)
    return 1 / np.maximum(1 - inside / np.sum(np.abs(steering) ** 2, axis=0), _LEAST_OUTSIDE)
