"""Which peaks of the input's power by direction deserve a label."""

import numpy as np

from robustbeam.arrays import AZIMUTHS, Array, capon_db
from robustbeam.estimation import Eigen, count_sources, look_alikes, peaks

_LEAST_PEAK_DB = 10  # above the curve's lowest point; lesser peaks may be side lobes
_IDENTICAL = 0.995  # the squared cosine above which an array cannot tell two directions apart
_SAME_PEAK_DEG = 3
_MOST_SOURCES = 6  # that fit in a legend
_SNAPSHOTS = 1024  # about as many as a beamformer's covariance rests on


def strong_sources(array: Array, covariance: np.ndarray, elevation: float) -> list[list[float]]:
    """For each source, strongest first, the azimuths that it may have, from boresight outwards."""
    power_db = capon_db(array, covariance, AZIMUTHS, elevation)
    found = [peak for peak in peaks(power_db) if power_db[peak] > power_db.min() + _LEAST_PEAK_DB]
    if not found:
        return []
    steering = array.steering(AZIMUTHS, elevation)
    steering = steering / np.linalg.norm(steering, axis=0)
    sources: list[list[float]] = []
    for peak in found:
        apart = np.array([azimuth for source in sources for azimuth in source]) - AZIMUTHS[peak]
        if np.all(np.abs((apart + 180) % 360 - 180) > _SAME_PEAK_DEG):
            alike = AZIMUTHS[[peak, *look_alikes(steering, peak, _IDENTICAL)]]
            sources.append(sorted(alike.tolist(), key=abs))
    count = count_sources(Eigen.of(covariance).values, _SNAPSHOTS)
    return sources[: min(count, _MOST_SOURCES)]
