"""Sample matrix inversion with diagonal loading: the familiar baseline."""

from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._published import PublishedSolved
from robustbeam.beamformers._solved import Solved
from robustbeam.estimation import Eigen
from robustbeam.kernels import Statistics
from robustbeam.tracking import SMI_LOADING, Design


def _loaded_weights(R: np.ndarray, a: np.ndarray, loading: float) -> np.ndarray:
    v = Eigen.of(R).solve(a, loading)
    return v / np.vdot(a, v)


class LoadedSmi(Solved):
    """MVDR with diagonal loading of ten times the noise power, which it estimates.

    It cancels a strong wanted signal that is not where `steering` says. A stated `mismatch`
    raises the loading to the power that random channel errors of that size would let through.
    Parameters are as for `RccmMcg`.
    """

    algorithm = "loaded-smi"
    _design = Design.LOADED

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
        super().__init__(
            steering, mismatch, memory, adapt_every, solve_every=None, taps=taps, follow=follow
        )

    def _solve(self, statistics: Statistics) -> np.ndarray:
        R = statistics.R
        return _loaded_weights(R, statistics.a, statistics.loading * R.trace().real)

    @staticmethod
    def as_published(steering: Any, *, noise_power: float = 1, mu: float = 0.995) -> Beamformer:
        """As the paper runs it for comparison: solved at every snapshot, the noise power known."""
        a = _checks.steering(steering)
        _checks.number(mu, "mu", 0, 1)

        def solve(R: np.ndarray, _: np.ndarray) -> np.ndarray:
            return _loaded_weights(R, a, SMI_LOADING * noise_power / (1 - mu))

        return PublishedSolved(
            "loaded-smi", a, solve, mu=mu, noise_power=noise_power, solve_every=1
        )
