"""The angle between a signature and others, as its sine."""

import numpy as np


def distance_to(vector: np.ndarray, columns: np.ndarray) -> float:
    """The sine of the angle between an (M,) vector and the span of (M, K) columns."""
    inside = np.linalg.norm(vector.conj() @ np.linalg.qr(columns)[0]) if columns.size else 0
    return float(np.sqrt(abs(1 - (inside / np.linalg.norm(vector)) ** 2)))
