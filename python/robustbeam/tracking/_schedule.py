"""When to review, and over which window. All times are on the kernel's clock."""

import math

from robustbeam import kernels
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._review import Findings


def shortest_window(channels: int) -> int:
    return whole_tiles(max(limits.SHORTEST_WINDOW, limits.WINDOW_A_CHANNEL * channels))


def whole_tiles(snapshots: int) -> int:
    return -(-snapshots // kernels.TILE) * kernels.TILE


class Schedule:
    """Reviews come soon after a change and then ever more rarely, as far as a budget allows."""

    def __init__(self, tracker: kernels.Tracker) -> None:
        self._tracker = tracker
        self._shortest = shortest_window(tracker.channels)
        self.changed_at = 0  # the latest change that a review has seen
        self.is_after_change = False  # whether the present review is the first to see that
        # Older snapshots belong to another scene. The very first may be a filter's warm-up.
        self._scene_from = tracker.refit_length
        self._paid_until, self._promised_at = 0, math.inf
        self._is_urgent = self._is_free = False
        # The first review is too early for a lock, but protects a signal that is far off the look.
        tracker.schedule(tracker.refit_length, 0, 0, 0)

    def window(self, last: Findings | None, memory: int | None) -> int:
        """Take note of the kernel's changes, and say how many snapshots to review.

        Only a failure of the weights or a new source ends a scene. So a signal that comes in
        bursts, or a jammer that is nulled as it comes and goes, keeps a long window.
        """
        changes = self._tracker.changes
        self._is_urgent = self._tracker.need_is_urgent
        self.is_after_change = changes.unreviewed is not None
        if changes.unreviewed is not None:
            self.changed_at = max(changes.unreviewed, changes.failure)
            self._scene_from = max(self._scene_from, changes.failure)
        longest = self._tracker.history_length if _needs_more(last) else limits.SHORT_WINDOW
        if memory is not None:
            longest = min(longest, whole_tiles(2 * memory))
        clock, first = self._tracker.clock, self._tracker.refit_length
        longest = min(max(longest, self._shortest), max(clock - first, first))
        return min(self._settled(clock - self._scene_from), longest)

    @property
    def since_change(self) -> int:
        """The snapshots since the latest change, or the shortest window if that is more."""
        return self._settled(self._tracker.clock - self.changed_at)

    def _settled(self, age: int) -> int:
        """The window of a scene so old. Its start may be a transient, and is left out in time."""
        return max(whole_tiles(int(age * (1 - limits.TRANSIENT_SHARE))), self._shortest)

    def has_recurring_failures(self) -> bool:
        """Whether the weights have failed twice within the history, and since the last review."""
        changes, tracker = self._tracker.changes, self._tracker
        is_new = changes.unreviewed is not None and changes.failure >= changes.unreviewed
        # The stream's first weights are fitted as after a failure at 0.
        return is_new and changes.failure_before > max(tracker.clock - tracker.history_length, 0)

    def begin_scene(self, snapshots_ago: int) -> None:
        self._scene_from = self._tracker.clock - snapshots_ago
        self.changed_at = max(self.changed_at, self._scene_from)

    def hurry(self) -> None:
        """Review at the next tile. The user has asked for it, so it costs nothing."""
        self._is_free = True
        self._tracker.hurry()

    def plan(
        self, reviewed: int, findings: Findings | None, has_dead_channels: bool, within: int | None
    ) -> None:
        """Pay for a review of so many snapshots, and set the next: for free, `within` so many."""
        clock = self._tracker.clock
        # With antennas to spare, a second failure must be reviewed: its jammer may keep returning.
        has_spare = self._tracker.channels >= limits.FEWEST_FOR_SPARE_NULLS
        changes = self._tracker.changes
        failed_at = changes.failure_before if has_spare else changes.failure
        is_busy = failed_at > max(clock - limits.PRICE, 0)
        is_coping = is_busy and findings is not None and findings.is_clean_lock
        price = limits.COPING_PRICE if is_coping else limits.PRICE
        price = limits.URGENT_PRICE if self._is_urgent else price
        price = limits.STAND_BY_PRICE if self._tracker.stands_by else price
        if not self._is_free and clock < self._promised_at:
            self._paid_until = max(self._paid_until, clock) + price
            self._paid_until += limits.PRICE_A_SNAPSHOT * reviewed
        self._is_free = False
        urgent = self._paid_until - limits.URGENT_CREDIT
        usually = urgent if _is_rough(findings) else self._paid_until - limits.CREDIT
        usually = self._paid_until if self._tracker.stands_by else usually
        if_locked = self._paid_until if is_coping else usually
        wait = self._wait(findings, has_dead_channels)
        times = [clock + wait, if_locked, usually, urgent]
        if findings and findings.offset.any() and clock < self._tracker.history_length:
            # Offsets measured under a jammer are rough, and what is left of them takes a null.
            times = [min(time, limits.WAITING_GROWTH * clock) for time in times]
        self._promised_at = math.inf if within is None else clock + within
        self._tracker.schedule(*(int(min(time, self._promised_at)) for time in times))

    def _wait(self, findings: Findings | None, has_dead_channels: bool) -> int:
        """Until the next review, if nothing changes."""
        clock = self._tracker.clock
        age, scene_age = clock - self.changed_at, clock - self._scene_from
        if findings and findings.is_received and not has_dead_channels:
            wait = min((limits.GROWTH - 1) * age, limits.RAREST)
        else:
            wait = min((limits.WAITING_GROWTH - 1) * age, limits.RAREST_WHILE_WAITING)
        if _needs_more(findings) and scene_age < self._tracker.history_length:
            wait = min(wait, scene_age)  # Each doubling of the window halves the weights' error.
        if (
            findings
            and findings.is_clean_lock
            and not has_dead_channels
            and not _is_rough(findings)
        ):
            wait = max(wait, limits.SHORT_WINDOW)  # The kernel needs no help with so few.
        return max(wait, self._shortest - age)


def _is_rough(findings: Findings | None) -> bool:
    """Whether a signal has been found, but its signature is still rough."""
    known = findings.known if findings and findings.is_received else None
    return known is not None and known.snapshots < limits.LEVEL_SETTLES


def _needs_more(findings: Findings | None) -> bool:
    """Whether more snapshots would give better weights."""
    return findings is not None and findings.is_received and not findings.is_clean_lock
