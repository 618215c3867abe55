"""The supervisor of the taps: when to review them, and whether they or the one-tap beam are heard.

Taps take thousands of snapshots to learn, and one weight an antenna takes a few dozen. So the
one-tap beam always runs too. It is the output at first, after a new jammer has come, and wherever
taps gain nothing. Times are counted in excerpts.
"""

import collections
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustbeam import kernels
from robustbeam._warner import Warner
from robustbeam.estimation import normalised
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.beam._supervisor import Supervisor
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._reviews import TokenBucket, guarded, log, on_all
from robustbeam.tracking.common._verdict import NOTHING, NULLED, RECEIVING, Verdict, cancelling
from robustbeam.tracking.taps import _thresholds as limits
from robustbeam.tracking.taps._excerpts import Excerpts
from robustbeam.tracking.taps._frames import frame_length
from robustbeam.tracking.taps._review import WideFindings, WideProblem, review_wide

_FRAMES_AN_EXCERPT = 4


class WideJob(NamedTuple):
    """A review that can be done on any thread."""

    problem: WideProblem
    window: int
    after_change: bool
    epoch: int  # which settings and history it belongs to


class WideSupervisor:
    """Owns the taps' kernel, beside the `one_tap` supervisor."""

    def __init__(self, one_tap: Supervisor, taps: int) -> None:
        channels = one_tap.tracker.channels
        self.filter = kernels.TapFilter(channels, taps, common.FAILURE_RATIO)
        length = max(limits.EXCERPT, _FRAMES_AN_EXCERPT * frame_length(channels, taps))
        history = min(
            limits.WIDE_HISTORY, limits.WIDE_HISTORY_SAMPLES >> (channels - 1).bit_length()
        )
        self._excerpts = Excerpts(channels, length, max(history // length, _FRAMES_AN_EXCERPT))
        self._one_tap, self._warn, self._epoch = one_tap, Warner("review"), 0
        dearness = max(channels * taps / limits.WIDE_PRICE_WEIGHTS, 1) ** 2
        self._price = int(limits.WIDE_PRICE * dearness)
        self.is_deferred = False  # to a side thread, which then sets the pace of learning
        self.reset()

    def reset(self) -> None:
        """Forget all that was learnt, and return to the one-tap beam."""
        self.filter.withdraw()
        self._one_tap.tracker.stands_by = False
        self._excerpts.interrupt()
        self._excerpts.gap = 0
        self.findings: WideFindings | None = None
        self._has_taps = False
        self._one_tap_powers: collections.deque = collections.deque(maxlen=self._excerpts.capacity)
        self._usual = 0.0, np.inf  # the output's power in an excerpt
        self._scene_from, self._budget = self._excerpts.count, TokenBucket()
        self._changed_at: int | None = None
        self.hurry()

    def hurry(self) -> None:
        """The settings have changed: review after the next excerpt, whatever it costs."""
        self._review_at: float = self._excerpts.count + 1
        self._reviewed_at, self._is_free = self._excerpts.count, True
        self._heard: np.ndarray | None = None  # the signature that was last heard well
        self._epoch += 1

    @property
    def until_edge(self) -> int:
        """The most snapshots that `run` takes at once."""
        return self._excerpts.until_edge

    def run(self, addresses: Sequence[int], one_tap: int, out: int, count: int) -> bool:
        """Filter, given the one-tap output's address. Returns whether an excerpt has ended."""
        excerpts, frozen = self._excerpts, self._one_tap.tracker.frozen
        was_in_gap, self.filter.may_escape = excerpts.gap > 0, not frozen
        if frozen:
            excerpts.interrupt()
        is_complete = not frozen and excerpts.take(addresses, count)
        self.filter.run(addresses, one_tap, out, count)
        if is_complete:
            self._watch(*(energy / excerpts.length for energy in self.filter.take_powers()))
            every = 1 if self.is_deferred else self._one_tap.tracker.adapt_every
            # An odd stride cannot fall in step with the usual pulses and frames.
            excerpts.gap = ((every | 1) - 1) * excerpts.length
        elif frozen or was_in_gap:
            self.filter.take_powers()
        return is_complete

    def _watch(self, with_taps: float, one_tap: float) -> None:
        self._one_tap_powers.append(one_tap)
        power = with_taps if self._has_taps else one_tap
        if self._changed_at is None and not self._usual[0] <= power <= self._usual[1]:
            self._changed_at = self._excerpts.count  # The excerpt that shows it is of both scenes.
        stands_by = self.filter.uses_taps and self._changed_at is None
        if self._one_tap.tracker.stands_by and not stands_by:
            self._one_tap.tracker.hurry()  # Its reviews have been put off.
        self._one_tap.tracker.stands_by = stands_by

    def take_job(self) -> WideJob | None:
        """A review, if one is due and affordable."""
        now, changed_at, length = self._excerpts.count, self._changed_at, self._excerpts.length
        after_change = changed_at is not None and now > changed_at
        is_affordable = now * length >= self._budget.allows_at()
        rarest = limits.WIDE_RAREST if self._has_taps else limits.WIDE_RAREST_WITH_ONE_TAP
        is_time = now >= min(self._review_at, self._reviewed_at + rarest // length)
        # A window that holds a change would be of neither scene, so one more excerpt must come.
        is_due = after_change or (is_time and (changed_at is None or self._is_free))
        if not (is_due and (is_affordable or self._is_free)):
            return None
        settings = self._settings()
        longest = self._excerpts.capacity
        if settings.memory is not None:
            longest = min(longest, -(-settings.memory // length))
        elif self.findings and not self._has_taps:
            longest = min(longest, -(-limits.SHAPE_SNAPSHOTS // length))
        since = changed_at if changed_at is not None and after_change else self._scene_from
        window = min(now - since, longest)
        if not self._is_free:
            self._budget.spend(now * length, self._price, window * length)
        self._is_free, self._reviewed_at, self._review_at = False, now, np.inf
        self._changed_at = None if after_change else changed_at
        self._usual = 0.0, np.inf
        x, one_tap = self._excerpts.newest(window), self._one_tap
        problem = WideProblem(
            x, settings, self.weights, one_tap.receives, self._heard, one_tap.tracker.weights
        )
        return WideJob(problem, window, after_change, self._epoch)

    def _settings(self) -> Settings:
        """With no mismatch stated, a clean lock or a lone source is a better start."""
        one_tap = self._one_tap
        settings, findings = one_tap.aimed, one_tap.findings
        if not (findings and (track := findings.received)) or settings.mismatch is not None:
            return settings
        jammers = np.vdot(track.jammers, track.jammers).real
        if not (track.is_clean or track.total_power > common.LONE_DOMINANCE * jammers):
            return settings
        return replace(settings, steering=normalised(on_all(track.signature.vector, one_tap.live)))

    def attempt(self, job: WideJob) -> WideFindings | None:
        """Review, or warn and return None. Touches no state, so needs no lock."""
        with guarded(self._warn, "taps"):
            return review_wide(job.problem)
        return None

    def install(self, job: WideJob, found: WideFindings | None) -> None:
        """Act on a review, and plan the next."""
        if job.epoch != self._epoch:
            return
        now = self._excerpts.count
        if found is None:
            self._review_at = now + job.window
            return
        if job.after_change:
            self._scene_from = now - job.window
        self.findings = found
        if found.is_heard and job.window * self._excerpts.length >= limits.TRIAL_SNAPSHOTS:
            self._heard = found.signature
        self._apply(found, np.array(self._one_tap_powers)[-job.window :])
        used = "in use" if self._has_taps else "left out"
        log.debug("taps at excerpt %d, over %d: %s; %s", now, job.window, found, used)
        # Each doubling of the window halves the leak. A stated memory is renewed as it passes.
        is_eager = self._has_taps and (self.is_deferred or self._one_tap.tracker.adapt_every == 1)
        age, growth = now - self._scene_from, 2 if is_eager else common.WAITING_GROWTH
        if job.problem.settings.memory is not None:
            self._review_at = now + job.window
        elif age < self._excerpts.capacity:
            self._review_at = now + min((growth - 1) * age, self._excerpts.capacity - age)

    def _apply(self, found: WideFindings, one_tap_powers: np.ndarray) -> None:
        """Take the taps or leave them, and note the output's usual power."""
        beam = self._one_tap.findings
        track = beam.track if beam and not beam.sources.is_dispersed else None
        # Fixed taps may beat any fixed weights, yet lose to ones that follow a fade.
        window = len(one_tap_powers) * self._excerpts.length
        is_still = not track or track.coherence_time >= np.clip(window / 2, *limits.STILL_FOR)
        self._has_taps = is_still and found.gain_db >= limits.TAPS_WORTHWHILE
        if self._has_taps:
            self.filter.install(found.weights, found.bias, found.ceiling)
            powers = found.frame_powers
            margin = limits.POWER_MARGIN * np.ptp(powers)
            margin += powers.mean() * (2 * found.leak + limits.SAME_RESPONSE)
            self._usual = powers.min() - margin, powers.max() + margin
        else:  # The one-tap beam follows small changes by itself.
            self.filter.withdraw()
            least, most = one_tap_powers.min(), one_tap_powers.max()
            self._usual = least / common.ALARM_RATIO, most * common.ALARM_RATIO

    @property
    def weights(self) -> np.ndarray:
        """(M, taps): those that are heard."""
        if self.filter.uses_taps:
            return self.filter.weights
        weights = np.zeros((self._one_tap.tracker.channels, self.filter.taps), complex)
        weights[:, self.filter.delay] = self._one_tap.tracker.weights
        return weights

    @property
    def heard(self) -> WideFindings | None:
        """What the taps' review found, while they are what is heard."""
        return self.findings if self.filter.uses_taps else None

    @property
    def verdict(self) -> Verdict:
        found, one_tap = self.heard, self._one_tap.verdict
        if found is None:
            return one_tap
        if self._one_tap.settings.design is Design.INVERSION:
            return cancelling(found.strongest is not None, found.has_spare)
        if found.is_heard:
            return Verdict(RECEIVING)
        # The jammers are no news while a signal that was received has paused.
        if self._heard is not None or found.strongest is None:
            return Verdict(NOTHING)
        return Verdict(NULLED, one_tap.nulled or found.strongest)
