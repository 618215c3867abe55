"""Finding a constant-modulus signal in a window, and telling whether it is the wanted one."""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._signature import NEAR, has_rival, measure_signature
from robustbeam.beamformers._subspace import Spectrum
from robustbeam.kernels import _batch

# Kurtosis, mean |y|⁴ / (mean |y|²)², is 1 for a constant modulus and 2 for noise.
_LOCK_KURTOSIS = 1.6
_UNLOCK_KURTOSIS = 1.7
_FEWEST_SNAPSHOTS = 128
_MOST_SNAPSHOTS = 2048
_ATTEMPTS = 8  # constant-modulus jammers set aside before giving up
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
) -> Lock | None:
    """Search the snapshots `x` from the weights `start`; `held` is the present lock's steering."""
    sample = thinned(x)
    channels, count = sample.shape
    if count < _FEWEST_SNAPSHOTS:
        return None
    covariance = _batch.covariance(sample)
    spectrum = Spectrum.of(covariance, count)
    # The best weights lie in the sources' span. A lone weakest eigenvalue may be a source too.
    span = spectrum.sources if spectrum.sources < channels - 1 else channels
    whitener = spectrum.whitener[:span]
    z = _batch.product(whitener, sample)
    # Even noise can be steered to a low kurtosis over few snapshots.
    most = min(_LOCK_KURTOSIS if held is None else _UNLOCK_KURTOSIS, 2 - 4 * np.sqrt(span / count))
    guess = (np.sqrt(spectrum.values) * spectrum.rotated(start))[:span]
    remaining = np.eye(span, dtype=complex)
    best, nearest = None, np.inf
    for _ in range(min(_ATTEMPTS, span)):
        w, flatness = _least_kurtosis(z, guess, remaining)
        if not flatness < most:
            break
        weights = w @ whitener.conj()
        signature = measure_signature(x, weights, a)
        is_nearer = signature.likely < nearest and signature.passes(mismatch, held)
        if is_nearer and not has_rival(covariance, weights, a, signature.least):
            lock = Lock(weights, signature.steering, signature.least)
            best, nearest = None if _is_ambiguous(z, w) else lock, signature.likely
            if nearest < NEAR:
                break
        remaining -= np.outer(w, w.conj())
    return best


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
