"""A beam whose weights come from elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._interface import Beamformer
from robustbeam.kernels import LARGEST, TapFilter, fixed_beam


class FixedBeam(Beamformer):
    """y = w^H x, with zero in place of any sample that is not finite. The weights may have taps."""

    algorithm = "fixed"
    _weights: np.ndarray

    def __init__(self, weights: Any) -> None:
        super().__init__(len(_checks.vector(weights, "weights")))
        self._filter: TapFilter | None = None
        self.weights = weights
        self.bad_samples = 0
        self._rows = np.zeros(self._channels, np.int64)
        self._kernel = fixed_beam()

    @property
    def delay(self) -> int:
        return self._filter.delay if self._filter else 0

    @property
    def weights(self) -> np.ndarray:
        return self._weights.astype(complex)

    @weights.setter
    def weights(self, value: Any) -> None:
        has_taps = isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 1
        weights = value if has_taps else _checks.vector(value, "weights", self._channels)
        if not np.abs(weights).max() <= LARGEST:
            raise RobustbeamError(f"The weights must be smaller than {LARGEST:g}.")
        weights = weights.astype(np.complex64)
        with self._lock:
            if not has_taps:
                self._filter = None
            elif not np.array_equal(weights, self._weights):
                taps = _checks.taps(weights.shape[1], self._channels)
                if self._filter is None or self._filter.taps != taps:
                    self._filter = TapFilter(self._channels, taps)
                self._filter.install(weights)
            self._weights = weights

    def reset(self) -> None:
        self.bad_samples = 0

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        with self._lock:
            if self._filter:
                silence = np.zeros(count, np.complex64)  # It stands in where a sample is bad.
                self._filter.run(addresses, silence.ctypes.data, out_address, count)
            else:
                self._rows[:] = addresses
                self.bad_samples += self._kernel(self._weights, self._rows, out_address, count)
