"""How many sources a covariance holds.

Noise alone spreads the eigenvalues of M channels and N snapshots between (1 ± √(M/N))² times its
power (Marchenko and Pastur, "Distribution of eigenvalues for some sets of random matrices", 1967).
"""

import numpy as np

# Real channels' noise powers differ by up to about this ratio.
_UNEQUAL_NOISE = 2.0
# √(M/N) is held below 1, where the noise's least eigenvalue would reach zero.
_WIDEST_SPREAD = 0.8
# One channel in this many may be feeble, and then says nothing about the others' noise.
_FEEBLE_ONE_IN = 8


def count_sources(eigenvalues: np.ndarray, snapshots: float, margin: float = _UNEQUAL_NOISE) -> int:
    """How many of the (M,) `eigenvalues`, largest first, are `margin` times above the noise's.

    The weakest is taken for noise, so the count is M − 1 at most.
    """
    return int(count_in_each(eigenvalues, snapshots, margin))


def count_in_each(eigenvalues: np.ndarray, snapshots: float, margin: float) -> np.ndarray:
    """`count_sources` along the last axis."""
    channels = eigenvalues.shape[-1]
    spread = min(np.sqrt(channels / snapshots), _WIDEST_SPREAD)
    floor = eigenvalues[..., -1 - channels // _FEEBLE_ONE_IN, None]
    return np.sum(eigenvalues > margin * ((1 + spread) / (1 - spread)) ** 2 * floor, axis=-1)
