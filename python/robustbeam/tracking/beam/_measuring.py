"""Measuring the source that was chosen: its signature, its speed, its weights and its modulus."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Signature
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._association import Choice, Look
from robustbeam.tracking.beam._settings import Design
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._detection import holds_signal, when_on
from robustbeam.tracking.common._mean import own_constant


def measure(
    x: np.ndarray, mean: np.ndarray, look: Look, choice: Choice, last: Track | None
) -> Track:
    """From (M, N) snapshots less their `mean`. The choice may continue the `last` track."""
    index, track, (channels, window) = choice.source, last if choice.is_tracked else None, x.shape
    sources, snapshots = look.sources, window + (track.snapshots if track else 0)
    signature = _signature(look, index, track)
    scatter = channels / (sources.strengths[index] * window)
    speed = 0.0
    if last and last.is_established:
        speed = last.speed_to(signature if track else None, scatter, window)
    weights = _least_variance(x, sources, index, signature.vector)
    settled = track if snapshots > limits.LEVEL_SETTLES else None
    scale = _scale(signature.vector, weights, look.steering, settled)
    signature = signature._replace(vector=signature.vector * scale)
    weights = weights / scale.conjugate()

    y, carrier = kernels.output(weights, x), np.vdot(weights, mean)
    noise = sources.noise_power * np.vdot(weights, weights).real
    # Gains that were fitted to unequal noise would put that near the look.
    is_unlike_noise = look.gains.min() == 1 and look.odds[index] < limits.FAINT_ODDS
    is_unlike_noise &= sources.has_spare
    most_noise = noise if is_unlike_noise else np.abs(weights) ** 2 @ sources.most_noise
    is_heard = holds_signal(y, most_noise, channels)
    # With no antenna to spare, what looks like the noise may be the signal itself.
    carrier = own_constant(carrier, y, noise if sources.has_spare else 0)
    x = x[:, when_on(y + carrier)]
    x = x + carrier * signature.vector[:, None] if carrier else x
    may_lock = look.settings.design is Design.MODULUS
    steady = _lock_on(x, weights, sources, index) if may_lock else None
    if steady is None and track and track.is_clean:
        # Narrow signals correlate by chance, which spoils the least variance but not a clean lock.
        steady = _lock_on(x, track.weights, sources, index)
    if steady is not None:
        weights = steady / np.vdot(signature.vector, steady)
    y = kernels.output(weights, x)
    kurtosis, power = estimation.kurtosis(y), estimation.power(y)
    sinr = estimation.sinr_from_moments(kurtosis, noise / power) or 0

    return Track(
        signature=signature,
        scatter=scatter,
        gains=track.averaged(track.gains, look.gains) if track else look.gains,
        distance=float(look.distances.least[index]),
        mean_distance=choice.mean_distance,
        speed=speed,
        weights=weights,
        carrier=carrier,
        power=power,
        kurtosis=kurtosis,
        is_heard=is_heard,
        has_modulus=steady is not None,
        is_clean=steady is not None and sinr > limits.CLEAN_SINR,
        jammers=sources.strong_besides(index),
        window=window,
        snapshots=snapshots,
    )


def _least_variance(x: np.ndarray, sources: Sources, index: int, a: np.ndarray) -> np.ndarray:
    if sources.separation.is_flat[index]:
        weights = sources.separation.extractors[:, index] @ sources.whitener.conj()
        return weights / np.vdot(a, weights)
    y = kernels.output(sources.eigen.weights(a, rank=len(sources)), x)
    return estimation.reweighted(x, y, sources.whitener, a, kernels.TILE)


def _lock_on(x: np.ndarray, weights: np.ndarray, sources: Sources, index: int) -> np.ndarray | None:
    """The weights that hold that source's modulus constant, or None if it has none.

    `x` is the (M, N) snapshots in which it is on, and `weights` give it roughly.
    """
    y, found = kernels.output(weights, x), sources.separation
    if estimation.kurtosis(y) >= common.LOCK_KURTOSIS:
        return None
    if not found.is_flat[index]:
        if found.is_dispersed[index]:  # Unmatched channels can filter it until it looks steady.
            return None
        # Minimum variance lets a jammer in as far as it happens to correlate with the signal.
        z = kernels.product(sources.whitener, x[:, estimation.steadiest(y, kernels.TILE)])
        start = (sources.whitener @ weights) * sources.eigen.values[: len(sources)]
        fitted, kurtoses = estimation.fit_modulus(z, start[:, None])
        if np.isinf(kurtoses[0]):
            return None
        weights = fitted[:, 0] @ sources.whitener.conj()
        y = kernels.output(weights, x)
    return weights if _beats_chance(y, len(sources)) else None


def _beats_chance(y: np.ndarray, sources: int) -> bool:
    """Whether it is steadier than so many weights could make noise. Speech changes slowly."""
    squares, block = y.real**2 + y.imag**2, kernels.TILE // 2
    means = squares[len(y) % block :].reshape(-1, block).mean(axis=1)
    independent = len(y) / max(block * means.var() / (squares.var() + 1e-300), 1)
    by_chance = np.exp(-limits.CHANCE_FLATTENING * np.sqrt(sources / independent))
    return bool(estimation.kurtosis(y) - 1 < by_chance)


def _signature(look: Look, index: int, track: Track | None) -> Signature:
    """What the window shows of it, and for the rest what was known or else what the user said."""
    spread = np.diag(look.gains**2 / np.mean(look.gains**2))
    if track is None:
        expected = Signature(look.steering, look.settings.steering_variance * spread)
    else:
        vector, covariance = track.signature
        drift = common.DRIFT_VARIANCE + track.travel**2
        expected = Signature(vector, covariance + drift * spread)
    return estimation.combine(look.sources.separation, look.sources.eigen, index, expected)


def _scale(vector: np.ndarray, weights: np.ndarray, a: np.ndarray, track: Track | None) -> complex:
    """The factor on a signature that carries the output's level and phase on from a `track`.

    Without one, they are the signal's level at an antenna and its phase in the fixed beam.
    """
    unit = float(np.linalg.norm(a) / np.linalg.norm(vector))
    if track is None:
        return complex(unit * np.exp(1j * np.angle(np.vdot(vector, a))))
    carried = complex(np.vdot(weights, track.signature.vector))
    drift = abs(carried) / unit
    return carried / drift * min(max(drift, 1 / common.MOST_LEVEL_DRIFT), common.MOST_LEVEL_DRIFT)
