"""A receiver's white noise, which is most of the cost of simulating a wide band."""

import functools

import numpy as np

from robustbeam._errors import require
from robustbeam.simulation._waveforms import complex_noise


def exact_noise(rng: np.random.Generator, channels: int, count: int) -> np.ndarray:
    """(channels, count) complex64 Gaussian noise of unit power."""
    return np.ascontiguousarray(complex_noise(rng, count, channels).T)


def tabled_noise(rng: np.random.Generator, channels: int, count: int) -> np.ndarray:
    """The same several times as fast, from 65,536 equally likely values that end at 4.3 σ."""
    words = rng.bit_generator.random_raw((count, (channels + 1) // 2))
    pairs = np.ascontiguousarray(words.view(np.uint32)[:, :channels].T)
    return _quantiles().take(pairs.view(np.uint16), mode="wrap").view(np.complex64)


@functools.cache
def _quantiles() -> np.ndarray:
    inverse_normal = require("scipy.special", "Simulating a station").ndtri
    return (inverse_normal((np.arange(2**16) + 0.5) / 2**16) * np.sqrt(0.5)).astype(np.float32)
