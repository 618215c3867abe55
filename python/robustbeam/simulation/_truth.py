"""The SINR of a filter on each antenna, and the best such filters, from a scene's spectra."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustbeam.simulation._source import Source
from robustbeam.simulation._transmitter import Transmitter

MOST_TAPS = 1024
MOST_WEIGHTS = 2048  # Antennas times taps. The solve takes seconds there.
FREQUENCIES = np.fft.fftfreq(8192, 1)  # Fine enough for the longest filter behind the latest echo.
_SAMPLES = 2**17  # of a waveform, to measure its spectrum
_SLOWEST_SWEEP = 2048  # samples. Any slower one is as flat.


class Spectra(NamedTuple):
    """A scene at the K `frequencies` that count. The first of the S sources is the wanted one."""

    frequencies: np.ndarray  # (K,) in cycles a sample
    responses: list[np.ndarray]  # S of (M, K)
    powers: list[np.ndarray]  # S of (K,)
    noise: float  # on each channel, at each frequency

    def sinr(self, weights: np.ndarray, delay: float) -> float:
        """Of (M, taps) `weights`. Distortion of the wanted signal counts as noise."""
        bins = np.round(self.frequencies * len(FREQUENCIES)).astype(int)
        filters = np.fft.fft(weights.conj(), len(FREQUENCIES))[:, bins]
        wanted, *others = (np.sum(filters * response, axis=0) for response in self.responses)
        wanted = wanted * np.exp(2j * np.pi * self.frequencies * delay)
        gain = np.average(wanted, weights=self.powers[0])
        errors = zip([wanted - gain, *others], self.powers, strict=True)
        unwanted = sum(np.abs(error) ** 2 @ power for error, power in errors)
        unwanted += self.noise * np.linalg.norm(filters) ** 2
        return float(abs(gain) ** 2 * self.powers[0].sum() / unwanted) if unwanted else 0.0

    def wiener(self, taps: int, delay: float) -> np.ndarray:
        """(M, taps) weights of the highest `sinr`, with a gain of 1 (Wiener 1949)."""
        channels, lags = len(self.responses[0]), np.arange(taps)
        by_lag = np.zeros((taps, channels, channels), complex)
        cross = np.zeros((taps, channels), complex)
        for lag in lags:
            turns = np.exp(2j * np.pi * self.frequencies * lag)
            by_lag[lag] = self.noise * turns.sum() * np.eye(channels)
            for response, power in zip(self.responses, self.powers, strict=True):
                by_lag[lag] += (response * (power * turns)) @ response.conj().T
            late = np.exp(2j * np.pi * self.frequencies * (delay - lag))
            cross[lag] = self.responses[0] @ (self.powers[0] * late)
        both_ways = np.concatenate([by_lag[:0:-1].conj().swapaxes(1, 2), by_lag])
        blocks = both_ways[taps - 1 + lags - lags[:, None]]
        covariance = blocks.swapaxes(1, 2).reshape(taps * channels, -1)
        w = np.linalg.lstsq(covariance, cross.ravel(), rcond=1e-14)[0]
        w *= self.powers[0].sum() / np.vdot(cross.ravel(), w)
        return w.reshape(taps, channels).T


@functools.lru_cache(256)
def spectrum(source: Source, sample_rate: float | None) -> np.ndarray:
    """The shares of a source's power at `FREQUENCIES`, measured on its waveform (Welch 1967)."""
    period = min(source.sweep_period, _SLOWEST_SWEEP)
    steady = replace(source, duty=1, audio=None, sweep_period=period)
    sent = Transmitter(np.random.default_rng(0)).send(steady, sample_rate, _SAMPLES, None)
    length = len(FREQUENCIES)
    segments = sliding_window_view(sent, length)[:: length // 4] * np.hanning(length)
    power = np.sum(np.abs(np.fft.fft(segments)) ** 2, axis=0)
    return power / power.sum()
