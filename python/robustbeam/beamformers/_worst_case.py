"""The worst-case beamformers: a cone program, solved every so many snapshots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._cvxpy_solver import CvxpySolver
from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._published import PublishedSolved
from robustbeam.beamformers._solved import Solved
from robustbeam.kernels import Statistics, cone_solver
from robustbeam.tracking import Design


def _solver(name: str, channels: int) -> Callable[..., np.ndarray]:
    if name == "direct":
        return cone_solver()
    if name == "cvxpy":
        return CvxpySolver(channels)
    raise RobustbeamError(f"solver must be 'direct' or 'cvxpy', not {name!r}.")


class _WorstCase(Solved):
    def __init__(
        self,
        steering: Any,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int = 1,
        solve_every: int | None = None,
        solver: str = "direct",
        *,
        taps: int = 1,
        follow: bool = False,
    ) -> None:
        super().__init__(
            steering, mismatch, memory, adapt_every, solve_every, taps=taps, follow=follow
        )
        self._solver, self._is_direct = _solver(solver, self._channels), solver == "direct"

    def _solve(self, statistics: Statistics) -> np.ndarray:
        R, d, a, epsilon, delta, *_ = statistics
        return self._solver(R, d, a, epsilon, delta)


def _published(
    steering: Any, epsilon: float, delta: float, gamma: float | None, solver: str, **settings: Any
) -> Beamformer:
    a = _checks.steering(steering)
    epsilon = _checks.number(epsilon, "epsilon", 0, float(np.linalg.norm(a)), "[)")
    delta = _checks.number(delta, "delta", 0)
    target = _checks.number(gamma or 0, "gamma", 0, ends="[)")
    solve = _solver(solver, len(a))
    algorithm = "wc-cmv" if gamma is None else "wc-ccm"
    return PublishedSolved(
        algorithm, a, lambda R, d: solve(R, target * d, a, epsilon, delta), **settings
    )


class WcCmv(_WorstCase):
    """Worst-case minimum variance (Vorobyov, Gershman and Luo, 2003).

    It never locks. Parameters are as for `WcCcm`.
    """

    algorithm = "wc-cmv"
    _design = Design.VARIANCE

    @staticmethod
    def as_published(
        steering: Any,
        *,
        epsilon: float = 2.1,
        mu: float = 0.995,
        delta: float = 1,
        noise_power: float = 1,
        solve_every: int = 1,
        solver: str = "direct",
    ) -> Beamformer:
        """As the paper runs it for comparison. Parameters are as for `WcCcm.as_published`."""
        settings = {"mu": mu, "noise_power": noise_power, "solve_every": solve_every}
        return _published(steering, epsilon, delta, None, solver, **settings)


class WcCcm(_WorstCase):
    """Worst-case constant modulus (Landau, de Lamare and Haardt).

    Parameters
    ----------
    steering, mismatch, memory, adapt_every, taps, follow
        As for `RccmMcg`.
    solve_every : int, optional
        Adapted snapshots between solves, rounded up to a multiple of 32. By default 512, and
        fewer just after the scene has changed.
    solver : {"direct", "cvxpy"}
        Both solve the same program; "direct" is much faster.
    """

    algorithm = "wc-ccm"
    _design = Design.MODULUS

    @staticmethod
    def as_published(
        steering: Any,
        *,
        epsilon: float = 2.1,
        mu: float = 0.995,
        delta: float = 1,
        gamma: float = 1,
        noise_power: float = 1,
        solve_every: int = 1,
        solver: str = "direct",
    ) -> Beamformer:
        """The paper's Table I as printed, for study: it needs input near unit level.

        Parameters
        ----------
        steering : (M,) complex
            The paper's a.
        epsilon, mu, delta, gamma, noise_power
            Its ε (below ‖a‖), μ, δ, γ and σ².
        solve_every : int
            Snapshots between solves. The paper solves at every one.
        solver : {"direct", "cvxpy"}
        """
        settings = {"mu": mu, "noise_power": noise_power, "solve_every": solve_every}
        return _published(steering, epsilon, delta, gamma, solver, **settings)
