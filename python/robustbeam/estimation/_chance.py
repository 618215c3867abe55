"""How near a random direction comes to a given one.

In M complex dimensions their squared cosine has the beta distribution B(1, M − 1) (Kraut and
Scharf, "The CFAR adaptive subspace detector is a scale-invariant GLRT", IEEE Trans. Signal
Processing, 1999).
"""

import numpy as np


def odds_of_distance(distance: np.ndarray, dimensions: np.ndarray) -> np.ndarray:
    """The odds that a random direction in so many dimensions is within `distance`, a sine."""
    return np.minimum(distance, 1) ** (2 * np.maximum(dimensions - 1, 0))


def distance_of_odds(odds: float, dimensions: int) -> float:
    """The sine within which that share of all directions lies."""
    return float(odds ** (0.5 / max(dimensions - 1, 1)))
