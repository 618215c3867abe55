"""Bands whose truth is known, for the cleaner's tests. Each antenna's noise has a power of 1."""

import numpy as np
import robustbeam as rb

RATE = 240e3
BY_WIDTH = {"signal_width": 5e3}
BY_TIME = {"signal_width": 40e3, "longest": 0.25}  # The band is too narrow for width to count.
BY_BOTH = {"signal_width": 20e3, "longest": 0.25}


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def phases(rng, antennas):
    return np.exp(2j * np.pi * rng.random((antennas, 1)))


def tone(hertz, count):
    return np.exp(2j * np.pi * hertz / RATE * np.arange(count))


def within(x, low, high):
    hertz = np.fft.fftfreq(x.shape[-1], 1 / RATE)
    return np.fft.ifft(np.fft.fft(x) * ((low <= hertz) & (hertz < high)))


class Band:
    """Noise, a jammer 30 dB above it, and the time of each sample."""

    def __init__(self, antennas=4, seconds=2.0, seed=0):
        self.rng, self.antennas = np.random.default_rng(seed), antennas
        self.count = round(seconds * RATE)
        self.time = np.arange(self.count) / RATE
        self.noise = noise(self.rng, antennas, self.count)
        self.jammer = self.source(30)
        # Power inversion keeps one antenna's noise, and adds this much from the others.
        self.nulled_db = db(antennas / (antennas - 1))

    def source(self, level_db, low=-RATE, high=RATE):
        waveform = within(noise(self.rng, self.count), low, high)
        return 10 ** (level_db / 20) * phases(self.rng, self.antennas) * waveform

    def between(self, start, stop=np.inf):
        return (start <= self.time) & (self.time < stop)


def new_cleaner(x, settings=BY_WIDTH):
    return rb.Cleaner(len(x), sample_rate=RATE, **settings)


def through(cleaner, x):
    """The output, without its delay."""
    return np.concatenate([cleaner.process(x), cleaner.flush()])[cleaner.delay :]


def cleaned(x, settings=BY_WIDTH):
    return through(new_cleaner(x, settings), x)


def db(power):
    return 10 * np.log10(power)


def level_db(y):
    return db(np.mean(np.abs(y.astype(complex)) ** 2))


def loudest_db(y, samples=2400):
    """Of any stretch of so many samples."""
    return max(map(level_db, np.array_split(y, len(y) // samples)))


def sinr_db(y, sent):
    fit = sent * np.vdot(sent, y) / np.vdot(sent, sent)
    return level_db(fit) - level_db(y - fit)


def best_sinr_db(signal, interference):
    """Of the fixed weights that know both."""
    r, s = (each @ each.conj().T / each.shape[1] for each in (interference, signal))
    return db(np.trace(np.linalg.solve(r, s)).real)
