"""Keeping the look on one source as it moves: where it is, how fast it goes, and who it is not."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._review import Findings
from robustbeam.tracking._schedule import whole_tiles
from robustbeam.tracking._settings import Settings, Trail
from robustbeam.tracking._sources import distance_to


class Whereabouts(NamedTuple):
    """Over all M channels, with zeros for those that are left out."""

    source: np.ndarray | None  # the one that is followed, where it was last heard
    jammers: np.ndarray  # (M, J) the signatures of the strong sources now, strongest first


class Follower:
    """Replaces the user's steering vector by the signature of the source that it first led to."""

    def __init__(self, channels: int) -> None:
        self.whereabouts = Whereabouts(None, np.zeros((channels, 0), complex))
        self.window = limits.FOLLOW_FIRST_WINDOW  # the most snapshots in which it stands still
        self._look: np.ndarray | None = None
        self._companions = self.whereabouts.jammers  # when the source was last heard
        self._seen = self._companions  # by the last review
        self._power = 0.0
        self._heard_at = 0.0  # the middle of the window that last showed it
        # Its speed is measured between milestones, since two reviews are too close to show it.
        self._milestone, self._milestone_at = np.zeros(channels, complex), 0.0
        self._speed = 0.0  # distance a snapshot

    @property
    def wait(self) -> int:
        """Snapshots until the next review, at most."""
        return int(np.clip(self.window / 2, limits.FOLLOW_SOONEST, limits.FOLLOW_RAREST))

    def aim(self, settings: Settings, clock: int) -> Settings:
        """The settings for a review at `clock`."""
        if self._look is None:
            return settings
        travel = min(self._speed * (clock - self._heard_at), limits.FARTHEST)
        # One that went behind a jammer comes out on the far side.
        is_hidden = _nearest(self._look, self._companions) < limits.FARTHEST
        reach = limits.SAME_SOURCE + travel
        reach = reach if is_hidden else min(reach, limits.FARTHEST)
        trail = Trail(reach, travel**2, self._power, self._companions)
        return replace(settings, steering=self._look, mismatch=None, trail=trail)

    def note(self, findings: Findings, live: np.ndarray, clock: int, window: int) -> None:
        """Take in a review of the `window` snapshots before `clock`."""
        jammers = np.zeros((len(live), findings.jammers.shape[1]), complex)
        jammers[live] = findings.jammers
        self.whereabouts = self.whereabouts._replace(jammers=jammers)
        before, self._seen = self._seen, jammers
        wanted = findings.known
        if not (wanted and findings.is_received and wanted.is_established):
            return
        vector, middle = wanted.signature.vector, clock - window / 2
        # A channel that is left out keeps its part, for when it comes back.
        look = np.zeros(len(live), complex) if self._look is None else self._look.copy()
        look[live] = vector * (np.sqrt(len(vector)) / np.linalg.norm(vector))
        if self._look is None:
            self._milestone, self._milestone_at = look, middle
            self.window = min(window, self.window)

        # A window that is too long splits a moving source in two. Its other half is no jammer.
        before = np.hstack([before, self._companions])
        is_smear = np.array([_is_smear(jammer, look, before) for jammer in jammers.T], bool)
        if is_smear.any() and window > limits.FOLLOW_FIRST_WINDOW:
            self._speed = max(self._speed, _nearest(look, jammers[:, is_smear]) / window)
        jammers = jammers[:, ~is_smear]
        smear = min(limits.FOLLOW_SMEAR, np.sqrt(limits.FOLLOW_SMEAR_NOISE / wanted.strength))
        chance = limits.FOLLOW_CHANCE / (wanted.strength * window)
        self._measure_speed(look * live, middle, jammers, smear, chance)
        longest = window / 2 if is_smear.any() else limits.FOLLOW_GROWTH * self.window
        longest = min(longest, smear / max(self._speed, 1e-300), limits.LONGEST_MEMORY)
        self.window = whole_tiles(int(max(longest, limits.FOLLOW_SOONEST)))

        self._look, self._companions, self._heard_at = look, jammers, middle
        self._power = wanted.strength * findings.noise_power
        self.whereabouts = Whereabouts(look * live, jammers)

    def _measure_speed(
        self, look: np.ndarray, time: float, jammers: np.ndarray, smear: float, chance: float
    ) -> None:
        """`chance` is the squared distance, in each dimension, that noise may explain."""
        elapsed, channels = time - self._milestone_at, np.count_nonzero(look)
        if elapsed < limits.FOLLOW_SOONEST:
            return
        # Jammers blur a signature along theirs. It is taken to move as much there as elsewhere.
        blurring = jammers[:, : max(channels - 2, 0)]
        distance = distance_to(self._milestone * (look != 0), np.column_stack([look, blurring]))
        each = max(distance**2 / max(channels - 1 - blurring.shape[1], 1) - chance, 0)
        moved = np.sqrt(each * (channels - 1))
        speed = moved / elapsed
        # A halt is believed only in time, and not close to a jammer, where little motion shows.
        since = max(time - self._heard_at, 0) * (_nearest(look, jammers) > limits.FARTHEST)
        self._speed *= np.exp(-since / min(limits.FOLLOW_COASTING, time))
        self._speed = max(self._speed, speed)
        if moved > smear:
            self._speed = max(speed, self._speed * limits.FOLLOW_SLOWING)
            self._milestone, self._milestone_at = look, time


def _is_smear(jammer: np.ndarray, look: np.ndarray, before: np.ndarray) -> bool:
    """Whether it is close beside the source, and none of those that were seen `before`."""
    is_close = distance_to(jammer, look[:, None]) < limits.FARTHEST
    return is_close and _nearest(jammer, before) > limits.FOLLOW_SMEAR


def _nearest(signature: np.ndarray, others: np.ndarray) -> float:
    """The distance to the nearest of (M, J) `others`."""
    return min((distance_to(signature, other[:, None]) for other in others.T), default=1.0)
