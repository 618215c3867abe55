"""What the user has put right as a recording is read: the order of I and Q, and delays."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError

_LONGEST_DELAY = 1 << 20


class Corrections(NamedTuple):
    swap_iq: bool = False
    delays: tuple[int, ...] = ()  # by which each channel is late, in samples

    def for_channels(self, channels: int) -> "Corrections":
        """Checked, and with a delay for every channel."""
        delays = self.delays or (0,) * channels
        if len(delays) != channels:
            raise RobustbeamError(
                f"--delays has {len(delays)} value(s) for {channels} channel(s); give one for "
                "each channel in use, with 0 for those that are in step"
            )
        if not all(isinstance(d, numbers.Integral) and abs(d) <= _LONGEST_DELAY for d in delays):
            raise RobustbeamError(f"--delays must be whole numbers within ±{_LONGEST_DELAY:,}")
        return self._replace(delays=tuple(map(int, delays)))


class Shifter:
    """Reads each channel so many samples further on as it is late."""

    def __init__(self, delays: tuple[int, ...], read_into: Callable[[int, Any], None]) -> None:
        self._delays, self._read_into = delays, read_into
        # What the last reading left over. Going back for it would unpack an archive anew.
        self._kept, self._kept_from = np.empty((len(delays), 0), np.complex64), 0

    def read_into(self, start: int, rows: Any) -> None:
        least, count = min(self._delays), len(rows[0])
        first, spread = start + least, max(self._delays) - least
        if not spread:
            self._read_into(first, rows)
            return
        span = np.empty((len(rows), count + spread), np.complex64)
        kept = self._kept.shape[1] if first == self._kept_from else 0
        span[:, :kept] = self._kept[:, :kept]
        self._read_into(first + kept, span[:, kept:])
        self._kept, self._kept_from = span[:, count:], first + count
        for row, stored, delay in zip(rows, span, self._delays, strict=True):
            row[:] = stored[delay - least :][:count]
