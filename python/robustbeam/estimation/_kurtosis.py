"""How steady a signal's amplitude is."""

import numpy as np


def power(y: np.ndarray) -> float:
    """mean |y|², of an array of any shape."""
    parts = np.ascontiguousarray(y, complex).view(float).ravel()
    return float(np.einsum("n,n->", parts, parts) / y.size)


def kurtosis(y: np.ndarray) -> float:
    """mean |y|⁴ / (mean |y|²)² of (N,) samples: 1 for a constant modulus, 2 for Gaussian noise."""
    squares = y.real**2 + y.imag**2
    return float(len(y) * np.einsum("n,n->", squares, squares) / max(squares.sum() ** 2, 1e-300))
