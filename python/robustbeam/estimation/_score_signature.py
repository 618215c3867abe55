"""The signature of the source that dominates an output, from its not being Gaussian.

One step of complex FastICA (Bingham and Hyvärinen, "A fast fixed-point algorithm for independent
component analysis of complex valued signals", International Journal of Neural Systems, 2000), in
each band. With the score g, g(y) − E[g′] y is uncorrelated with whatever else has leaked into y.
"""

import numpy as np
from scipy import fft

from robustbeam.estimation._band_subspaces import BandSubspaces
from robustbeam.estimation._tapered_spectra import filtered, flat_part, flat_samples

_SOFTNESS = 0.05  # of the power. The score y / |y| is rounded off below it.
_CHANCE = 10  # The snapshots times a squared coherence that noise reaches once in 20,000 bands.


def score_signatures(
    spectra: np.ndarray,
    skew: np.ndarray,
    weights: np.ndarray,
    bands: BandSubspaces,
    signatures: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """A (B, M, M) precision Λ, and the (B, M) signatures that were measured with it.

    From (M, T, F) `spectra`, and (B, M) `weights` with unit response to the `signatures` so far.
    All but the `spectra` are without the channels' (B, M) `skew` phasors.
    Λ is zero for a Gaussian signal.
    """
    count, bins = len(weights), spectra.shape[2]
    output = filtered(spectra, (weights * skew).repeat(bins // count, axis=0))
    y = flat_samples(output)
    squares = y.real**2 + y.imag**2
    gain = (squares + (_SOFTNESS * squares.mean() + 1e-300)) ** -0.5
    slope = gain.mean() - np.mean(squares * gain * gain * gain) / 2
    score = np.zeros(output.shape, np.complex64)
    score[:, flat_part(bins)] = y * (gain - slope)
    score = fft.fft(score, norm="ortho", overwrite_x=True).conj()

    def by_band(products: np.ndarray) -> np.ndarray:
        return products.sum(axis=0).reshape(count, -1).mean(axis=1, dtype=complex) / len(output)

    measured = np.array([by_band(row * score) for row in spectra]).T * skew.conj()
    gains = np.sum(weights.conj() * measured, axis=1) + 1e-300
    powers = by_band(np.square(output.real, dtype=float) + np.square(output.imag, dtype=float)).real
    coherence = np.abs(gains) ** 2 / (powers * by_band(score.real**2 + score.imag**2).real + 1e-300)
    strength = np.maximum(coherence * output.size / count - _CHANCE, 0) * powers
    inverse = bands.recomposed(1 / bands.values)
    own = np.einsum("bmk,bk->bm", inverse, signatures)
    own /= np.sqrt(np.sum(own * signatures.conj(), axis=1, keepdims=True).real)
    across = inverse - own[:, :, None] * own[:, None, :].conj()  # Its scale is not measured.
    return strength[:, None, None] * across, measured / gains[:, None]
