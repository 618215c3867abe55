"""The one signal that channels with unequal noise have in common.

Iterated principal factors (Harman, Modern Factor Analysis, 3rd edition, 1976). The diagonal is
left out of the fit, so unequal noise does not bias the result as it would an eigenvector.
"""

import numpy as np

_ITERATIONS = 50


def common_factor(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The signal's (M,) complex amplitudes, and the power of a second signal relative to it.

    `correlation` is an (M, M) covariance with ones on its diagonal.
    """
    reduced = correlation.copy()
    for _ in range(_ITERATIONS):
        powers, vectors = np.linalg.eigh(reduced)
        share = np.sqrt(powers[-1]) * vectors[:, -1]
        np.fill_diagonal(reduced, np.minimum(np.abs(share) ** 2, 1))
    return share, float(powers[-2] / powers[-1])
