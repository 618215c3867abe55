"""How much of the band, and how much of the time, a signal takes.

The band is the occupied bandwidth of the ITU Radio Regulations, No. 1.153. Time is judged by an
energy detector (Urkowitz, "Energy detection of unknown deterministic signals", Proceedings of the
IEEE, 1967).
"""

import numpy as np

_LEFT_OUT = 0.005  # of the power, on each side
_SHORTEST_MEAN = 4  # independent samples
# How often noise may pass for the signal, and a noise-like signal for a pause.
_FALSE_ALARMS, _MISSES = 1e-4, 5e-3
_PAUSE = 1 / 30  # A signal this far below its usual power is off, even if it is over the noise.


def occupied_band(power: np.ndarray) -> tuple[float, float]:
    """The edges round 99% of an (F,) spectrum, where bin k reaches from k to k + 1."""
    below = np.concatenate([[0], np.cumsum(power)]) / np.sum(power)
    low, high = np.interp([_LEFT_OUT, 1 - _LEFT_OUT], below, np.arange(len(below)))
    return float(low), float(high)


def when_on(power: np.ndarray) -> np.ndarray:
    """(B, N) whether a signal is on, from B stretches of its `power` plus noise of power 1.

    The samples are independent. A signal too weak to tell is taken to be always on.
    """
    from scipy import ndimage, special

    excess, lag = power - 1, min(2, power.shape[1] - 1)
    if excess.mean() <= 0:
        return np.ones(power.shape, bool)
    # A product of two samples has no bias from the noise, as a square would.
    level = np.mean(excess[:, lag:] * excess[:, : power.shape[1] - lag]) / excess.mean()
    length = _SHORTEST_MEAN
    while length <= power.shape[1]:
        noise, signal = special.gammaincinv(length, [1 - _FALSE_ALARMS, _MISSES]) / length
        if noise < signal * (1 + level):
            mean = ndimage.uniform_filter1d(power, length)
            return mean > max(noise, _PAUSE * level)
        length *= 2
    return np.ones(power.shape, bool)
