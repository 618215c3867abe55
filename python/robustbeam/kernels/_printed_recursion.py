"""The kernels of `_published` and their record, behind typed methods."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from robustbeam.kernels import _published
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._records import holder, pack, unpack


class McgConstants(NamedTuple):
    """The paper's ε̃, δ, γ, η, λ̂₀, μ_λ and δ_λmax."""

    epsilon: float
    delta: float
    gamma: float
    eta: float
    lambda0: float
    step: float
    step_max: float


class PrintedRecursion:
    """With `constants`, Table II or III. Without, Table I's statistics, for a solver."""

    def __init__(
        self,
        a: np.ndarray,
        mu: float,
        first_loading: float,
        uses_modulus: bool,
        constants: McgConstants | None = None,
    ) -> None:
        self._a, self._first_loading, self._constants = a, first_loading, constants
        self._state = state = _published.new_state(len(a))
        state["mu"], state["uses_modulus"], state["tiny"] = mu, uses_modulus, 1e-300
        pack(state["a"], a)
        if constants:
            for name in ("epsilon", "delta", "gamma", "step", "step_max"):
                state[name] = getattr(constants, name)
            state["stride"] = mu - constants.eta
        run: Callable = _published.run_mcg if constants else _published.run_statistics
        purpose = f"the published recursion for {len(a)} channels"
        self._run = kernel(run, purpose, holder(state), 0, 0, 0)
        self.reset()

    def reset(self) -> None:
        state, a = self._state, self._a
        first = a / len(a) * (state["uses_modulus"] or self._constants is None)
        pack(state["R"], self._first_loading * np.eye(len(a)))
        for name, value in (("w", first), ("v", first), ("g", a), ("p", a), ("d", 0 * a)):
            pack(state[name], value)
        pack(state["R_p"], self._first_loading * a)
        state["beta"] = 0
        state["multiplier"] = state["previous"] = self._constants.lambda0 if self._constants else 0

    def run(self, addresses: Sequence[int], out_address: int, start: int, stop: int) -> int | None:
        """Process from `start` to `stop`. Return None, or where the recursion diverged."""
        self._state["rows"] = addresses
        diverged = self._run(holder(self._state), out_address, start, stop)
        return None if diverged is None or diverged < 0 else int(diverged)

    @property
    def weights(self) -> np.ndarray:
        return unpack(self._state["w"], len(self._a))

    @weights.setter
    def weights(self, value: np.ndarray) -> None:
        pack(self._state["w"], value)

    def statistics(self) -> tuple[np.ndarray, np.ndarray]:
        """(M, M) R and (M,) d."""
        return unpack(self._state["R"], len(self._a)), unpack(self._state["d"], len(self._a))
