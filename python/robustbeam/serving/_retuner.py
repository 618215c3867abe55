"""When the radio should be retuned for a client."""

import math
from collections.abc import Iterable

from robustbeam.serving._client import Client

# Of what a client could get of the band. Less is lost at a real dongle's edges too, and is not
# worth the seconds for which a radio calibrates.
_MOST_MISSING = 0.1
# After a retune, the radio runs for this long, and for twice as long as it was away. So however
# the clients tune, it gives samples for two thirds of the time.
_LEAST_DWELL_SECONDS, _DWELL_A_PAUSE = 2.0, 2.0


class Retuner:
    """Follows the newest wish of its clients, once. It is asked only while samples are coming."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._granted_at = -math.inf  # when the last wish that it has dealt with was made
        self._frequency: float | None = None
        self._heard_at, self._free_at, self._is_retuning = 0.0, -math.inf, False

    def wanted(
        self, clients: Iterable[Client], frequency: float | None, now: float
    ) -> float | None:
        """The frequency to retune to, if any, given that of the samples that have just come."""
        if frequency != self._frequency and self._is_retuning:
            self._is_retuning, pause = False, now - self._heard_at
            self._free_at = now + max(_LEAST_DWELL_SECONDS, _DWELL_A_PAUSE * pause)
        self._frequency, self._heard_at = frequency, now
        asking = [client for client in clients if client.frequency is not None]
        if not (asking and frequency) or now < self._free_at:
            return None
        client = max(asking, key=lambda client: client.asked_at)
        asked_at, wish = client.asked_at, client.frequency or 0
        if asked_at == self._granted_at or not client.has_settled(now):
            return None
        self._granted_at = asked_at
        missing = abs(wish - frequency) - abs(self._rate - client.rate) / 2
        if missing <= _MOST_MISSING * min(self._rate, client.rate):
            return None
        self._is_retuning, self._free_at = True, now + _LEAST_DWELL_SECONDS
        return wish
