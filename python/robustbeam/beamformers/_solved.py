"""Self-tuned beamformers whose weights are solved for now and then, not iterated."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustbeam._warner import Warner
from robustbeam.beamformers import _checks
from robustbeam.beamformers._retune import Frame
from robustbeam.beamformers._review import Findings
from robustbeam.beamformers._self_tuned import SelfTuned
from robustbeam.kernels._records import pack, unpack

_SOLVE_EVERY = 512


@dataclass(frozen=True)
class Problem:
    """A copy of the statistics, along the frame's eigenvectors: a rotation, so norms hold."""

    R: np.ndarray
    d: np.ndarray
    w: np.ndarray  # the weights that they were gathered with
    frame: Frame
    findings: Findings
    snapshots: int


class Solved(SelfTuned):
    """The kernel gathers statistics, and `_solve` turns them into weights."""

    _iterates = False

    def __init__(
        self,
        steering: Any,
        mismatch: float | None,
        memory: int | None,
        adapt_every: int,
        solve_every: int | None,
    ) -> None:
        self._solve_every = solve_every
        if solve_every is not None:
            self._solve_every = _checks.count(solve_every, "solve_every", 1)
        super().__init__(steering, mismatch, memory, adapt_every)
        self._solved_at = 0
        self._warn = Warner(self.algorithm)
        # A side thread puts itself here, and is then called after each stretch of input.
        self._delegate: Callable[[], None] | None = None

    @abc.abstractmethod
    def _solve(self, problem: Problem) -> np.ndarray:
        """New weights, in the problem's coordinates."""

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._solved_at = 0

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            super()._process_at(addresses, out_address, count)
            if self._delegate:
                self._delegate()

    def _next_stop(self) -> int:
        if self._delegate:
            return super()._next_stop()
        return min(super()._next_stop(), self._solve_due())

    def _solve_due(self) -> int:
        """By default, solves come sooner while the statistics since a change are still few."""
        since_change = self._solved_at - self._supervisor.changed_at
        return self._solved_at + (self._solve_every or min(max(since_change // 4, 1), _SOLVE_EVERY))

    def _attend(self, snapshots: int) -> None:
        super()._attend(snapshots)
        if not self._delegate and (problem := self._take_problem(snapshots)):
            self._install(problem, self._attempt(problem))

    def _take_problem(self, snapshots: int) -> Problem | None:
        """The newest statistics, if a solve is due."""
        state, frame, findings = self._state, self._supervisor.frame, self._supervisor.findings
        if state["clock"] < self._solve_due():
            return None
        self._solved_at = int(state["clock"])
        if frame is None or findings is None:
            return None
        scales, size = frame.scales, len(frame.scales)
        R = unpack(state["R"][:size], size) * np.outer(scales, scales)
        d, w = unpack(state["d"], size) * scales, unpack(state["w"], size) / scales
        return Problem(R, d, w, frame, findings, snapshots)

    def _attempt(self, problem: Problem) -> np.ndarray | None:
        """Solve, or warn and return None. Touches no state, so needs no lock."""
        try:
            with np.errstate(all="raise", under="ignore"):
                w = self._solve(problem) * problem.frame.scales
                if not 1e-15 < np.linalg.norm(w) < 1e15:
                    raise ArithmeticError("the solution is zero or not finite")
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            self._warn(f"a solve failed, so the last weights stay ({error})")
            return None
        return w

    def _install(self, problem: Problem, w: np.ndarray | None) -> None:
        """Hand a solution to the kernel, unless a review has overtaken it."""
        if w is not None and problem.frame is self._supervisor.frame:
            pack(self._state["w"], w)
            self._learnt_until = max(self._learnt_until, problem.snapshots)
