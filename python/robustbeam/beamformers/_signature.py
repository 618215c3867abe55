"""Where a separated signal comes from, and whether that is near enough to the look direction.

Distances are sines of the angle between two steering vectors, like `mismatch`.
"""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._subspace import FARTHEST, Spectrum, best_fit, chance, inverse
from robustbeam.kernels import _batch

_BLOCKS = 16  # parts of the window, whose scatter shows a signature's blur
_BLURRED = 0.1  # A direction with more blur than this, against |a_m|² = 1, is not relied on.
_NEAR = 0.5  # A signal this near, as far as can be seen, gets the benefit of the doubt.
_HELD_MARGIN = 0.08  # A lock is given up only this much further out than it would be taken.
_LIKELIEST_STRANGER = 0.18  # the share of all directions that may pass; binds for M = 2 and 3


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

    @property
    def is_far(self) -> bool:
        """Whether this is surely a jammer."""
        return self.least > _NEAR and self.most > FARTHEST

    def passes(self, mismatch: float | None, is_held: bool) -> bool:
        """Whether this may be the wanted signal."""
        margin = _HELD_MARGIN if is_held else 0
        if mismatch is not None:
            # What is added to a stated mismatch is for the error in measuring a distance.
            stated = min(1.2 * mismatch + 0.03, mismatch + 0.1) + margin
            return self.least < stated and self.likely < max(stated, FARTHEST)
        farthest = min(FARTHEST, _LIKELIEST_STRANGER ** (0.5 / (len(self.steering) - 1)))
        return self.likely < min(_NEAR, farthest) + margin or self.most < farthest + margin


def is_same(held: np.ndarray | None, steering: np.ndarray) -> bool:
    """Whether two steering vectors of one norm belong to one signal."""
    return held is not None and abs(np.vdot(held, steering)) > 0.95 * np.vdot(held, held).real


def measure_signatures(
    x: np.ndarray, weights: np.ndarray, leaks: list[float], a: np.ndarray, covariance: np.ndarray
) -> list[Signature]:
    """Of the signals that the rows of `weights` extract from the snapshots `x` at unit power.

    They are fitted together, so they do not blur each other. `leaks` says how much of any other
    source each may let through, as a share of its own power.
    """
    joint = _batch.correlations(x, _batch.product(weights.conj(), x), _BLOCKS)
    overlaps = np.einsum("km,bml->bkl", weights.conj(), joint)  # y y^H of each part
    unmix = inverse(overlaps.mean(axis=0))
    fitted = joint.mean(axis=0) @ unmix
    scatter = (joint - fitted @ overlaps) @ unmix
    signatures = []
    for k, leak in enumerate(leaks):
        blur = _batch.covariance(scatter[:, :, k].T) / (_BLOCKS - 1) + leak * covariance
        signatures.append(_compare(fitted[:, k], blur * abs(np.vdot(weights[k], a)) ** 2, a))
    return signatures


def _compare(b: np.ndarray, blur: np.ndarray, a: np.ndarray) -> Signature:
    """Fit a multiple of `b` to `a`, in the directions that are sharp. `a` fills in the others."""
    blurs, axes = np.linalg.eigh(blur)
    b, presumed, total = b @ axes.conj(), a @ axes.conj(), np.vdot(a, a).real
    trust = 1 / (1 + (blurs / _BLURRED) ** 2)
    error = presumed - b * np.vdot(b, trust * presumed) / (np.vdot(b, trust * b).real + 1e-300)
    unexplained, trusted = (trust @ np.abs(v) ** 2 / total for v in (error, presumed))
    steering = axes @ (presumed - trust * error)
    steering *= np.sqrt(total) / (np.linalg.norm(steering) + 1e-300)
    distances = np.sqrt([unexplained, unexplained / trusted, unexplained + abs(1 - trusted)])
    return Signature(steering, *distances.tolist())


def has_rival(covariance: np.ndarray, weights: np.ndarray, a: np.ndarray, distance: float) -> bool:
    """Whether the other sources, of whatever modulation, explain `a` better than this one."""
    own = covariance @ weights
    others = Spectrum.of(covariance - np.outer(own, own.conj()), 1)
    _, nearest, odds = best_fit(others, a, len(a) - 1)
    return bool(nearest < distance and odds < chance(distance, 1, len(a)))
