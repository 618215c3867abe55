"""The self-tuned kernel and its record, behind typed methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbeam.kernels import _batch, _cone, _jacobi, _loading, _tuned
from robustbeam.kernels._compile import caller, kernel, linked
from robustbeam.kernels._history import History
from robustbeam.kernels._layout import (
    COMMON,
    COPING,
    MODULUS,
    NEVER,
    NOTHING,
    ROUTINE,
    URGENT,
    VARIANCE,
    Rules,
    new_state,
)
from robustbeam.kernels._program import install, pose
from robustbeam.kernels._records import Field, holder, pack
from robustbeam.kernels._refit import refit
from robustbeam.kernels._sizes import TILE, history_length, refit_length
from robustbeam.kernels._start import start_recursion

_STRIDE = 0.75  # μ − η, with η = 0.25 and no forgetting within a tile


@dataclass(frozen=True)
class Target:
    """What the kernel keeps and how it starts. Vectors are (L,), over the live channels."""

    live: np.ndarray  # (M,) mask
    offset: np.ndarray  # (M,) subtracted from every snapshot
    values: np.ndarray  # the eigenvalues of the snapshots' covariance,
    vectors: np.ndarray  # and its (L, L) eigenvectors
    weights: np.ndarray  # to start from,
    snapshots: int  # as if learnt from so many
    memory: int
    # Minimum variance keeps what is within `epsilon` of `steering`, which takes this `loading`.
    steering: np.ndarray
    epsilon: float
    loading: float
    # The output has unit response to `signature`, and refits keep what is within `allowance` of it.
    signature: np.ndarray
    allowance: float
    same_source: float  # the distance within which a source is the one being received; else 0
    locked: bool  # whether to minimise the modulus error instead of the variance
    lock_loading: float  # holds it near `weights`, or it would flatten a fade or speech with noise
    modulus_power: float  # of a constant-modulus signal that refits should lock on, or 0
    is_clean: bool  # whether that signal's amplitude is so steady that any ripple is a leak
    # What is usual for a tile: the least and most power of the whitened input and of the output.
    input_band: tuple[float, float]
    output_band: tuple[float, float]
    kurtosis: float  # of the output


class Statistics(NamedTuple):
    """The recursion's sums as a cone program, along the eigenvectors that it started from."""

    R: np.ndarray
    d: np.ndarray  # zero unless locked
    a: np.ndarray  # the steering vector, or a lock's signature
    epsilon: float
    delta: float
    loading: float  # as a share of R's trace
    start: int  # which start of the recursion they belong to


class Changes(NamedTuple):
    """When the kernel saw the scene change, on its clock."""

    unreviewed: int | None  # the first unusual tile since the last review
    failure: int  # the last time that the weights had to be fitted anew,
    failure_before: int  # and the time before; far in the past if there was none


