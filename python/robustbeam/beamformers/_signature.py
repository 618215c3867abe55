"""Where a separated signal comes from, and whether that is near enough to the look direction.

Distances are sines of the angle between two steering vectors, like `mismatch`.
"""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._subspace import FARTHEST, Spectrum, best_fit, chance
from robustbeam.kernels import _batch

NEAR = 0.45  # A signal this near needs no further proof, and ends the search for a nearer one.
_BLOCKS = 16  # parts of the window, whose scatter shows the signature's blur
_HELD_MARGIN = 0.1  # A lock is given up only this much further out than it would be taken.


@dataclass(frozen=True)
class Signature:
    """A signal's steering vector, and its distance from the user's.

    The mean of x y* is the steering vector, but chance correlation with a stronger source blurs
    it along that source's. The blurred part may agree with the user's vector (`least`), differ as
    much as the rest (`likely`), or differ wholly (`most`).
    """

    steering: np.ndarray
    least: float
    likely: float
    most: float

    def passes(self, mismatch: float | None, held: np.ndarray | None) -> bool:
        """Whether this may be the wanted signal. `held` is the present lock's steering vector."""
        margin = _HELD_MARGIN if is_same(held, self.steering) else 0
        farthest = max(FARTHEST, mismatch or 0) + margin
        # What is added to a stated mismatch is for the error in measuring a distance.
        if mismatch is not None and self.least > 1.2 * mismatch + 0.03 + margin:
            return False
        return self.likely < NEAR + margin or self.most < farthest


def is_same(held: np.ndarray | None, steering: np.ndarray) -> bool:
    """Whether two steering vectors of one norm belong to one signal."""
    return held is not None and abs(np.vdot(held, steering)) > 0.9 * np.vdot(held, held).real


def measure_signature(x: np.ndarray, weights: np.ndarray, a: np.ndarray) -> Signature:
    """Of the signal that `weights` extract from the snapshots `x` at unit power."""
    count = x.shape[1] // _BLOCKS * _BLOCKS
    y = _batch.output(weights, x)[:count].reshape(_BLOCKS, -1)
    parts = np.einsum("mbn,bn->mb", x[:, :count].reshape(len(x), _BLOCKS, -1), y.conj())
    parts *= np.vdot(weights, a) * _BLOCKS / count  # to the scale of `a`
    mean = parts.mean(axis=1)
    blurs, axes = np.linalg.eigh(_batch.covariance(parts - mean[:, None]) / (_BLOCKS - 1))
    b, presumed, total = mean @ axes.conj(), a @ axes.conj(), np.vdot(a, a).real

    def fit(distance: float) -> tuple[np.ndarray, float, float]:
        """Where blur exceeds the errors of this distance, it counts for less."""
        trust = 1 / (1 + np.abs(blurs) / distance**2)
        error = presumed - b * np.vdot(b, trust * presumed) / (np.vdot(b, trust * b).real + 1e-300)
        unexplained, trusted = (trust @ np.abs(v) ** 2 / total for v in (error, presumed))
        return axes @ (presumed - trust * error), unexplained, trusted

    steering, least, _ = fit(0.15)
    _, unexplained, trusted = fit(FARTHEST)
    steering *= np.sqrt(total) / (np.linalg.norm(steering) + 1e-300)
    distances = np.sqrt([least, unexplained / trusted, unexplained + abs(1 - trusted)])
    return Signature(steering, *distances.tolist())


def has_rival(covariance: np.ndarray, weights: np.ndarray, a: np.ndarray, distance: float) -> bool:
    """Whether the other sources, of whatever modulation, explain `a` better than this one."""
    own = covariance @ weights
    others = Spectrum.of(covariance - np.outer(own, own.conj()), 1)
    _, nearest, odds = best_fit(others, a, len(a) - 1)
    return bool(nearest < distance and odds < chance(distance, 1, len(a)))
