"""Two seconds of a voice channel as a real site delivers it, and how its output is scored."""

import numpy as np
import robustbeam as rb
from scipy import signal

RATE, COUNT = 25e3, 49_152
TIME = np.arange(COUNT) / RATE


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def programme(rng):
    """Real, of unit power, between 300 Hz and 3 kHz."""
    band = signal.butter(4, [300, 3000], "bandpass", fs=RATE, output="sos")
    audio = signal.sosfilt(band, rng.standard_normal(COUNT))
    return audio / audio.std()


def speech(rng):
    """A programme in syllables."""
    slow = signal.butter(2, 6, fs=RATE, output="sos")
    audio = np.abs(signal.sosfilt(slow, rng.standard_normal(COUNT))) * programme(rng)
    return audio / audio.std()


def ssb(rng):
    return signal.hilbert(speech(rng)) / np.sqrt(2)


def spoken_am(rng):
    return (1 + np.clip(0.3 * speech(rng), -0.95, 0.95)) * np.exp(2j * np.pi * 600 * TIME)


def fm(rng):
    return np.exp(0.5j * np.cumsum(programme(rng)))


def am(rng, hertz=600.0):
    return (1 + 0.35 * programme(rng)) * np.exp(2j * np.pi * hertz * TIME)


def hiss(rng):
    return noise(rng, COUNT)


class Site:
    """The wanted station is 3° from the look, and each channel is off by 8°."""

    def __init__(self, channels, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.array = rb.Array.uca(channels, 0.36) if channels > 3 else rb.Array.ula(channels, 0.5)
        self.look = self.array.steering(10)
        self.errors = np.exp(1j * np.deg2rad(rng.normal(0, 8, (channels, 1))))
        self.hiss = noise(rng, channels, COUNT)

    def arriving(self, waveform, snr_db, azimuth=13):
        return 10 ** (snr_db / 20) * self.errors * self.array.steering(azimuth)[:, None] * waveform

    def jamming(self, waveform, snr_db):
        return self.arriving(waveform, snr_db, 130 if len(self.look) > 3 else -45)

    def fading(self, waveform, snr_db, hertz=1.5):
        """Rician, with six echoes that are together 3 dB below the direct path."""
        x = self.arriving(waveform, snr_db)
        for _ in range(6):
            turns = hertz * self.rng.uniform(-1, 1) * TIME + self.rng.random()
            echo = waveform * np.exp(2j * np.pi * turns)
            x = x + self.arriving(echo, snr_db - 11, self.rng.normal(13, 20))
        return x

    def static(self):
        """Ten crashes a second, of 20 to 40 dB and from anywhere."""
        x, rng = np.zeros_like(self.hiss), self.rng
        for start in rng.integers(COUNT - 50, size=20):
            crash = noise(rng, 50) * np.exp(-np.arange(50) / 10)
            snr_db, azimuth = rng.uniform(20, 40), rng.uniform(-180, 180)
            x[:, start : start + 50] += self.arriving(crash, snr_db, azimuth)
        return x


def stretch_energies(y, sent, start):
    """In each 40 ms: the signal's, fitted with a gain and a slope as it may fade, and the rest."""
    y, sent = (part[start : COUNT - 1024].reshape(-1, 1024) for part in (y, sent))
    basis = np.linalg.qr(np.stack([sent, sent * np.linspace(-1, 1, 1024)], 2))[0]
    kept = np.sum(np.abs(np.einsum("kni,kn->ki", basis.conj(), y)) ** 2, axis=1)
    return kept, np.sum(np.abs(y.astype(complex)) ** 2, axis=1) - kept


def heard_db(y, sent, start=COUNT // 2):
    """The SINR."""
    kept, rest = stretch_energies(y, sent, start)
    return 10 * np.log10(kept.sum() / rest.sum())


def gain_db(beamformer, x, sent):
    """Of its output over the best single antenna."""
    y = beamformer.process(x)[beamformer.delay :]
    return heard_db(y, sent) - max(heard_db(channel, sent) for channel in x)
