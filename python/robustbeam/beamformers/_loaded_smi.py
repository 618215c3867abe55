"""Sample matrix inversion with diagonal loading: the familiar baseline."""

from typing import Any

import numpy as np

from robustbeam.beamformers import _checks
from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._look import Look
from robustbeam.beamformers._published import PublishedSolved
from robustbeam.beamformers._solved import Problem, Solved
from robustbeam.beamformers._subspace import Spectrum, inverse

_LOADING = 10  # times the noise power: the usual rule


def _loaded_weights(R: np.ndarray, a: np.ndarray, loading: float) -> np.ndarray:
    v = inverse(R + loading * np.eye(len(a))) @ a
    return v / np.vdot(a, v)


class LoadedSmi(Solved):
    """MVDR with diagonal loading of ten times the noise power, which it estimates.

    It cancels a strong wanted signal that is not where `steering` says. A stated `mismatch`
    raises the loading to the power that random channel errors of that size would let through.
    Parameters are as for `RccmMcg`.
    """

    algorithm = "loaded-smi"
    _uses_modulus = False

    def __init__(
        self,
        steering: Any,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int = 1,
    ) -> None:
        super().__init__(steering, mismatch, memory, adapt_every, solve_every=None)

    @staticmethod
    def _find_look(spectrum: Spectrum, a: np.ndarray, mismatch: float | None) -> Look:
        mismatch = mismatch or 0.0
        loading = max(_LOADING * spectrum.noise_power, mismatch**2 * spectrum.values.mean())
        return Look(a, 0.0, mismatch, loading)

    def _solve(self, problem: Problem) -> np.ndarray:
        look, reviewed = problem.findings.look, problem.findings.spectrum
        share = look.loading / reviewed.values.sum()  # R is a sum over an unknown count.
        a = problem.frame.spectrum.rotated(look.steering)
        return _loaded_weights(problem.R, a, share * problem.R.trace().real)

    @staticmethod
    def as_published(steering: Any, *, noise_power: float = 1, mu: float = 0.995) -> Beamformer:
        """As the paper runs it for comparison: solved at every snapshot, the noise power known."""
        a = _checks.steering(steering)
        _checks.number(mu, "mu", 0, 1)

        def solve(R: np.ndarray, _: np.ndarray) -> np.ndarray:
            return _loaded_weights(R, a, _LOADING * noise_power / (1 - mu))

        return PublishedSolved(
            "loaded-smi", a, solve, mu=mu, noise_power=noise_power, solve_every=1
        )
