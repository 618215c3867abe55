"""What the output of new taps holds: a signal or only noise, and how much of each."""

from dataclasses import dataclass

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.tracking.beam._quality import output_sinr
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._detection import holds_signal
from robustbeam.tracking.common._mean import own_constant
from robustbeam.tracking.taps import _thresholds as limits
from robustbeam.tracking.taps._frames import Frames


@dataclass(frozen=True)
class Output:
    y: np.ndarray  # (T, n) the latest frames' samples, with the signal's carrier if it has one
    bias: complex  # what the DC offsets leave in it
    kurtosis: float
    is_heard: bool  # whether it holds a signal
    noise: float  # its share of the power; all of it with no signal
    sinr: float | None

    @classmethod
    def of(cls, taps: np.ndarray, frames: Frames, is_expected: bool) -> "Output":
        """For the (F, M) spectrum of the `taps`. A signal is heard only if one `is_expected`."""
        bands, y = frames.bands, estimation.flat_samples(estimation.filtered(frames.latest, taps))
        power, kurtosis = estimation.power(y), estimation.kurtosis(y.ravel())
        noises = bands.noise * np.sum(np.abs(taps) ** 2, 1).reshape(len(bands.counts), -1).mean(1)
        constant = complex(np.vdot(taps[0], frames.mean))
        if not (is_expected and _holds(taps, frames)):
            return cls(y, constant, kurtosis, False, 1.0, None)
        noise = min(noises.mean() / power, 1)
        carrier = own_constant(constant, y.ravel()[y.size % kernels.TILE :], noise * power)
        y, constant = y + carrier, constant - carrier
        is_measured = bool(bands.has_spare.all()) and kurtosis < common.LOCK_KURTOSIS
        return cls(y, constant, kurtosis, True, noise, output_sinr(kurtosis, noise, is_measured))

    @property
    def is_steady(self) -> bool:
        return self.is_heard and self.kurtosis < common.LOCK_KURTOSIS

    @property
    def is_gaussian(self) -> bool:
        return self.is_heard and abs(self.kurtosis - 2) < common.NOT_NOISE_KURTOSIS


def _holds(taps: np.ndarray, frames: Frames) -> bool:
    """Whether more than noise passes. The taps colour that, so it is made white again."""
    white = taps / np.sqrt(np.abs(taps) ** 2 @ frames.bands.most_noise)[:, None]
    edges = np.abs(np.fft.fftfreq(len(taps), 1)) > limits.UNALIASED
    passed = np.einsum("fm,fmk,fk->f", white[edges].conj(), frames.covariances[edges], white[edges])
    white[edges] /= np.sqrt(np.maximum(passed.real, 1))[:, None]
    y = estimation.flat_samples(estimation.filtered(frames.latest, white))
    return holds_signal(y.ravel(), 1, taps.shape[1])
