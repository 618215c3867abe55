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
    typical: complex
    coefficients: np.ndarray  # of the `_terms`, in the logarithm of the response over that

    @property
    def delay(self) -> float:
        return float(self.coefficients[1].imag)

    def at(self, frequency: float) -> complex:
        return complex(self.typical * np.exp(_terms(np.array([frequency]))[0] @ self.coefficients))

    def ripple(self, frequencies: np.ndarray) -> np.ndarray:
        """The logarithm of what the gain and the delay leave, in nepers + j radians."""
        return _terms(frequencies)[:, 2:] @ self.coefficients[2:]


def smooth_response(
    frequencies: np.ndarray, response: np.ndarray, variances: np.ndarray
) -> SmoothResponse:
    """Fit (K,) measurements, whose phases stay within half a turn of their mean."""
    typical = np.average(response / np.abs(response), weights=1 / variances)
    typical *= np.exp(np.average(np.log(np.abs(response / typical)), weights=1 / variances))
    measured, terms, trust = np.log(response / typical), _terms(frequencies), np.ones(len(response))
    profiles = [np.exp(-_LAGS / decay) / np.exp(-_LAGS / decay).sum() for decay in _DECAYS]
    ripples = [size * np.tile(np.sqrt(profile), 2) for profile in profiles for size in _SIZES]
    for _ in range(_ROUNDS):
        # A delay turns the phase, and leaves the gain alone.
        gain_costs, gains = _regressions(terms, 0, ripples, measured.real, trust / variances)
        costs, phases = _regressions(
            terms, _LIKELY_DELAY, ripples, measured.imag, trust / variances
        )
        best = (gains + 1j * phases)[np.argmin(gain_costs + costs)]
        misfits = np.abs(measured - terms @ best) ** 2 / variances
        if misfits.max() < _STRAY:
            break
        trust = np.minimum((_DEGREES_OF_FREEDOM + 2) / (_DEGREES_OF_FREEDOM + misfits), 1)
    return SmoothResponse(typical, best)


def _terms(frequencies: np.ndarray) -> np.ndarray:
    """(K, T): a constant, the phase of one sample's delay, and the waves."""
    angles = 2 * np.pi * frequencies[:, None]
    return np.hstack([angles**0, -angles, np.cos(angles * _LAGS), np.sin(angles * _LAGS)])


def _regressions(
    terms: np.ndarray, delay: float, ripples: list, values: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Under each prior on the terms' sizes: twice the negative log evidence, and coefficients."""
    sizes = np.array([np.r_[_ANY_GAIN, delay, ripple] for ripple in ripples])[..., None]
    normal = sizes * (terms.T * weights @ terms) * sizes.swapaxes(1, 2) + np.eye(terms.shape[1])
    scaled = np.linalg.solve(normal, sizes * (weights * values @ terms)[:, None])
    fitted = (sizes * scaled)[..., 0]
    misfits = (values - fitted @ terms.T) ** 2 @ weights + np.sum(scaled**2, axis=(1, 2))
    return misfits + np.linalg.slogdet(normal)[1], fitted
