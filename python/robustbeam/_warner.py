"""Warnings from code that runs thousands of times a second."""

import logging
import math
import time

_QUIET_SECONDS = 10.0


class Warner:
    """Logs one kind of warning at once, then at most every ten seconds, with a count."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._last = -math.inf
        self._withheld = 0

    def __call__(self, text: str) -> None:
        now = time.monotonic()
        if now - self._last < _QUIET_SECONDS:
            self._withheld += 1
            return
        more = f" ({self._withheld} more since the last warning)" if self._withheld else ""
        self._last, self._withheld = now, 0
        logging.getLogger("robustbeam").warning("%s: %s%s", self._source, text, more)
