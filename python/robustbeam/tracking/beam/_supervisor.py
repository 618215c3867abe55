"""The supervisor: it reviews the kernel's history now and then, and aims the kernel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam._warner import Warner
from robustbeam.estimation import normalised
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._drift import carried_on
from robustbeam.tracking.beam._quality import late_channels
from robustbeam.tracking.beam._review import Findings, review
from robustbeam.tracking.beam._scenes import can_null_all, has_new_source
from robustbeam.tracking.beam._schedule import Schedule
from robustbeam.tracking.beam._settings import Settings
from robustbeam.tracking.beam._target import target
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._mean import find_mean
from robustbeam.tracking.common._reviews import guarded, log, on_all, shortest_window, thinned
from robustbeam.tracking.common._verdict import RECEIVING, SEARCHING, Verdict


class Whereabouts(NamedTuple):
    """Over all M channels, with zeros for those that are left out."""

    source: np.ndarray | None  # the one that is followed: where it is, or was last heard
    jammers: np.ndarray  # (M, J) the signatures of the strong sources now, strongest first


class Supervisor:
    """Owns the kernel, which follows changes by itself while it knows the wanted signature."""

    def __init__(self, settings: Settings, iterates: bool) -> None:
        channels = len(settings.steering)
        rules = kernels.Rules(
            failure_ratio=common.FAILURE_RATIO,
            alarm_ratio=common.ALARM_RATIO,
            lock_kurtosis=common.LOCK_KURTOSIS,
            gap_share=common.GAP_SHARE,
            collapse_share=limits.COLLAPSE_SHARE,
            strong=common.STRONG,
            farthest=common.FARTHEST,
            shortest_window=shortest_window(channels),
            patience=common.PATIENCE,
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
        self.live = self._found_live = np.ones(self.tracker.channels, bool)
        self._followed: np.ndarray | None = None  # where it was last heard, on all channels
        self._measured = self._heading = np.zeros(self.tracker.channels, complex)  # likewise
        self._reviewed_at = 0
        self._is_sure = False
        self._late: dict[int, int] | None = None
        self.change(self.settings)

    def change(self, settings: Settings) -> None:
        """Review at the next tile, taking nothing for granted."""
        if not (settings.follow and np.array_equal(settings.steering, self.settings.steering)):
            self._followed = None
        self.settings = settings
        if self.findings is None:
            self.tracker.presume(settings.steering)
        else:
            if self._followed is None:
                self.findings = replace(self.findings, track=None)
            self.schedule.hurry()

    def review(self) -> None:
        """Review, and plan the next. Samples that defeat it leave the weights as they were."""
        schedule, is_carried_on = self.schedule, False
        count = schedule.window(self.findings, self.settings.memory)
        with guarded(self._warn, "weights"):
            is_carried_on = schedule.is_only_for_drift and self._carry_on(count)
            count = count if is_carried_on else self._review(count)
        if not is_carried_on:
            schedule.plan(count, self.findings, not self.live.all())
        schedule.allow_for_drift(self.findings, self.settings.follow)

    @property
    def aimed(self) -> Settings:
        """The settings, with the look on the source that is followed, if one is."""
        if self._followed is None:
            return self.settings
        return replace(self.settings, steering=self._followed, mismatch=None)

    @property
    def whereabouts(self) -> Whereabouts | None:
        """With `follow`, where the source and the jammers are."""
        if not (self.settings.follow and self.findings):
            return None
        source, track = self._followed, self.findings.received
        if source is not None and track and track.speed:
            # The signature is that of its window's middle, and has moved on since.
            moved = track.speed * (self._age + track.window / 2)
            source = normalised(source + min(moved, limits.LAG * limits.STILL) * self._heading)
        return Whereabouts(source, on_all(self.findings.jammers, self.live))

    @property
    def verdict(self) -> Verdict:
        # The kernel locks again by itself, sooner than a review could.
        if self.tracker.locked:
            return Verdict(RECEIVING)
        if not (self.findings and self._is_sure):
            return Verdict(SEARCHING)
        word, nulled = self.findings.verdict
        nulled = nulled and nulled._replace(signature=on_all(nulled.signature, self.live))
        return Verdict(word, nulled)

    @property
    def receives(self) -> bool:
        return bool(self.findings and self.findings.received)

    def late_channels(self) -> dict[int, int]:
        """By how many samples each channel lags, of those left out only for that."""
        if self._late is None:  # The search is slow, and no weights depend on it.
            tracker, self._late = self.tracker, {}
            if not self.live.all() and tracker.adapt_every == 1:
                self._late = late_channels(tracker.newest(tracker.history_length), self.live)
        return self._late

    @property
    def _age(self) -> int:
        """Of the findings, in snapshots."""
        return self.tracker.clock - self._reviewed_at

    def _carry_on(self, count: int) -> bool:
        """Try to do without a review."""
        tracker, last, live = self.tracker, self.findings, self.live
        if not (last and last.received):
            return False
        x = tracker.newest(min(count, limits.CARRYING_WINDOW))[live] - last.offset[:, None]
        track = last.received.after(self._age, self.schedule.is_after_change)
        findings = carried_on(x, last, track)
        if findings and findings.beam is not last.beam:
            self._adopt(x, live, findings, "carried on")
        return findings is not None

    def _review(self, count: int) -> int:
        """Review about `count` snapshots, and return how many it was."""
        tracker, last = self.tracker, self.findings
        x = tracker.newest(count)
        live = self._find_live(x)
        x = self._present_scene(x)
        if last and last.received and last.received.is_steady:
            x = thinned(x, common.SHORT_WINDOW)
        x = np.ascontiguousarray(x if live.all() else x[live])
        mean = find_mean(tracker.batch_means()[live], x)
        if mean.any():
            x -= mean[:, None]
        track = last.track if last and (live == self.live).all() else None
        track = track and track.after(self._age, self.schedule.is_after_change)
        findings = review(x, mean, self.aimed.over(live), track)
        self._adopt(x, live, findings, "reviewed")

        is_repeated = last is not None and last.verdict.nulled is not None
        is_repeated &= tracker.clock > shortest_window(tracker.channels)
        is_convincing = is_repeated or x.shape[1] >= common.CONVINCING_SNAPSHOTS
        self._is_sure, self._late = findings.verdict.nulled is None or is_convincing, None
        return x.shape[1]

    def _adopt(self, x: np.ndarray, live: np.ndarray, findings: Findings, how: str) -> None:
        log.debug("beam at %d, %s over %d: %s", self.tracker.clock, how, x.shape[1], findings)
        if self.settings.follow and findings.track and findings.track.is_convincing:
            self._follow(findings.track.signature.vector, live, how == "reviewed")
        self.tracker.aim(target(x, live, findings, self.settings.memory))
        self.findings, self.live, self._reviewed_at = findings, live, self.tracker.clock

    def _follow(self, vector: np.ndarray, live: np.ndarray, is_measured: bool) -> None:
        """The heading is from the last signature that was measured, as one carried on lags."""
        now = normalised(on_all(vector, live))
        before = self._measured if self.receives else now  # What it did while away is no motion.
        step = now - before * np.exp(1j * np.angle(np.vdot(before, now)))
        self._followed, self._heading = now, step / np.sqrt(estimation.power(step) + 1e-20)
        self._measured = now if is_measured else before

    def _find_live(self, x: np.ndarray) -> np.ndarray:
        """The beam would move onto a channel without signal: no other has so little variance."""
        enough = max(common.LIVENESS_WINDOW, shortest_window(len(x)))
        recent = x[:, -min(enough, self.schedule.since_change) :]
        covariance = kernels.covariance(recent - recent.mean(axis=1, keepdims=True))
        found = estimation.live_channels(covariance, recent.shape[1])
        if (found & ~self._found_live).any():  # It is not known when in the window it came back.
            self.schedule.begin_scene(0)
        live, self._found_live = found & self._found_live, found
        return live if live.any() and self.settings.can_use(live) else np.ones(len(x), bool)

    def _present_scene(self, x: np.ndarray) -> np.ndarray:
        """The window `x`, cut or lengthened where the scene began elsewhere than it does."""
        tracker, schedule, last, before = self.tracker, self.schedule, self.findings, self.live
        if last is None or not schedule.is_after_change:
            return x
        if schedule.has_recurring_failures():
            history = tracker.newest(tracker.history_length, limits.HISTORY_STRIDE)
            if can_null_all(history[before], x[before], tracker.weights[before], last):
                schedule.begin_scene(tracker.history_length)
                return tracker.newest(tracker.history_length)
        # From the tile that showed the change, which may be all there was of it.
        since = min(tracker.clock - schedule.changed_at + kernels.TILE, common.SHORT_WINDOW)
        if has_new_source(tracker.newest(since)[before], last, self._age):
            schedule.begin_scene(schedule.since_change)
            return x[:, -schedule.since_change :]
        return x
