"""Power against direction, as a minimum-variance beam measures it.

Capon, "High-resolution frequency-wavenumber spectrum analysis", Proceedings of the IEEE, 1969.
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen


def capon_spectrum(covariance: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """(A,) power 1 / (a^H R⁻¹ a) for each column a of the (M, A) `steering`."""
    return 1 / np.sum(np.abs(Eigen.of(covariance).whitener @ steering) ** 2, axis=0)
