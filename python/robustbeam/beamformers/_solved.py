"""Self-tuned beamformers whose weights are solved for now and then, not iterated."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from robustbeam import _checks
from robustbeam._blas import one_blas_thread
from robustbeam._warner import Warner
from robustbeam.beamformers._self_tuned import SelfTuned
from robustbeam.kernels import Statistics

_SOLVE_EVERY = 512  # snapshots, in a scene that holds still
_SOLVES_A_DOUBLING = 4  # of the time since a change, before that


class Problem(NamedTuple):
    statistics: Statistics
    snapshots: int  # of the stream, when they were taken


class Solved(SelfTuned):
    """The kernel gathers statistics, and `_solve` turns them into weights."""

    _iterates = False
    _is_direct = False  # whether `_solve` is the kernel's own cone solver

    def __init__(
        self,
        steering: Any,
        mismatch: float | None,
        memory: int | None,
        adapt_every: int,
        solve_every: int | None,
        *,
        taps: int,
        follow: bool,
    ) -> None:
        self._solve_every = solve_every
        if solve_every is not None:
            self._solve_every = _checks.count(solve_every, "solve_every", 1)
        super().__init__(steering, mismatch, memory, adapt_every, taps=taps, follow=follow)
        self._warn = Warner(self.algorithm)
        # A side thread puts itself here, and is then called after each stretch of input.
        self._delegate: Callable[[], None] | None = None

    @abc.abstractmethod
    def _solve(self, statistics: Statistics) -> np.ndarray:
        """New weights, in the statistics' coordinates."""

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            super()._process_at(addresses, out_address, count)
            if self._delegate:
                self._delegate()

    def _next_stop(self) -> int | None:
        if self._delegate:
            return None
        interval = self._interval()
        is_steady = interval == (self._solve_every or _SOLVE_EVERY)
        self._tracker.solve_every(interval if is_steady and self._is_direct else 0)
        return self._tracker.solved_at + interval

    def _interval(self) -> int:
        """By default, solves come sooner while the statistics since a change are still few."""
        since_change = self._tracker.solved_at - self._supervisor.schedule.changed_at
        return self._solve_every or min(max(since_change // _SOLVES_A_DOUBLING, 1), _SOLVE_EVERY)

    def _attend(self, snapshots: int) -> None:
        super()._attend(snapshots)
        if not self._delegate and (problem := self._take_problem(snapshots)):
            self._install(problem, self._attempt(problem))

    def _take_problem(self, snapshots: int) -> Problem | None:
        """The newest statistics, if a solve is due."""
        if self._tracker.clock < self._tracker.solved_at + self._interval():
            return None
        self._tracker.solved_at = self._tracker.clock
        statistics = self._tracker.statistics()
        return None if statistics is None else Problem(statistics, snapshots)

    def _attempt(self, problem: Problem) -> np.ndarray | None:
        """Solve, or warn and return None. Touches no state, so needs no lock."""
        try:
            with one_blas_thread(), np.errstate(all="raise", under="ignore"):
                w = self._solve(problem.statistics)
                if not 0 < np.linalg.norm(w) < np.inf:
                    raise ArithmeticError("the solution is zero or not finite")
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            self._warn(f"a solve failed, so the last weights stay ({error})")
            return None
        return w

    def _install(self, problem: Problem, w: np.ndarray | None) -> None:
        if w is not None and self._tracker.install(problem.statistics, w):
            self._learnt_until = max(self._learnt_until, problem.snapshots)
