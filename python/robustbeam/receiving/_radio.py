"""A live radio as a band."""

import copy
import math
import time
from collections.abc import Sequence

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.network import RadioClient, RadioCounts
from robustbeam.receiving._band import LIVE_CHUNK, Band, Chunks, Origin
from robustbeam.recordings import Capture, choose_channels, in_samples

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 30.0  # With a silent radio, beyond a frame's time. Calibrating takes less.


class Radio(Band):
    """Opens the `client`, and waits for its first frame. Each reading lasts for `duration`."""

    can_retune = True

    def __init__(
        self, client: RadioClient, channels: Sequence[int] | None, duration: float | None
    ) -> None:
        frame = client.open()
        try:
            self._chosen = choose_channels(channels, frame.channels)
            rate, samples = float(frame.sample_rate), None
            if duration is not None:
                samples = in_samples("duration", duration, rate, least=1)
        except BaseException:
            client.close()
            raise
        labels = tuple(f"{client.name}[{channel}]" for channel in self._chosen)
        origin = Origin(f"a live {client.kind}", labels, notes=tuple(client.notes))
        super().__init__(
            origin, rate, (Capture(frequency=float(frame.frequency) or None),), samples
        )
        self._client, self._sent_channels, self._is_closed = client, frame.channels, False

    @property
    def counts(self) -> RadioCounts:
        return copy.copy(self._client.counts)

    def retune(self, frequency: float) -> None:
        self._client.set_frequency(frequency)

    def excerpt(self, seconds: float | None) -> Band:
        part = copy.copy(self)
        if seconds is not None:
            part.samples = in_samples("duration", seconds, self.sample_rate, least=1)
        return part

    def close(self) -> None:
        self._is_closed = True
        self._client.close()

    def _is_stopped(self, patient: bool) -> bool:
        """At the first request, a patient reader still takes what the radio has received."""
        if self._stops and patient:
            self._client.finish()
        return self._is_closed or len(self._stops) > patient

    def _read(self, start: int, stop: int | None, patient: bool) -> Chunks:
        client, count = self._client, stop - start if stop else self.samples
        if self._is_closed:
            raise RobustbeamError(f"{client.name} is closed; read it inside the 'with' block")
        client.start()  # An earlier reading may have finished it.
        client.begin_reading(warn_of_pauses=patient)
        position, capture, heard_at = 0, None, time.monotonic()
        ending = Warner(client.name)
        patience = math.inf if patient else _PATIENCE_SECONDS
        while not self._is_stopped(patient) and position != count:
            if (frame := client.read(_POLL_SECONDS)) is None:
                if client.has_finished:
                    return
                if time.monotonic() - heard_at > patience:
                    self.ended = "the radio stopped sending"
                    return
                if self._stops:
                    ending("ending with the frame under way")
                continue
            if (frame.sample_rate, frame.channels) != (self.sample_rate, self._sent_channels):
                changed = (
                    "channel count" if frame.sample_rate == self.sample_rate else "sample rate"
                )
                self.ended = f"the radio's {changed} changed"
                return
            x, tuned_to, lost = frame.samples, float(frame.frequency) or None, frame.lost or None
            if capture is None or lost or tuned_to != capture.frequency:
                capture = Capture(
                    position, tuned_to, bool(lost), lost=lost, time=frame.time_ns / 1e9
                )
            x = x if self._chosen == list(range(len(x))) else x[self._chosen]
            x = x[:, : count - position] if count else x
            for at in range(0, x.shape[1], LIVE_CHUNK):
                if self._is_stopped(patient):
                    return
                yield capture, x[:, at : at + LIVE_CHUNK]
            position, heard_at = position + x.shape[1], time.monotonic()
            patience = max(patience, _PATIENCE_SECONDS + frame.duration)
