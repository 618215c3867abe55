"""Carriers that a review must set apart: a bare one at 0 Hz, and two on one channel."""

import numpy as np
from scipy import fft

from robustbeam import kernels
from robustbeam.estimation import distance_to
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._settings import Settings
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._carriers import is_shared, strongest_carrier, without_carrier


def shared_channel(x: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """If (M, N) snapshots less their `mean` hold two stations on one channel: their sidebands.

    Also the part of the mean that is their carriers, and no DC offset.
    """
    frequency = strongest_carrier(x) if len(x) > 1 else None
    if frequency is None and not (mean.any() and len(x) > 1):
        return None
    frequency = frequency or 0.0
    sidebands = without_carrier(x, frequency)
    if not is_shared(sidebands, frequency):
        return None
    # Symmetric sidebands mislead the cumulants, so the lower ones are put half a window late.
    spectra = fft.fft(sidebands)
    is_lower = (fft.fftfreq(x.shape[1]) - frequency) % 1 > 1 / 2
    spectra[:, 1::2] *= np.where(is_lower[1::2], -1, 1)
    is_centred = abs(frequency) * kernels.TILE < 1 / 4
    return fft.ifft(spectra), mean * is_centred


def bare_carrier(mean: np.ndarray, sources: Sources, settings: Settings) -> np.ndarray | None:
    """The signature of a constant that may be the wanted signal: only its direction can tell."""
    # The sources blur the mean along their signatures, so it is compared across them.
    across = sources.eigen.vectors[:, min(sources.counted, max(len(mean) - 2, 0)) :]
    measured, expected = mean @ across.conj(), settings.steering @ across.conj()
    level = np.vdot(measured, measured).real
    if level <= common.AUDIBLE * sources.noise_power:
        return None
    near = limits.CARRIER_NEAR if settings.mismatch is None else settings.mismatch
    if distance_to(measured, expected[:, None]) > near + common.STATED_SLACK:
        return None
    return settings.steering + across @ (measured * np.vdot(measured, expected) / level - expected)
