"""Minimum-variance weights within the sources' span, where the best weights lie.

Chang and Yeh, "Performance of DMI and eigenspace-based beamformers", IEEE Trans. Antennas and
Propagation, 1992. Any error of the signature outside that span then cancels nothing.
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen


def eigenspace_weights(eigen: Eigen, sources: int, signature: np.ndarray) -> np.ndarray:
    """(M,) R⁻¹ b over the strongest `sources` eigenvectors, with unit response to b."""
    span = eigen.vectors[:, :sources]
    weights = span @ (signature @ span.conj() / eigen.values[:sources])
    return weights / np.vdot(signature, weights)
