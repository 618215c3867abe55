"""What the output of new taps holds: a signal or only noise, and how much of each."""

from dataclasses import dataclass

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import BandSubspaces
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._carrier import is_modulated
from robustbeam.tracking._frames import Frames
from robustbeam.tracking._wide_signature import WideSignature


@dataclass(frozen=True)
class Output:
    y: np.ndarray  # (T, n) the latest frames' samples, with the signal's carrier if it has one
    bias: complex  # what the DC offsets leave in it
    kurtosis: float
    is_heard: bool  # whether it holds a signal
    noise: float  # its share of the power; all of it with no signal
    sinr: float | None

    @classmethod
    def of(
        cls, taps: np.ndarray, frames: Frames, bands: BandSubspaces, signature: WideSignature | None
    ) -> "Output":
        """For the (F, M) spectrum of the `taps`. With no `signature`, no signal is expected."""
        y = estimation.flat_samples(estimation.filtered(frames.latest, taps))
        power, kurtosis = estimation.power(y), estimation.kurtosis(y.ravel())
        noises = bands.noise * np.sum(np.abs(taps) ** 2, 1).reshape(len(bands.counts), -1).mean(1)
        constant = complex(np.vdot(taps[0], frames.mean))
        if signature is None or not _is_heard(signature, bands, noises, y.ravel(), kurtosis):
            return cls(y, constant, kurtosis, False, 1.0, None)
        noise = min(noises.mean() / power, 1)
        if kurtosis < limits.LOCK_KURTOSIS:  # Its amplitude's ripple is the most that noise can be.
            noise = min(noise, 1 - np.sqrt(2 - kurtosis))
        if is_modulated(constant, y.ravel(), noise * power):
            y, constant = y + constant, 0
        return cls(y, constant, kurtosis, True, noise, _sinr(kurtosis, noise, bands))

    @property
    def is_steady(self) -> bool:
        return self.is_heard and self.kurtosis < limits.LOCK_KURTOSIS

    @property
    def is_gaussian(self) -> bool:
        return self.is_heard and abs(self.kurtosis - 2) < limits.NOT_NOISE_KURTOSIS

    def suppression(self, fixed_power: float) -> float:
        """Against a fixed beam that gives so much power, and passes the signal alike."""
        power, sinr = estimation.power(self.y), self.sinr
        if sinr is None:
            return fixed_power / power
        theirs = max(fixed_power - power * sinr / (1 + sinr), fixed_power / (1 + sinr))
        return theirs / (power / (1 + sinr))


def _is_heard(
    signature: WideSignature,
    bands: BandSubspaces,
    noises: np.ndarray,
    y: np.ndarray,
    kurtosis: float,
) -> bool:
    """`noises` is the output's in each band."""
    excess = (signature.powers - noises) * (np.abs(bands.frequencies) < limits.UNALIASED)
    if excess[signature.is_found].sum() > limits.FAINTEST * noises.sum():
        return True
    if bands.has_spare.any() and excess[~bands.has_spare].sum() < limits.FAINTEST * noises.sum():
        return False
    # With no antenna spare, the signal may be the weakest eigenvector. Only its shape can tell.
    by_chance = limits.NOISE_KURTOSIS_SCATTER / np.sqrt(len(y))
    is_noise_like = abs(kurtosis - 2) < limits.NOT_NOISE_KURTOSIS + by_chance
    return not is_noise_like or estimation.stands_above_floor(y)


def _sinr(kurtosis: float, noise: float, bands: BandSubspaces) -> float | None:
    if sinr := estimation.sinr_from_moments(kurtosis, noise):
        return sinr
    is_measured = bands.has_spare.all() and limits.LEAST_NOISE_SHARE < noise < 1
    return (1 - noise) / noise if is_measured and kurtosis < limits.LOCK_KURTOSIS else None
