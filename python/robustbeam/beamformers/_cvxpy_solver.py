"""The worst-case program of `kernels._cone`, handed to cvxpy as a second-order cone program."""

import warnings
from typing import Any

import numpy as np

from robustbeam._errors import require


class CvxpySolver:
    """`solver(R, d, a, epsilon, delta) -> w`. The program is compiled once, with parameters."""

    def __init__(self, channels: int) -> None:
        self._cvxpy = cp = require("cvxpy", 'solver="cvxpy"')
        self._channels, size = channels, 2 * channels
        # The unknown is u = Λ^½ U^H w for R = U Λ U^H, in real and imaginary parts. It turns
        # the cost into ‖u − centre‖, which an interior-point method copes with at any jammer level.
        self._u = cp.Variable(size)
        self._centre, self._stretch, self._real, self._imaginary = (
            cp.Parameter(size) for _ in range(4)
        )
        constraints = [
            cp.SOC(self._real @ self._u - 1, cp.multiply(self._stretch, self._u)),
            self._imaginary @ self._u == 0,
        ]
        cost = cp.Minimize(cp.norm(self._u - self._centre))
        self._program = cp.Problem(cost, constraints)
        self(np.eye(channels), np.zeros(channels), np.ones(channels), 0.5, 1.0)

    def __call__(self, R: Any, d: Any, a: Any, epsilon: float, delta: float) -> np.ndarray:
        values, vectors = np.linalg.eigh(R)
        values = np.maximum(values, 1e-12 * values[-1])  # The most that the solver copes with.
        a, d = a @ vectors.conj(), d @ vectors.conj() / delta
        # A unit of cost in which the fixed beam's is 1 and the best beam's is not far less.
        ratio = epsilon / (np.linalg.norm(a) - epsilon)
        trials = a / (values + np.append(ratio * values, 1e3 * values[-1] * (1 + ratio))[:, None])
        margins = (trials @ a.conj()).real - epsilon * np.linalg.norm(trials, axis=1)
        costs = (
            np.sum(values * np.abs(trials) ** 2, axis=1)[margins > 0] / margins[margins > 0] ** 2
        )
        scales = np.sqrt(values / costs.min())
        self._centre.value = self._split(d / values * scales)
        self._stretch.value = self._split((1 + 1j) * epsilon / scales)
        self._real.value = self._split(a / scales)
        self._imaginary.value = self._split(1j * a / scales)
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # "May be inaccurate" is still worth having.
                self._program.solve()
        except self._cvxpy.SolverError as error:
            raise ArithmeticError(f"cvxpy: {error}") from error
        if self._u.value is None:
            raise ArithmeticError(f"cvxpy found the program {self._program.status}")
        real, imaginary = self._u.value.reshape(2, -1)[:, : len(a)]
        return delta * vectors @ ((real + 1j * imaginary) / scales)

    def _split(self, vector: np.ndarray) -> np.ndarray:
        """Real, then imaginary parts, with zeros for dead channels."""
        padded = np.pad(vector, (0, self._channels - len(vector)))
        return np.concatenate([padded.real, padded.imag])
