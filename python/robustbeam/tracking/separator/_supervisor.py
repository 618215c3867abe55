"""The separator's reviews: when they come, what they look at, and when they are believed."""

import enum
import logging
from dataclasses import replace

import numpy as np

from robustbeam import estimation, kernels
from robustbeam._warner import Warner
from robustbeam.kernels import Frontend, Regime, Track, TrackKind
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._mean import find_mean, own_constant
from robustbeam.tracking.common._reviews import TokenBucket, guarded, log, shortest_window
from robustbeam.tracking.separator import _thresholds as limits
from robustbeam.tracking.separator._association import associate
from robustbeam.tracking.separator._detection import Detections, detect, smears
from robustbeam.tracking.separator._noise import relative_noise

_Seen = tuple[Frontend, Detections]


class Decision(enum.Enum):
    """What a review does with its detections."""

    RESTART = "the model has changed, so the tracks start afresh"
    UPDATE = "the tracks are updated"
    SPANS_CHANGE = "nothing, as the window spans a change"
    MOVING = "nothing, as a moving source looks like several"
    HIDDEN = "nothing, as a source may be taken for noise, or have only its carrier"


class SeparatorSupervisor:
    """Owns the kernel, which notices by itself who comes, goes and moves.

    Only a review can part sources that came together, or tell one from noise, offsets and echoes.
    """

    def __init__(self, channels: int, outputs: int) -> None:
        self._shortest = shortest_window(channels)
        self.tracker = kernels.SourceTracker(
            channels,
            outputs,
            alarm=limits.ALARM,
            arrival=limits.ARRIVAL,
            presence=common.SOURCE_MARGIN,
            gate=common.SAME_SOURCE,
            most_overlap=limits.OVERLAP,
            innovation_gate=limits.INNOVATION_GATE,
            steady_kurtosis=limits.STEADY_KURTOSIS,
            initial_variance=limits.INITIAL_VARIANCE,
            least_drift=limits.LEAST_DRIFT,
            most_level_drift=common.MOST_LEVEL_DRIFT,
            release=limits.RELEASE,
            hang=limits.HANG,
            lease=limits.LEASE,
            settling=self._shortest,
            confirmation=limits.CONFIRMATION,
        )
        self._warn = Warner("review")
        self.reset()

    def reset(self) -> None:
        """Forget every source."""
        self.tracker.reset()
        self.tracker.schedule(self._shortest + limits.START, 0)
        self._noise_is_measured = False
        self._budget, self._surveyed_at = TokenBucket(), 0

    @property
    def noise(self) -> float | None:
        """Of one equalised channel, or None if no antenna has been spare to measure it with."""
        return self.tracker.noise if self._noise_is_measured else None

    def review(self) -> None:
        """Review, and plan the next. Samples that defeat it leave the tracks as they were."""
        tracker = self.tracker
        age = min(tracker.scene_age, max(tracker.still_age, limits.ECHO_WINDOW + limits.START))
        window = min(max(age - limits.START, self._shortest), tracker.history_length)
        with guarded(self._warn, "weights"):
            self._review(window)
        self._budget.spend(tracker.clock, common.PRICE, window)
        # Each doubling of the window halves the error, until the history is full.
        wait = int(np.clip(tracker.scene_age, self._shortest, common.RAREST_WHILE_WAITING))
        if tracker.regime == Regime.HOLDING:
            wait = min(wait, tracker.history_length)
        elif window == tracker.history_length:
            # Then, with a source and a spare antenna, the kernel notices all that matters.
            on = sum(track.is_on for track in tracker.tracks())
            is_watchful = tracker.live.all() and 0 < on < tracker.channels
            wait = common.RAREST if is_watchful else common.RAREST_WHILE_WAITING
        is_free = tracker.regime == Regime.STARTING
        tracker.schedule(tracker.clock + wait, 0 if is_free else self._budget.allows_at())

    def _review(self, window: int) -> None:
        tracker, before = self.tracker, self.tracker.frontend
        recent = tracker.newest(min(window, common.LIVENESS_WINDOW))
        covariance = kernels.covariance(recent - recent.mean(axis=1, keepdims=True))
        if not covariance.any():
            return
        live = estimation.live_channels(covariance, recent.shape[1])
        # The kernel leaves out a silent channel by itself, and takes it back at once.
        frontend = before._replace(allowed=live | ~recent.any(axis=1))
        surveyed = self._survey(frontend, live, window)
        frontend, found = surveyed or self._detect(frontend, live, window)
        tracks, noise = tracker.tracks(), tracker.noise
        is_new_model = (
            tracker.regime == Regime.STARTING
            or not np.array_equal(frontend.gains, before.gains)
            or (TrackKind.ECHO in found.kinds and tracker.regime != Regime.HOLDING)
            or (found.carrier is not None and before.carrier is None)
        )
        decision = Decision.UPDATE if surveyed else self._decide(tracks, found)
        if is_new_model:
            decision, ratios = Decision.RESTART, frontend.gains / before.gains
            # Only those that are older than the window have a place to keep.
            tracks = [_rescaled(track, ratios) for track in tracks if found.is_outlasted_by(track)]
        if decision in (Decision.RESTART, Decision.UPDATE):
            tracks = associate(tracks, found, live)
            noise = found.noise or limits.UNKNOWN_NOISE * found.weakest
            self._noise_is_measured = found.noise is not None
        else:
            frontend = frontend._replace(carrier=before.carrier)
        tracker.settle(tracks, noise, frontend)
        if log.isEnabledFor(logging.DEBUG):
            log.debug(_described(tracker, found, decision))

    def _survey(self, frontend: Frontend, live: np.ndarray, window: int) -> _Seen | None:
        """Check the model itself on a long window, and give its detections if they refute it.

        Under a wrong model the scene seems to keep changing, so the usual window would stay short.
        """
        tracker = self.tracker
        length = min(tracker.clock - limits.START, limits.LONG_WINDOW)
        if tracker.regime == Regime.HOLDING:
            return self._detect(frontend, live, length)
        if tracker.clock < self._surveyed_at + min(self._surveyed_at // 2, limits.LONG_WINDOW):
            return None
        self._surveyed_at, x = tracker.clock, tracker.newest(length)[live]
        if not x.reshape(len(x), -1, kernels.TILE).any(axis=2).all():  # A channel was silent.
            return None
        x = (x - x.mean(axis=1, keepdims=True)) * frontend.gains[live, None]
        noise = relative_noise(x)
        if np.ptp(noise):
            gains = frontend.gains.copy()
            gains[live] /= np.sqrt(noise)
            gains[live] /= gains[live].min()
            return self._detect(frontend._replace(gains=gains), live, window)
        # The noise may be a source, if no eigenvalue is a smear. A step of the gain is none.
        is_short = self._noise_is_measured and window < length >= common.CONVINCING_SNAPSHOTS
        if is_short and smears(x, limits.MOMENT)[0].max() < limits.SMEAR:
            surveyed, found = self._detect(frontend, live, length)
            if found.noise is None and common.STRONG * found.weakest > tracker.noise:
                return surveyed, found
        return None

    def _detect(self, frontend: Frontend, live: np.ndarray, window: int) -> _Seen:
        """The latest snapshots' sources, and the frontend with their offset and carrier."""
        tracker, gains, offset = self.tracker, frontend.gains[live], frontend.offset.copy()
        x, known = tracker.newest(window)[live], offset[live] * gains
        mean, x = find_mean(tracker.batch_means()[live], x) * gains, x * gains[:, None]
        was_shared = frontend.carrier is not None and sum(t.is_on for t in tracker.tracks()) > 1
        found = detect(x - known[:, None], mean - known, self.noise, was_shared)
        offset[live] = (mean - _own_means(x, mean, found)) / gains
        return frontend._replace(offset=offset, carrier=found.carrier), found

    def _decide(self, tracks: list[Track], found: Detections) -> Decision:
        tracker, on = self.tracker, sum(track.is_on for track in tracks)
        if tracker.scene_age < found.window:
            return Decision.SPANS_CHANGE
        is_short = on == len(found.signatures) and found.window < limits.ECHO_WINDOW
        if len(found.kinds) < on and (is_short or found.carrier is not None):
            return Decision.HIDDEN
        is_moving = on and tracker.still_age < max(found.window, limits.LONG_WINDOW)
        return Decision.MOVING if is_moving and len(found.kinds) > on else Decision.UPDATE


def _rescaled(track: Track, ratios: np.ndarray) -> Track:
    """Behind other gains, and no longer to be trusted."""
    error = track.error * np.outer(ratios, ratios)
    return replace(track, signature=track.signature * ratios, error=error, kind=TrackKind.MIXTURE)


def _own_means(x: np.ndarray, mean: np.ndarray, found: Detections) -> np.ndarray:
    """(L,) the part of the snapshots' `mean` that the sources modulate, and so is no DC offset."""
    total = 0 * mean
    for signature, row in zip(found.signatures.T, found.extractors, strict=True):
        if constant := row @ mean:
            noise = (found.noise or 0) * np.vdot(row, row).real
            y = kernels.output(row.conj(), x) - constant
            total += own_constant(constant, y, noise) * signature
    return total


def _described(tracker: kernels.SourceTracker, found: Detections, decision: Decision) -> str:
    levels = 10 * np.log10(np.mean(np.abs(found.signatures) ** 2, axis=0))
    seen = [f"{kind.name} {db:.0f} dB" for kind, db in zip(found.kinds, levels, strict=True)]
    noise = "unknown" if found.noise is None else f"{10 * np.log10(found.noise):.0f} dB"
    gains = np.round(20 * np.log10(tracker.frontend.gains)).tolist()
    return (
        f"separator at {tracker.clock}: {found.window} snapshots show {', '.join(seen) or 'none'}"
        f"{'' if found.carrier is None else ' on one carrier'}; noise {noise}, gains {gains} dB. "
        f"Decided: {decision.value}. {tracker.regime.name}, with tracks "
        f"{[track.slot for track in tracker.tracks() if track.is_on]} and owners {tracker.owners}"
    )
