"""When to review, over which window, and whether the kernel must then start afresh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam._warner import Warner
from robustbeam.beamformers import _retune
from robustbeam.beamformers._dead_channels import live_channels
from robustbeam.beamformers._look import Look
from robustbeam.beamformers._quality import sinr_from_moments
from robustbeam.beamformers._review import Findings, seek_lock
from robustbeam.beamformers._subspace import Spectrum
from robustbeam.kernels import _batch
from robustbeam.kernels._state import HISTORY, NOTHING, TILE

# All counts are in adapted snapshots.
_FIRST_FOLLOW_UP = 192  # After a change, reviews come here, then each four times as late,
_RAREST = 1 << 21  # until they are this far apart;
_RAREST_WITH_DEAD = 1 << 16  # more often with a dead channel, whose return rings no alarm.
_TRANSIENT = 2 * TILE  # The change itself belongs to neither scene, so later windows leave it out.
# A restless scene may not take all the processor: reviews average one in this many snapshots,
_BUDGET = 4096
_BURST = 32  # though this many may come at once.


class Supervisor:
    """Tunes one kernel state from the history that the kernel keeps in it."""

    def __init__(
        self, state: Any, find_look: Callable[..., Look], *, seeks_lock: bool, loaded: bool
    ) -> None:
        self._find_look = find_look
        self._state, self._seeks_lock, self._loaded = state, seeks_lock, loaded
        self._channels = len(state["weights"])
        self._shortest_window = min(max(768, 2 * TILE * self._channels), HISTORY)
        self._warn = Warner("review")
        self.reset()

    def reset(self) -> None:
        """Forget the history, and adapt no further until it has been filled a little."""
        state = self._state
        self.frame: _retune.Frame | None = None
        self.findings: Findings | None = None
        self.memory = self._shortest_window
        self.changed_at = self._paid_until = 0
        self._is_unsettled = True
        self.due = -(-2 * self._channels // TILE) * TILE
        for name in ("clock", "gathered", "skip", "suspects", "output_alarm", "alarm_stop_at"):
            state[name] = 0
        state["criterion"], state["alarm_at"] = NOTHING, -1
        state["input_band"] = 0, np.inf
        state["T"]["re"][:, : self._channels] = np.eye(self._channels)
        state["T"]["im"] = 0

    def unsettle(self) -> None:
        """A setting has changed: review at the next tile, taking nothing for granted."""
        if self.findings:
            self._is_unsettled, self.due = True, 0

    def is_due(self) -> bool:
        state = self._state
        may_ring = state["alarm_at"] >= 0 and state["clock"] >= state["alarm_stop_at"]
        return bool(may_ring or state["clock"] >= self.due)

    def newest(self, count: int) -> np.ndarray:
        """Up to `count` of the latest snapshots, oldest first."""
        clock, history = int(self._state["clock"]), self._state["history"]
        count, end = min(count, clock, HISTORY), clock % HISTORY
        wrapped = history[:, HISTORY - max(count - end, 0) : HISTORY]
        return np.concatenate([wrapped, history[:, max(end - count, 0) : end]], 1, dtype=complex)

    @property
    def since_change(self) -> int:
        return int(self._state["clock"]) - self.changed_at

    def review(self, a: np.ndarray, mismatch: float | None, memory: int | None) -> None:
        """Review, and schedule the next. Samples that defeat it leave the weights as they were."""
        state = self._state
        clock = int(state["clock"])
        if state["alarm_at"] >= 0:
            self.changed_at = int(state["alarm_at"])
        try:
            with np.errstate(all="raise", under="ignore"):
                self._review(a, mismatch, memory)
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            self._warn(f"kept the last weights, as these samples gave no usable ones ({error})")
        state["alarm_at"], state["output_alarm"] = -1, False
        self._paid_until = max(self._paid_until, clock) + _BUDGET
        affordable = self._paid_until - _BURST * _BUDGET
        state["alarm_stop_at"] = max(affordable, self.changed_at + _FIRST_FOLLOW_UP)
        rarest = _RAREST if self.frame and self.frame.live.all() else _RAREST_WITH_DEAD
        wait = min(3 * self.since_change, rarest)
        if self.since_change < _FIRST_FOLLOW_UP:
            wait = _FIRST_FOLLOW_UP - self.since_change
        self.due = max(clock + wait, int(state["alarm_stop_at"]))

    def _review(self, a: np.ndarray, mismatch: float | None, memory: int | None) -> None:
        state, since = self._state, self.since_change
        longest = HISTORY if memory is None else -(-2 * memory // TILE) * TILE
        # Where bursts keep ringing the alarm, a window that spans them makes them usual.
        is_restless = self._paid_until - state["clock"] > _BURST * _BUDGET // 4
        is_restless &= bool(self.findings and self.findings.has_gaps)
        count = longest if is_restless else min(since - _TRANSIENT, longest)
        x = self.newest(max(count, self._shortest_window))
        live = live_channels(x, since)
        if not a[live].any():
            live[:] = True
        held = None
        if self.frame and self.findings and self.findings.lock:
            held = self.frame.scattered(self.findings.lock.steering)[live]
        if not live.all():
            if mismatch is not None:  # The stated error may lie wholly in the channels that remain.
                widened = mismatch * np.linalg.norm(a) / np.linalg.norm(a[live])
                mismatch = min(float(widened), (1 + mismatch) / 2)
            x, a = x[live], a[live]
        spectrum = Spectrum.of(_batch.covariance(x), x.shape[1])
        findings = Findings(x, spectrum, self._find_look(spectrum, a, mismatch), None, x)
        if self._seeks_lock and len(a) > 1:
            findings = seek_lock(findings, a, mismatch, None if self._is_unsettled else held)

        same_channels = self.frame is not None and np.array_equal(live, self.frame.live)
        if findings.lock:
            present = state["weights"][live].astype(complex)
            trusted = same_channels and not state["output_alarm"]
            weights, same_aim = _retune.locked_weights(
                findings.lock, findings, held, present, trusted
            )
        else:
            weights = findings.look.weights(spectrum)
            same_aim = same_channels and held is None and not self._is_unsettled
        self.memory = memory or self._choose_memory(findings, weights)
        state["forgetting"] = 1 - TILE / self.memory

        settled = same_aim and since > 2 * HISTORY
        if settled and self.frame and self.frame.still_whitens(findings):
            _retune.aim(state, self.frame, findings, weights)
        else:
            frame = _retune.Frame(findings, live)
            count = min(x.shape[1], self.memory)
            _retune.restart(state, frame, findings, weights, count, self._loaded)
            self.frame = frame
        self.findings, self._is_unsettled = findings, False

    def _choose_memory(self, findings: Findings, weights: np.ndarray) -> int:
        """As long as the scene has been still; but short where that costs nothing.

        A clean constant-modulus signal adds no noise of its own to the weights.
        """
        shortest = max(256, 48 * self._channels)
        if findings.lock:
            y = _batch.output(weights, findings.active)
            if (sinr_from_moments(y, weights, findings.spectrum) or 0) > 10:
                return shortest
        return int(np.clip(4 * self.since_change, shortest, HISTORY))
