"""The beamformers with the paper's fixed constants and no self-tuning."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam.beamformers._interface import Beamformer
from robustbeam.kernels import McgConstants, PrintedRecursion


class _Published(Beamformer):
    def __init__(
        self,
        algorithm: str,
        a: np.ndarray,
        mu: float,
        first_loading: float,
        constants: McgConstants | None = None,
    ) -> None:
        super().__init__(len(a))
        self.algorithm, mu = algorithm, _checks.number(mu, "mu", 0, 1, "(]")
        self._recursion = PrintedRecursion(a, mu, first_loading, "ccm" in algorithm, constants)

    @property
    def weights(self) -> np.ndarray:
        with self._lock:
            return self._recursion.weights

    def reset(self) -> None:
        with self._lock:
            self._recursion.reset()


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
        constants = McgConstants(
            epsilon=_checks.number(epsilon, "epsilon", 0),
            delta=_checks.number(delta, "delta", 0),
            gamma=_checks.number(gamma or 0, "gamma", 0, ends="[)"),
            eta=_checks.number(eta, "eta", 0, 0.5, "[]"),
            lambda0=_checks.number(lambda0, "lambda0", 0),
            step=_checks.number(lambda_step, "lambda_step", 0, ends="[)"),
            step_max=_checks.number(lambda_step_max, "lambda_step_max", 0),
        )
        super().__init__(algorithm, _checks.steering(steering), mu, constants.delta, constants)

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            done: int | None = 0
            while (
                done := self._recursion.run(addresses, out_address, done or 0, count)
            ) is not None:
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
        super().__init__(algorithm, a, mu, noise_power)
        self._solve = solve
        self._solve_every = _checks.count(solve_every, "solve_every", 1)
        self.reset()

    def reset(self) -> None:
        with self._lock:
            super().reset()
            self._until_solve = self._solve_every

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            done = 0
            while done < count:
                span = min(self._until_solve, count - done)
                self._recursion.run(addresses, out_address, done, done + span)
                done += span
                self._until_solve -= span
                if not self._until_solve:
                    self._until_solve = self._solve_every
                    self._update_weights()

    def _update_weights(self) -> None:
        try:
            weights = self._solve(*self._recursion.statistics())
        except (np.linalg.LinAlgError, ArithmeticError):
            return
        if np.isfinite(weights).all():
            self._recursion.weights = weights
