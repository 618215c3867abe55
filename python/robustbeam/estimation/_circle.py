"""The centre of the circle that a constant-modulus signal runs round.

Kåsa, "A circle fitting procedure and its error analysis", IEEE Trans. Instrumentation and
Measurement, 1976. The signal's mean is off by its power over N; this only by the noise's.
"""

import numpy as np


def circle_centre(y: np.ndarray) -> complex:
    """Of (N,) samples. For samples on a line, the centre is taken on that line."""
    mean = y.mean()
    u = y - mean
    squares = u.real**2 + u.imag**2
    spread, pseudo, skew = squares.mean() * (1 + 1e-3), np.mean(u * u), np.mean(squares * u)
    determinant = max(spread**2 - abs(pseudo) ** 2, 1e-300)
    return complex(mean + (spread * skew - pseudo * skew.conjugate()) / determinant)
