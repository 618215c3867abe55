"""A live KrakenSDR as a band."""

import math
import time
from collections.abc import Callable, Sequence

from robustbeam._errors import RobustbeamError
from robustbeam.network import KrakenClient
from robustbeam.receiving._band import Arrival, Band, Chunks
from robustbeam.recordings import Capture, choose_channels, in_samples

_LIVE_CHUNK = 1 << 16
_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 30.0  # With a silent radio, beyond a frame's time. Calibrating takes less.


class Radio:
    """Opens the `client`, and waits for its first frame. Each reading lasts for `duration`."""

    def __init__(
        self, client: KrakenClient, channels: Sequence[int] | None, duration: float | None
    ) -> None:
        self.client = client
        header = client.open()
        try:
            self._chosen = choose_channels(channels, header.channels)
            rate, samples = float(header.sample_rate), None
            if duration is not None:
                samples = in_samples("--duration", duration, rate, least=1)
        except BaseException:
            client.close()
            raise
        self.is_closed = False
        captures = (Capture(frequency=float(header.frequency) or None),)
        labels = tuple(f"{client.name}[{channel}]" for channel in self._chosen)
        self.band = Band(
            self._read, len(labels), rate, captures, samples, "a live KrakenSDR", labels
        )

    def close(self) -> None:
        self.is_closed = True
        self.client.close()

    def _read(self, start: int, stop: int | None) -> Chunks:
        """With no summary in which to say that it ended early, that is an error."""
        if self.is_closed:
            raise RobustbeamError(f"{self.client.name} is closed; read it inside the 'with' block")
        self.client.begin_reading(warn_of_pauses=False)
        yield from self.chunks(stop - start if stop else self.band.samples, lambda: self.is_closed)
        if reason := self.band.report.pop("Ended", None):
            raise RobustbeamError(f"{self.client.name}: the samples ended {reason}")

    def chunks(
        self,
        count: int | None,
        stopped: Callable[[], bool],
        patient: bool = False,
        on_silence: Callable[[], None] = lambda: None,
    ) -> Chunks:
        """`count` samples, or until it is `stopped`. A `patient` reader waits for ever."""
        radio, live, chosen = self.client, self.band, self._chosen
        position, capture, heard_at = 0, live.captures[0], time.monotonic()
        patience = math.inf if patient else _PATIENCE_SECONDS
        while not stopped() and position != count:
            if (frame := radio.read(_POLL_SECONDS)) is None:
                if radio.has_finished:
                    return
                if time.monotonic() - heard_at > patience:
                    live.report["Ended"] = "early, because the radio stopped sending"
                    return
                on_silence()
                continue
            if frame.header.sample_rate != live.sample_rate:
                live.report["Ended"] = "early, because the radio's sample rate changed"
                return
            tuned_to = float(frame.header.frequency) or None
            if frame.lost or tuned_to != capture.frequency:
                capture = Capture(position, tuned_to, gap=frame.lost > 0)
            if capture.start == position:
                live.arrivals.append(Arrival(position, frame.lost, frame.header.start_time))
            x = (
                frame.samples
                if chosen == list(range(len(frame.samples)))
                else frame.samples[chosen]
            )
            x = x[:, : count - position] if count else x
            for at in range(0, x.shape[1], _LIVE_CHUNK):
                if stopped():
                    return
                yield capture, x[:, at : at + _LIVE_CHUNK]
            position, heard_at = position + x.shape[1], time.monotonic()
            patience = max(patience, _PATIENCE_SECONDS + frame.header.duration)
