"""The supervisor: it reviews the kernel's history now and then, and aims the kernel."""

from dataclasses import replace

import numpy as np

from robustbeam import estimation, kernels
from robustbeam._warner import Warner
from robustbeam.tracking import _beam
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._carrier import find_mean
from robustbeam.tracking._following import Follower
from robustbeam.tracking._quality import late_channels
from robustbeam.tracking._review import Findings, review
from robustbeam.tracking._scenes import can_null_all, has_new_source
from robustbeam.tracking._schedule import Schedule, shortest_window
from robustbeam.tracking._settings import Settings
from robustbeam.tracking._target import shortest_memory, target
from robustbeam.tracking._verdict import RECEIVING, SEARCHING, Verdict


class Supervisor:
    """Owns the kernel, which follows changes by itself while it knows the wanted signature."""

    def __init__(self, settings: Settings, iterates: bool) -> None:
        channels = len(settings.steering)
        rules = kernels.Rules(
            failure_ratio=limits.FAILURE_RATIO,
            alarm_ratio=limits.ALARM_RATIO,
            lock_kurtosis=limits.UNLOCK_KURTOSIS,
            gap_share=limits.GAP_SHARE,
            collapse_share=limits.COLLAPSE_SHARE,
            strong=limits.STRONG,
            farthest=limits.FARTHEST,
            shortest_window=shortest_window(channels),
            patience=limits.PATIENCE,
        )
        self.tracker = kernels.Tracker(channels, iterates, rules)
        self.settings = settings
        self._warn = Warner("review")
        self.reset()

    def reset(self) -> None:
        """Forget all that was learnt, and return to the fixed beam."""
        self.tracker.reset()
        self.schedule = Schedule(self.tracker)
        self.findings: Findings | None = None
        self.live = np.ones(self.tracker.channels, bool)
        self.follower: Follower | None = None
        self._is_sure = False
        self._late: dict[int, int] | None = None
        self.change(self.settings)

    def change(self, settings: Settings) -> None:
        """Review at the next tile, taking nothing for granted."""
        is_aimed_anew = not np.array_equal(settings.steering, self.settings.steering)
        if is_aimed_anew or not (settings.follow and self.follower):
            self.follower = Follower(self.tracker.channels) if settings.follow else None
        self.settings = settings
        if self.findings is None:
            memory = settings.memory or shortest_memory(self.tracker.channels)
            self.tracker.presume(settings.steering, _beam.allowance(settings.mismatch), memory)
        else:
            self.findings = replace(self.findings, known=None)
            self.schedule.hurry()

    def review(self) -> None:
        """Review, and plan the next. Samples that defeat it leave the weights as they were."""
        count = self.schedule.window(self.findings, self.settings.memory)
        shortest = shortest_window(self.tracker.channels)
        count = min(count, max(self.follower.window, shortest)) if self.follower else count
        try:
            with np.errstate(all="raise", under="ignore"):
                count = self._review(count)
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            self._warn(f"kept the last weights, as these samples gave no usable ones ({error})")
        within = self.follower.wait if self.follower else None
        self.schedule.plan(count, self.findings, not self.live.all(), within)

    @property
    def aimed(self) -> Settings:
        """The settings, with the look on the source that is followed, if one is."""
        follower = self.follower
        return follower.aim(self.settings, self.tracker.clock) if follower else self.settings

    @property
    def verdict(self) -> Verdict:
        # The kernel locks again by itself, sooner than a review could.
        if self.tracker.locked or (self.findings and self.findings.passes_unseen):
            return Verdict(RECEIVING)
        return self.findings.verdict if self.findings and self._is_sure else Verdict(SEARCHING)

    @property
    def fits(self) -> bool:
        """Whether it receives the signal, in a scene that shows no need of taps."""
        return bool(self.findings and self.findings.is_received and not self.findings.is_dispersed)

    def late_channels(self) -> dict[int, int]:
        """By how many samples each channel lags, of those left out only for that."""
        if self._late is None:  # The search is slow, and no weights depend on it.
            tracker, self._late = self.tracker, {}
            if not self.live.all() and tracker.adapt_every == 1:
                # The tile that is being gathered has overwritten the oldest, and is not screened.
                x = tracker.newest(tracker.history_length - kernels.TILE)
                self._late = late_channels(x, self.live)
        return self._late

    def _review(self, count: int) -> int:
        """Review about `count` snapshots, and return how many it was."""
        tracker, last = self.tracker, self.findings
        x = tracker.newest(count)
        live = self._find_live(x)
        x = self._present_scene(x, live)
        x = np.ascontiguousarray(x if live.all() else x[live])
        mean = find_mean(tracker.batch_means()[live], x)
        if mean.any():
            x -= mean[:, None]
        known = last.known if last and (live == self.live).all() else None
        findings = review(x, mean, self.aimed.over(live), known)
        if self.follower:
            self.follower.note(findings, live, tracker.clock, x.shape[1])
        tracker.aim(target(x, live, findings, self.settings.memory))

        is_repeated = last is not None and last.verdict.nulled is not None
        is_repeated &= tracker.clock > shortest_window(tracker.channels)
        is_convincing = is_repeated or x.shape[1] >= limits.CONVINCING_SNAPSHOTS
        self._is_sure = findings.verdict.nulled is None or is_convincing
        self.findings, self.live, self._late = findings, live, None
        return x.shape[1]

    def _find_live(self, x: np.ndarray) -> np.ndarray:
        """The beam would move onto a channel without signal: no other has so little variance."""
        recent = x[:, -max(limits.LIVENESS_WINDOW, shortest_window(len(x))) :]
        covariance = kernels.covariance(recent - recent.mean(axis=1, keepdims=True))
        live = estimation.live_channels(covariance, recent.shape[1])
        return live if self.settings.can_use(live) else np.ones(len(x), bool)

    def _present_scene(self, x: np.ndarray, live: np.ndarray) -> np.ndarray:
        """The window `x`, cut or lengthened where the scene began elsewhere than it does."""
        tracker, schedule, last, before = self.tracker, self.schedule, self.findings, self.live
        if (live & ~before).any():  # It is not known when the channel came back.
            schedule.begin_scene(0)
            return x[:, -shortest_window(len(x)) :]
        if last is None or not schedule.is_after_change:
            return x
        if schedule.has_recurring_failures():
            history = tracker.newest(tracker.history_length, limits.HISTORY_STRIDE)
            if can_null_all(history[before], x[before], tracker.weights, last):
                schedule.begin_scene(tracker.history_length)
                return tracker.newest(tracker.history_length)
        # From the tile that showed the change, which may be all there was of it.
        since = min(tracker.clock - schedule.changed_at + kernels.TILE, limits.SHORT_WINDOW)
        if has_new_source(tracker.newest(since)[before], last):
            schedule.begin_scene(schedule.since_change)
            return x[:, -schedule.since_change :]
        return x
