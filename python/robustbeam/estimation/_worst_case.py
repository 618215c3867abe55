"""The diagonal loading that protects every signal near a steering vector.

Vorobyov, Gershman and Luo, "Robust adaptive beamforming using worst-case performance
optimization", IEEE Trans. Signal Processing, 2003: the weights are (R + L I)⁻¹ a.
"""

import numpy as np

from robustbeam import kernels
from robustbeam.estimation._eigen import Eigen


def worst_case_loading(eigen: Eigen, steering: np.ndarray, allowance: float) -> float:
    """The L with L ‖(R + L I)⁻¹ a‖ = allowance ‖a‖, for the (M,) `steering` a."""
    return kernels.worst_case_loading(eigen.values, steering @ eigen.vectors.conj(), allowance)
