"""The beamformers with the paper's fixed constants and no self-tuning."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robustbeam.beamformers import _checks
from robustbeam.beamformers._interface import Beamformer
from robustbeam.kernels import _published
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._records import pack, unpack


class _Published(Beamformer):
    def __init__(
        self, algorithm: str, run: Callable, a: np.ndarray, mu: float, first_loading: float
    ) -> None:
        super().__init__(len(a))
        self.algorithm = algorithm
        self._a, self._first_loading = a, first_loading
        self._state = _published.new_state(len(a))
        self._state["mu"] = _checks.number(mu, "mu", 0, 1, "(]")
        self._state["uses_modulus"] = "ccm" in algorithm
        pack(self._state["a"], a)
        purpose = f"the published recursion for {len(a)} channels"
        self._kernel = kernel(run, purpose, self._state, 0, 0, 0)

    @property
    def weights(self) -> np.ndarray:
        with self._lock:
            return unpack(self._state["w"], self._channels)

    def reset(self) -> None:
        with self._lock:
            pack(self._state["R"], self._first_loading * np.eye(self._channels))
            pack(self._state["w"], self._a / self._channels)
            pack(self._state["d"], np.zeros(self._channels))


class PublishedMcg(_Published):
    """Table II, or with a `gamma` Table III."""

    def __init__(
        self,
        steering: Any,
        *,
        epsilon: float,
        mu: float,
        delta: float,
        gamma: float | None,
        eta: float,
        lambda0: float,
        lambda_step: float,
        lambda_step_max: float,
    ) -> None:
        algorithm = "rcmv-mcg" if gamma is None else "rccm-mcg"
        delta = _checks.number(delta, "delta", 0)
        super().__init__(algorithm, _published.run_mcg, _checks.steering(steering), mu, delta)
        state = self._state
        state["delta"] = delta
        state["epsilon"] = _checks.number(epsilon, "epsilon", 0)
        state["gamma"] = _checks.number(gamma or 0, "gamma", 0, ends="[)")
        state["stride"] = mu - _checks.number(eta, "eta", 0, 0.5, "[]")
        state["step"] = _checks.number(lambda_step, "lambda_step", 0, ends="[)")
        state["step_max"] = _checks.number(lambda_step_max, "lambda_step_max", 0)
        state["tiny"] = 1e-300
        self._lambda0 = _checks.number(lambda0, "lambda0", 0)
        self.reset()

    def reset(self) -> None:
        with self._lock:
            super().reset()
            state = self._state
            first = self.weights if state["uses_modulus"] else np.zeros(self._channels)
            for name, value in (("w", first), ("v", first), ("g", self._a), ("p", self._a)):
                pack(state[name], value)
            pack(state["R_p"], self._first_loading * self._a)
            state["beta"] = 0
            state["multiplier"] = state["previous"] = self._lambda0

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            self._state["rows"] = addresses
            done = 0
            while (done := self._kernel(self._state, out_address, done, count)) >= 0:
                self.reset()  # As printed, the recursions can diverge.


class PublishedSolved(_Published):
    """Table I's statistics, from which `solve(R, d)` makes new weights every so often."""

    def __init__(
        self,
        algorithm: str,
        a: np.ndarray,
        solve: Callable[[np.ndarray, np.ndarray], np.ndarray],
        *,
        mu: float,
        noise_power: float,
        solve_every: int,
    ) -> None:
        noise_power = _checks.number(noise_power, "noise_power", 0)
        super().__init__(algorithm, _published.run_statistics, a, mu, noise_power)
        self._solve = solve
        self._solve_every = _checks.count(solve_every, "solve_every", 1)
        self.reset()

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._until_solve = self._solve_every

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            state, done = self._state, 0
            state["rows"] = addresses
            while done < count:
                span = min(self._until_solve, count - done)
                self._kernel(state, out_address, done, done + span)
                done += span
                self._until_solve -= span
                if not self._until_solve:
                    self._until_solve = self._solve_every
                    self._update_weights()

    def _update_weights(self) -> None:
        statistics = (unpack(self._state[name], self._channels) for name in ("R", "d"))
        try:
            weights = self._solve(*statistics)
        except (np.linalg.LinAlgError, ArithmeticError):
            return
        if np.isfinite(weights).all():
            pack(self._state["w"], weights)
