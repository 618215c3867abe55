"""Measuring the source that was chosen: its signature, its carrier, and whether to lock on it."""

from dataclasses import dataclass

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Signature
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._carrier import is_modulated
from robustbeam.tracking._settings import Design, Settings
from robustbeam.tracking._sources import Choice, Sources


@dataclass(frozen=True)
class Wanted:
    """The wanted signal, as a window showed it."""

    signature: Signature
    distance: float  # from the user's steering vector
    weights: np.ndarray  # (M,) the best, with unit response to the signature
    carrier: complex  # the part of their output's mean that is the signal's own
    has_carrier: bool  # whether it modulates a carrier at 0 Hz
    power: float  # of the output, while the signal is on
    kurtosis: float  # likewise
    strength: float  # its power on all antennas together, over one's noise
    has_modulus: bool  # steady enough to lock on
    is_clean: bool  # and so steady and strong that it adds no noise to the weights
    was_distinct: bool  # whether any window has told it apart from all other sources
    snapshots: int  # of all the windows that have shown it
    jammers: np.ndarray  # (M, J) the signatures of the strong sources that were on the air with it

    @property
    def is_established(self) -> bool:
        """Whether to remember it while it is away."""
        return self.was_distinct or self.snapshots >= limits.CONVINCING_SNAPSHOTS


def measure(
    x: np.ndarray,
    mean: np.ndarray,
    sources: Sources,
    choice: Choice,
    settings: Settings,
    known: Wanted | None,
) -> Wanted:
    """From (M, N) snapshots less their `mean`."""
    index, known = choice.source, known if choice.is_known else None
    snapshots = x.shape[1] + (known.snapshots if known else 0)
    signature = _signature(sources, index, settings, known)
    weights = _weights(x, sources, index, signature.vector)
    is_settled = known is not None and snapshots > limits.LEVEL_SETTLES
    scale = _scale(signature.vector, weights, settings.steering, known if is_settled else None)
    signature = signature._replace(vector=signature.vector * scale)
    weights = weights / scale.conjugate()
    noise = sources.noise_power * np.vdot(weights, weights).real
    y, carrier = kernels.output(weights, x), np.vdot(weights, mean)
    # With no antenna to spare, what looks like the noise may be the signal itself.
    has_carrier = is_modulated(carrier, y, noise if sources.counted < len(x) - 1 else 0)
    carrier *= has_carrier
    y += carrier
    on = when_on(y)
    y = y[on]
    kurtosis, power = estimation.kurtosis(y), estimation.power(y)

    has_modulus = settings.design is Design.MODULUS and _is_steady(kurtosis, len(y), sources, known)
    has_modulus = has_modulus and not _has_twin(y, x, sources)
    # Channels that differ across the band can filter the signal until it looks steady.
    can_bend = sources.separation.is_dispersed[index] and not sources.separation.is_flat[index]
    has_modulus = has_modulus and not can_bend
    if has_modulus and not sources.separation.is_flat[index]:
        # Minimum variance lets a jammer in as far as it happens to correlate with the signal.
        steady = x[:, on][:, estimation.steadiest(y, kernels.TILE)]
        steady += carrier * signature.vector[:, None]
        weights = _by_modulus(steady, sources, weights)
        weights /= np.vdot(signature.vector, weights)
    if has_modulus and mean.any() and not has_carrier:
        # The signal's own mean over the window is in `mean`, and is no offset.
        centre = estimation.circle_centre(y)
        if (steadiness := estimation.kurtosis(y - centre)) < kurtosis:
            carrier, kurtosis = -centre, steadiness
    sinr = estimation.sinr_from_moments(kurtosis, noise / power) or 0

    return Wanted(
        signature=signature,
        distance=float(sources.distances.least[index]),
        weights=weights,
        carrier=carrier,
        has_carrier=has_carrier,
        power=power,
        kurtosis=kurtosis,
        strength=float(sources.strengths[index]),
        has_modulus=bool(has_modulus),
        is_clean=bool(has_modulus and sinr > limits.CLEAN_SINR),
        was_distinct=bool(sources.separation.is_distinct[index] or (known and known.was_distinct)),
        snapshots=snapshots,
        jammers=sources.strong_besides(index),
    )


