"""One channel of a band, followed through its retunes and gaps."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.receiving._band import Band
from robustbeam.recordings import Capture

_FLUSH_CHUNK = 1 << 14


class Piece(NamedTuple):
    """Some samples of an input."""

    x: np.ndarray  # (M, n), valid until the next piece is taken
    capture: Capture  # The same object for as long as it lasts.
    centre: float | None  # The receiver's frequency. The capture has the channel's.


@dataclasses.dataclass(frozen=True)
class Wish:
    """The channel that the user asks for: by its `offset`, or by its radio `frequency`."""

    bandwidth: float
    offset: float = 0.0
    frequency: float | None = None
    decimation: int | None = None


class Tuner:
    """Cuts a channel out of a band's chunks, so that output k is input k * decimation."""

    def __init__(self, wish: Wish, band: Band) -> None:
        from robustbeam.channels import Channel  # Numba is slow to load, and often not needed.

        if band.sample_rate is None:
            raise RobustbeamError(
                "--bandwidth is in hertz, but the recording does not give its sample rate; "
                "add --sample-rate, such as 2.4M"
            )
        self.wish, self._report = wish, band.report
        self.channel = Channel(
            band.channels, band.sample_rate, wish.offset, wish.bandwidth, wish.decimation
        )
        self.centre = band.captures[0].frequency
        if wish.frequency is not None:
            self.centre = self._first_centre_around(wish.frequency, band)
        self.offset = self.channel.offset
        self.taken = 0  # Where the last reading has got to in the band.
        self.frequency = self._frequency_at(self.centre)
        if self.centre is not None and self.frequency is None:
            raise RobustbeamError(
                f"--offset {format_frequency(wish.offset)} is below 0 Hz, as the band's centre is "
                f"{format_frequency(self.centre)}; give one above {format_frequency(-self.centre)}"
            )
        self.is_centred = self.channel._is_centred(self.offset)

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

    def pieces(self, chunks: Iterable[tuple[Capture, np.ndarray]], first: int) -> Iterator[Piece]:
        """The channel from output sample `first` on, which is where the `chunks` begin."""
        coming: collections.deque[tuple[Capture, float | None]] = collections.deque()
        position = first - self.channel.delay
        for z, end in self._filtered(chunks, first, coming):
            start, position = position, position + z.shape[1]
            at, end = max(start, first), min(position, end)
            while at < end:
                while len(coming) > 1 and coming[1][0].start <= at:
                    coming.popleft()
                stop = min(end, coming[1][0].start) if len(coming) > 1 else end
                yield Piece(z[:, at - start : stop - start], *coming[0])
                at = stop

    def _filtered(
        self,
        chunks: Iterable[tuple[Capture, np.ndarray]],
        first: int,
        coming: collections.deque[tuple[Capture, float | None]],
    ) -> Iterator[tuple[np.ndarray, int]]:
        """The filter's output and where the input so far ends in it. Adds captures to `coming`."""
        channel, current, centre, is_inside = self.channel, None, self.centre, True
        channel.offset, self.taken = self.offset, first * channel.decimation
        channel.reset()
        for capture, x in chunks:
            if capture is not current:
                current, centre = capture, capture.frequency or centre
                offset = self.offset_at(centre)
                is_inside = offset is not None
                channel.offset = offset or 0.0  # Silence needs no notch, whose mean would ring.
                if not is_inside:
                    self._report["Silent"] = "wherever a retune left the channel outside the band"
                start = self.outputs_for(capture.start)
                # A capture may be too short to get an output sample, but its gap is not forgotten.
                covered = coming.pop()[0] if coming and coming[-1][0].start == start else None
                gap = capture.gap or (covered is not None and covered.gap)
                held = capture.calibration or not is_inside
                coming.append((Capture(start, self._frequency_at(centre), gap, held), centre))
            self.taken += x.shape[1]
            z = channel.process(x if is_inside else np.zeros_like(x))
            yield z, self.outputs_for(self.taken)
        silence = np.zeros((len(channel.bad_samples), _FLUSH_CHUNK), np.complex64)
        for _ in range(0, (channel.delay + 1) * channel.decimation, _FLUSH_CHUNK):
            yield channel.process(silence), self.outputs_for(self.taken)

    def offset_at(self, centre: float | None) -> float | None:
        """The channel's offset while the receiver is at `centre`; None if it is out of the band."""
        if self.wish.frequency is None or centre is None:
            return self.channel.offset
        try:
            return self.channel._offset_of(self.wish.frequency, centre)
        except RobustbeamError:
            return None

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
                "--tune needs the band's centre frequency, which the input does not give; add "
                f"--frequency, or give --offset instead, from -{most} to {most}"
            )
        inside = [centre for centre in centres if self.offset_at(centre) is not None]
        centre = inside[0] if inside else min(centres, key=lambda centre: abs(centre - frequency))
        self.channel.offset = self.channel._offset_of(frequency, centre)  # Or it names the range.
        return centre
