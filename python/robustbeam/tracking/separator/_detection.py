"""The sources in a window of snapshots whose channels have equal noise."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.kernels import Track, TrackKind
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._carriers import carrier_powers, strongest_carrier, without_carrier
from robustbeam.tracking.separator import _thresholds as limits
from robustbeam.tracking.separator._noise import noise_under

_PARTS = 8  # of a window. Each has a 64th of the smear that a steady motion leaves in the whole.


class Detections(NamedTuple):
    """K components on L live channels, strongest first."""

    window: int  # snapshots
    signatures: np.ndarray  # (L, K), with their amplitudes
    extractors: np.ndarray  # (K, L) rows that give each at unit power
    mixing: np.ndarray  # (K, K) variances: [k, j] of signature j within signature k
    kinds: list[TrackKind]
    noise: float | None  # of one channel; None if no antenna is spare to measure it with
    weakest: float  # eigenvalue
    carrier: float | None = None  # the frequency of one that several share, and that was left out

    def is_outlasted_by(self, track: Track) -> bool:
        """Whether that has been heard in many more snapshots, and so knows better."""
        return track.heard > self.window + common.CONVINCING_SNAPSHOTS


def detect(
    x: np.ndarray, mean: np.ndarray, noise_before: float | None, was_shared: bool
) -> Detections:
    """In (L, N) snapshots, of which `mean` may be a DC offset.

    A carrier that `was_shared` is left out even while a station is silent.
    """
    is_long = x.shape[1] >= kernels.LONGEST_BLOCK
    if (is_long or was_shared) and (carrier := strongest_carrier(x)) is not None:
        # Two near carriers are correlated for as long as a beat lasts. Their sidebands are not.
        found = _separate(without_carrier(x, carrier), noise_before)
        if (
            was_shared
            or np.sum(carrier_powers(kernels.product(found.extractors, x), carrier) > 1) > 1
        ):
            return found._replace(carrier=carrier)
    return _separate(x - mean[:, None], noise_before)


def _count(x: np.ndarray, eigen: Eigen, noise_before: float | None) -> tuple[int, float | None]:
    """How many components there are, and the noise if it can be told."""
    channels, window = x.shape
    count = estimation.count_sources(eigen.values, window)
    if count > 1:
        ratios, least = smears(x, window // _PARTS)
        if ratios[count - 1] > limits.SMEAR:
            return max(int(np.argmax(ratios > limits.SMEAR)), 1), least
    if count >= channels - 2 and _holds_source(x, eigen):
        is_known = noise_before and common.STRONG * noise_before < eigen.values[-1]
        return channels, noise_before if is_known else None
    # A lone source may be fainter than channels differ, since missing it costs all.
    faint = estimation.count_sources(eigen.values, window / 2, common.SOURCE_MARGIN)
    count = count or min(faint, 1)
    return count, float(eigen.values[count:].mean())


def _separate(x: np.ndarray, noise_before: float | None) -> Detections:
    window, eigen = x.shape[1], Eigen.of(kernels.covariance(x))
    (count, noise), weakest = _count(x, eigen, noise_before), float(eigen.values[-1])
    found = estimation.separate(x, eigen, count)
    signatures = eigen.vectors[:, :count] @ found.signatures
    extractors = found.extractors.conj().T @ eigen.whitener[:count]
    order = np.argsort(np.linalg.norm(extractors, axis=1))
    extractors = extractors[order]
    kinds = [TrackKind.SOURCE if found.is_distinct[k] else TrackKind.MIXTURE for k in order]
    if count > 1 and window >= limits.ECHO_WINDOW:
        y = kernels.product(extractors, x[:, -limits.LONG_WINDOW :])
        is_steady = np.array([estimation.kurtosis(row) < limits.STEADY_KURTOSIS for row in y])
        for k in np.flatnonzero(_are_echoes(y, is_steady)):
            kinds[k] = TrackKind.ECHO
    mixing = found.mixing[np.ix_(order, order)]
    return Detections(window, signatures[:, order], extractors, mixing, kinds, noise, weakest)


def _are_echoes(y: np.ndarray, is_original: np.ndarray) -> np.ndarray:
    """(K,) whether each of (K, N) outputs is mostly a filtered copy of an earlier original.

    By their magnitude-squared coherence, weighted by the copy's spectrum.
    """
    bands = estimation.band_covariances(y)[0]
    powers = bands.diagonal(axis1=1, axis2=2).real
    coherence = np.sum(np.abs(bands) ** 2 / powers[:, None], axis=0) / powers.sum(axis=0)[:, None]
    return (np.tril(coherence, -1) * is_original > limits.ECHO_COHERENCE).any(axis=1)


def _holds_source(x: np.ndarray, eigen: Eigen) -> bool:
    """Whether even the weakest eigenvector does, by its amplitude or its spectrum."""
    y = kernels.output(eigen.vectors[:, -1], x)
    by_chance = common.NOT_NOISE_KURTOSIS + common.NOISE_KURTOSIS_SCATTER / np.sqrt(len(y))
    return estimation.kurtosis(y) < 2 - by_chance or noise_under(x, eigen) is not None


def smears(x: np.ndarray, length: int) -> tuple[np.ndarray, float]:
    """(L,) how many times each eigenvalue exceeds its like in short parts, and the noise in those.

    One that is only a moving source's smear is far smaller in a part. A source's is not.
    """
    channels, length = len(x), max(length, kernels.TILE, 8 * len(x))
    parts = kernels.outer_sums(x, np.arange(0, x.shape[1] + 1, length)) / length
    whole = Eigen.of(parts.mean(axis=0)).values
    short = np.maximum(np.linalg.eigvalsh(parts).mean(axis=0)[::-1], whole[-1] / 1e6)
    # So few snapshots make the least of k equal eigenvalues too small.
    short /= (1 - np.sqrt(np.arange(1, channels + 1) / length)) ** 2
    return whole / short, float(short[-1])
