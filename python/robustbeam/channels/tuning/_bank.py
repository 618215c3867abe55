"""Several channels of one band, from one transform of it.

A `Channel` filters the whole band for itself. Many are cheaper by overlap-save: the band is
transformed once, and each channel weights its own few bins with its filters' response and turns
only those back, which decimates.
"""

import collections
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from robustbeam import _checks
from robustbeam.channels.tuning._channel import Channel
from robustbeam.channels.tuning._design import NO_FILTER
from robustbeam.kernels import LANES, TURN, Bins, Decimator, OverlapSave

# With fewer channels, or for a wider one, their own filters take less time.
_FEWEST_SHARED, _LEAST_DECIMATION = 4, 8
_LEAST_OVERLAPS = 4  # in a frame, so that little is transformed twice
_LONGEST_OVERLAP = 1 << 15  # Longer frames leave the cache.
# Frames are turned back in batches, which hides the time of the calls. All are of one size, as the
# FFT's rounding depends on that. A longer one would let a listener run dry.
_MOST_FRAMES, _BATCH_SECONDS = 16, 0.1


class ChannelBank:
    """The outputs of new `channels` of one band, the same however the stream is cut into calls.

    They share a transform if enough of them can. Their samples then wait for a whole batch of
    frames, and differ from their own filters' by about what those let through of other stations.

    Attributes
    ----------
    held : int
        So many more samples bring out all that came before them.
    """

    def __init__(self, channels: Sequence[Channel], has_rate: bool = True) -> None:
        self._channels, self._antennas, self._taken = channels, len(channels[0].bad_samples), 0
        self.held = max((channel.delay + 1) * channel.decimation for channel in channels)
        self._transform: OverlapSave | None = None
        self._shared: dict[Channel, _SharedChannel] = {}
        batch = _BATCH_SECONDS * channels[0].sample_rate if has_rate else math.inf
        shared, unit, overlap = _sharing(channels, min(_LONGEST_OVERLAP, batch / _LEAST_OVERLAPS))
        if len(shared) >= _FEWEST_SHARED:
            size = math.lcm(unit, LANES)
            size <<= (-(-_LEAST_OVERLAPS * overlap // size) - 1).bit_length()
            frames = math.ceil(min(batch / size, _MOST_FRAMES))
            self._transform = transform = OverlapSave(self._antennas, size, overlap, frames)
            self._shared = {each: _SharedChannel(each, transform) for each in shared}
            self.held += frames * size

    def bad_samples(self, channel: Channel) -> np.ndarray:
        """(M,) how many of each antenna's samples were taken as zero."""
        if self._transform and channel in self._shared:
            return self._transform.bad_samples.copy()
        return channel.bad_samples

    def process(self, x: np.ndarray, offsets: Sequence[float | None]) -> list[np.ndarray]:
        """What (M, N) samples complete of each channel, at its offset or else silent."""
        made: dict[Channel, list[np.ndarray]] = {channel: [] for channel in self._channels}
        for channel, offset in zip(self._channels, offsets, strict=True):
            if channel in self._shared:
                self._shared[channel].tune(offset, self._taken)
            else:
                channel.offset = offset or 0.0  # Silence needs no notch, whose mean would ring.
                made[channel].append(channel.process(np.zeros_like(x) if offset is None else x))
        self._taken += x.shape[1]
        if self._transform:
            self._choose_bins(self._transform)
            for _ in self._transform.batches(_checks.rows(x, self._antennas)):
                for channel, shared in self._shared.items():
                    made[channel] += shared.outputs()
                self._choose_bins(self._transform)
        nothing = np.zeros((self._antennas, 0), np.complex64)
        return [np.hstack(z) if z[1:] else z[0] if z else nothing for z in made.values()]

    def _choose_bins(self, transform: OverlapSave) -> None:
        transform.compute([each.bins for ch in self._shared.values() for each in ch.tunings])


def _sharing(channels: Sequence[Channel], longest: float) -> tuple[list[Channel], int, int]:
    """Those that can share frames, a multiple of their decimations, and an overlap that is one too.

    The overlap covers their filters, and is at most the `longest`. The commonest rates come first.
    """
    shared: list[Channel] = []
    unit, overlap, counts = 1, 0, collections.Counter(each.decimation for each in channels)
    for channel in sorted(channels, key=lambda each: (-counts[each.decimation], each.decimation)):
        multiple = math.lcm(unit, channel.decimation)
        length = max((2 * each.delay + 1) * each.decimation for each in (*shared, channel))
        length += -length % multiple
        if length <= longest and channel.decimation >= _LEAST_DECIMATION:
            shared, unit, overlap = [*shared, channel], multiple, length
    return shared, unit, overlap


class _Tuning(NamedTuple):
    due: int  # its first output
    offset: float | None
    bins: Bins


class _SharedChannel:
    """A channel's filters, on spectra. Its oscillator and notch follow, at the output's rate."""

    def __init__(self, channel: Channel, transform: OverlapSave) -> None:
        from scipy import fft

        self._channel, self._transform, self._ifft = channel, transform, fft.ifft
        self._shifter, self._made = Decimator(len(channel.bad_samples), [NO_FILTER]), 0
        self.tunings: list[_Tuning] = []  # Each but the last lives on until its batch's end.

    def tune(self, offset: float | None, at: int) -> None:
        """From that input sample on."""
        if self.tunings and offset == self.tunings[-1].offset:
            return
        channel, size = self._channel, self._transform.size
        middle, count = (offset or 0.0) / channel.sample_rate, size // channel.decimation
        # Each bin goes where decimating would fold it.
        lowest = round(middle * size) - count // 2
        bins = lowest + (np.arange(count) - lowest) % count
        gains = channel._design.gain(bins / size - middle) * (offset is not None)
        gains = gains * np.exp(-2j * np.pi * bins * channel.delay / count) / channel.decimation
        due = at and -(-at // channel.decimation) + channel.delay
        self.tunings = [tuning for tuning in self.tunings if tuning.due < due]
        self.tunings.append(_Tuning(due, offset, self._transform.bins(bins, gains)))

    def outputs(self) -> Iterator[np.ndarray]:
        """Of the batch that has just been completed, in a piece for each offset."""
        antennas, frames, count = self.tunings[0].bins.values.shape
        spoilt = self._transform.overlap // self._channel.decimation  # by wrapping round
        first, end = self._made, self._made + frames * (count - spoilt)
        while self._made < end:
            tuning, *later = self.tunings
            if tuning.due == self._made:
                self._move(tuning.offset or 0.0)
            stop = min(later[0].due, end) if later else end
            z = self._ifft(tuning.bins.values, overwrite_x=True)[..., spoilt:].copy()
            z, self._made = z.reshape(antennas, -1)[:, self._made - first : stop - first], stop
            rows = range(z.ctypes.data, z.ctypes.data + antennas * z.strides[0], z.strides[0])
            self._shifter.run(rows, rows, z.shape[1])
            yield z
            if later and later[0].due == stop:
                self.tunings = later

    def _move(self, offset: float) -> None:
        channel = self._channel
        step = round(Fraction(offset) / Fraction(channel.sample_rate) * TURN) * channel.decimation
        self._shifter.tune(step % TURN, 0 if self._made else -channel.delay)
        channel._set_notch(self._shifter, offset)
