"""Silence while a channel holds only noise.

It needs no level, and opens just before a transmission starts. It knows a signal by a steady
envelope or by gaps in its spectrum.
"""

import math

import numpy as np

from robustbeam.conversion._noise import Scaled, noise_share
from robustbeam.conversion._stages import Framed, joined

_HANG_SECONDS = 0.25  # It bridges a fade, or the pause between two words.


class Squelch(Framed):
    """Passes the frames whose power is `threshold_db` above their own noise, and those around.

    Each frame is judged by itself, so no level has to be learnt, and a new gain or new weights
    cannot open it. It is a frame late, so that the start of a packet is never cut off.
    """

    def __init__(self, sample_rate: float, width: float, threshold_db: float) -> None:
        super().__init__(sample_rate)
        self._width, self._most_noise = width, 10 ** (-threshold_db / 10)
        self._hang = math.ceil(_HANG_SECONDS * sample_rate / self.length)
        self._open_for = 0  # frames, from the one that is held
        self._held = np.zeros((1, 0), np.complex64)

    def flush(self) -> np.ndarray:
        return joined([super().flush(), self._release()])

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        if noise_share(Scaled.of(frame[0]), self._width) < self._most_noise:
            self._open_for = 2 + self._hang
        released, self._held = self._release(), frame.copy()
        return released

    def _release(self) -> np.ndarray:
        is_open, self._open_for = self._open_for > 0, max(self._open_for - 1, 0)
        return self._held if is_open else np.zeros_like(self._held)
