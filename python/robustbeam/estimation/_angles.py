"""The angle between a signature and others, as its sine, and how small chance makes it.

In M complex dimensions the squared cosine has the beta distribution B(1, M − 1) (Kraut and Scharf,
"The CFAR adaptive subspace detector is a scale-invariant GLRT", IEEE Trans. Signal Proc., 1999).
"""

import numpy as np


def distance_to(vector: np.ndarray, columns: np.ndarray) -> float:
    """The sine of the angle between an (M,) vector and the span of (M, K) columns."""
    is_one = columns.shape[1] <= 1  # The QR would take most of the time.
    axes = columns / (np.linalg.norm(columns) + 1e-300) if is_one else np.linalg.qr(columns)[0]
    inside = vector.conj() @ axes
    return float(np.sqrt(abs(1 - np.vdot(inside, inside).real / np.vdot(vector, vector).real)))


def odds_of_distance(distance: np.ndarray, dimensions: np.ndarray) -> np.ndarray:
    """The odds that a random direction in so many dimensions is within `distance`, a sine."""
    return np.minimum(distance, 1) ** (2 * np.maximum(dimensions - 1, 0))


def distance_of_odds(odds: float, dimensions: int) -> float:
    """The sine within which that share of all directions lies."""
    return float(odds ** (0.5 / max(dimensions - 1, 1)))


def normalised(vector: np.ndarray) -> np.ndarray:
    """Of norm √M, as a steering vector is."""
    return vector * (np.sqrt(len(vector)) / np.linalg.norm(vector))
