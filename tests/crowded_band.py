"""A band with one jammed station among stronger ones, made without the product's own code."""

import numpy as np
from robustbeam import Array

RATE, CENTRE, OFFSET, WIDTH, DOWN = 240e3, 4.5e6, -75e3, 12e3, 10
N = 120_000
# So low a frequency that an array steered for the band's centre is measurably wrong.
ARRAY = Array.kraken(25.0, CENTRE)
AZIMUTH = 30
GAINS = np.array([1, 0.5j, -1.4, 0.8 - 0.8j, -2j])
DELAYS = np.array([0, 3, -41, 0, 257])
HERTZ = np.fft.fftfreq(N, 1 / RATE)


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def noise_of_width(width, seed):
    s = np.fft.ifft(gaussian(seed, N) * (np.abs(HERTZ) < width / 2))
    return s / s.std()


def arriving(s, level_db, azimuth, offset):
    """(5, N) samples. The level is against the noise in one channel's width."""
    steering = np.ones(5) if azimuth is None else ARRAY.at(CENTRE + offset).steering(azimuth)
    carrier = np.exp(2j * np.pi * offset / RATE * np.arange(N))
    return np.outer(steering, s * carrier) * 10 ** (level_db / 20) * np.sqrt(WIDTH / RATE)


def with_the_others(x):
    """Adds six strong stations elsewhere, noise and DC offsets."""
    for k, offset in enumerate([-99e3, -50e3, -20e3, 25e3, 60e3, 100e3]):
        x = x + arriving(noise_of_width(WIDTH, 10 + k), 45, 20 + 55 * k, offset)
    return (x + gaussian(1, 5, N) + 3 * gaussian(2, 5, 1)).astype(np.complex64)


def miscalibrated(x):
    rows = [gain * np.roll(row, delay) for row, gain, delay in zip(x, GAINS, DELAYS, strict=True)]
    return np.array(rows, np.complex64)


def sinr_db(y, lag=0):
    """Of the station in the second half of a channel's samples, `lag` input samples late."""
    y, s = y[N // DOWN // 2 : -50], np.roll(SENT, lag)[::DOWN][N // DOWN // 2 : len(y) - 50]
    fitted = s * np.vdot(s, y) / np.vdot(s, s)
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(y - fitted))


SENT = np.exp(1.5j * noise_of_width(3e3, 3).real)
ALONE = with_the_others(arriving(SENT, 20, AZIMUTH, OFFSET))
JAMMED = ALONE + arriving(noise_of_width(WIDTH, 4), 45, 140, OFFSET).astype(np.complex64)
