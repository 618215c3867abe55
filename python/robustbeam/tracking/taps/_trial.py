"""What taps would gain, for a beamformer that has only one."""

from collections.abc import Sequence

import numpy as np

from robustbeam import kernels
from robustbeam.tracking.beam._supervisor import Supervisor
from robustbeam.tracking.common._reviews import guarded
from robustbeam.tracking.taps import _thresholds as limits
from robustbeam.tracking.taps._excerpts import Excerpts
from robustbeam.tracking.taps._review import WideProblem, review_wide


class TapsTrial:
    """Keeps an excerpt now and then, and tries taps on it only if it is asked."""

    def __init__(self, channels: int) -> None:
        self._is_tried = channels <= limits.LARGE_ARRAY  # It would hold up a larger one's status.
        self._excerpts = Excerpts(channels, limits.TRIAL_SNAPSHOTS if self._is_tried else 1, 1)
        self._present = np.ones((channels, limits.TRIAL_TAPS))
        self._gain_db: float | None = None
        self._tried = 0  # how many excerpts there were at the last trial

    def take(self, addresses: Sequence[int], count: int, adapt_every: int) -> None:
        excerpts, done = self._excerpts, 0
        while self._is_tried and done < count:
            span, skip = min(excerpts.until_edge, count - done), kernels.SAMPLE_BYTES * done
            if excerpts.take([] if excerpts.gap else [at + skip for at in addresses], span):
                soon = (excerpts.length << min(excerpts.count, 32) - 1) - excerpts.length
                excerpts.gap = min(soon, limits.TRIAL_WAIT * adapt_every)
            done += span

    def gain_db(self, one_tap: Supervisor) -> float | None:
        """None before the first excerpt."""
        if self._tried < self._excerpts.count:
            self._tried, x, found = self._excerpts.count, self._excerpts.newest(1), None
            with guarded(lambda _: None, "taps"):  # No output depends on it.
                found = review_wide(WideProblem(x, one_tap.aimed, self._present, one_tap.receives))
            self._gain_db = found.gain_db if found else None
        return self._gain_db
