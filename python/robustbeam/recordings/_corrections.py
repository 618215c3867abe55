"""What the user has put right as a recording is read: the order of I and Q, and delays."""

import numbers
from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option

_LONGEST_DELAY = 1 << 20


class Corrections(NamedTuple):
    swap_iq: bool = False
    delays: tuple[int, ...] = ()  # by which each channel is late, in samples
    swap_iq_of: tuple[int, ...] = ()  # the channels that are the other way round from the rest

    @classmethod
    def of(
        cls, swap_iq: bool, delays: Sequence[int] | None, swap_iq_of: Sequence[int] | None
    ) -> "Corrections":
        if not isinstance(swap_iq, int | np.bool_ | None):  # A list would count as true.
            raise RobustbeamError("swap_iq is True or False; list single channels in swap_iq_of")
        lists = (() if values is None else tuple(values) for values in (delays, swap_iq_of))
        return cls(bool(swap_iq), *lists)

    def swap(self, rows: Any, mirrored: Container[int] = ()) -> None:
        """In place. The `mirrored` channels are known to be swapped, whatever the user says."""
        for channel, row in enumerate(rows):
            if self.swap_iq ^ (channel in self.swap_iq_of) ^ (channel in mirrored):
                row.real, row.imag = row.imag.copy(), row.real.copy()

    def for_channels(self, channels: int) -> "Corrections":
        """Checked, and with a delay for every channel."""
        delays = self.delays or (0,) * channels
        if len(delays) != channels:
            raise RobustbeamError(
                f"{option('delays')} has {len(delays)} value(s) for {channels} channel(s); give "
                "one for each channel in use, with 0 for those that are in step"
            )
        if not all(isinstance(d, numbers.Integral) and abs(d) <= _LONGEST_DELAY for d in delays):
            raise RobustbeamError(
                f"{option('delays')} must be whole numbers within ±{_LONGEST_DELAY:,}"
            )
        if not all(channel in range(channels) for channel in self.swap_iq_of):
            raise RobustbeamError(
                f"{option('swap_iq_of')} must name channels from 0 to {channels - 1}, counted "
                "among those in use"
            )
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