def when_on(y: np.ndarray) -> np.ndarray | slice:
    """Selects the samples of an (N,) output in which its signal is on, and which were not bad."""
    on = estimation.blocks_on(estimation.block_powers(y, kernels.TILE), limits.GAP_SHARE)
    if on.all() and (y.all() or not y.any()):
        return slice(None)
    return np.repeat(on, kernels.TILE) & (y != 0)


def _weights(x: np.ndarray, sources: Sources, index: int, signature: np.ndarray) -> np.ndarray:
    if sources.separation.is_flat[index]:
        weights = sources.separation.extractors[:, index] @ sources.whitener.conj()
        return weights / np.vdot(signature, weights)
    y = kernels.output(sources.weights(signature), x)
    return estimation.reweighted(x, y, sources.whitener, signature, kernels.TILE)


def _by_modulus(x: np.ndarray, sources: Sources, weights: np.ndarray) -> np.ndarray:
    start = (sources.whitener @ weights) * sources.eigen.values[: len(sources.whitener)]
    fitted = estimation.fit_modulus(kernels.product(sources.whitener, x), start[:, None])[0][:, 0]
    return fitted @ sources.whitener.conj()


def _signature(sources: Sources, index: int, settings: Settings, known: Wanted | None) -> Signature:
    """What the window shows of it, and for the rest what was known or else what the user said."""
    a, identity = settings.steering, np.eye(len(settings.steering))
    if known is None:
        variance = limits.STEERING_VARIANCE
        if settings.mismatch is not None:
            variance = min(variance, settings.mismatch**2 + limits.DRIFT_VARIANCE)
        expected = Signature(a, variance * identity)
    else:
        vector, covariance = known.signature
        drift = limits.DRIFT_VARIANCE + (settings.trail.drift if settings.trail else 0)
        expected = Signature(vector, covariance + drift * identity)
    return estimation.combine(sources.separation, sources.eigen, index, expected)


def _scale(vector: np.ndarray, weights: np.ndarray, a: np.ndarray, known: Wanted | None) -> complex:
    """The factor on a signature that carries the output's level and phase on from a `known` one.

    Without one, they are the signal's level at an antenna and its phase in the fixed beam.
    """
    unit = float(np.linalg.norm(a) / np.linalg.norm(vector))
    if known is None:
        return complex(unit * np.exp(1j * np.angle(np.vdot(vector, a))))
    carried = complex(np.vdot(weights, known.signature.vector))
    drift = abs(carried) / unit
    has_drifted = not 1 / limits.MOST_LEVEL_DRIFT < drift < limits.MOST_LEVEL_DRIFT
    return carried / drift if has_drifted else carried


def _is_steady(kurtosis: float, snapshots: int, sources: Sources, known: Wanted | None) -> bool:
    by_chance = 2 - limits.CHANCE_KURTOSIS * np.sqrt(len(sources.whitener) / snapshots)
    most = limits.UNLOCK_KURTOSIS if known and known.has_modulus else limits.LOCK_KURTOSIS
    return snapshots >= limits.FEWEST_TO_LOCK and kurtosis < min(most, by_chance)


def _has_twin(y: np.ndarray, x: np.ndarray, sources: Sources) -> bool:
    """Two BPSK signals on one carrier: s₁ + j t s₂ has a constant modulus for every t."""
    if estimation.impropriety(y) < limits.ON_A_LINE:
        return False
    z = kernels.product(sources.whitener, x)
    pseudo_covariance = kernels.product(z, z.T) / z.shape[1]
    return bool(np.sum(np.linalg.svd(pseudo_covariance, compute_uv=False) > limits.ON_A_LINE) > 1)
