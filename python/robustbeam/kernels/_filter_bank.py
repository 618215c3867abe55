"""A short-time Fourier transform of a stream, and its inverse by weighted overlap-add.

Frames overlap by half. Both directions use the Vorbis window, whose squares add up to one, so the
inverse gives back what went in, less its DC offsets and bad samples. The count of bins is a
multiple of 64, and they run from the lowest frequency up.
"""

from collections.abc import Sequence

import numpy as np

from robustbeam.kernels._compile import kernel
from robustbeam.kernels._fft import Plan
from robustbeam.kernels._framing import overlap_add, take_samples, transform_rows
from robustbeam.kernels._lane_memory import aligned
from robustbeam.kernels._lanes import BLOCK, GROUP, LANES
from robustbeam.kernels._records import holder, new_record

_ADDRESSES = (
    "frames",
    "plan",
    "window",
    "twiddles",
    "older",
    "hops",
    "silent",
    "offsets",
    "moments",
    "sources",
    "ports",
)
_COUNTS = ("channels", "hop", "row_bytes", "filled", "made", "bad_samples")


class _Bank:
    """What both directions have."""

    def __init__(self, channels: int, bins: int, frames: int, gain: float) -> None:
        # A spare block follows each row, or a bin's rows would all compete for one cache set.
        self._rows = aligned((frames * channels, bins + BLOCK), np.complex64)[:, :bins]
        self._bank = new_record(
            [*((name, "i8") for name in _ADDRESSES + _COUNTS), ("precision", "f8"), ("keep", "f8")]
        )
        self._bank["channels"], self._bank["hop"] = channels, bins // 2
        self._bank["row_bytes"], self._holder = self._rows.strides[0], holder(self._bank)
        self._arrays: dict[str, np.ndarray] = {}
        # The window's signs alternate, which puts 0 Hz in the middle bin.
        k, window = np.arange(bins), aligned((bins,), np.float32)
        window[:] = np.sin(np.pi / 2 * np.sin(np.pi * (k + 0.5) / bins) ** 2) * (-1.0) ** k * gain
        turns = k[: bins // GROUP].reshape(-1, 1, LANES) * np.arange(1, GROUP)[:, None] / bins
        twiddles = aligned((len(turns), GROUP - 1, 2, LANES), np.float32)
        twiddles[:, :, 0], twiddles[:, :, 1] = np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)
        older = aligned((channels, bins // 2), np.complex64)
        self._point(frames=self._rows, window=window, twiddles=twiddles, older=older)
        self._plan = Plan(bins // GROUP)
        self._bank["plan"] = self._plan.address
        self._transform = kernel(transform_rows, "the filter bank's FFT", self._holder, 0, 0, 0)

    def _point(self, **arrays: np.ndarray) -> None:
        self._arrays |= arrays  # The record holds only their addresses.
        for name, array in arrays.items():
            self._bank[name] = array.ctypes.data


class Analysis(_Bank):
    """Spectra of `channels` streams, in a ring of so many `frames`.

    DC offsets are averaged over `memory` frames, and taken out. Bad samples are blanked. A channel
    that is constant, or copies an earlier one, is *silent* and is made zero.

    Attributes
    ----------
    spectra : (frames, channels, bins) complex64
    silent : (frames,)
        For each frame, a bit for each channel that was silent in its later half.
    """

    def __init__(self, channels: int, bins: int, frames: int, memory: float) -> None:
        super().__init__(channels, bins, frames, 1)
        self.spectra = self._rows.reshape(frames, channels, bins)
        self.silent, self._ports = np.zeros(frames, np.int64), np.zeros(channels, np.int64)
        self._point(
            hops=aligned((channels, bins // 2), np.complex64),
            silent=self.silent,
            offsets=np.zeros(channels, complex),
            moments=np.zeros((channels, 3)),
            sources=np.zeros(channels, np.int64),
            ports=self._ports,
        )
        self._bank["keep"], self._begun = 1 - 1 / memory, 0
        self._take = kernel(take_samples, "the filter bank", self._holder, 0, 0)

    @property
    def bad_samples(self) -> int:
        """Snapshots that were not finite, in the hops that are complete."""
        return int(self._bank["bad_samples"])

    def connect(self, addresses: Sequence[int]) -> None:
        """Say where each channel's complex64 samples are."""
        self._ports[:] = addresses

    def take(self, start: int, count: int) -> None:
        """Take in samples. Each `bins / 2` make a frame, and none may pass the ring's end."""
        self._take(self._holder, start, count)

    def transform(self) -> None:
        """Turn the frames made since the last call into spectra."""
        made, channels = int(self._bank["made"]), len(self._ports)
        self._transform(self._holder, self._begun * channels, (made - self._begun) * channels, 0)
        self._bank["made"] = self._begun = made % len(self.silent)

    def forget_offsets(self) -> None:
        self._bank["precision"] = 0


class Synthesis(_Bank):
    """One stream from up to so many `frames` of `spectra` at a time. It lags by half a frame."""

    def __init__(self, bins: int, frames: int) -> None:
        super().__init__(1, bins, frames, 1 / bins)
        self.spectra = self._rows
        self._add = kernel(overlap_add, "the inverse filter bank", self._holder, 0, 0)

    def run(self, count: int, address: int) -> None:
        """Write `bins / 2` finite samples for each of `count` spectra, at an aligned address."""
        self._transform(self._holder, 0, count, 1)
        self._add(self._holder, count, address)
