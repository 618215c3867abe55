"""The angle between a signature and others, as its sine."""

import numpy as np


def distance_to(vector: np.ndarray, columns: np.ndarray) -> float:
    """The sine of the angle between an (M,) vector and the span of (M, K) columns."""
    is_one = columns.shape[1] <= 1  # The QR would take most of the time.
    axes = columns / (np.linalg.norm(columns) + 1e-300) if is_one else np.linalg.qr(columns)[0]
    inside = vector.conj() @ axes
    return float(np.sqrt(abs(1 - np.vdot(inside, inside).real / np.vdot(vector, vector).real)))
