"""Which peaks of the input's power by direction deserve a label."""

import numpy as np

from robustbeam.arrays import AZIMUTHS, Array, capon_db
from robustbeam.estimation import Eigen, count_sources, look_alikes, peaks

_LEAST_PEAK_DB = 10  # above the curve's lowest point; lesser peaks may be side lobes
_LEAST_NULL_DB = 15  # below the beam's peak; a miscalibrated array's nulls are drawn shallow
_MAIN_BEAM = 0.5  # the squared cosine with the look direction at half power
_IDENTICAL = 0.995  # the squared cosine above which an array cannot tell two directions apart
_SAME_PEAK_DEG = 3
_MOST_SOURCES = 6  # that fit in a legend
_SNAPSHOTS = 1024  # about as many as a beamformer's covariance rests on


def strong_sources(
    array: Array, covariance: np.ndarray, gain_db: np.ndarray, look: float | None, elevation: float
) -> list[list[float]]:
    """For each source, strongest first, the azimuths that it may have, from boresight outwards.

    `gain_db` is the beam's at AZIMUTHS. A strong source is either nulled or looked at, so any other
    peak is a ghost, as a wide jammer makes on unmatched channels.
    """
    power_db = capon_db(array, covariance, AZIMUTHS, elevation)
    steering = _unit(array.steering(AZIMUTHS, elevation))
    is_real = gain_db < gain_db.max() - _LEAST_NULL_DB
    if look is not None:
        is_real |= (
            np.abs(_unit(array.steering(look, elevation)).conj() @ steering) ** 2 > _MAIN_BEAM
        )
    is_real &= power_db > power_db.min() + _LEAST_PEAK_DB
    found = [peak for peak in peaks(power_db) if is_real[peak]]
    if not found:
        return []
    sources: list[list[float]] = []
    for peak in found:
        apart = np.array([azimuth for source in sources for azimuth in source]) - AZIMUTHS[peak]
        if np.all(np.abs((apart + 180) % 360 - 180) > _SAME_PEAK_DEG):
            alike = AZIMUTHS[[peak, *look_alikes(steering, peak, _IDENTICAL)]]
            sources.append(sorted(alike.tolist(), key=abs))
    count = count_sources(Eigen.of(covariance).values, _SNAPSHOTS)
    return sources[: min(count, _MOST_SOURCES)]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=0)
