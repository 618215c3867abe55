"""The sources in a window, and which of them is the wanted one."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Distances, Eigen, Separation, Signature
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._settings import Settings, Trail


@dataclass(frozen=True)
class Sources:
    """The K sources in a window of M channels."""

    eigen: Eigen
    counted: int  # above the noise; if that is M − 1, the noise is separated too and K is M
    separation: Separation
    distances: Distances  # from the user's steering vector

    @classmethod
    def of(cls, x: np.ndarray, steering: np.ndarray) -> "Sources":
        """In (M, N) zero-mean snapshots."""
        eigen = Eigen.of(kernels.covariance(x))
        counted = estimation.count_sources(eigen.values, x.shape[1], limits.SOURCE_MARGIN)
        # A lone weakest eigenvalue may be a source as well as noise.
        separation = estimation.separate(x, eigen, len(x) if counted == len(x) - 1 else counted)
        distances = estimation.distances(separation, eigen, steering, limits.STEERING_VARIANCE)
        return cls(eigen, counted, separation, distances)

    @functools.cached_property
    def noise_power(self) -> float:
        """Of one channel. An overestimate if there are as many sources as channels."""
        return float(self.eigen.values[self.counted :].mean())

    @functools.cached_property
    def span(self) -> np.ndarray:
        """(M, K) orthonormal columns that span the signatures."""
        return self.eigen.vectors[:, : len(self.separation.mixing)]

    @functools.cached_property
    def whitener(self) -> np.ndarray:
        """(K, M), onto that span."""
        return self.eigen.whitener[: len(self.separation.mixing)]

    @functools.cached_property
    def signatures(self) -> np.ndarray:
        """(M, K), with the sources' amplitudes."""
        return kernels.product(self.span, self.separation.signatures)

    @functools.cached_property
    def strengths(self) -> np.ndarray:
        """(K,) each one's power over the noise's, were all antennas given to it alone."""
        return np.sum(np.abs(self.separation.signatures) ** 2, axis=0) / self.noise_power

    def strong_besides(self, source: int | None) -> np.ndarray:
        """(M, J) the signatures of the other strong sources, strongest first."""
        order = np.argsort(-self.strengths)
        return self.signatures[
            :, order[(self.strengths[order] > limits.STRONG) & (order != source)]
        ]

    def weights(self, signature: np.ndarray) -> np.ndarray:
        """(M,) the best for that signature, with unit response to it."""
        return estimation.eigenspace_weights(self.eigen, len(self.separation.mixing), signature)


class Choice(NamedTuple):
    source: int
    is_known: bool  # whether it is the source that was received before
    odds: float  # that an unrelated source, or a channel's excess noise, would be as near


def choose(sources: Sources, settings: Settings, known: Signature | None) -> Choice | None:
    """Of the sources near enough to be the wanted one, the least likely to be so near by chance."""
    found, channels = sources.distances, len(settings.steering)
    if settings.trail:
        return _choose_on_trail(sources, settings.trail, channels)
    is_known = np.zeros(len(found.least), bool)
    if known is not None:
        to_known = estimation.distances(
            sources.separation, sources.eigen, known.vector, limits.STEERING_VARIANCE
        )
        is_known = to_known.likely < limits.SAME_SOURCE
    near = _near_enough(found, settings, limits.KNOWN_MARGIN * is_known)
    is_open = settings.mismatch is None and (known is None or is_known.any())
    if is_open and not (sources.strengths[near] > limits.AUDIBLE).any():
        lone = _lone(sources, channels)
        near = lone if lone.any() else near
    if not near.any():
        return None
    favour = np.where(is_known, limits.KNOWN_FAVOUR, 1)
    favour = favour * np.where(sources.separation.is_distinct, limits.DISTINCT_FAVOUR, 1)
    odds, favoured = estimation.odds_of_distance(
        np.array([found.likely, favour * found.likely]), channels - found.blurred
    )
    index = int(np.argmin(np.where(near, favoured, np.inf)))
    return Choice(index, bool(is_known[index]), float(odds[index]))


def _choose_on_trail(sources: Sources, trail: Trail, channels: int) -> Choice | None:
    """The source nearest to the one that is followed, unless it is more like one of its jammers."""
    found = sources.distances
    powers = sources.strengths * sources.noise_power
    is_as_strong = np.abs(np.log(powers / trail.power)) < np.log(limits.FOLLOW_LEVEL)
    is_near = (found.likely < limits.SAME_SOURCE) | (is_as_strong & (found.least < trail.reach))
    for jammer in trail.companions.T:
        to_jammer = estimation.distances(
            sources.separation, sources.eigen, _unit(jammer), limits.STEERING_VARIANCE
        ).likely
        # Each jammer accounts for one source: the nearest, or of those the nearest in power.
        strength = np.vdot(jammer, jammer).real / sources.noise_power
        unlike = to_jammer + limits.FOLLOW_LEVEL_DISTANCE * np.abs(
            np.log10(sources.strengths / strength)
        )
        ours = found.likely + limits.FOLLOW_LEVEL_DISTANCE * np.abs(np.log10(powers / trail.power))
        nearest = np.argmin(unlike)
        is_near[nearest] &= ours[nearest] < unlike[nearest]
    if not is_near.any():
        return None
    odds = estimation.odds_of_distance(found.likely, channels - found.blurred)
    index = int(np.argmin(np.where(is_near, odds, np.inf)))
    return Choice(index, True, float(odds[index]))


def _unit(signature: np.ndarray) -> np.ndarray:
    """With a power of 1 an element."""
    return signature * (np.sqrt(len(signature)) / max(np.linalg.norm(signature), 1e-150))


def _lone(sources: Sources, channels: int) -> np.ndarray:
    """A mask of the one source that dominates, if it is plainly the one meant, though far off."""
    others = sources.strengths.sum() - sources.strengths - (len(sources.strengths) - 1)
    farthest = min(limits.LONE_FARTHEST, estimation.distance_of_odds(limits.LONE_ODDS, channels))
    return (sources.strengths > limits.LONE_DOMINANCE * others) & (
        sources.distances.likely < farthest
    )


def _near_enough(found: Distances, settings: Settings, margin: np.ndarray) -> np.ndarray:
    if settings.mismatch is not None:
        slack = limits.STATED_SLACK * settings.mismatch + limits.STATED_LEAST_SLACK
        stated = settings.mismatch + min(slack, limits.STATED_MOST_SLACK) + margin
        return (found.least < stated) & (found.likely < np.maximum(stated, limits.FARTHEST))
    channels = len(settings.steering)
    near = min(limits.NEAR, estimation.distance_of_odds(limits.MOST_ODDS, channels))
    odds = estimation.odds_of_distance(
        np.maximum(found.likely - margin, 0), channels - found.blurred
    )
    is_unlikely = odds < limits.MOST_ODDS * limits.BLURRED_ODDS ** np.minimum(found.blurred, 1)
    return (found.likely < near + margin) | (
        is_unlikely & (found.likely < limits.FARTHEST + margin)
    )


def distance_to(vector: np.ndarray, columns: np.ndarray) -> float:
    """The sine of the angle between an (M,) vector and the span of (M, K) columns."""
    inside = np.linalg.norm(vector.conj() @ np.linalg.qr(columns)[0]) if columns.size else 0
    return float(np.sqrt(abs(1 - (inside / np.linalg.norm(vector)) ** 2)))
