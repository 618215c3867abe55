"""Carrying a track on while only its own signature moves, at a quarter of a review's cost.

Projected on the sources' new span, the weights keep their nulls, and turn towards the signal.
"""

from dataclasses import replace

import numpy as np

from robustbeam import kernels
from robustbeam.estimation import Eigen, Signature, distance_to
from robustbeam.tracking.beam import _beam
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._review import Findings
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common


def carried_on(x: np.ndarray, last: Findings, track: Track) -> Findings | None:
    """From (M, N) snapshots less their offsets: `last` if nothing moved, or None if in doubt."""
    covariance, noise, (channels, window) = kernels.covariance(x), last.sources.noise_power, x.shape
    eigen, count, jammers = Eigen.of(covariance), 1 + track.jammers.shape[1], track.jammers
    span = eigen.vectors[:, :count]
    projection = span @ span.conj().T
    weights, vector = projection @ track.weights, projection @ track.signature.vector
    power = np.vdot(weights, covariance @ weights).real / abs(np.vdot(weights, vector)) ** 2
    if (
        count != len(last.sources)
        or count == channels
        or eigen.values[count] > common.AUDIBLE * noise + track.total_power * track.smear(window)
        or np.linalg.norm(jammers - projection @ jammers) ** 2 > noise  # One has moved.
        or not 1 / common.ALARM_RATIO < power / track.power < common.ALARM_RATIO
        or distance_to(vector, last.sources.signatures) > limits.MOST_TRAVEL
    ):
        return None
    if distance_to(track.signature.vector, vector[:, None]) < limits.UNMOVED:
        return last if track.is_unbroken else None
    # Along the jammers only the output's correlation shows the move, and they blur that.
    innovation = covariance @ weights / (power * np.vdot(vector, weights)) - vector
    moves, blur = track.travel**2, eigen.values[0] / (power * window)
    vector = vector + innovation * moves / (moves + blur)
    vector *= np.linalg.norm(track.signature.vector) / np.linalg.norm(vector)
    unknown = moves * (projection - np.outer(vector, vector.conj()) / np.vdot(vector, vector))
    signature = Signature(vector, track.signature.covariance + unknown)
    distance = distance_to(vector / track.gains, (last.look.steering / track.gains)[:, None])
    track = replace(
        track,
        mean_distance=track.averaged(track.mean_distance, distance),
        distance=distance,
        signature=signature,
        speed=track.speed_to(signature, track.scatter, window),
        weights=weights / np.vdot(vector, weights),
        window=window,
        snapshots=track.snapshots + window,
        age=0,
    )
    beam = _beam.tracking(eigen, limits.HOLDING_LOADING * noise, track)
    return replace(last, track=track, beam=beam, eigen=eigen)
