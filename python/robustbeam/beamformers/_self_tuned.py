"""The settings and life cycle that all self-tuned beamformers share."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from robustbeam import _checks, kernels, tracking
from robustbeam._blas import one_blas_thread
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._status import Status, with_taps, with_verdict, with_whereabouts
from robustbeam.estimation import normalised
from robustbeam.tracking import Design, Settings, Supervisor, TapsTrial, WideSupervisor

# Snapshots behind `status` and `covariance`: the latest, but only those since a change if enough.
_RECENT, _FEWEST_RECENT = 2048, 256
_MOST_SNAPSHOTS = 10**6  # for `memory` and `adapt_every`
_LONGEST_PIECE = 1 << 15  # snapshots that both beams take in turn, while they are in the cache


class SelfTuned(Beamformer):
    """A kernel that filters and learns, and a supervisor that it calls on now and then."""

    _design: ClassVar[Design]
    _iterates: ClassVar[bool]  # by conjugate gradient in the kernel, or else leaves w to a solver

    def __init__(
        self,
        steering: Any,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int = 1,
        *,
        taps: int = 1,
        follow: bool = False,
    ) -> None:
        given = _checks.steering(steering)
        super().__init__(len(given))
        self._taps = _checks.taps(taps, len(given))
        self._supervisor = Supervisor(Settings(self._design, given), self._iterates)
        self._tracker = self._supervisor.tracker
        self._wide = WideSupervisor(self._supervisor, self._taps) if self._taps > 1 else None
        self._trial = None if self._wide else TapsTrial(len(given))
        self._one_tap_output = np.empty(_LONGEST_PIECE if self._wide else 0, np.complex64)
        self._snapshots, self._learnt_until = 0, 0
        self.steering, self.mismatch, self.memory = given, mismatch, memory
        self.adapt_every = adapt_every
        self.follow = follow

    @property
    def steering(self) -> np.ndarray:
        """(M,) complex: the wanted signal's presumed response. Its scale does not matter."""
        return self._steering.copy()

    @steering.setter
    def steering(self, value: Any) -> None:
        steering = _checks.steering(value, self._channels)
        with self._lock:
            self._steering = steering
            self._change(steering=normalised(steering))

    @property
    def mismatch(self) -> float | None:
        """How wrong `steering` may be, as ε / ‖a‖; None finds that from the data."""
        return self._supervisor.settings.mismatch

    @mismatch.setter
    def mismatch(self, value: float | None) -> None:
        self._change(mismatch=_checks.mismatch(value))

    @property
    def memory(self) -> int | None:
        """How many adapted snapshots the weights rest on; None suits that to the scene."""
        return self._supervisor.settings.memory

    @memory.setter
    def memory(self, value: int | None) -> None:
        if value is not None:
            value = _checks.count(value, "memory", 2 * kernels.TILE, _MOST_SNAPSHOTS)
        self._change(memory=value)

    @property
    def adapt_every(self) -> int:
        """Learn from every so many snapshots. All are filtered."""
        return self._tracker.adapt_every

    @adapt_every.setter
    def adapt_every(self, value: int) -> None:
        with self._lock:
            self._tracker.adapt_every = _checks.count(value, "adapt_every", 1, _MOST_SNAPSHOTS)

    @property
    def follow(self) -> bool:
        """Whether the look stays on the first source received. New `steering` starts afresh."""
        return self._supervisor.settings.follow

    @follow.setter
    def follow(self, value: bool) -> None:
        if not isinstance(value, bool | np.bool_):
            raise RobustbeamError(f"follow must be True or False, not {value!r:.40}.")
        if value != self.follow:
            self._change(follow=bool(value))

    @property
    def frozen(self) -> bool:
        """Whether the weights are held. Other settings take effect once they no longer are."""
        return self._tracker.frozen

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._tracker.frozen = bool(value)

    @property
    def taps(self) -> int:
        """The length of the filter on each antenna."""
        return self._taps

    @property
    def delay(self) -> int:
        """How many samples late the output is."""
        return self._wide.filter.delay if self._wide else 0

    @property
    def weights(self) -> np.ndarray:
        """(M,) with one tap. Else (M, taps), with y[n] = Σ conj(w[m, k]) x[m, n − k]."""
        with self._lock:
            return (self._wide or self._tracker).weights

    @property
    def covariance(self) -> np.ndarray:
        """(M, M) complex: the covariance of the latest snapshots that were learnt from."""
        with self._lock:
            x = self._tracker.newest(_RECENT) - self._tracker.offset[:, None]
        return kernels.covariance(x) if x.size else np.zeros((self._channels,) * 2, complex)

    @property
    def status(self) -> Status:
        """What the beamformer is doing."""
        with self._lock:
            status = self._one_tap_status()
            if self._trial:
                return replace(status, taps_gain_db=self._trial.gain_db(self._supervisor))
            return with_taps(status, self._wide, self.mismatch) if self._wide else status

    def _one_tap_status(self) -> Status:
        with self._lock:
            supervisor, tracker, stated = self._supervisor, self._tracker, self.mismatch
            snapshots, bad_samples = self._snapshots, tracker.bad_samples
            findings, live = supervisor.findings, supervisor.live
            a = supervisor.aimed.over(live).steering
            if findings is None:
                return Status(snapshots, False, None, None, stated or 0.0, (), bad_samples)
            since = tracker.clock - max(supervisor.schedule.changed_at, tracker.changes.failure)
            x = tracker.newest(min(max(since, _FEWEST_RECENT), _RECENT)) - tracker.offset[:, None]
            weights, locked, late = tracker.weights, tracker.locked, supervisor.late_channels()
            verdict = supervisor.verdict
            whereabouts = supervisor.whereabouts
        sinr_db, suppression_db = tracking.sinr_and_suppression(x[live], weights[live], a, locked)
        found = findings.received.distance if findings.received else findings.beam.allowance
        mismatch = found if stated is None else stated
        dead = tuple(channel for channel in np.flatnonzero(~live).tolist() if channel not in late)
        status = Status(snapshots, locked, sinr_db, suppression_db, mismatch, dead, bad_samples)
        status = with_whereabouts(status, whereabouts)
        return with_verdict(replace(status, late_channels=tuple(late.items())), verdict)

    def reset(self) -> None:
        """Forget all that was learnt, and return to the fixed beam. Counts carry on."""
        with self._lock:
            self._supervisor.reset()
            if self._wide:
                self._wide.reset()

    def flush(self) -> np.ndarray:
        """(delay,) complex64: the output that is still owed at a stream's end."""
        with self._lock:
            return self._wide.filter.drain() if self._wide else super().flush()

    def _change(self, **settings: Any) -> None:
        with self._lock:
            self._supervisor.change(replace(self._supervisor.settings, **settings))
            if self._wide:
                self._wide.hurry()

    def _verdict(self) -> str:
        """`status.verdict`, at no cost."""
        with self._lock:
            return (self._wide or self._supervisor).verdict.word

    def _latest(self) -> tuple[np.ndarray, int]:
        """The weights, and the index of the last snapshot that went into them, or -1."""
        with self._lock:
            return self.weights, self._learnt_until - 1

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        is_large = self._channels > tracking.LARGE_ARRAY  # Then the kernel's LAPACK uses threads.
        with self._lock, one_blas_thread() if is_large else contextlib.nullcontext():
            if self._trial:
                self._trial.take(addresses, count, self.adapt_every)
            if self._wide:
                self._run_with_taps(self._wide, addresses, out_address, count)
            else:
                self._run_one_tap(addresses, out_address, count)

    def _run_with_taps(
        self, wide: WideSupervisor, addresses: Sequence[int], out_address: int, count: int
    ) -> None:
        one_tap, done = self._one_tap_output.ctypes.data, 0
        while done < count:
            span = min(count - done, wide.until_edge, _LONGEST_PIECE)
            skip, done = kernels.SAMPLE_BYTES * done, done + span
            rows = [address + skip for address in addresses]
            self._run_one_tap(rows, one_tap, span)
            is_at_end = wide.run(rows, one_tap, out_address + skip, span)
            if is_at_end and not wide.is_deferred and (job := wide.take_job()):
                wide.install(job, wide.attempt(job))

    def _run_one_tap(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            tracker, done = self._tracker, 0
            tracker.read_from(addresses)
            while (stopped := tracker.run(out_address, done, count, self._next_stop())) is not None:
                done = stopped
                self._attend(self._snapshots + done)
            if tracker.learnt_until is not None:
                learnt_until = self._snapshots + tracker.learnt_until
                self._learnt_until = max(self._learnt_until, learnt_until)
            self._snapshots += count

    def _next_stop(self) -> int | None:
        """The kernel's clock at which `_attend` is next needed, reviews apart."""
        return None

    def _attend(self, snapshots: int) -> None:
        """The kernel has stopped at the end of a tile, `snapshots` into the stream."""
        if self._tracker.review_is_due:
            self._supervisor.review()
            self._learnt_until = snapshots