class Tracker(History):
    """Filters every snapshot, learns from the adapted ones, and refits when its weights fail.

    With `iterates` the conjugate gradient moves the weights; otherwise a solver must.
    """

    solved_at = Field(int)  # the clock at the last solve
    review_is_due = Field(bool)
    stands_by = Field(bool)  # Its output is needed only after a change, so it can learn less.

    def __init__(self, channels: int, iterates: bool, rules: Rules) -> None:
        self.channels, self.history_length = channels, history_length(channels)
        self.refit_length = refit_length(channels)
        self._state = state = new_state(channels)
        self._holder, self._rows, self._history = holder(state), state["rows"], state["history"]
        state["stride"], state["iterates"], state["adapt_every"] = _STRIDE, iterates, 1
        for name, value in rules._asdict().items():
            state[name] = value
        purpose = f"the self-tuned kernel for {channels} channels"
        state["refit_kernel"] = linked(refit, "the supervisor", COMMON)
        state["start_kernel"] = linked(start_recursion, "the supervisor", COMMON)
        if not iterates:
            steps = [linked(step, "the solver", COMMON) for step in (pose, install)]
            state["solve_kernels"][[0, 2]] = steps
            self._pose, self._install = (caller(step, state) for step in steps)
        self._run = kernel(_tuned.run, purpose, self._holder, 0, 0, 0)
        for module in (_batch, _jacobi, _loading):  # Now, or the first review would stall a stream.
            module.compiled()

    def reset(self) -> None:
        """Forget the history. `presume` must follow."""
        state = self._state
        for name in ("clock", "gathered", "skip", "suspects", "offset", "bias", "refit_from"):
            state[name] = 0
        state["changed_at"] = state["review_at"] = state["refit_at"] = NEVER
        state["failed_at"] = state["failed_before"] = state["coped_at"] = -NEVER
        state["solved_at"] = state["solve_every"] = 0
        state["criterion"], state["input_band"], state["live"] = NOTHING, (0, np.inf), True
        state["has_dead"] = state["must_refit"] = False
        state["starts"] += 1
        pack(state["T"], np.eye(self.channels))
        pack(state["z_offset"], np.zeros(self.channels))

    def presume(self, steering: np.ndarray) -> None:
        """Until there is a target, form the fixed beam."""
        self._state["weights"] = steering / np.vdot(steering, steering).real

    def read_from(self, addresses: Sequence[int]) -> None:
        """Take the next input, a row of complex64 samples for each channel."""
        self._rows[:] = addresses
        self._state["learnt_until"] = -1

    def run(self, out_address: int, start: int, stop: int, until: int | None = None) -> int | None:
        """Process the input from `start`; return None when done, or where it stopped.

        It stops at the end of a tile if a review is due, or if its clock has reached `until`.
        """
        self._state["stop_at"] = NEVER if until is None else until
        stopped = self._run(self._holder, out_address, start, stop)
        return None if stopped < 0 else int(stopped)

    def schedule(self, review_at: int, if_locked: int, usually: int, if_urgent: int) -> None:
        """Set the next review, which a change brings forward, and the earliest that it may come."""
        state = self._state
        state["review_at"], state["changed_at"] = review_at, NEVER
        state["affordable_at"][[COPING, ROUTINE, URGENT]] = if_locked, usually, if_urgent

    def hurry(self) -> None:
        """Have a review at the next tile."""
        self._state["review_at"] = self._state["affordable_at"] = -NEVER

    def aim(self, target: Target) -> None:
        """Start the recursion afresh."""
        state, live, size = self._state, target.live, len(target.values)
        for name, vector in (
            ("first_weights", target.weights),
            ("steering", target.steering),
            ("signature", target.signature),
        ):
            state[name] = 0
            state[name][live] = vector
        state["basis"][:, : self.channels], state["values"] = 0, target.values[0]
        state["basis"][live, :size], state["values"][:size] = target.vectors, target.values
        state["live"], state["has_dead"], state["offset"] = live, not live.all(), target.offset
        state["criterion"] = MODULUS if target.locked else VARIANCE
        state["forgetting"] = 1 - TILE / target.memory
        state["epsilon"], state["loading"] = target.epsilon, target.loading
        state["allowance"], state["wanted_power"] = target.allowance, target.modulus_power
        state["has_modulus"], state["same_source"] = target.modulus_power > 0, target.same_source
        state["is_clean"], state["lock_loading"] = target.is_clean, target.lock_loading
        state["need"] = COPING if target.locked else ROUTINE
        state["first_power"] = target.modulus_power * target.kurtosis
        state["input_band"], state["output_band"] = target.input_band, target.output_band
        state["reviewed_ceiling"] = target.output_band[1]
        state["most_dispersion"] = state["alarm_ratio"] ** 2 * (target.kurtosis - 1)
        state["must_start"], state["size"] = target.snapshots, size
        if state["refit_from"] == state["failed_at"]:  # The review has seen more than it would.
            state["refit_at"] = NEVER
        learnt_until = state["learnt_until"]
        self.run(0, 0, 0)
        state["learnt_until"] = learnt_until

    def statistics(self) -> Statistics | None:
        """A copy for a solver, or None before there is a target."""
        state = self._state
        if state["criterion"] == NOTHING:
            return None
        self._pose()
        size = int(state["size"])
        return Statistics(
            state["covariance"][:size, :size].copy(),
            state["cone_d"][:size].copy(),
            state["cone_a"][:size].copy(),
            float(state["cone_epsilon"]),
            float(state["cone_delta"]),
            float(state["loading"] / state["values"][:size].sum()),
            int(state["starts"]),
        )

    def install(self, solved: Statistics, w: np.ndarray) -> bool:
        """Take a solver's weights, unless the recursion has been started again meanwhile."""
        if solved.start != self._state["starts"]:
            return False
        self._state["cone_w"][: len(w)] = w
        self._install()
        return bool(self._state["is_solved"])

    def solve_every(self, snapshots: int) -> None:
        """Unless 0, `run` solves the cone program at `until` and so often after, and carries on.

        It still stops there for a review, or if the solve fails.
        """
        state = self._state
        if snapshots and not state["solve_kernels"][1]:
            state["solve_kernels"][1] = _cone.compiled()
        state["solve_every"] = snapshots if state["criterion"] != NOTHING else 0

    @property
    def need_is_urgent(self) -> bool:
        """Whether a channel has gone, or a source that is not known has come near the signature."""
        return bool(self._state["need"] == URGENT)

    @property
    def changes(self) -> Changes:
        state = self._state
        unreviewed = None if state["changed_at"] == NEVER else int(state["changed_at"])
        return Changes(unreviewed, int(state["failed_at"]), int(state["failed_before"]))

    @property
    def locked(self) -> bool:
        """Whether it minimises the modulus error now."""
        return bool(self._state["criterion"] == MODULUS)

    @property
    def weights(self) -> np.ndarray:
        """(M,) complex128."""
        return self._state["weights"].astype(complex)

    @property
    def offset(self) -> np.ndarray:
        """(M,) complex128: what is subtracted from every snapshot."""
        return self._state["offset"].astype(complex)

    @property
    def learnt_until(self) -> int | None:
        """Where in the present input the weights last changed, if they did."""
        index = int(self._state["learnt_until"])
        return None if index < 0 else index

    @property
    def adapt_every(self) -> int:
        return int(self._state["adapt_every"])

    @adapt_every.setter
    def adapt_every(self, value: int) -> None:
        self._state["adapt_every"], self._state["skip"] = value, min(self._state["skip"], value - 1)
