"""The most that each channel's own noise can be, whatever the channels' gains.

No other channel predicts a channel's own noise. So that is at most what is left after the best
prediction, 1 / (R⁻¹)ₘₘ, which factor analysis knows as the bound on a variable's uniqueness.
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen


def noise_bound(eigen: Eigen, snapshots: float) -> np.ndarray:
    """(..., M) powers, from one covariance or a stack, each of so many `snapshots`.

    With K strong sources it is about M / (M − K) times the truth.
    """
    size = eigen.values.shape[-1]
    precisions = np.einsum("...mk,...k->...m", np.abs(eigen.vectors) ** 2, 1 / eigen.values)
    return 1 / precisions / (1 - (size - 1) / max(snapshots, size))
