"""The sources in a window, and how far each is from a given signature."""

import functools
from dataclasses import dataclass

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Distances, Eigen, Separation, distance_to, normalised
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common


@dataclass(frozen=True)
class Sources:
    """The K sources in a window of M channels."""

    eigen: Eigen
    snapshots: int
    counted: int  # above the noise; if that is M − 1, the noise is separated too and K is M
    separation: Separation

    @classmethod
    def of(cls, x: np.ndarray, track: Track | None = None) -> "Sources":
        """In (M, N) zero-mean snapshots, of which one source may be the `track`'s."""
        eigen = Eigen.of(kernels.covariance(x))
        counted = estimation.count_sources(eigen.values, x.shape[1], common.SOURCE_MARGIN)
        # A lone weakest eigenvalue may be a source as well as noise.
        count = len(x) if counted == len(x) - 1 else counted
        # A drifting source looks like several, and to null the weak ones would null it. Its speed
        # says how strong those can be, and before that is known, they show as copies of it.
        if track and 0 < track.travel < limits.MOST_TRAVEL:
            above = np.sum(eigen.values > track.total_power * track.smear(x.shape[1]))
            ours = track.signature.vector[:, None]
            others = sum(distance_to(each, ours) > common.SAME_SOURCE for each in track.jammers.T)
            count = min(count, max(int(above), 1 + others))
        if track and count > 1 and x.shape[1] >= limits.COPY_WINDOW:
            z, y = kernels.product(eigen.whitener[:count], x), kernels.output(track.weights, x)
            is_own_source = estimation.fading_shares(z, y) < limits.COPY_SHARE
            count = 1 + int(np.flatnonzero(is_own_source).max(initial=0))
        return cls(eigen, x.shape[1], counted, estimation.separate(x, eigen, count))

    def __len__(self) -> int:
        return len(self.separation.mixing)

    @property
    def has_spare(self) -> bool:
        """Whether two eigenvalues are alike and least, which shows that they are noise."""
        return self.counted < len(self.eigen.values) - 1

    @property
    def is_dispersed(self) -> bool:
        """Whether any source's signature changes across the band."""
        return bool(self.separation.is_dispersed.any())

    @functools.cached_property
    def noise_power(self) -> float:
        """Of one channel. An overestimate if there are as many sources as channels."""
        return float(self.eigen.values[self.counted :].mean())

    @functools.cached_property
    def most_noise(self) -> np.ndarray:
        """(M,) the most that each channel's own noise can be."""
        return estimation.noise_bound(self.eigen, self.snapshots)

    @functools.cached_property
    def gains(self) -> np.ndarray:
        """(M,) each channel's, up to 1, if the sources are equally strong at all antennas."""
        strongest = np.argsort(-self.strengths)[: self.counted]  # Any other may be the noise.
        powers = np.sum(np.abs(self.signatures[:, strongest]) ** 2, axis=1) + 1e-300
        return np.maximum(np.sqrt(powers / powers.max()), limits.LEAST_GAIN)

    @functools.cached_property
    def whitener(self) -> np.ndarray:
        """(K, M), onto the signatures' span."""
        return self.eigen.whitener[: len(self)]

    @functools.cached_property
    def signatures(self) -> np.ndarray:
        """(M, K), with the sources' amplitudes."""
        return kernels.product(self.eigen.vectors[:, : len(self)], self.separation.signatures)

    @functools.cached_property
    def strengths(self) -> np.ndarray:
        """(K,) each one's power over the noise's, were all antennas given to it alone."""
        return np.sum(np.abs(self.separation.signatures) ** 2, axis=0) / self.noise_power

    @functools.cached_property
    def is_strong(self) -> np.ndarray:
        """(K,) whether each is well above what a noisy channel could pass for."""
        return (1 / self.most_noise) @ np.abs(self.signatures) ** 2 > common.STRONG

    def strong_besides(self, source: int | None) -> np.ndarray:
        """(M, J) the signatures of the other strong sources, strongest first."""
        order = np.argsort(-self.strengths)
        return self.signatures[:, order[self.is_strong[order] & (order != source)]]

    def distances(self, signature: np.ndarray, gains: np.ndarray) -> Distances:
        """To an (M,) `signature` of any scale, with both divided by the channels' `gains`."""
        found, eigen, expected = self.separation, self.eigen, normalised(signature / gains)
        if gains.min() < 1:
            found, eigen = estimation.equalised(found, eigen, gains)
        return estimation.distances(found, eigen, expected, common.STEERING_VARIANCE)
