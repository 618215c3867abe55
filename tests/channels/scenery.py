"""Waveforms and receivers for the scan's tests. Frequencies are in cycles a sample."""

import numpy as np
from robustbeam import Array

KRAKEN = Array.kraken(0.38)
N = 1 << 15
TIME = np.arange(N)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def band_noise(rng, width, count=N):
    kept = np.abs(np.fft.fftfreq(count)) < width / 2
    return np.fft.ifft(gaussian(rng, count) * kept) * count / np.sqrt(kept.sum())


def at(offset, s):
    return s * np.exp(2j * np.pi * offset * np.arange(len(s)))


def received(rng, *sources, array=KRAKEN):
    """Each source is an azimuth, a level in dB over the whole band's noise, and a waveform."""
    x = sum(10 ** (db / 20) * np.outer(array.steering(azimuth), s) for azimuth, db, s in sources)
    return x + gaussian(rng, *x.shape)


def filtered(x, response):
    return np.fft.ifft(np.fft.fft(x) * response(np.fft.fftfreq(x.shape[1])))


def values(scan, name):
    return [getattr(signal, name) for signal in scan.signals]


def likeness(signal, steering):
    return abs(np.vdot(signal.signature, steering)) ** 2 / len(steering) ** 2
