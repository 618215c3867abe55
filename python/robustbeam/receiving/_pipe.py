"""Standard input, FIFOs or file objects as a band."""

from collections.abc import Sequence

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.receiving._band import LIVE_CHUNK, Band, Chunks, Origin, RecordedBand
from robustbeam.recordings import (
    Capture,
    Corrections,
    Pipes,
    Recording,
    choose_channels,
    in_samples,
    notes_on_units,
    open_recording,
)

# A pipe may be a radio that never ends or a file that soon does, and nothing tells which. So a
# scan waits for no more than this, and keeps it in memory for whoever reads on.
_EXCERPT_SECONDS, _EXCERPT_BYTES = 10.0, 1 << 27


class PipedBand(Band):
    """The arguments are those of `open_recording`."""

    def __init__(
        self,
        pipes: Pipes,
        channels: Sequence[int] | None,
        start: float | None,
        duration: float | None,
        sample_rate: float | None,
        frequency: float | None,
        corrections: Corrections,
    ) -> None:
        self._pipes, self._chosen = pipes, choose_channels(channels, pipes.channels)
        self._corrections = corrections.for_channels(len(self._chosen))
        delays = self._corrections.delays
        # Only samples that every channel has are used.
        self._first = max(in_samples("start", start or 0, sample_rate), -min(delays))
        self._to_skip, self._spread = self._first + min(delays), max(delays) - min(delays)
        self._lags = [delay - min(delays) for delay in delays]
        self._left = None if duration is None else in_samples("duration", duration, sample_rate, 1)
        self._opening: np.ndarray | None = np.zeros((len(self._chosen), 0), np.complex64)
        labels = tuple(pipes.labels[channel] for channel in self._chosen)
        origin = Origin(pipes.format, labels, notes=notes_on_units(sample_rate, frequency))
        super().__init__(origin, sample_rate, (Capture(frequency=frequency),), self._left)

    def excerpt(self, seconds: float | None) -> Band:
        """Its next samples, which are not used up."""
        most = _EXCERPT_BYTES // self._pipes.snapshot_bytes
        usual = round(_EXCERPT_SECONDS * self.sample_rate) if self.sample_rate else most
        wanted = min(self._left or usual, most)
        count = min(self._wait_for(wanted + 1), wanted)
        if not count:
            raise self._nothing_came()
        corrections = self._corrections._replace(delays=tuple(self._lags))
        sources = self._pipes.sources(count + self._spread)
        frequency = self.captures[0].frequency
        head = Recording(sources, self._chosen, 0, None, self.sample_rate, frequency, corrections)
        head.notes += self.origin.notes
        if len(self._pipes) - self._spread > count != self._left:
            head.notes += (f"only the first {count:,} samples of the pipe are looked at",)
        elif damage := self._pipes.damage:
            head.notes += (damage,)
        self._stops.clear()
        self._opening = None  # The excerpt shows its faults.
        return RecordedBand(head)

    def take_opening(self, has_ended: bool) -> Recording | None:
        opening = self._opening
        if opening is None or opening.shape[1] < (1 if has_ended else LIVE_CHUNK):
            return None
        self._opening, recording = None, open_recording(opening, channel_axis=0)
        recording.given, recording.fill.is_on = self._corrections, False  # For what is said of it.
        return recording

    def close(self) -> None:
        self._pipes.close()

    def _wait_for(self, count: int) -> int:
        """How many samples are ready: at least `count`, unless there will be no more."""
        pipes = self._pipes
        while self._to_skip:
            pipes.fill(1, lambda: bool(self._stops))
            if not (skipped := min(len(pipes), self._to_skip)):
                return 0
            pipes.drop(skipped)
            self._to_skip -= skipped
        pipes.fill(count + self._spread, lambda: bool(self._stops))
        return max(len(pipes) - self._spread, 0)

    def _read(self, start: int, stop: int | None, patient: bool) -> Chunks:
        capture, has_come = self.captures[0], False
        while self._left != 0 and not self._stops and (ready := self._wait_for(1)):
            count = min(ready, LIVE_CHUNK, self._left or ready)
            stored = self._pipes.peek(count + self._spread)
            self._pipes.drop(count)
            self._left, has_come = self._left and self._left - count, True
            pairs = zip(self._chosen, self._lags, strict=True)
            x = np.array([stored[channel, lag : lag + count] for channel, lag in pairs])
            self._corrections.swap(x)
            if self._opening is not None and self._opening.shape[1] < LIVE_CHUNK:
                self._opening = np.hstack([self._opening, x])
            yield capture, x
        if self._left != 0 and not self._stops:
            if not has_come:
                raise self._nothing_came()
            self.ended = self._pipes.damage

    def _nothing_came(self) -> RobustbeamError:
        return RobustbeamError(
            f"no {'more ' * bool(self._first)}samples came through {self._pipes.name}; check the "
            "program that writes to it. A pipe can be read only once"
        )
