"""A channel's response as a gain, a delay and as much ripple as noisy measurements bear out.

The response's logarithm is fitted by Bayesian regression, with the ripple's size and fineness
chosen by their evidence (MacKay, "Bayesian interpolation", Neural Computation 4(3), 1992). Noise
alone then gives no ripple. Stray bins lose their weight as under Student's t (Lange, Little and
Taylor, "Robust statistical modeling using the t distribution", JASA 84(408), 1989).
"""

from typing import NamedTuple

import numpy as np

# Ripple is a sum of waves across the band, as from echoes this many samples away. The half
# samples let the band's two edges differ.
_LAGS = np.arange(1, 33) / 2
_DECAYS = (0.5, 1, 2, 4, 8)  # samples, in which their power may fall by e
_SIZES = np.append(0, np.logspace(-4, 0, 25))  # nepers RMS
_LIKELY_DELAY = 0.5  # samples, once the whole ones are removed
_ANY_GAIN = 10.0  # nepers or radians
_DEGREES_OF_FREEDOM = 4
_STRAY = 16  # variances. Noise alone leaves a bin this far off once in thousands.
_ROUNDS = 4


class SmoothResponse(NamedTuple):
    gain: complex  # at frequency 0
    delay: float  # samples
    waves: np.ndarray  # the ripple's complex coefficients

    def at(self, frequency: float) -> complex:
        ripple = self.ripple(np.array([frequency]))[0]
        return complex(self.gain * np.exp(ripple - 2j * np.pi * frequency * self.delay))

    def ripple(self, frequencies: np.ndarray) -> np.ndarray:
        """The logarithm of what the gain and the delay leave, in nepers + j radians."""
        return _waves(frequencies) @ self.waves


def smooth_response(
    frequencies: np.ndarray, response: np.ndarray, variances: np.ndarray
) -> SmoothResponse:
    """Fit (K,) measurements, whose phases stay within half a turn of their mean."""
    typical = np.average(response / np.abs(response), weights=1 / variances)
    typical *= np.exp(np.average(np.log(np.abs(response / typical)), weights=1 / variances))
    measured = np.log(response / typical)
    slope = -2 * np.pi * (frequencies - frequencies.mean())
    # Each is scaled by its likely size. A delay turns the phase, and leaves the gain alone.
    level = np.full((len(slope), 1), _ANY_GAIN)
    line, waves = np.column_stack([level, _LIKELY_DELAY * slope]), _waves(frequencies)
    trust = np.ones(len(response))
    for _ in range(_ROUNDS):
        scales = np.sqrt(trust / variances)
        gain = _Regression(level, waves, measured.real, scales)
        phase = _Regression(line, waves, measured.imag, scales)
        decay, size = divmod(int(np.argmin(gain.costs + phase.costs)), len(_SIZES))
        (mean,), gain_waves = gain.coefficients(decay, size)
        trend, phase_waves = phase.coefficients(decay, size)
        ripple = gain_waves + 1j * phase_waves
        fitted = _ANY_GAIN * mean + 1j * (line @ trend) + waves @ ripple
        misfits = np.abs(measured - fitted) ** 2 / variances
        if misfits.max() < _STRAY:
            break
        trust = np.minimum((_DEGREES_OF_FREEDOM + 2) / (_DEGREES_OF_FREEDOM + misfits), 1)
    delay = float(_LIKELY_DELAY * trend[1])
    at_zero = _ANY_GAIN * (mean + 1j * trend[0]) + 2j * np.pi * frequencies.mean() * delay
    return SmoothResponse(typical * np.exp(at_zero), delay, ripple)


def _waves(frequencies: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * np.outer(frequencies, _LAGS)
    return np.hstack([np.cos(angles), np.sin(angles)])


class _Regression:
    """Real `values` as a `trend` plus `waves`, with errors of 1 / `scales`, under every prior.

    `costs` has twice the negative log evidence for each decay and size, but for a constant.
    """

    def __init__(
        self, trend: np.ndarray, waves: np.ndarray, values: np.ndarray, scales: np.ndarray
    ) -> None:
        self._waves, self._values = scales[:, None] * waves, scales * values
        left, strengths, right = np.linalg.svd(scales[:, None] * trend, full_matrices=False)
        self._to_trend = (right.T * strengths / (1 + strengths**2)) @ left.T
        # Whatever the trend could explain counts as noise to the waves.
        whitened = np.column_stack([self._waves, self._values])
        whitened -= left * (1 - (1 + strengths**2) ** -0.5) @ (left.T @ whitened)
        gram = whitened.T @ whitened
        costs, self._solutions = [], []
        for decay in _DECAYS:
            profile = np.exp(-_LAGS / decay)
            prior = np.tile(np.sqrt(profile / profile.sum()), 2)
            powers, vectors = np.linalg.eigh(prior[:, None] * gram[:-1, :-1] * prior)
            along = vectors.T @ (prior * gram[:-1, -1])
            growths = 1 + np.outer(_SIZES**2, np.maximum(powers, 0))
            shrunk = np.outer(_SIZES**2, along) / growths
            costs.append(np.log(growths).sum(axis=1) - shrunk @ along)
            self._solutions.append(prior * (shrunk @ vectors.T))
        self.costs = np.array(costs)

    def coefficients(self, decay: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Of the trend and of the waves, under the prior with these indices."""
        of_waves = self._solutions[decay][size]
        return self._to_trend @ (self._values - self._waves @ of_waves), of_waves
