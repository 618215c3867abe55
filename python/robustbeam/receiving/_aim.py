"""Where a beam looks: a steering vector, or an array and a direction."""

import os
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle
from robustbeam.arrays import Array

ArrayOrFile = Array | str | os.PathLike[str]
ArrayOrSteering = ArrayOrFile | ArrayLike


def as_array(array: ArrayOrFile) -> Array:
    """`array` itself, or what the array file of that name holds."""
    if isinstance(array, str | os.PathLike):
        return Array.load(array)
    if not isinstance(array, Array):
        raise RobustbeamError(f"Give an Array or the name of an array file, not {array!r:.40}.")
    return array


@dataclass(frozen=True, eq=False)
class Aim:
    """Immutable, so that a refused change leaves the old one whole.

    `corrected` says that a Calibrate block has already taken the channels' errors out.
    """

    target: Array | np.ndarray
    azimuth: float | None
    elevation: float
    corrected: bool = False
    steering: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "steering", self._steering())

    @classmethod
    def of(cls, array: ArrayOrSteering, azimuth: float | None, elevation: float) -> "Aim":
        azimuth = None if azimuth is None else parse_angle(azimuth)
        return cls(_target(array), azimuth, parse_angle(elevation))

    @property
    def frequency(self) -> float | None:
        """None unless the array is in metres."""
        return self.target.frequency if isinstance(self.target, Array) else None

    @property
    def direction(self) -> tuple[Array | None, float | None, float]:
        """The array that the samples fit, the azimuth and the elevation."""
        if not isinstance(self.target, Array):
            return None, None, 0.0
        array = self.target.uncalibrated() if self.corrected else self.target
        return array, self.azimuth, self.elevation

    @property
    def has_uncorrected_delays(self) -> bool:
        calibration = self.target.calibration if isinstance(self.target, Array) else None
        return calibration is not None and not calibration.is_flat and not self.corrected

    def through(self, array: ArrayOrSteering) -> "Aim":
        """The same direction with another array, or another steering vector."""
        target = _target(array)
        if len(target) != len(self.steering):
            raise RobustbeamError(
                f"The block has {len(self.steering)} inputs, so it cannot take an array of "
                f"{len(target)}. Make a new block."
            )
        if not isinstance(target, Array):
            return replace(self, target=target, azimuth=None, elevation=0.0)
        if target.frequency is None and self.frequency is not None:
            target = target.at(self.frequency)
        return replace(self, target=target)

    def at(self, frequency: float) -> "Aim":
        if not isinstance(self.target, Array) or self.frequency is None:
            raise RobustbeamError(
                "The beam cannot follow the frequency. Give the block an array in metres."
            )
        return replace(self, target=self.target.at(frequency))

    def _steering(self) -> np.ndarray:
        array, azimuth, elevation = self.direction
        if array is None:
            if self.azimuth is not None or self.elevation:
                raise RobustbeamError(
                    "A steering vector has no azimuth or elevation. Give the block an Array."
                )
            return np.asarray(self.target)
        if azimuth is None:
            raise RobustbeamError("An array needs the wanted signal's direction. Give azimuth=.")
        return array.steering(azimuth, elevation)


def _target(array: ArrayOrSteering) -> Array | np.ndarray:
    if isinstance(array, Array | str | os.PathLike):
        return as_array(array)
    return _checks.steering(array)
