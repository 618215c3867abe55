"""Finding a known sound in a demodulator's output."""

import functools

import numpy as np
from scipy import signal


def likeness(heard, rate, audio):
    """The best correlation, from 0 to 1, of `heard` with any stretch of the looping `audio`."""
    heard = heard - np.mean(heard, dtype=float)
    loop, energies = _loop_and_energies(audio, rate, len(heard))
    return np.max(abs(signal.correlate(loop, heard, "valid")) / np.sqrt(energies * (heard @ heard)))


@functools.cache
def _loop_and_energies(audio, rate, window):
    once = round(len(audio.samples) * rate / audio.sample_rate)
    loop = np.resize(signal.resample(audio.samples.astype(float), once), once + window)
    energies = signal.correlate(loop**2, np.ones(window), "valid")
    return loop, np.maximum(energies, 0.01 * energies.max())  # A pause resembles nothing.
