"""One channel of a band, followed through its retunes and gaps."""

import dataclasses

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency
from robustbeam.receiving._band import Band, Chunks
from robustbeam.receiving._timeline import Timeline
from robustbeam.recordings import Capture


@dataclasses.dataclass(frozen=True)
class Wish:
    """The channel that the user asks for: by its `offset`, or by its radio `frequency`."""

    bandwidth: float
    offset: float = 0.0
    frequency: float | None = None
    decimation: int | None = None
    in_cycles: bool = False  # a sample, as a scan of a band with no sample rate counts


class Tuner:
    """Says where a channel lies in each of a band's chunks, and gives its samples their captures.

    Output k is input k * decimation. The chunks begin at output sample `first`.
    """

    def __init__(self, wish: Wish, band: Band, first: int = 0) -> None:
        from robustbeam.channels import Channel  # Numba is slow to load, and often not needed.

        if band.sample_rate is None and not wish.in_cycles:
            raise RobustbeamError(
                f"{option('bandwidth')} is in hertz, but the recording does not give its sample "
                f"rate; add {option('sample_rate')}, such as 2.4M"
            )
        self.wish, rate = wish, band.sample_rate or 1.0
        self.channel = Channel(band.channels, rate, wish.offset, wish.bandwidth, wish.decimation)
        self.centre = band.captures[0].frequency
        if wish.frequency is not None:
            self.centre = self._first_centre_around(wish.frequency, band)
            self.channel.reset()  # So that it has been there from the start.
        self.offset = self.channel.offset
        self.frequency = self._frequency_at(self.centre)
        if self.centre is not None and self.frequency is None:
            raise RobustbeamError(
                f"An {option('offset')} of {format_frequency(wish.offset)} is below 0 Hz, as the "
                f"band's centre is {format_frequency(self.centre)}; give one above "
                f"{format_frequency(-self.centre)}"
            )
        self.is_centred = self.channel._is_centred(self.offset)
        self.has_been_outside = False  # the band, after a retune
        self._timeline, self._taken = Timeline(first), first * self.channel.decimation
        self._timeline.skip(self.channel.delay)
        self._capture: Capture | None = None
        self._centre, self._offset = self.centre, self.offset_at(self.centre)

    def __str__(self) -> str:
        where = "at the band's centre"
        if self.offset:
            side = "above" if self.offset > 0 else "below"
            where = f"{format_frequency(abs(self.offset))} {side} the band's centre"
        if self.frequency is not None:
            where = f"at {format_frequency(self.frequency)}, {where.removeprefix('at ')}"
        return (
            f"{format_frequency(self.channel.bandwidth)} wide, {where}; decimated by "
            f"{self.channel.decimation} to {format_frequency(self.channel.output_rate, 'S/s')}"
        )

    def outputs_for(self, inputs: int) -> int:
        """How many output samples lie before this input sample."""
        return -(-inputs // self.channel.decimation)

    def take(self, capture: Capture | None, count: int) -> float | None:
        """The offset for the band's next so many samples; None if it is out of the band."""
        if capture and capture is not self._capture:
            self._follow(capture)
        self._taken += count
        return self._offset

    def split(self, z: np.ndarray) -> Chunks:
        """The channel's next samples, without its delay or any that lie beyond the band's end."""
        return self._timeline.split(z, self.outputs_for(self._taken))

    def offset_at(self, centre: float | None) -> float | None:
        """The channel's offset while the receiver is at `centre`; None if it is out of the band."""
        if self.wish.frequency is None or centre is None:
            return self.channel.offset
        try:
            return self.channel._offset_of(self.wish.frequency, centre)
        except RobustbeamError:
            return None

    def _follow(self, capture: Capture) -> None:
        self._capture, self._centre = capture, capture.frequency or self._centre
        self._offset = offset = self.offset_at(self._centre)
        self.has_been_outside |= offset is None
        self._timeline.mark(
            Capture(
                self.outputs_for(capture.start),
                self._frequency_at(self._centre),
                capture.gap,
                capture.calibration or offset is None,
                lost=capture.lost and self.outputs_for(capture.lost),
                time=capture.time,
                centre=self._centre,
            )
        )

    def _frequency_at(self, centre: float | None) -> float | None:
        if self.wish.frequency is not None:
            return self.wish.frequency
        return centre + self.offset if centre is not None and centre + self.offset > 0 else None

    def _first_centre_around(self, frequency: float, band: Band) -> float:
        """Tune to the channel in the first capture whose band holds it."""
        centres = list(dict.fromkeys(c.frequency for c in band.captures if c.frequency))
        if not centres:
            most = format_frequency((self.channel.sample_rate - self.channel.bandwidth) / 2)
            raise RobustbeamError(
                f"{option('tune')} needs the band's centre frequency, which the input does not "
                f"give; add {option('frequency')}, or give {option('offset')} instead, from "
                f"-{most} to {most}"
            )
        inside = [centre for centre in centres if self.offset_at(centre) is not None]
        centre = inside[0] if inside else min(centres, key=lambda centre: abs(centre - frequency))
        self.channel.offset = self.channel._offset_of(frequency, centre)  # Or it names the range.
        return centre
