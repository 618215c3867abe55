"""The one rotation that makes several matrices as diagonal as they can be together.

Cardoso and Souloumiac, "Jacobi angles for simultaneous diagonalization", SIAM Journal on Matrix
Analysis and Applications, 1996.
"""

import numpy as np

from robustbeam import kernels

_MOST_SWEEPS = 20  # Matrices that determine the rotation need about five.


def diagonalise_jointly(matrices: np.ndarray, tolerance: float = 1e-6) -> np.ndarray:
    """The (K, K) unitary V that leaves least off the diagonals of V^H A V.

    `matrices` is (P, K, K), each Hermitian. Rotations below `tolerance` radians are not made.
    """
    return kernels.jacobi_sweeps(matrices, tolerance, _MOST_SWEEPS)
