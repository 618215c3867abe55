"""A delay far below one sample, from the slope of the cross-spectrum's phase.

A line is fitted to the phases, each weighted by what its coherence says of its variance (Piersol,
"Time delay estimation using phase data", IEEE Trans. ASSP 29(3), 1981).
"""

import math

import numpy as np

_WINDOW_BINS = 2  # So many neighbours share their noise under a Hann window.


def phase_slope(radians: np.ndarray, cross: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The delay and its error, from a (K,) cross-spectrum at `radians` a sample.

    The `weights` are the inverse variances of its phases.
    """
    if len(cross) < 3:
        return 0.0, math.inf
    radians = radians - np.average(radians, weights=weights)
    phases = np.angle(cross * np.sum(weights * cross / np.abs(cross)).conj())
    phases -= np.average(phases, weights=weights)
    information = weights @ radians**2
    if not information:
        return 0.0, math.inf
    delay = -(weights @ (radians * phases)) / information
    # Echoes or a second signal bend the line, and then it is less sure than the noise suggests.
    misfit = _WINDOW_BINS * weights @ (phases + delay * radians) ** 2 / (len(phases) - 2)
    return float(delay), math.sqrt(max(misfit, 1) / information)
