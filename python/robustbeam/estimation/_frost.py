"""The taps that pass a signature undistorted, and as little else as they can.

Frost, "An algorithm for linearly constrained adaptive array processing", Proceedings of the IEEE,
1972. The constraint is a penalty here, since a signature that changes across the band has no exact
inverse of finite length. Outer taps are left at zero unless they remove more than chance would
(Akaike, "Fitting autoregressive models for prediction", Ann. Inst. Statistical Mathematics, 1969).
"""

import numpy as np
from scipy import fft
from scipy.linalg import solve_triangular

_STIFFNESS = 30  # Distortion costs this many times its power,
_LEAST_STIFFNESS = 0.3  # and where the signal is weak, as if it had this share of its mean power.
# Times what chance would remove. Akaike's 2 is too little, as the penalty inflates what is removed.
_WORTH_A_TAP = 10


def frost_taps(
    covariances: np.ndarray,
    signatures: np.ndarray,
    powers: np.ndarray,
    loading: np.ndarray,
    taps: int,
    snapshots: float,
) -> np.ndarray:
    """(M, taps) w, for y[n] = Σ conj(w[m, k]) x[m, n − k], which is (taps − 1) // 2 samples late.

    For each of F bins: the (M, M) covariance, the (M,) signature, the output's power and a loading.
    """
    bins, size = signatures.shape
    penalty = _STIFFNESS * powers + _LEAST_STIFFNESS * powers.mean()
    cost = penalty[:, None, None] * signatures[:, :, None] * signatures[:, None, :].conj()
    cost += covariances
    cost[:, range(size), range(size)] += loading[:, None]
    delay = (taps - 1) // 2
    lags = np.array(sorted(range(-delay, taps - delay), key=abs))  # From the middle outwards.
    blocks = fft.ifft(cost, axis=0, overwrite_x=True)[(lags - lags[:, None]) % bins]
    wanted = fft.ifft((penalty + powers)[:, None] * signatures, axis=0)[-lags % bins]
    # The factor's leading part is that of fewer taps. NumPy's frees the GIL, unlike SciPy's.
    lower = np.linalg.cholesky(blocks.swapaxes(1, 2).reshape(taps * size, -1).astype(complex))
    projections = solve_triangular(lower, wanted.ravel(), lower=True)
    removed = np.cumsum(np.abs(projections) ** 2)[size - 1 :: size]
    by_chance = powers.mean() * (size - 1) / snapshots
    used = 1 + int(np.argmax(removed - _WORTH_A_TAP * by_chance * np.arange(taps)))
    projections[used * size :] = 0
    solution = solve_triangular(lower, projections, "C", lower=True)
    weights = np.zeros((size, taps), complex)
    weights[:, delay + lags] = solution.reshape(taps, size).T
    return weights


def tap_spectra(weights: np.ndarray, bins: int) -> np.ndarray:
    """(F, M) w(f) of (M, taps) weights less their delay: they give w(f)^H x(f)."""
    padded = np.zeros((bins, len(weights)), complex)
    padded[np.arange(weights.shape[1]) - (weights.shape[1] - 1) // 2] = weights.T
    return fft.ifft(padded, axis=0, norm="forward", overwrite_x=True)
