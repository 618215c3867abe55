"""Data association: which of a window's sources is the wanted one."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import Distances, distance_to, normalised
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common


class Look(NamedTuple):
    """A window's sources, against the user's steering vector as these channels would show it."""

    sources: Sources
    settings: Settings
    steering: np.ndarray
    gains: np.ndarray
    distances: Distances

    @classmethod
    def at(cls, sources: Sources, settings: Settings) -> "Look":
        """Uneven powers are put down to the channels only if a source then fits better."""
        a, even, gains = settings.steering, np.ones(len(settings.steering)), sources.gains
        look = cls(sources, settings, a, even, sources.distances(a, even))
        if not len(sources) or gains.min() > limits.UNEVEN_GAIN:
            return look
        # A measured steering vector has the gains in it already.
        a = normalised(a * (gains / np.maximum(np.abs(a) / np.abs(a).max(), gains)))
        uneven = cls(sources, settings, a, gains, sources.distances(a, gains))
        favour = limits.EVEN_FAVOUR * gains.min() ** 2
        fits = look.odds.min() < min(favour * uneven.odds.min(), common.MOST_ODDS)
        return look if fits else uneven

    @property
    def odds(self) -> np.ndarray:
        """(K,) that an unrelated source would be as near. A blurred one is near to any look."""
        found = self.distances
        return estimation.odds_of_distance(found.likely, len(self.gains) - found.blurred)


class Choice(NamedTuple):
    source: int
    is_tracked: bool  # whether it is the source that was received before
    mean_distance: float


def choose(look: Look, track: Track | None) -> Choice | None:
    """Of the sources near enough to be the wanted one, the least likely to be so near by chance."""
    sources, settings, steering, _, found = look
    if not len(sources) or settings.design is Design.INVERSION:
        return None
    near, mean, is_tracked = _near_enough(look), found.least, np.zeros(len(sources), bool)
    if track:
        is_tracked = _in_gate(sources, track)
        # A fade takes a signature far from the look for a while, so its mean is what counts.
        mean = np.where(is_tracked, track.averaged(track.mean_distance, mean), mean)
        reach = common.FARTHEST if settings.mismatch is None else settings.mismatch
        near |= is_tracked & (mean < reach)
    if track and track.is_convincing and settings.follow:
        near = is_tracked
    elif settings.mismatch is None and not (sources.strengths[near] > common.AUDIBLE).any():
        lone = _lone(look) & (is_tracked | (track is None))
        near = lone if lone.any() else near
    if not near.any():
        return None
    favour = np.where(is_tracked, limits.TRACK_FAVOUR, 1)
    favour = favour * np.where(sources.separation.is_distinct, limits.DISTINCT_FAVOUR, 1)
    favoured = estimation.odds_of_distance(favour * found.likely, len(steering) - found.blurred)
    index = int(np.argmin(np.where(near, favoured, np.inf)))
    return Choice(index, bool(is_tracked[index]), float(mean[index]))


def _in_gate(sources: Sources, track: Track) -> np.ndarray:
    """(K,) whether each is where the track can be by now, and less like one of its jammers."""
    if (track.is_unbroken and not track.is_rough) or 0 < track.travel < common.SAME_SOURCE:
        # A fade turns a signature, or a jammer hides its motion, but the weights still pass it.
        passed = np.abs(track.weights.conj() @ sources.signatures) ** 2 / track.power
        is_passed = passed > common.LONE_DOMINANCE * (passed.sum() - passed)
        if is_passed.any() and limits.DEEPEST_FADE < passed.max() < common.STRONG:
            return is_passed
    ours = sources.distances(track.signature.vector, track.gains).likely
    in_gate = ours < common.SAME_SOURCE + track.travel
    for jammer in track.jammers.T if track.speed else ():
        theirs = sources.distances(jammer, track.gains).likely
        nearest = np.argmin(theirs)  # Each jammer accounts for one source.
        in_gate[nearest] &= ours[nearest] < theirs[nearest]
    return in_gate


def _lone(look: Look) -> np.ndarray:
    """A mask of the one source that dominates, if it is plainly the one meant, though far off."""
    strengths, channels = look.sources.strengths, len(look.steering)
    others = strengths.sum() - strengths - (len(strengths) - 1)
    farthest = min(limits.LONE_FARTHEST, estimation.distance_of_odds(limits.LONE_ODDS, channels))
    return (strengths > common.LONE_DOMINANCE * others) & (look.distances.likely < farthest)


def _near_enough(look: Look) -> np.ndarray:
    found, mismatch = look.distances, look.settings.mismatch
    if mismatch is not None:
        stated = mismatch + common.STATED_SLACK
        return (found.least < stated) & (found.likely < max(stated, common.FARTHEST))
    near = min(common.NEAR, estimation.distance_of_odds(common.MOST_ODDS, len(look.steering)))
    is_unlikely = look.odds < common.MOST_ODDS * limits.BLURRED_ODDS ** np.minimum(found.blurred, 1)
    return (found.likely < near) | (is_unlikely & (found.likely < common.FARTHEST))


def bare_carrier(mean: np.ndarray, look: Look) -> np.ndarray | None:
    """The signature of a constant that may be the wanted signal: only its direction can tell."""
    sources, settings = look.sources, look.settings
    # The sources blur the mean along their signatures, so it is compared across them.
    across = sources.eigen.vectors[:, min(sources.counted, max(len(mean) - 2, 0)) :]
    measured, expected = mean @ across.conj(), settings.steering @ across.conj()
    level = np.vdot(measured, measured).real
    if level <= common.AUDIBLE * sources.noise_power:
        return None
    near = limits.CARRIER_NEAR if settings.mismatch is None else settings.mismatch
    if distance_to(measured, expected[:, None]) > near + common.STATED_SLACK:
        return None
    return settings.steering + across @ (measured * np.vdot(measured, expected) / level - expected)
