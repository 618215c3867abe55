"""The track: what is known of the wanted source, from one review to the next."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import Signature
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.common import _thresholds as common


@dataclass(frozen=True)
class Track:
    """The wanted signal, as the last window that held it showed it."""

    signature: Signature
    scatter: float  # the variance that noise adds to each of its elements
    gains: np.ndarray  # (M,) the channels', by which signatures are divided to be compared
    distance: float  # from the user's steering vector,
    mean_distance: float  # and that over the last while
    speed: float  # distance a snapshot, as it moves or fades
    weights: np.ndarray  # (M,) the best, with unit response to the signature
    carrier: complex  # the part of their output's mean that is the signal's own
    power: float  # of the output, while the signal is on
    kurtosis: float  # likewise
    is_heard: bool  # whether it is more than the channels' noise
    has_modulus: bool  # steady enough to lock on
    is_clean: bool  # and so steady and strong that it adds no noise to the weights
    jammers: np.ndarray  # (M, J) the signatures of the strong sources that were on the air with it
    window: int  # the snapshots of that window,
    snapshots: int  # of all the windows that have shown it,
    age: int = 0  # and since the last
    is_unbroken: bool = True  # whether the output has been as usual since then

    def after(self, snapshots: int, has_changed: bool) -> "Track":
        is_unbroken = not (self.age or has_changed)
        return replace(self, age=self.age + snapshots, is_unbroken=is_unbroken)

    @property
    def is_established(self) -> bool:
        """Whether to remember it while it is away. A stream's first window alone is too short."""
        return self.snapshots >= common.SHORTEST_WINDOW

    @property
    def is_convincing(self) -> bool:
        return self.snapshots >= common.CONVINCING_SNAPSHOTS

    @property
    def is_rough(self) -> bool:
        """Whether it rests on so few snapshots that the next review matters much."""
        return self.snapshots < limits.LEVEL_SETTLES

    @property
    def is_steady(self) -> bool:
        """Whether its modulus is so constant that it is not AM, and few snapshots measure it."""
        return self.has_modulus and self.kurtosis < limits.STEADY_KURTOSIS

    @property
    def total_power(self) -> float:
        """On all antennas together."""
        return self.power * len(self.weights)

    @property
    def travel(self) -> float:
        """The distance that it may have gone since it was heard."""
        return min(self.speed * self.age, limits.MOST_TRAVEL)

    @property
    def coherence_time(self) -> float:
        """The snapshots in which its signature as good as stands still."""
        return limits.STILL / self.speed if self.speed else np.inf

    @property
    def drift_power(self) -> float:
        """What leaves its signature while the kernel runs alone, and which that would null."""
        return self.total_power * self.smear(common.SHORT_WINDOW)

    def averaged(self, mean: Any, latest: Any) -> Any:
        """A `mean` over the last while, which outlasts a fade, with the `latest` value taken in."""
        share = min(self.age / min(self.snapshots + self.age, limits.LONGEST_FADE), 1)
        return mean + share * (latest - mean)

    def smear(self, snapshots: int) -> float:
        """The most of its power that its drift over so many snapshots takes off its signature."""
        return min(limits.SMEAR * (self.speed * snapshots) ** 2, limits.MOST_SMEAR)

    def speed_to(self, signature: Signature | None, scatter: float, window: int) -> float:
        """Given its signature in the next `window`, or None if another source was chosen there."""
        moved, slowing = 0.0, limits.SLOWING
        if signature is not None:
            moved = estimation.displacement(self.signature, signature, self.scatter + scatter)
            slowing = slowing if moved else limits.HALTING
        between_middles = max(self.age + (self.window - window) / 2, self.age / 2, window / 8)
        return max(moved / between_middles, self.speed * slowing ** (self.travel / limits.STILL))
