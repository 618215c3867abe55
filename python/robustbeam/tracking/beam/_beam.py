"""The minimum-variance beam for each case: what it keeps, and with how much loading."""

from typing import NamedTuple

import numpy as np

from robustbeam import kernels
from robustbeam.estimation import Eigen, distance_to
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._association import Look
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common


class Beam(NamedTuple):
    """Weights along (R + loading I)⁻¹ `steering`, with unit response to `signature`."""

    weights: np.ndarray
    steering: np.ndarray
    loading: float
    signature: np.ndarray
    allowance: float  # the distance from `signature` that is protected after a change


def as_told(eigen: Eigen, noise_power: float, settings: Settings) -> Beam | None:
    """The textbook beam, for the designs that take the steering vector at its word."""
    a, mismatch = settings.steering, settings.mismatch
    if settings.design in (Design.VARIANCE, Design.INVERSION) and mismatch is not None:
        return worst_case(eigen, a, mismatch)
    if settings.design is not Design.LOADED:
        return None
    loading = max(limits.SMI_LOADING * noise_power, (mismatch or 0) ** 2 * eigen.values.mean())
    beam = Beam(eigen.weights(a, loading), a, loading, a, 0.0)
    return beam._replace(allowance=epsilon(beam, eigen) / float(np.linalg.norm(a)))


def holding(eigen: Eigen, loading: float, weights: np.ndarray, signature: np.ndarray) -> Beam:
    """The beam that stays at `weights` while the scene does, however it is loaded."""
    weights = weights / np.vdot(signature, weights)
    steering = eigen.vectors @ ((eigen.values + loading) * (weights @ eigen.vectors.conj()))
    return Beam(weights, steering, loading, signature, common.ALLOWANCE)


def tracking(eigen: Eigen, loading: float, track: Track) -> Beam:
    """Holds the track's weights, and the more firmly if its signature drifts."""
    return holding(eigen, loading + track.drift_power, track.weights, track.signature.vector)


def waiting(eigen: Eigen, look: Look, signature: np.ndarray) -> Beam:
    """For a signal that is off or under the noise: protect where it should be, but no jammer."""
    sources, mismatch = look.sources, look.settings.mismatch
    is_jammer = sources.separation.is_distinct & (look.distances.least > common.NEAR)
    clear = distance_to(signature, sources.signatures[:, is_jammer & sources.is_strong])
    allowance = common.ALLOWANCE if mismatch is None else mismatch
    return worst_case(eigen, signature, min(allowance, limits.CLEARANCE * clear))


def worst_case(eigen: Eigen, signature: np.ndarray, allowance: float) -> Beam:
    allowance = max(allowance, limits.LEAST_ALLOWANCE)
    loading = kernels.worst_case_loading(eigen.values, signature @ eigen.vectors.conj(), allowance)
    return Beam(eigen.weights(signature, loading), signature, loading, signature, allowance)


def epsilon(beam: Beam, eigen: Eigen) -> float:
    """The ε for which the beam is the worst-case design."""
    return beam.loading * float(np.linalg.norm(eigen.solve(beam.steering, beam.loading)))
