"""A delay far below one sample, from the slope of the cross-spectrum's phase.

A line is fitted to the phases, each weighted by what its coherence says of its variance (Piersol,
"Time delay estimation using phase data", IEEE Trans. ASSP 29(3), 1981).
"""

import math

import numpy as np

_SEGMENTS = 32  # At least. With as many, noise alone never reaches the least coherence.
_MOST_BINS = 256
_LEAST_COHERENCE = 0.5
_MOST_COHERENCE = 1 - 1e-9  # Single precision has no more.
_WINDOW_BINS = 2  # So many neighbours share their noise under a Hann window.


def group_delay(first: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """By how many samples `other` lags `first`, and the standard error of that.

    Both have shape (N,), and are already aligned to within their correlation's main peak. A tone
    has no group delay, which shows as a huge or infinite error.
    """
    bins = min((len(first) - 1) // _SEGMENTS, _MOST_BINS)
    if bins < 2:
        return 0.0, math.inf
    count = (len(first) - 1) // bins
    window = np.hanning(bins + 2)[1:-1]
    ours, theirs, later = (
        np.fft.fft(row[: count * bins].reshape(count, bins) * window)
        for row in (first, other, other[1:])
    )
    cross, cross_later = (np.sum(spectra * ours.conj(), axis=0) for spectra in (theirs, later))
    powers = np.sum(np.abs(ours) ** 2, axis=0) * np.sum(np.abs(theirs) ** 2, axis=0)
    coherence = np.minimum(np.abs(cross) ** 2 / np.where(powers, powers, 1), _MOST_COHERENCE)
    telling = coherence > _LEAST_COHERENCE
    if telling.sum() < 3:
        return 0.0, math.inf
    cross, cross_later, coherence = cross[telling], cross_later[telling], coherence[telling]
    weights = 2 * count * coherence / (1 - coherence) / _WINDOW_BINS

    # Where each bin's power really lies. A tone's leakage would otherwise pass for a bandwidth.
    return phase_slope(np.angle(cross_later * cross.conj()), cross, weights)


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
