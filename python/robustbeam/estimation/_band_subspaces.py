"""The eigenvectors of each narrow band, and which of them a signature lies within.

A source's signature is orthogonal to the eigenvectors that are much weaker than it is (Schmidt,
"Multiple emitter location and signal parameter estimation", IEEE Trans. Antennas and Propagation,
1986), to within the errors of Kaveh and Barabell, "The statistical performance of the MUSIC and the
minimum-norm algorithms", IEEE Trans. Acoustics, Speech, and Signal Processing, 1986.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from robustbeam.estimation._eigen import DYNAMIC_RANGE, Eigen
from robustbeam.estimation._factor_analysis import noise_bound
from robustbeam.estimation._source_count import count_in_each

# A source whose signature turns steadily with frequency shows a second eigenvalue in each band. The
# next band has 12 times as much in that direction, and a true source must exceed 3 times that.
_NEIGHBOUR_RATIO, _LEAK_MARGIN = 12, 3
_TAIL = 2  # The steering error's distribution falls as this power: large errors do happen.
_TYPICAL_OVERLAP = 0.3  # the squared cosine between two sources' signatures
_BEST_PRECISION = 1e-6  # as a variance: what a smooth model can follow
# Fitting noisy constraints draws a signature towards the strongest source, which meets them better.
# So all bands together are trusted only as far as this many.
_BANDS_TRUSTED = 2
_CONTINUOUS = 0.95  # a cosine between neighbouring bands' eigenvectors, if they are one source's
_FLOOR_SHARE = 0.1  # So many of the bands, the quietest, hold only noise.


@dataclass(frozen=True)
class BandSubspaces:
    """B bands of M channels, in the order of the FFT."""

    frequencies: np.ndarray  # (B,) in cycles a sample
    values: np.ndarray  # (B, M), largest first
    vectors: np.ndarray  # (B, M, M), as columns
    snapshots: float  # in each band
    counts: np.ndarray  # (B,) sources above the noise: M − 1 at most
    is_source: np.ndarray  # (B, M): counted, and not merely a stronger source's change in the band

    @classmethod
    def of(cls, bins: np.ndarray, bands: int, snapshots: float, margin: float) -> "BandSubspaces":
        """From the (F, M, M) covariances of `bins`, which rest on so many `snapshots` in all."""
        size = bins.shape[1]
        covariances = bins.reshape(bands, -1, size, size).mean(axis=1)
        eigen = Eigen.of(covariances)
        values = np.maximum(eigen.values, DYNAMIC_RANGE * eigen.values.max())
        vectors = eigen.vectors
        counts = count_in_each(values, snapshots / bands, margin)
        beside = [
            np.sum(vectors.conj() * (np.roll(covariances, shift, axis=0) @ vectors), axis=1).real
            for shift in (1, -1)
        ]
        leaks = np.maximum(np.minimum(*beside) - values, 0) / _NEIGHBOUR_RATIO
        is_source = np.arange(size) < counts[:, None]
        is_source &= values > _LEAK_MARGIN * leaks + values[:, -1:]
        is_source[[bands // 2 - 1, bands // 2], 1:] = False  # The band's two edges alias there.
        frequencies = np.fft.fftfreq(len(bins), 1).reshape(bands, -1).mean(axis=1)
        return cls(frequencies, values, vectors, snapshots / bands, counts, is_source)

    def turned(self, phasors: np.ndarray) -> "BandSubspaces":
        """As if each channel had been multiplied by its column of the (B, M) `phasors`."""
        return replace(self, vectors=self.vectors * phasors[:, :, None])

    @functools.cached_property
    def has_spare(self) -> np.ndarray:
        """(B,) whether two eigenvalues are alike and least, which shows that they are noise."""
        return self.counts < self.values.shape[1] - 1

    @functools.cached_property
    def noise(self) -> np.ndarray:
        """(B,) of one channel. With no spare, the least eigenvalue may be a source on the floor."""
        is_noise = np.arange(self.values.shape[1]) >= self.counts[:, None]
        means = np.sum(self.values * is_noise, axis=1) / is_noise.sum(axis=1)
        floor = np.sort(means)[int(_FLOOR_SHARE * len(means))]
        return np.where(self.has_spare, means, np.minimum(means, floor))

    @functools.cached_property
    def most_noise(self) -> np.ndarray:
        """(M,) the most that each channel's own noise can be, in the typical band."""
        return np.median(noise_bound(Eigen(self.values, self.vectors), self.snapshots), axis=0)

    def along(self, signatures: np.ndarray) -> np.ndarray:
        """(B, M) coordinates of (B, M) `signatures` along the eigenvectors."""
        return np.einsum("bmk,bm->bk", self.vectors.conj(), signatures)

    def shares(self, signatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(B, M) each eigenvector's share of the `signatures`, and that of all weaker ones."""
        shares = np.abs(self.along(signatures)) ** 2 + 1e-30
        shares /= shares.sum(axis=1, keepdims=True)
        weaker = np.zeros_like(shares)
        weaker[:, :-1] = np.cumsum(shares[:, :0:-1], axis=1)[:, ::-1]
        return shares, weaker

    def evidence(self, weaker: np.ndarray, error: float) -> np.ndarray:
        """(B, M) log odds, against chance, that the signature's own eigenvector is each one.

        `weaker` is from `shares`, and `error` is the share that a typical steering error takes.
        """
        stronger = np.arange(weaker.shape[1])
        spare = np.maximum(stronger[::-1], 1)
        by_error = _TAIL * np.log(error) - (spare + _TAIL) * np.log(error + weaker)
        by_chance = stronger * np.log(np.maximum(1 - weaker, 1e-30))
        return (
            by_error
            - by_chance
            + special.betaln(spare, stronger + 1)
            - special.betaln(spare, _TAIL)
        )

    def by_source(self, values: np.ndarray) -> np.ndarray:
        """(B, M) `values` of the eigenvectors, averaged over the bands that each runs on into."""
        runs = self._runs(self.vectors, self.is_source)
        return (np.bincount(runs.ravel(), values.ravel()) / np.bincount(runs.ravel()))[runs]

    def connected(self, indices: np.ndarray, allowed: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(B,) the `allowed` bands that a seed's eigenvector, by its `indices`, runs on into."""
        runs = self._runs(self.vectors[range(len(indices)), :, indices], allowed)
        return np.isin(runs, runs[seeds])

    def _runs(self, vectors: np.ndarray, is_there: np.ndarray) -> np.ndarray:
        """A number for each of (B, M, ...) `vectors`, which it shares with its like next door."""
        order, is_new = np.argsort(self.frequencies), np.ones_like(is_there)
        overlaps = np.abs(np.sum(vectors[order[1:]] * vectors[order[:-1]].conj(), axis=1))
        is_new[1:] = (overlaps < _CONTINUOUS) | ~is_there[order[1:]] | ~is_there[order[:-1]]
        return (np.cumsum(is_new.T) - 1).reshape(is_new.T.shape).T[np.argsort(order)]

    def precision(self, shares: np.ndarray, own: np.ndarray) -> np.ndarray:
        """(B, M, M) Λ, such that b^H Λ b is the misfit of a signature b of norm √M.

        `own` is (B,): the index of its eigenvector in each band, or M − 1 where that is not known.
        """
        values, size = self.values, self.values.shape[1]
        level, share = (np.take_along_axis(part, own[:, None], 1) for part in (values, shares))
        is_weaker, noise = np.arange(size) > own[:, None], values[:, -1:]
        gaps = np.maximum(level - values, DYNAMIC_RANGE * level)
        by_noise = size * share * (values / gaps) * (level / gaps) / self.snapshots
        # A weaker source's eigenvector is not quite orthogonal to the signature, in any band.
        others = (values - noise) * (np.arange(size) < self.counts[:, None]) / gaps[:, -1:]
        by_others = _TYPICAL_OVERLAP * size * share * others**2
        variances = (by_noise + _BEST_PRECISION) / _BANDS_TRUSTED + by_others
        weights = is_weaker / variances / max(is_weaker.any(axis=1).sum(), 1)
        return self.recomposed(weights)

    def recomposed(self, values: np.ndarray) -> np.ndarray:
        """(B, M, M) with the same eigenvectors, and these (B, M) eigenvalues."""
        return (self.vectors * values[:, None, :]) @ self.vectors.conj().swapaxes(1, 2)

    def powers(self, signatures: np.ndarray, own: np.ndarray) -> np.ndarray:
        """(B,) Capon's estimate for the `signatures`, over the eigenvectors down to their `own`."""
        inside = np.arange(self.values.shape[1]) <= own[:, None]
        return 1 / np.sum(inside * np.abs(self.along(signatures)) ** 2 / self.values, axis=1)

    def blurs(self, own: np.ndarray, powers: np.ndarray, variance: float) -> np.ndarray:
        """(B,) the share of the output that a signature's error along the other sources adds.

        That error has this `variance`, or less along a source so weak that `precision` shows it.
        """
        level = np.take_along_axis(self.values, own[:, None], 1)
        is_other = self.is_source & (np.arange(self.values.shape[1]) != own[:, None])
        by_error, by_leak = variance * powers[:, None] / self.values, self.values / level
        return np.sum(is_other * np.minimum(by_error, _TYPICAL_OVERLAP * by_leak), axis=1)

    def weights(self, signatures: np.ndarray, loading: np.ndarray) -> np.ndarray:
        """(B, M) minimum variance with (B,) `loading`, and unit response to the `signatures`."""
        rotated = self.along(signatures) / (self.values + loading[:, None])
        weights = np.einsum("bmk,bk->bm", self.vectors, rotated)
        return weights / np.sum(weights * signatures.conj(), axis=1, keepdims=True).real
