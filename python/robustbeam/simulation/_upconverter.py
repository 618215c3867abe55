"""Raises a narrow signal to the scene's rate and to its place in the band, in one cheap step."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustbeam.simulation._waveforms import Blocks, Waveform

# With these, a signal in the middle quarter of its own rate leaves images 80 dB down.
_TAPS_PER_PHASE = 8
_KAISER_BETA = 8.5
LEAD = _TAPS_PER_PHASE // 2 - 1  # Narrow samples that come before the first one put out.

_BLOCK = 2**16  # Samples put out at once, roughly,
_MOST_ROWS = 1024  # but from no more narrow samples than this, so that changes act soon.
_TILE_ROWS = 16  # Narrow samples in one matrix product: too few to wake the BLAS threads.
_RAMP_WIDTHS = 8  # A burst rises in this many times 1 / bandwidth, and so does not splatter.


class Narrowband(NamedTuple):
    """A signal at 1 / `factor` of the scene's rate, whose `bandwidth` is a share of that rate."""

    blocks: Blocks
    factor: int
    bandwidth: float


class Upconverter:
    """A polyphase interpolator whose taps also turn the carrier. It yields endless blocks."""

    def __init__(self, signal: Narrowband, clock: int) -> None:
        self._signal, self._factor, self._clock = Waveform(signal.blocks), signal.factor, clock
        self._ramp = _RAMP_WIDTHS / signal.bandwidth
        self._rows = min(max(_BLOCK // self._factor // _TILE_ROWS, 1) * _TILE_ROWS, _MOST_ROWS)
        t = np.arange(_TAPS_PER_PHASE * self._factor) / self._factor - _TAPS_PER_PHASE / 2
        taps = np.sinc(t) * np.kaiser(len(t) + 1, _KAISER_BETA)[:-1]
        self._phases = taps.reshape(_TAPS_PER_PHASE, -1)[::-1]
        self._history = self._signal.take(_TAPS_PER_PHASE - 1)
        self._offset: float | None = None
        self._cycles = 0.0

    def set(self, offset: float, duty: float, period: int) -> None:
        """From the next block on, use this offset in cycles a sample, and this keying."""
        self._duty, self._period = duty, period
        if offset != self._offset:
            self._offset, self._step = offset, offset * self._factor
            within_a_row = np.exp(2j * np.pi * offset * np.arange(self._factor))
            self._turning_phases = (self._phases * within_a_row).astype(np.complex64)
            self._row_turns = np.exp(2j * np.pi * self._step * np.arange(self._rows))[:, None]

    def __iter__(self) -> Blocks:
        return self

    def __next__(self) -> np.ndarray:
        narrow = np.concatenate([self._history, self._signal.take(self._rows)])
        self._history = narrow[self._rows :]
        if self._duty < 1:
            narrow = narrow * self._envelope(len(narrow))
        narrow = narrow * np.exp(2j * np.pi * self._cycles)
        rows = (sliding_window_view(narrow, _TAPS_PER_PHASE) * self._row_turns).astype(np.complex64)
        self._cycles = (self._cycles + self._step * self._rows) % 1
        self._clock += self._rows * self._factor
        return (rows.reshape(-1, _TILE_ROWS, _TAPS_PER_PHASE) @ self._turning_phases).ravel()

    def _envelope(self, count: int) -> np.ndarray:
        since_start = (self._clock + self._factor * (np.arange(count) - LEAD)) % self._period
        from_edge = np.minimum(since_start, self._duty * self._period - since_start)
        return np.sin(np.pi / 2 * np.clip(from_edge / self._ramp, 0, 1)) ** 2
