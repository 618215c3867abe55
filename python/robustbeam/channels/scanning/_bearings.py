"""The direction of a source, and what the array's geometry lets one say about it."""

from dataclasses import dataclass

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import AZIMUTHS, Array
from robustbeam.channels.scanning._pieces import Piece
from robustbeam.channels.scanning._survey import Survey
from robustbeam.channels.scanning._unmixing import unit
from robustbeam.estimation import Eigen, capon_spectrum, look_alikes, peaks

_GOOD_FIT = 0.9
_IDENTICAL = 0.995  # The squared cosine above which two directions are the very same to an array.
_SAME_PEAK_DEG = 7.0
_ARRAY_ERROR = 0.01  # The variance of a steering vector along any one direction, once calibrated.
_LEAST_SEEN = 0.15  # of a plane wave, beside stronger sources. Less says too little of its power.
# Mixed with stronger sources, a signature can pass for another direction. That is a rival if it
# has this share of the best fit, and not merely as a side lobe of the best direction.
_RIVAL = 0.75


@dataclass(frozen=True)
class Bearing:
    """Azimuths are in degrees."""

    azimuth: float
    fit: float  # from 0 to 1: how well a plane wave from there explains the signature
    look_alikes: tuple[float, ...]  # other azimuths that this array confuses with it
    rivals: tuple[float, ...]  # other azimuths that fit almost as well
    by_capon: float | None  # None where Capon's spectrum has no peak near it
    gain: float  # on its power, for the part of the plane wave that stronger sources hide

    @property
    def fits_well(self) -> bool:
        return round(self.fit, 2) >= _GOOD_FIT


class Compass:
    """An array's steering vectors across a band. One in metres is steered for each frequency."""

    def __init__(self, array: Array, elevation: float, sample_rate: float | None) -> None:
        self._array, self._elevation, self._rate = array, elevation, sample_rate or 0.0
        self._centre = self.steering(0.0)
        if np.min(np.abs(self._centre[:, 0].conj() @ self._centre) ** 2) > 0.999:
            raise RobustbeamError(
                "All azimuths look alike to this array. Check its size and unit, and the elevation."
            )

    def steering(self, offset: float, seen: Survey | None = None) -> np.ndarray:
        """(M, A) unit vectors at AZIMUTHS, `offset` cycles a sample from the centre, as `seen`."""
        array = self._array
        if array.frequency and array.frequency + offset * self._rate > 0:
            array = array.at(array.frequency + offset * self._rate)
        steering = array.steering(AZIMUTHS, self._elevation)
        return unit(steering if seen is None else steering[seen.live] / seen.gains[:, None])

    def warnings(self) -> list[str]:
        plan = self._array.positions[:, :2] - self._array.positions[0, :2]
        is_line = np.linalg.matrix_rank(plan, 1e-3 * np.abs(plan).max()) < 2
        warnings = []
        if is_line:
            warnings.append(
                "Seen from above the antennas form a line, which cannot tell front from back."
            )
        # A line at half a wavelength confuses only its two ends, so count how often it happens.
        probes = range(25, len(AZIMUTHS), 50)
        if np.mean([len(look_alikes(self._centre, i, _IDENTICAL)) > is_line for i in probes]) > 0.2:
            warnings.append(
                "The antennas are so far apart that other directions look the same (grating "
                "lobes). A jammer there cannot be nulled. Bring them within half a wavelength."
            )
        return warnings


def find_bearing(
    piece: Piece, covariance: np.ndarray, steering: np.ndarray, heard: np.ndarray
) -> Bearing:
    """Fit plane waves to a piece of a source, on the `heard` channels.

    `covariance` is that of its band, and `steering` (M, A) is for its frequency.
    """
    steering, doubt = unit(steering[heard]), piece.doubt[np.ix_(heard, heard)]
    # What the signature has along a stronger source counts only as far as it is sure.
    metric = Eigen.of(np.eye(len(doubt)) + doubt / _ARRAY_ERROR).whitener
    signature, waves = metric @ unit(piece.signature[heard]), metric @ steering
    fits = np.abs(unit(signature).conj() @ unit(waves)) ** 2
    tops = peaks(fits)
    # Of the directions that are the very same to the array, the nearest to boresight.
    same = [tops[0], *look_alikes(steering, tops[0], _IDENTICAL)]
    best = min(same, key=lambda peak: abs(AZIMUTHS[peak]))
    alike = AZIMUTHS[look_alikes(steering, best)]
    rivals = [
        float(AZIMUTHS[peak])
        for peak in tops
        if fits[peak] > _RIVAL * fits[tops[0]] > _RIVAL * _GOOD_FIT
        and abs(np.sum(steering[:, peak].conj() * steering[:, best])) ** 2 < _RIVAL * fits[peak]
    ]
    capon = AZIMUTHS[peaks(capon_spectrum(covariance[np.ix_(heard, heard)], steering))]
    distances = np.abs((capon - AZIMUTHS[best] + 180) % 360 - 180)
    seen = float(np.linalg.norm(waves[:, best]) / np.linalg.norm(signature)) ** 2
    return Bearing(
        float(AZIMUTHS[best]),
        float(min(fits[tops[0]], 1)),
        tuple(sorted(alike.tolist())),
        tuple(rivals),
        float(capon[distances.argmin()]) if distances.min() < _SAME_PEAK_DEG else None,
        float(1 / max(seen, _LEAST_SEEN)) if fits[best] > _GOOD_FIT else 1.0,
    )
