"""Looking at a live stream now and then, for channels that are out of step."""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from robustbeam.channels.alignment._lag import LONGEST, Probe, ReferenceStretch
from robustbeam.channels.alignment._steps import Steps, against_the_most, choose_reference, rows_of

# A look compares the middle quarter of its samples, and finds lags of up to three eighths of them.
_FIRST_LOOK, _FULL_LOOK = LONGEST, 4 * LONGEST
_LEAST_GROWTH = 4  # of the stream, from one full look to the next
_SAMPLES_A_STEP = 4096  # A call compares one channel for so many of its samples.
_SECONDS_A_CHANNEL = 1.0  # between looks, each channel of which takes some milliseconds


class StepWatcher:
    """Is fed a stream of M channels, and says when they are out of step, and when no longer.

    Its looks follow one another and grow until they are full. They then come ever more rarely, but
    every few seconds at least.
    """

    def __init__(self, channels: int) -> None:
        self._delays = (0,) * channels
        self._position = self._due = 0
        self._due_at = math.inf
        self._taken = np.empty((channels, 0), np.complex64)
        self._filled = 0
        self._comparing: Iterator[str | None] | None = None

    def skips(self, count: int) -> bool:
        """Whether it lets the next `count` samples pass unseen. If not, `feed` them to it."""
        is_busy = self._filled or self._comparing
        if is_busy or self._position >= self._due or time.monotonic() >= self._due_at:
            return False
        self._position += count
        return True

    def feed(self, x: Sequence[np.ndarray] | np.ndarray) -> str | None:
        """Take the next (M, n) samples, and return a message if there is news."""
        if self.skips(len(x[0])):
            return None
        if self._comparing is None:
            self._take(x)
        self._position += len(x[0])
        for _ in range(0, len(x[0]), _SAMPLES_A_STEP):
            if self._comparing and (news := next(self._comparing)):
                return news
        return None

    def _take(self, x: Sequence[np.ndarray] | np.ndarray) -> None:
        if not self._filled:
            size = min(max(1 << self._position.bit_length() >> 1, _FIRST_LOOK), _FULL_LOOK)
            self._taken = np.empty((len(x), size), np.complex64)
        room = self._taken[:, self._filled :][:, : len(x[0])]
        for kept, row in zip(room, x, strict=True):
            kept[:] = row[: len(kept)]
        self._filled += room.shape[1]
        if self._filled == self._taken.shape[1]:
            self._comparing = self._compare(self._taken)

    def _compare(self, x: np.ndarray) -> Iterator[str | None]:
        """One channel a step, so that no call holds the stream up for long."""
        size = x.shape[1]
        rows = rows_of(lambda start, count: x[:, start : start + count], range(size))
        reference = choose_reference(x[:, 3 * size // 8 :][:, : size // 4])
        lags = [lag - self._delays[reference] for lag in self._delays]
        stretch, is_exact = ReferenceStretch(rows[reference], 3 * size // 8, size // 4), True
        for index, channel in enumerate(m for m in range(len(x)) if m != reference):
            if index:
                yield None
            probe = Probe(stretch, rows[channel])
            if (fit := probe.find(lags[channel])) and fit.lag != lags[channel]:
                lags[channel] = fit.lag if probe.choose(fit.lag, 0) == fit.lag else 0
                is_exact &= fit.is_exact
        steps = against_the_most(Steps(reference, tuple(lags), is_exact=is_exact))
        has_changed = len(set(np.subtract(steps.delays, self._delays))) > 1
        self._delays, self._comparing, self._filled = steps.delays, None, 0
        is_first = not self._due
        growth = max(len(x) ** 2 // 2, _LEAST_GROWTH)  # A look costs more with more channels.
        self._due = self._position * (growth if size == _FULL_LOOK else 1)
        self._due_at = time.monotonic() + _SECONDS_A_CHANNEL * len(x)
        yield self._describe(steps, is_first) if has_changed else None

    def _describe(self, steps: Steps, is_first: bool) -> str:
        when = "" if is_first else f" by sample {self._position:,}"
        if not steps:
            return f"The channels are in step again{when}."
        waits = ", ".join(str(max(steps.delays) - lag) for lag in steps.delays)
        return (
            f"The channels are out of step{when}, so jammers cannot be nulled: {steps}. Start them "
            f"together, calibrate them, or put Delay blocks of {waits} samples in front. A delay "
            "that changes means that samples are being lost."
        )
