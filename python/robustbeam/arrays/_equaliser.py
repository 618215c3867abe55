"""The filters that make each channel's response across the band that of channel 0.

The gains and phases are those at the reference's centre. Where the reference is absent, only the
gain and the delay are carried on. A tone gives no equaliser, and a weak or short reference a
smoother and less exact one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustbeam.estimation import BinSignatures, smooth_response

REACH = 16  # Taps to either side of the middle one.
MOST_REACH = 128
_GRID = (np.arange(1024) + 0.5) / 1024 - 0.5
# No short filter can delay by a fraction up to half the sample rate, where radios roll off anyway.
EDGE = 0.44
_UNMEASURED_WEIGHT = 1e-2  # Against a measured frequency, in the design.
# Where it has little weight a filter may swing up and raise the noise, so that weight grows until
# the filter's peak is within `_OVERSHOOT` of its target's.
_LEAST_WEIGHTS = np.logspace(-5, 0, 6)
_OVERSHOOT = 1.25
_FADE = 0.08  # Of the sample rate. Ripple ends this far from where it was measured.
_MOST_CORRECTION = 2.3  # Nepers, or 20 dB. To fill a deeper notch would only raise the noise.


@dataclass(frozen=True, eq=False)
class Equaliser:
    """A filter for each channel, which follows the correction of its gain and whole delay.

    Attributes
    ----------
    taps : (M, T) complex
        T is odd, and the middle tap is that of no delay.
    band : (low, high)
        Where the response was measured, in cycles a sample.
    sample_rate : float or None
        At which it was measured, in Hz.
    """

    taps: np.ndarray
    band: tuple[float, float] = (-0.5, 0.5)
    sample_rate: float | None = None

    @classmethod
    def fitted(
        cls, measured: BinSignatures, sample_rate: float | None
    ) -> tuple[Equaliser, np.ndarray]:
        """The inverse of the measured responses, but for their (M,) gains at the centre."""
        at, centre = measured.frequencies, measured.centre
        variances = measured.variances
        if len(variances) == 2:
            # Two channels cannot tell which has the noise, so where it grows the gain is in doubt.
            noise = 1 - measured.coherences
            variances = variances + np.maximum(noise - np.median(noise[1]), 0) ** 2 / 4
        distances = np.abs(_GRID[:, None] - at).min(axis=1)
        fade = np.cos(np.pi / 2 * np.minimum(distances / _FADE, 1)) ** 2
        targets, gains = [], [1 + 0j]
        for response, variance in zip(measured.responses[1:], variances[1:], strict=True):
            fit = smooth_response(at, response, variance)
            gains.append(fit.at(centre))
            ripple = fade * (fit.ripple(_GRID) - fit.ripple(np.array([centre])))
            ripple.real = np.clip(ripple.real, -_MOST_CORRECTION, _MOST_CORRECTION)
            targets.append(np.exp(2j * np.pi * (_GRID - centre) * fit.delay - ripple))
        taps = _designed(np.array(targets), np.maximum(fade**8, _UNMEASURED_WEIGHT), REACH)
        taps = np.vstack([np.arange(-REACH, REACH + 1) == 0, taps])
        return cls(taps, (at.min(), at.max()), sample_rate), np.array(gains)

    @property
    def delay(self) -> int:
        """The samples by which it holds back every channel."""
        return self.taps.shape[1] // 2

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """(M, K) factors that it applies at (K,) `frequencies` in cycles a sample."""
        step = np.exp(-2j * np.pi * frequencies)
        return np.polynomial.polynomial.polyval(step, self.taps.T) * step**-self.delay

    def skew_and_ripple(self) -> tuple[np.ndarray, np.ndarray]:
        """What it removes within its band: (M,) delays in samples, and (M,) gains in dB RMS."""
        low, high = np.clip(self.band, -EDGE, EDGE)
        frequencies = np.linspace(low, max(high, low + 1e-6), 256)
        factors = self.at(frequencies)
        slopes = np.polyfit(frequencies, np.unwrap(np.angle(factors)).T, 1)[0]
        return slopes / (2 * np.pi), np.std(20 * np.log10(np.abs(factors)), axis=1)

    def resampled(self, ratio: float, fractions: np.ndarray) -> Equaliser:
        """The same in hertz at `ratio` times the rate. It also removes (M,) `fractions` of lag."""
        before = _GRID * ratio
        targets = self.at(np.clip(before, -EDGE, EDGE))
        targets *= np.exp(2j * np.pi * np.outer(fractions, _GRID))
        reach = min(math.ceil(max(self.delay, REACH) * max(ratio, 1)), MOST_REACH)
        taps = _designed(targets, np.abs(before) <= EDGE, reach)
        low, high = np.clip(np.divide(self.band, ratio), -0.5, 0.5)
        return Equaliser(taps, (low, high), self.sample_rate and self.sample_rate * ratio)


def _designed(targets: np.ndarray, weights: np.ndarray, reach: int) -> np.ndarray:
    """The taps nearest to each row of `targets` on `_GRID`, by weighted least squares."""
    basis = np.exp(-2j * np.pi * np.outer(_GRID, np.arange(-reach, reach + 1)))
    weights = weights * (np.abs(_GRID) <= EDGE)
    taps = np.empty((len(targets), basis.shape[1]), complex)
    highest, left = _OVERSHOOT * np.abs(targets).max(axis=1), np.ones(len(targets), bool)
    for least in _LEAST_WEIGHTS:
        scales = np.sqrt(np.maximum(weights, least))[:, None]
        taps[left] = np.linalg.lstsq(scales * basis, scales * targets[left].T, rcond=None)[0].T
        left &= np.abs(taps @ basis.T).max(axis=1) > highest
        if not left.any():
            break
    return taps
