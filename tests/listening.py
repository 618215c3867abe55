"""Finding a known sound in a demodulator's output."""

import numpy as np
from scipy import signal


def likeness(heard, rate, audio):
    """The best correlation, from 0 to 1, of `heard` with any stretch of the looping `audio`."""
    heard = signal.resample_poly(heard - np.mean(heard), int(audio.sample_rate), rate)
    loop = np.resize(audio.samples, len(audio.samples) + len(heard)).astype(float)
    energies = signal.correlate(loop**2, np.ones(len(heard)), "valid")
    energies = np.maximum(energies, 0.01 * energies.max())  # A pause resembles nothing.
    return np.max(abs(signal.correlate(loop, heard, "valid")) / np.sqrt(energies * (heard @ heard)))
