"""Any sample rate from any other, by the SoX resampler."""

import numpy as np

from robustbeam._errors import RobustbeamError, require
from robustbeam._quantities import format_frequency

# Between the two rates. soxr works in blocks of some 800 samples at the lower one, and beyond this
# those would take tens of megabytes at the higher.
MOST_RATIO = 4096
FLAT = 0.9  # of the lower rate's band


class Resampler:
    """With no aliases and no delay."""

    def __init__(self, before: float, after: float, channels: int = 1, real: bool = False) -> None:
        if not 1 / MOST_RATIO <= after / before <= MOST_RATIO:
            least, most = before / MOST_RATIO, before * MOST_RATIO
            raise RobustbeamError(
                f"{format_frequency(before, 'S/s')} cannot be resampled to "
                f"{format_frequency(after, 'S/s')}. Give a rate from "
                f"{format_frequency(round(least), 'S/s')} to {format_frequency(most, 'S/s')}."
            )
        self._channels, self._dtype = channels, np.float32 if real else np.complex64
        self._stream = require("soxr", "Resampling").ResampleStream(
            float(before), float(after), channels if real else 2 * channels
        )

    def process(self, x: np.ndarray) -> np.ndarray:
        return self._resample(x, is_last=False)

    def flush(self) -> np.ndarray:
        return self._resample(np.zeros((self._channels, 0)), is_last=True)

    def _resample(self, x: np.ndarray, is_last: bool) -> np.ndarray:
        parts = np.ascontiguousarray(x.T, self._dtype).view(np.float32)
        resampled = self._stream.resample_chunk(parts, last=is_last)
        return np.ascontiguousarray(resampled).view(self._dtype).T
