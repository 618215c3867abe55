"""What a radio's tags say of its stream, in the terms of a recording."""

import itertools
import numbers
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.network import GUARD_SECONDS, USUAL_RATE, is_converged
from robustbeam.recordings import Capture

TAGS = ("rx_freq", "rx_rate", "rx_time", "gap", "noise_source", "phase_state")
_MOST_LOST = 2**62  # Whatever the tags say, the count is finite.


class StreamState:
    """The state at the next sample. Give it that sample's tags, ask, and then advance.

    A stream with `phase_state` is from Heimdall v2, whose tags lead its samples. So a hold there
    outlasts its tags by `guard` more samples.
    """

    def __init__(self, sample_rate: float | None, frequency: float | None) -> None:
        self.sample_rate, self.frequency = sample_rate, frequency
        self.seen: set[str] = set()
        self._holds: set[str] = set()  # The tags that say that the antennas are not heard well.
        self.guard = self._held_samples = 0
        self._tagged_gap: int | None = None  # 0 if its length is not known.
        self._tagged_time: tuple[int, float] | None = None
        # Whole seconds apart from the rest, as a double could not tell one sample from the next.
        self._clock: tuple[int, float] | None = None
        self._since_clock = 0
        self._before = (frequency, False)

    def take(self, name: str, value: Any) -> None:
        if name == "rx_freq":
            self.frequency = parse_frequency(value)
        elif name == "rx_rate":
            self.set_sample_rate(parse_frequency(value))
        elif name == "rx_time":
            self._tagged_time = _as_time(value)
        elif name == "gap":
            self._tagged_gap = max(_as_whole_number(value), 0)
        else:
            self._hold(name, _is_on(value) if name == "noise_source" else _is_unsettled(value))
        self.seen.add(name)

    def set_sample_rate(self, sample_rate: float) -> None:
        if sample_rate != self.sample_rate:
            self.sample_rate, self._clock = sample_rate, None

    @property
    def has_changed(self) -> bool:
        """Whether a new capture begins here."""
        return self._lost() is not None or (self.frequency, self._is_held) != self._before

    def capture(self, is_first: bool = False) -> Capture:
        """The capture that would begin here."""
        lost = None if is_first else self._lost()
        time = self._tagged_time or (self._expected_time() if self._tagged_gap is None else None)
        gap, is_held = lost is not None, self._is_held
        return Capture(0, self.frequency, gap, is_held, lost=lost, time=sum(time) if time else None)

    def cuts(self, start: int, stop: int) -> list[tuple[int, int]]:
        """The next samples as stretches, none of which goes past the guard's end."""
        edges = sorted({start, min(start + self.guard, stop), stop})
        return list(itertools.pairwise(edges))

    def advance(self, samples: int) -> None:
        if self._tagged_time or self._tagged_gap is not None:
            self._clock, self._since_clock = self._tagged_time, 0
        self._tagged_time = self._tagged_gap = None
        self._since_clock += samples
        self._before = (self.frequency, self._is_held)
        self._held_samples = (self._held_samples + samples) * self._is_held
        self.guard = max(self.guard - samples, 0)

    @property
    def _is_held(self) -> bool:
        return bool(self._holds or self.guard)

    def _hold(self, name: str, holds: bool) -> None:
        if not holds and self._holds == {name} and "phase_state" in self.seen:
            self.guard = round(GUARD_SECONDS * (self.sample_rate or USUAL_RATE))
            if not self.sample_rate:  # It may be decimated. A calibration outlasts the guard.
                self.guard = min(self.guard, self._held_samples)
        self._holds = self._holds | {name} if holds else self._holds - {name}

    def _expected_time(self) -> tuple[int, float] | None:
        if not (self._clock and self.sample_rate):
            return None
        return self._clock[0], self._clock[1] + self._since_clock / self.sample_rate

    def _lost(self) -> int | None:
        """A USRP marks an overflow only by a time that is later than its samples add up to."""
        time, expected = self._tagged_time, self._expected_time()
        if self._tagged_gap is not None or not (time and expected and self.sample_rate):
            return self._tagged_gap
        late = ((time[0] - expected[0]) + (time[1] - expected[1])) * self.sample_rate
        return round(min(late, _MOST_LOST)) if late > 0.5 else None


def as_flag(value: Any) -> bool:
    if not isinstance(value, int | float | np.bool_ | np.number) or value not in (0, 1):
        raise RobustbeamError(f"{value!r:.40} is neither true nor false. Give a bool, 0 or 1.")
    return bool(value)


def _is_on(value: Any) -> bool:
    return bool(value) if isinstance(value, numbers.Integral) else as_flag(value)


def _is_unsettled(phase_state: Any) -> bool:
    return not is_converged(_as_whole_number(phase_state))


def _as_whole_number(value: Any) -> int:
    if not isinstance(value, numbers.Integral):
        raise RobustbeamError(f"{value!r:.40} is not a whole number")
    return int(value)


def _as_time(value: Any) -> tuple[int, float]:
    parts = tuple(value) if isinstance(value, tuple | list) else ()
    if len(parts) != 2 or not all(isinstance(p, int | float) and 0 <= p < 2**64 for p in parts):
        raise RobustbeamError(f"{value!r:.40} is not whole and fractional seconds")
    return int(parts[0]), float(parts[1])
