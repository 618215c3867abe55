"""Where minimum variance looks, and with how much diagonal loading."""

from dataclasses import dataclass

import numpy as np

from robustbeam.beamformers._subspace import FARTHEST, Spectrum, best_fit
from robustbeam.kernels import _batch

# The odds that a random direction fits as well as the look does, times the squared distance: the
# further the look would have to move, the surer the fit must be.
_MOST_DOUBT = 0.008
_PROJECTED_MISMATCH = 0.1  # What is allowed for after projecting,
_BLIND_MISMATCH = 0.2  # and when the wanted signal cannot be made out.
_CLEARANCE = 0.8  # of the distance to known jammers


@dataclass(frozen=True)
class Look:
    """A steering vector, and the loading that protects signals within ε of it."""

    steering: np.ndarray
    epsilon: float
    mismatch: float  # how far the wanted signal is taken to be from the user's steering vector
    loading: float

    def weights(self, spectrum: Spectrum) -> np.ndarray:
        """(R + L I)^-1 a, scaled to unit response."""
        v = spectrum.vectors @ (spectrum.rotated(self.steering) / (spectrum.values + self.loading))
        return v / np.vdot(self.steering, v)


def find_look(spectrum: Spectrum, a: np.ndarray, mismatch: float | None) -> Look:
    """Obey a stated mismatch; otherwise take out of `a` what no source accounts for."""
    return _choose(spectrum, spectrum, a, mismatch, most=1)


def look_past(
    spectrum: Spectrum, a: np.ndarray, mismatch: float | None, jammers: np.ndarray
) -> Look:
    """`find_look`, knowing that the columns of `jammers` are weights that extract jammers.

    Those sources are set aside, and ε is kept short of any mixture of their steering vectors.
    """
    root = spectrum.vectors * np.sqrt(spectrum.values)
    theirs = np.linalg.qr(root.conj().T @ jammers)[0]
    signatures = root @ theirs
    rest = Spectrum.of(_batch.covariance(root - signatures @ theirs.conj().T) * len(a), 1)
    rest = Spectrum(np.maximum(rest.values, spectrum.values[-1]), rest.vectors, spectrum.snapshots)
    inside = np.linalg.norm(a.conj() @ np.linalg.qr(signatures)[0]) / np.linalg.norm(a)
    return _choose(spectrum, rest, a, mismatch, most=_CLEARANCE * np.sqrt(abs(1 - inside**2)))


def _choose(
    spectrum: Spectrum, candidates: Spectrum, a: np.ndarray, mismatch: float | None, most: float
) -> Look:
    """Look for the wanted signal among the `candidates`, allowing for no more than `most`.

    Only a signal that stands above the noise can cancel itself, and its true steering vector lies
    in the span of the strong eigenvectors. If `a` is no nearer to that span than chance would
    have it, the span holds only jammers.
    """
    if mismatch is not None:
        return worst_case(spectrum, a, min(mismatch, most), mismatch)
    if candidates.sources:
        dimensions, distance, odds = best_fit(candidates, a, candidates.sources)
        if odds * distance**2 < _MOST_DOUBT and distance < FARTHEST:
            projected = candidates.vectors[:, :dimensions] @ candidates.rotated(a)[:dimensions]
            projected /= np.sqrt(1 - distance**2)
            return worst_case(spectrum, projected, min(_PROJECTED_MISMATCH, most), distance)
    return worst_case(spectrum, a, min(_BLIND_MISMATCH, most), _BLIND_MISMATCH)


def worst_case(spectrum: Spectrum, a: np.ndarray, allowance: float, mismatch: float) -> Look:
    """For ε = allowance · ‖a‖, the L with L ‖(R + L I)^-1 a‖ = ε, closely enough to start from."""
    allowance = max(allowance, 1e-6)
    epsilon = allowance * float(np.linalg.norm(a))
    least, most = np.log(allowance / (1 - allowance) * spectrum.values[[-1, 0]])
    trials = np.linspace(least - 0.01, most + 0.01, 200)
    passed = 1 / (1 + np.outer(np.exp(-trials), spectrum.values))
    reach = np.sum(passed**2 * np.abs(spectrum.rotated(a)) ** 2, axis=1)
    return Look(a, epsilon, mismatch, float(np.exp(np.interp(epsilon**2, reach, trials))))
