"""A beam whose weights come from elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._interface import Beamformer
from robustbeam.kernels import LARGEST, fixed_beam


class FixedBeam(Beamformer):
    """y = w^H x, with zero in place of any sample that is not finite."""

    algorithm = "fixed"

    def __init__(self, weights: Any) -> None:
        super().__init__(len(_checks.vector(weights, "weights")))
        self.weights = weights
        self.bad_samples = 0
        self._rows = np.zeros(self._channels, np.int64)
        self._kernel = fixed_beam()

    @property
    def weights(self) -> np.ndarray:
        return self._weights.astype(complex)

    @weights.setter
    def weights(self, value: Any) -> None:
        weights = _checks.vector(value, "weights", self._channels)
        if np.abs(weights).max() > LARGEST:
            raise RobustbeamError(f"The weights must be smaller than {LARGEST:g}.")
        self._weights = weights.astype(np.complex64)

    def reset(self) -> None:
        self.bad_samples = 0

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            self._rows[:] = addresses
            self.bad_samples += self._kernel(self._weights, self._rows, out_address, count)
