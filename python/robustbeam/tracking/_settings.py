"""What the user has asked for."""

import enum
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


class Design(enum.Enum):
    """What a beamformer minimises."""

    MODULUS = enum.auto()  # the modulus error where it can lock, and else as VARIANCE untold
    VARIANCE = enum.auto()  # towards the source that is found, or as a stated mismatch says
    LOADED = enum.auto()  # the variance towards the steering vector, with fixed loading
    INVERSION = enum.auto()  # all power, with unit weight on the first channel that is live


class Trail(NamedTuple):
    """What is known of a source that is being followed, besides its last signature."""

    reach: float  # the distance within which it must be by now
    drift: float  # the variance that its motion has added to each element of the signature
    power: float  # on all antennas together
    companions: np.ndarray  # (M, J) the signatures of the jammers that were heard beside it


@dataclass(frozen=True)
class Settings:
    design: Design
    steering: np.ndarray  # (M,), of norm √M
    mismatch: float | None = None
    memory: int | None = None
    follow: bool = False
    trail: Trail | None = None  # once `steering` is the signature of a source that is followed

    def can_use(self, live: np.ndarray) -> bool:
        """Whether the `live` channels are enough to keep a signal with."""
        return self.design is Design.INVERSION or bool(self.steering[live].any())

    def over(self, live: np.ndarray) -> "Settings":
        """For the `live` channels alone. The stated error may lie wholly in those."""
        steering, mismatch = self.steering[live], self.mismatch
        if self.design is Design.INVERSION:
            return replace(self, steering=self.steering[: len(steering)])
        if mismatch is not None:
            widened = mismatch * np.linalg.norm(self.steering) / np.linalg.norm(steering)
            mismatch = min(float(widened), (1 + mismatch) / 2)
        trail = self.trail and self.trail._replace(companions=self.trail.companions[live])
        return replace(self, steering=steering, mismatch=mismatch, trail=trail)
