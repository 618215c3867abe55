"""Holds a source to real time."""

import time

_CHUNK_SECONDS = 0.01
_MOST_CATCH_UP_SECONDS = 0.25


class Pacer:
    """Hands out samples in chunks of 10 ms, so that a live change is heard at once.

    A Throttle block would do so only after the large buffers in between had emptied.
    """

    def __init__(self, sample_rate: float | None) -> None:
        self.sample_rate = sample_rate
        self._due = 0.0

    def restart(self) -> None:
        self._due = time.monotonic()

    def allow(self, wanted: int) -> int:
        """Wait until the next chunk is due, and return its length: at most `wanted`."""
        if self.sample_rate is None:
            return wanted
        now = time.monotonic()
        self._due = max(self._due, now - _MOST_CATCH_UP_SECONDS)
        time.sleep(min(max(self._due - now, 0), _MOST_CATCH_UP_SECONDS))
        if self._due - now > _MOST_CATCH_UP_SECONDS:
            return 0  # At a few samples a second, stay quick to stop.
        count = min(wanted, max(1, round(_CHUNK_SECONDS * self.sample_rate)))
        self._due += count / self.sample_rate
        return count
