"""What the user has asked for."""

import enum
from dataclasses import dataclass, replace

import numpy as np


class Design(enum.Enum):
    """What a beamformer minimises."""

    MODULUS = enum.auto()  # the modulus error where it can lock, and else as VARIANCE untold
    VARIANCE = enum.auto()  # towards the source that is found, or as a stated mismatch says
    LOADED = enum.auto()  # the variance towards the steering vector, with fixed loading


@dataclass(frozen=True)
class Settings:
    design: Design
    steering: np.ndarray  # (M,), of norm √M
    mismatch: float | None = None
    memory: int | None = None

    def over(self, live: np.ndarray) -> "Settings":
        """For the `live` channels alone. The stated error may lie wholly in those."""
        steering, mismatch = self.steering[live], self.mismatch
        if mismatch is not None:
            widened = mismatch * np.linalg.norm(self.steering) / np.linalg.norm(steering)
            mismatch = min(float(widened), (1 + mismatch) / 2)
        return replace(self, steering=steering, mismatch=mismatch)
