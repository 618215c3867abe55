"""The one policy for holds, retunes and calibrations, in commands, programs and blocks alike."""

import enum
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam.beamformers import Beamformer, Processor
from robustbeam.receiving._aim import Aim
from robustbeam.recordings import Capture

# A slight retune changes nothing, and so costs no review. It is under both of these shares: of the
# frequency, which turns the phase across a wavelength by 0.04°; and of the sample rate, which
# keeps the same sources in the band.
_SLIGHT_OF_FREQUENCY, _SLIGHT_OF_RATE = 1e-4, 0.1
_WORTH_A_WARNING = 0.01  # of the frequency, for a beam that cannot follow it: about 4°


class Retune(str, enum.Enum):
    """What was done about one."""

    SLIGHT = "slight"
    STEERED = "steered"
    UNSTEERED = "unsteered"  # It needs an array in metres, and a direction.
    AFRESH = "afresh"  # The sources are others now.


class Controller:
    """Tells a processor what becomes of its input. One with an `aim` has a `steering` to set."""

    def __init__(
        self,
        processor: Processor,
        aim: Aim | None = None,
        frequency: float | None = None,
        sample_rate: float | None = None,
    ) -> None:
        self.processor, self.aim, self.sample_rate = processor, aim, sample_rate
        self.frequency, self.is_corrected = frequency, False
        self._suited_to = frequency  # The one that the processor was last steered or reset for.
        self._is_held_by_user, self._is_held_by_radio = processor.frozen, False

    def follow(self, capture: Capture) -> Retune | None:
        """Call it before a capture's first sample. A frequency of None is the one before."""
        self._is_held_by_radio = capture.calibration
        self._hold()
        return self._retune(capture.frequency) if capture.frequency else None

    def freeze(self, frozen: bool) -> None:
        """The user's hold, which no capture undoes."""
        self._is_held_by_user = frozen
        self._hold()

    def steer(self, aim: Aim) -> None:
        if not (self.aim and np.array_equal(aim.steering, self.aim.steering)):
            steered: Any = self.processor
            steered.steering, self._suited_to = aim.steering, aim.frequency or self._suited_to
        self.aim = aim

    def take_calibration(self) -> None:
        """The channels' errors are taken out before they get here, from now on or anew."""
        self.is_corrected = True
        if self.aim:
            self.steer(replace(self.aim, corrected=True))
        self._forget()  # What it learnt was of other channel phases.

    def _hold(self) -> None:
        self.processor.frozen = self._is_held_by_user or self._is_held_by_radio

    def _forget(self) -> None:
        if not self._is_held_by_user:
            self.processor.reset()

    def _retune(self, frequency: float) -> Retune | None:
        aim, is_first = self.aim, self.frequency is None
        before = aim.frequency if aim and aim.frequency else self.frequency or frequency
        self.frequency, self._suited_to = frequency, self._suited_to or before
        if frequency == before:
            return None
        moved = abs(frequency - self._suited_to)
        is_slight = moved < min(
            _SLIGHT_OF_FREQUENCY * self._suited_to, _SLIGHT_OF_RATE * (self.sample_rate or np.inf)
        )
        if aim and aim.frequency:
            if is_slight and not is_first:
                self.aim = aim.at(frequency)
                return Retune.SLIGHT
            self.steer(aim.at(frequency))
            return Retune.STEERED
        if aim:
            return Retune.UNSTEERED if moved > _WORTH_A_WARNING * frequency else Retune.SLIGHT
        if isinstance(self.processor, Beamformer):  # Power inversion suits any frequency.
            return None
        if is_slight:
            return Retune.SLIGHT
        self._suited_to = frequency
        self._forget()
        return Retune.AFRESH
