"""Each channel's own noise, and what the channels have in common.

Sources are common to the channels, and noise is not: a covariance is of low rank plus a diagonal.
That is factor analysis (Lawley and Maxwell, "Factor Analysis as a Statistical Method", 1971).
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._source_count import count_in_each

# For counting the sources: while the channels' noise may be badly misjudged, and after that.
_COARSE_MARGIN, _MARGIN = 6.0, 2.0
_SNAPSHOTS_A_SEGMENT = 4000  # They give a channel's noise to about 2%.
_MOST_SEGMENTS = 64
_BINS_FOR_THE_WHOLE = 512
_ROUNDS = 3
_UNEQUAL_GAINS = 10.0  # Channels whose powers differ by less may only hear the sources differently.
# The weight of the last round's answer, which stands where sources hide the noise.
_INERTIA = 0.03
_LARGEST_STEP = 4.0
_ITERATIONS = 40


def noise_bound(eigen: Eigen, snapshots: float) -> np.ndarray:
    """(..., M) the most that each channel's own noise can be, from covariances of `snapshots`.

    It is what the other channels cannot predict: M / (M − K) times the truth with K strong sources.
    """
    size = eigen.values.shape[-1]
    precisions = np.einsum("...mk,...k->...m", np.abs(eigen.vectors) ** 2, 1 / eigen.values)
    return 1 / precisions / (1 - (size - 1) / max(snapshots, size))


def common_factor(correlations: np.ndarray) -> np.ndarray:
    """The (..., M) amplitudes of one signal in (..., M, M) covariances with unit diagonals.

    By least squares off the diagonal (Harman and Jones, "Factor analysis by minimizing residuals",
    Psychometrika, 1966). Two channels are taken to be equally noisy.
    """
    off_diagonal = correlations * (1 - np.eye(correlations.shape[-1]))
    shares = np.exp(1j * np.angle(correlations[..., 0]))
    for _ in range(_ITERATIONS):
        powers = np.abs(shares) ** 2
        others = powers.sum(axis=-1, keepdims=True) - powers + 1e-12
        shares = (shares + np.einsum("...ij,...j->...i", off_diagonal, shares) / others) / 2
    return shares


def relative_noise(covariances: np.ndarray, snapshots: float) -> np.ndarray:
    """(F, M) noise powers, up to a factor for each frequency. They vary smoothly with frequency.

    `covariances` is (F, M, M), each from that many independent `snapshots`.
    """
    bins, channels = covariances.shape[:2]
    count = int(np.clip(bins * snapshots / _SNAPSHOTS_A_SEGMENT, 1, min(bins, _MOST_SEGMENTS)))
    segments = np.array_split(np.arange(bins), count)
    # Where sources hide a segment's noise, the whole band's is the best guess.
    sample = covariances[:: max(1, bins // _BINS_FOR_THE_WHOLE)]
    logs = np.log(noise_bound(Eigen.of(sample), snapshots))
    guesses = _by_power(sample), np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    # The guess that needs the fewest sources, or the first if they need as many.
    whole = min(
        guesses, key=lambda n: round(_split(sample, snapshots, n, _COARSE_MARGIN)[1].mean())
    )
    for margin in (_COARSE_MARGIN, _MARGIN):
        whole = _refined(sample, snapshots, whole, margin)
    logs = np.log([_refined(covariances[each], snapshots, whole, _MARGIN) for each in segments])
    logs -= logs.mean(axis=1, keepdims=True)
    middles = [segment.mean() for segment in segments]
    return np.exp([np.interp(np.arange(bins), middles, logs[:, m]) for m in range(channels)]).T


def _by_power(covariances: np.ndarray) -> np.ndarray:
    """(M,) the channels' powers, if those show unequal gains. Otherwise their noise is equal."""
    powers = np.median(np.einsum("fmm->fm", covariances).real, axis=0)
    return powers if powers.max() > _UNEQUAL_GAINS * powers.min() > 0 else np.ones(len(powers))


def _split(
    covariances: np.ndarray, snapshots: float, noise: np.ndarray, margin: float
) -> tuple[Eigen, np.ndarray]:
    """The eigenvalues and eigenvectors against that `noise`, and how many are sources."""
    eigen = Eigen.of(covariances / np.sqrt(np.outer(noise, noise)))
    return eigen, count_in_each(eigen.values, snapshots, margin)


def _refined(
    covariances: np.ndarray, snapshots: float, noise: np.ndarray, margin: float
) -> np.ndarray:
    """(M,) noise powers, from a guess at them."""
    for _ in range(_ROUNDS):
        eigen, counts = _split(covariances, snapshots, noise, margin)
        values, is_noise = eigen.values, np.arange(len(noise)) >= counts[:, None]
        level = np.mean(values, axis=1, where=is_noise, keepdims=True)
        basis = eigen.vectors * is_noise[:, None]
        # Noise of powers ψ puts |P|² ψ on the diagonal, after the projection P away from sources.
        spread = np.mean(np.abs(basis @ basis.conj().swapaxes(1, 2)) ** 2, axis=0)
        excess = np.mean(np.sum(np.abs(basis) ** 2 * (values / level - 1)[:, None], axis=2), axis=0)
        weights, axes = np.linalg.eigh(spread)
        step = 1 + axes @ (excess @ axes / (weights + _INERTIA))
        noise = noise * np.clip(step, 1 / _LARGEST_STEP, _LARGEST_STEP)
    return noise
