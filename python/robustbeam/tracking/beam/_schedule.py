"""When to review, and over which window. All times are on the kernel's clock."""

import math

from robustbeam import kernels
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._review import Findings, State
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._reviews import TokenBucket, shortest_window, whole_tiles

_GAIN_FROM_MORE = State.TRACKING, State.LOCKED  # where more snapshots give better weights


class Schedule:
    """Reviews come soon after a change and then ever more rarely, as far as a budget allows.

    A signature that drifts is seen to once in each coherence time, whatever that costs.
    """

    def __init__(self, tracker: kernels.Tracker) -> None:
        self._tracker = tracker
        self._shortest = shortest_window(tracker.channels)
        self.changed_at = 0  # the latest change that a review has seen
        self.is_after_change = False  # whether the present review is the first to see that
        # Older snapshots belong to another scene. The very first may be a filter's warm-up.
        self._scene_from = tracker.refit_length
        self._budget, self._free_at = TokenBucket(), math.inf
        self._is_urgent = False
        self._times = [0]  # of the next review, and the earliest that each need can afford
        tracker.schedule(tracker.refit_length, 0, 0, 0)

    def window(self, last: Findings | None, memory: int | None) -> int:
        """Take note of the kernel's changes, and say how many snapshots to review.

        Only a failure of the weights or a new source ends a scene. So a signal that comes in
        bursts, or a jammer that is nulled as it comes and goes, keeps a long window.
        """
        tracker, changes = self._tracker, self._tracker.changes
        self._is_urgent = tracker.need_is_urgent
        self.is_after_change = changes.unreviewed is not None
        if changes.unreviewed is not None:
            self.changed_at = max(changes.unreviewed, changes.failure)
            self._scene_from = max(self._scene_from, changes.failure)
        longest = tracker.history_length
        if not (last and last.state in _GAIN_FROM_MORE):
            longest = common.SHORT_WINDOW
        longest = whole_tiles(int(min(longest, 2 * (memory or math.inf), _coherence_time(last))))
        clock, first = tracker.clock, tracker.refit_length
        longest = min(max(longest, self._shortest), max(clock - first, first))
        return min(max(clock - self._scene_from, self._shortest), longest)

    @property
    def since_change(self) -> int:
        """The snapshots since the latest change, or the shortest window if that is more."""
        return max(self._tracker.clock - self.changed_at, self._shortest)

    def has_recurring_failures(self) -> bool:
        """Whether the weights have failed twice within the history, and since the last review."""
        changes, tracker = self._tracker.changes, self._tracker
        is_new = changes.unreviewed is not None and changes.failure >= changes.unreviewed
        return is_new and changes.failure_before > tracker.clock - tracker.history_length

    def begin_scene(self, snapshots_ago: int) -> None:
        self._scene_from = self._tracker.clock - snapshots_ago
        self.changed_at = max(self.changed_at, self._scene_from)

    def hurry(self) -> None:
        """Review at the next tile. The user has asked for it, so it costs nothing."""
        self._free_at, self._times = 0, [0]
        self._tracker.hurry()

    def plan(self, reviewed: int, findings: Findings | None, has_dead_channels: bool) -> None:
        """Pay for a review of so many snapshots, and plan the next."""
        tracker, clock = self._tracker, self._tracker.clock
        state, track = (findings.state, findings.received) if findings else (State.SEARCHING, None)
        is_rough = bool(track and track.is_rough)
        # It takes a second failure to show that a jammer keeps returning, or that the band is busy.
        # The weights of a new track fail only for want of snapshots, or in a fade.
        is_busy = tracker.changes.failure_before > clock - common.PRICE
        is_coping = is_busy and state is State.CLEAN and bool(track and track.is_convincing)
        price = common.COPING_PRICE if is_coping else common.PRICE
        price = common.URGENT_PRICE if self._is_urgent else price
        price = limits.STAND_BY_PRICE if tracker.stands_by else price
        if clock < self._free_at:
            self._budget.spend(clock, price, reviewed)
        credit = 0 if tracker.stands_by else common.URGENT_CREDIT if is_rough else common.CREDIT
        credits = 0 if is_coping else credit, credit, common.URGENT_CREDIT
        wait = self._wait(State.SEARCHING if has_dead_channels else state, is_rough)
        self._times = [clock + wait, *map(self._budget.allows_at, credits)]

    def allow_for_drift(self, findings: Findings | None, follow: bool) -> None:
        """Set the next review: as planned, or as much sooner as the track's speed needs."""
        clock, track = self._tracker.clock, findings.track if findings else None
        still = max(track.coherence_time, track.age) if track else math.inf
        # A young track has shown too little of its speed to be left for long.
        young = 2 * track.snapshots if track else math.inf
        latest = min(limits.FOLLOW_RAREST, young) if follow else math.inf
        waits = still, limits.EARLY * still
        due, self._free_at = (clock + min(max(wait, self._shortest), latest) for wait in waits)
        # A lock that holds follows a fade by itself, so what it notices can wait until it is due.
        limited = map(min, self._times, (due, due, self._free_at, self._free_at))
        self._tracker.schedule(*map(int, limited))

    @property
    def is_only_for_drift(self) -> bool:
        """Whether the present review is neither routine nor paid for."""
        return self._free_at <= self._tracker.clock < self._times[0]

    def _wait(self, state: State, is_rough: bool) -> int:
        """Until the next review, if nothing changes."""
        clock = self._tracker.clock
        age, scene_age = clock - self.changed_at, clock - self._scene_from
        if clock < self._shortest:  # The first window was too short to rest on.
            return self._shortest - clock
        if state >= State.TRACKING:
            wait = min((common.GROWTH - 1) * age, common.RAREST)
        else:
            wait = min((common.WAITING_GROWTH - 1) * age, common.RAREST_WHILE_WAITING)
        if state in _GAIN_FROM_MORE and scene_age < self._tracker.history_length:
            wait = min(wait, scene_age)  # Each doubling of the window halves the weights' error.
        if state is State.CLEAN and not is_rough:
            wait = max(wait, common.SHORT_WINDOW)  # The kernel needs no help with so few.
        return max(wait, self._shortest - age)


def _coherence_time(findings: Findings | None) -> float:
    return findings.track.coherence_time if findings and findings.track else math.inf
