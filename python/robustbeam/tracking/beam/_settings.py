"""What the user has asked for."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from robustbeam.tracking.common import _thresholds as common


class Design(enum.Enum):
    """What a beamformer minimises."""

    MODULUS = enum.auto()  # the modulus error where it can lock, and else as VARIANCE untold
    VARIANCE = enum.auto()  # towards the source that is found, or as a stated mismatch says
    LOADED = enum.auto()  # the variance towards the steering vector, with fixed loading
    INVERSION = enum.auto()  # all power, with unit weight on the first channel that is live


@dataclass(frozen=True)
class Settings:
    design: Design
    steering: np.ndarray  # (M,), of norm √M
    mismatch: float | None = None
    memory: int | None = None
    follow: bool = False

    @property
    def steering_variance(self) -> float:
        """Of each element of `steering`."""
        stated = np.inf if self.mismatch is None else self.mismatch**2 + common.DRIFT_VARIANCE
        return min(common.STEERING_VARIANCE, stated)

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
        return replace(self, steering=steering, mismatch=mismatch)
