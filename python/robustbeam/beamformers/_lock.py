"""Finding a constant-modulus signal in a window, and telling whether it is the wanted one."""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._signature import has_rival, is_same, measure_signatures
from robustbeam.beamformers._subspace import Spectrum
from robustbeam.kernels import _batch

# Kurtosis, mean |y|⁴ / (mean |y|²)², is 1 for a constant modulus and 2 for noise.
_LOCK_KURTOSIS = 1.6
_UNLOCK_KURTOSIS = 1.7
_FURTHER_KURTOSIS = 1.45  # for signals after the first: narrowband noise can look flat for a while
_FEWEST_SNAPSHOTS = 128
_MOST_SNAPSHOTS = 2048
_MOST_SIGNALS = 8
_HELD_FAVOUR = 0.5  # Another signal must be this much nearer to take a lock away.
_REAL = 0.85  # |mean y²| / mean |y|² of a signal that keeps to a line, such as BPSK


@dataclass(frozen=True)
class Lock:
    """A constant-modulus signal that passes for the wanted one."""

    weights: np.ndarray  # which give it unit power
    steering: np.ndarray  # its true steering vector, as far as the window shows it
    distance: float  # from the user's steering vector


def kurtosis(y: np.ndarray) -> float:
    power = y.real**2 + y.imag**2
    return float(np.mean(power**2) / max(np.mean(power) ** 2, 1e-300))


def find_lock(
    x: np.ndarray, a: np.ndarray, mismatch: float | None, start: np.ndarray, held: np.ndarray | None
) -> tuple[Lock | None, list[np.ndarray]]:
    """Search the snapshots `x` from the weights `start`; `held` is the present lock's steering.

    Without a lock, it also returns weights that extract each constant-modulus jammer.
    """
    sample = thinned(x)
    channels, count = sample.shape
    if count < _FEWEST_SNAPSHOTS:
        return None, []
    covariance = _batch.covariance(sample)
    spectrum = Spectrum.of(covariance, count)
    # The best weights lie in the sources' span. A lone weakest eigenvalue may be a source too.
    span = spectrum.sources if spectrum.sources < channels - 1 else channels
    if not span:
        return None, []
    whitener = spectrum.whitener[:span]
    z = _batch.product(whitener, sample)
    # Even noise can be steered to a low kurtosis over few snapshots.
    most = min(_LOCK_KURTOSIS if held is None else _UNLOCK_KURTOSIS, 2 - 4 * np.sqrt(span / count))
    guess = (np.sqrt(spectrum.values) * spectrum.rotated(start))[:span]
    found = _separate(z, guess, most)
    if not found:
        return None, []
    weights = np.array([w @ whitener.conj() for w, _ in found])
    leaks = [2 * (flatness - 1) / (2 - flatness) ** 2 / count for _, flatness in found]
    signatures = measure_signatures(x, weights, leaks, a, covariance)
    is_held = [is_same(held, signature.steering) for signature in signatures]
    favour = np.where(is_held, _HELD_FAVOUR, 1)
    for k in np.argsort(favour * [signature.likely for signature in signatures]):
        signature, distance = signatures[k], favour[k] * signatures[k].least
        passes = signature.passes(mismatch, is_held[k])
        if passes and not has_rival(covariance, weights[k], a, distance):
            if _is_ambiguous(z, found[k][0]):
                return None, []
            return Lock(weights[k], signature.steering, signature.least), []
    return None, [w for w, signature in zip(weights, signatures, strict=True) if signature.is_far]


def _separate(z: np.ndarray, guess: np.ndarray, most: float) -> list[tuple[np.ndarray, float]]:
    """Weights and kurtosis of the signals in white data with a kurtosis below `most`."""
    found: list[tuple[np.ndarray, float]] = []
    everywhere = remaining = np.eye(len(z), dtype=complex)
    for _ in range(min(_MOST_SIGNALS, len(z))):
        w, flatness = _least_kurtosis(z, guess, remaining)
        if not flatness < most:  # The signal nearest to the guess is not flat; another may be.
            w, flatness = _least_kurtosis(z, np.ones(len(z)), remaining)
        if not flatness < most:
            break
        remaining = remaining - np.outer(w, w.conj())
        if found:  # Over a finite window, signals are not quite orthogonal.
            w, flatness = _least_kurtosis(z, w, everywhere)
        if flatness < most and all(abs(np.vdot(w, other)) < 0.8 for other, _ in found):
            found.append((w, flatness))
            most = min(most, _FURTHER_KURTOSIS)
    return found


def thinned(x: np.ndarray) -> np.ndarray:
    """Enough of the snapshots. An odd stride cannot fall in step with the usual symbol lengths."""
    return np.ascontiguousarray(x[:, :: -(-x.shape[1] // _MOST_SNAPSHOTS) | 1])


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


def _is_ambiguous(z: np.ndarray, w: np.ndarray) -> bool:
    """Two BPSK signals on one carrier: s₁ + j t s₂ has a constant modulus for every t."""
    if np.linalg.norm(np.mean(z * _batch.output(w, z), axis=1)) < _REAL:
        return False
    pseudo_covariance = _batch.product(z, z.T) / z.shape[1]
    return bool(np.sum(np.linalg.svd(pseudo_covariance, compute_uv=False) > _REAL) > 1)
