"""The settings and life cycle that all self-tuned beamformers share."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from robustbeam.beamformers import _checks
from robustbeam.beamformers._interface import Beamformer, Status
from robustbeam.beamformers._look import find_look
from robustbeam.beamformers._quality import judge
from robustbeam.beamformers._review import bursts
from robustbeam.beamformers._supervisor import Supervisor
from robustbeam.kernels import _batch, _tuned
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._state import TILE, new_state

_RECENT = 2048  # snapshots behind `status` and `covariance`
_STRIDE = 0.75  # μ − η, with η = 0.25 and no forgetting within a tile


class SelfTuned(Beamformer):
    """A kernel that filters and learns, and a supervisor that it calls on now and then."""

    _uses_modulus: ClassVar[bool]
    _iterates: ClassVar[bool]  # by conjugate gradient in the kernel, or else leaves w to a solver
    _find_look = staticmethod(find_look)

    def __init__(
        self,
        steering: Any,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int = 1,
    ) -> None:
        super().__init__(len(_checks.steering(steering)))
        self._state = new_state(self._channels)
        self._state["stride"] = _STRIDE
        self._rows = self._state["rows"]
        self._supervisor = Supervisor(
            self._state, self._find_look, seeks_lock=self._uses_modulus, loaded=self._iterates
        )
        self._snapshots, self._learnt_until = 0, 0
        self.steering, self.mismatch, self.memory = steering, mismatch, memory
        self.adapt_every, self.frozen = adapt_every, False
        run: Callable = _tuned.run_mcg if self._iterates else _tuned.run_statistics
        name = "conjugate gradient" if self._iterates else "covariance"
        purpose = f"the {name} kernel for {self._channels} channels"
        self._kernel = kernel(run, purpose, self._state, 0, 0, 0)
        _batch.prepare()

    @property
    def steering(self) -> np.ndarray:
        """(M,) complex: the wanted signal's presumed response. Its scale does not matter."""
        return self._steering.copy()

    @steering.setter
    def steering(self, value: Any) -> None:
        steering = _checks.steering(value, self._channels)
        with self._lock:
            self._steering = steering
            self._a = steering * (np.sqrt(self._channels) / np.linalg.norm(steering))
            if self._supervisor.findings is None:
                self._state["weights"] = self._a / self._channels
            self._supervisor.unsettle()

    @property
    def mismatch(self) -> float | None:
        """How wrong `steering` may be, as ε / ‖a‖; None finds that from the data."""
        return self._mismatch

    @mismatch.setter
    def mismatch(self, value: float | None) -> None:
        with self._lock:
            self._mismatch = _checks.mismatch(value)
            self._supervisor.unsettle()

    @property
    def memory(self) -> int | None:
        """How many adapted snapshots the weights rest on; None suits that to the scene."""
        return self._memory

    @memory.setter
    def memory(self, value: int | None) -> None:
        with self._lock:
            self._memory = (
                None if value is None else _checks.count(value, "memory", 2 * TILE, 10**6)
            )
            self._supervisor.unsettle()

    @property
    def adapt_every(self) -> int:
        """Learn from every so many snapshots. All are filtered."""
        return int(self._state["adapt_every"])

    @adapt_every.setter
    def adapt_every(self, value: int) -> None:
        with self._lock:
            self._state["adapt_every"] = _checks.count(value, "adapt_every", 1, 10**6)
            self._state["skip"] = min(self._state["skip"], value - 1)

    @property
    def frozen(self) -> bool:
        """Whether the weights are held. Other settings take effect once they no longer are."""
        return bool(self._state["frozen"])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._state["frozen"] = bool(value)

    @property
    def weights(self) -> np.ndarray:
        with self._lock:
            return self._state["weights"].astype(complex)

    @property
    def covariance(self) -> np.ndarray:
        """(M, M) complex: the covariance of the latest snapshots that were learnt from."""
        with self._lock:
            x = self._supervisor.newest(_RECENT)
        return _batch.covariance(x) if x.size else np.zeros((self._channels,) * 2, complex)

    @property
    def status(self) -> Status:
        """What the beamformer is doing."""
        with self._lock:
            supervisor, weights, a = self._supervisor, self.weights, self._a
            findings, frame = supervisor.findings, supervisor.frame
            x = supervisor.newest(min(max(supervisor.since_change, 8 * TILE), _RECENT))
            snapshots, bad_samples = self._snapshots, int(self._state["bad_samples"])
        if findings is None or frame is None:
            return Status(snapshots, False, None, None, self._mismatch or 0.0, (), bad_samples)
        lock, live = findings.lock, frame.live
        x = bursts(x[live], weights[live]) if lock else x[live]
        sinr_db, suppression_db = judge(x, weights[live], a[live], locked=lock is not None)
        found = lock.distance if lock else findings.look.mismatch
        mismatch = found if self._mismatch is None else self._mismatch
        dead = tuple(np.flatnonzero(~live).tolist())
        return Status(snapshots, bool(lock), sinr_db, suppression_db, mismatch, dead, bad_samples)

    def reset(self) -> None:
        """Forget all that was learnt, and return to the fixed beam. Counts carry on."""
        with self._lock:
            self._supervisor.reset()
            self._state["weights"] = self._a / self._channels

    def _latest(self) -> tuple[np.ndarray, int]:
        """The weights, and the index of the last snapshot that went into them, or -1."""
        with self._lock:
            return self.weights, self._learnt_until - 1

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            state, done = self._state, 0
            self._rows[:] = addresses
            state["learnt_until"] = -1
            while True:
                state["stop_at"] = self._next_stop()
                done = self._kernel(state, out_address, done, count)
                if done < 0:
                    break
                self._attend(self._snapshots + done)
            if self._iterates and state["learnt_until"] >= 0:
                learnt_until = self._snapshots + int(state["learnt_until"])
                self._learnt_until = max(self._learnt_until, learnt_until)
            self._snapshots += count

    def _next_stop(self) -> int:
        """The kernel's clock at which `_attend` is next needed."""
        return self._supervisor.due

    def _attend(self, snapshots: int) -> None:
        """The kernel has stopped at the end of a tile, `snapshots` into the stream."""
        if self._supervisor.is_due():
            self._supervisor.review(self._a, self._mismatch, self._memory)
            self._learnt_until = snapshots
