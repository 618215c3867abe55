"""Finding a constant-modulus signal in a window, and telling whether it is the wanted one."""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._subspace import FARTHEST, Spectrum, best_fit, chance
from robustbeam.kernels import _batch

# Kurtosis, mean |y|⁴ / (mean |y|²)², is 1 for a constant modulus and 2 for noise.
_LOCK_KURTOSIS = 1.6
_UNLOCK_KURTOSIS = 1.7
_FEWEST_SNAPSHOTS = 128
_ATTEMPTS = 4  # constant-modulus jammers set aside before giving up
_BLOCKS = 16  # parts of the window, whose scatter shows a signature's error
_TYPICAL_ERROR = 0.1  # mean squared error of a steering vector's element


@dataclass(frozen=True)
class Lock:
    """A constant-modulus signal that passes for the wanted one."""

    weights: np.ndarray  # which give it unit power
    steering: np.ndarray  # its true steering vector, as far as the window shows it
    distance: float  # from the user's steering vector
    kurtosis: float


def kurtosis(y: np.ndarray) -> float:
    power = y.real**2 + y.imag**2
    return float(np.mean(power**2) / max(np.mean(power) ** 2, 1e-300))


def find_lock(
    x: np.ndarray, a: np.ndarray, mismatch: float | None, start: np.ndarray, was_locked: bool
) -> Lock | None:
    """Search the snapshots `x`, beginning from the weights `start`."""
    channels, count = x.shape
    if count < _FEWEST_SNAPSHOTS:
        return None
    covariance = _batch.covariance(x)
    spectrum = Spectrum.of(covariance, count)
    # The best weights lie in the sources' span. A lone weakest eigenvalue may be a source too.
    span = spectrum.sources if spectrum.sources < channels - 1 else channels
    if not span:
        return None
    whitener = spectrum.whitener[:span]
    z = _batch.product(whitener, x)
    # Even noise can be steered to a low kurtosis over few snapshots.
    most = min(_UNLOCK_KURTOSIS if was_locked else _LOCK_KURTOSIS, 2 - 4 * np.sqrt(span / count))
    farthest = FARTHEST if mismatch is None else min(1.25 * mismatch + 0.03, max(mismatch, 0.8))
    guess = (np.sqrt(spectrum.values) * spectrum.rotated(start))[:span]
    remaining = np.eye(span, dtype=complex)
    for _ in range(min(_ATTEMPTS, span)):
        w, flatness = _least_kurtosis(z, guess, remaining)
        if not flatness < most:
            return None
        weights = w @ whitener.conj()
        steering, distance = _signature(x, weights, a)
        if distance <= farthest and not _has_rival(covariance, weights, a, distance):
            return Lock(weights, steering, distance, flatness)
        remaining -= np.outer(w, w.conj())
    return None


def _least_kurtosis(z: np.ndarray, w: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, float]:
    """Damped Newton steps on white data, within the range of the projector `allowed`."""
    w = allowed @ w
    for _ in range(25):
        w = w / max(np.linalg.norm(w), 1e-300)
        gradient = _batch.kurtosis_gradient(z, w)
        flatness = np.vdot(w, gradient).real
        step = allowed @ (gradient - flatness * w) * (0.9 / max(2 - flatness, 0.35))
        length = np.linalg.norm(step)
        if length < 1e-4 + 0.02 * np.sqrt(max(flatness - 1, 0)):
            break
        w = w - step * min(1, 0.7 / length)
    return w / max(np.linalg.norm(w), 1e-300), flatness if flatness >= 0.5 else np.inf


def _signature(x: np.ndarray, weights: np.ndarray, a: np.ndarray) -> tuple[np.ndarray, float]:
    """The steering vector of the signal that `weights` extract, and its distance from `a`.

    The mean of x y* is that vector, but stronger sources blur it along theirs. Where it is
    blurred it counts for less, and `a` fills in.
    """
    channels, count = len(x), x.shape[1] // _BLOCKS * _BLOCKS
    y = _batch.output(weights, x)[:count].reshape(_BLOCKS, -1)
    parts = np.einsum("mbn,bn->mb", x[:, :count].reshape(channels, _BLOCKS, -1), y.conj())
    parts *= np.vdot(weights, a) * _BLOCKS / count
    signature = parts.mean(axis=1)
    blur = _batch.covariance(parts - signature[:, None]) / (_BLOCKS - 1)
    doubt = np.eye(channels) + blur / (_TYPICAL_ERROR / 4)
    trusted_a, trusted = np.linalg.solve(doubt, np.stack([a, signature], axis=1)).T
    scale = np.vdot(signature, trusted_a) / max(np.vdot(signature, trusted).real, 1e-300)
    error = trusted_a - scale * trusted
    distance = np.sqrt(abs(np.vdot(a - scale * signature, error))) / np.linalg.norm(a)
    steering = a - error
    return steering * np.linalg.norm(a) / max(np.linalg.norm(steering), 1e-300), float(distance)


def _has_rival(covariance: np.ndarray, weights: np.ndarray, a: np.ndarray, distance: float) -> bool:
    """Whether the other sources, of whatever modulation, explain `a` better than this one."""
    signature = covariance @ weights
    others = Spectrum.of(covariance - np.outer(signature, signature.conj()), 1)
    _, nearest, odds = best_fit(others, a, len(a) - 1)
    return bool(nearest < distance and odds < chance(distance, 1, len(a)))
