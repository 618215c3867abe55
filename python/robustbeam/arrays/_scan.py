"""Finding the directions and strengths of the sources in a covariance."""

from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._geometry import Array
from robustbeam.arrays._pattern import AZIMUTHS, capon_db, decibels
from robustbeam.estimation import Eigen, music_spectrum

_ABOVE_NOISE = 2.0  # Real channels' noise differs by up to about this much.
_LEAST_FIT = 0.5
_GOOD_FIT = 0.9
_ALIKE = 0.9  # The squared cosine above which a slightly wrong array confuses two directions.
_IDENTICAL = 0.995
_SAME_PEAK_DEG = 7.0
_RIVAL_DB = 6.0
_REFINEMENTS = 3


class Found(NamedTuple):
    """One source."""

    azimuth: float  # by MUSIC
    capon_azimuth: float | None  # None where Capon shows no peak of its own
    power_db: float  # at one antenna
    snr_db: float
    fit: float  # from 0 to 1: how well that direction explains it
    aliases: list[float]  # other azimuths that look the same to this array


class Scan(NamedTuple):
    sources: list[Found]  # strongest first
    capon_db: np.ndarray  # at AZIMUTHS
    music_db: np.ndarray
    warnings: list[str]


def scan(
    array: Array,
    covariance: np.ndarray,
    snapshots: int,
    elevation: float = 0.0,
    sources: int | None = None,
) -> Scan:
    """Search all azimuths at one elevation. Without `sources`, the eigenvalues count them."""
    channels = len(array)
    _refuse_unfit(covariance, snapshots, sources)
    steering = array.steering(AZIMUTHS, elevation)
    unit = steering / np.linalg.norm(steering, axis=0)
    if _likeness(unit, 0).min() > 0.999:
        raise RobustbeamError(
            "All azimuths look alike to this array. Check its size and unit, and the elevation."
        )
    eigen = Eigen.of(covariance)
    powers, vectors = eigen.values, eigen.vectors
    count = sources or _count_sources(powers, snapshots)
    noise = powers[count:].mean()
    capon = capon_db(array, covariance, AZIMUTHS, elevation)
    music = decibels(music_spectrum(vectors[:, :count], steering))

    # The signal subspace, scaled so that its outer product is the covariance without noise.
    signals = vectors[:, :count] * np.sqrt(np.maximum(powers[:count] - noise, 1e-6 * noise))
    directions = _distinct(unit, _peaks(music))[:count]
    for _ in range(_REFINEMENTS):
        signatures = _signatures(signals, unit[:, directions])
        directions, fits = _locate(signatures, unit)

    capon_peaks = AZIMUTHS[_peaks(capon)]
    found: list[Found] = []
    for signature, peak, fit in zip(signatures.T, directions, fits, strict=True):
        power = (np.linalg.norm(signature) / np.linalg.norm(steering[:, peak])) ** 2
        azimuth = float(AZIMUTHS[peak])
        if fit > _LEAST_FIT:
            power_db, snr_db = decibels([power, power / noise])
            aliases = sorted(AZIMUTHS[_aliases(unit, peak)].tolist())
            by_capon = _nearest(capon_peaks, azimuth)
            capon_peaks = capon_peaks[capon_peaks != by_capon]
            found.append(Found(azimuth, by_capon, power_db, snr_db, fit, aliases))
    warnings = _geometry_warnings(array, unit) + _data_warnings(found, count, channels)
    warnings += _rival_warnings(found, music)
    return Scan(found, capon, music, warnings)


def _refuse_unfit(covariance: np.ndarray, snapshots: int, sources: int | None) -> None:
    channels = len(covariance)
    if sources is not None and not 1 <= sources < channels:
        raise RobustbeamError(f"{channels} antennas can find 1 to {channels - 1} sources.")
    if snapshots < 4 * channels:
        raise RobustbeamError(f"A scan needs {4 * channels} snapshots or more, not {snapshots}.")
    levels = covariance.diagonal().real
    if levels.min() <= 1e-6 * levels.max():
        raise RobustbeamError(
            f"Channel {levels.argmin()} is silent, which spoils a scan. Check its cable, or leave "
            "it out of the channels and of the array."
        )


def _count_sources(powers: np.ndarray, snapshots: int) -> int:
    """The eigenvalues above those that noise alone spreads to (Marchenko and Pastur)."""
    ratio = np.sqrt(len(powers) / snapshots)
    floor = powers[-1 - len(powers) // 8]  # A large array may have a few feeble channels.
    return int(np.sum(powers > floor * _ABOVE_NOISE * ((1 + ratio) / (1 - ratio)) ** 2))


def _signatures(signals: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """Split the (M, K) signal subspace into K uncorrelated sources' responses times amplitudes.

    Whitened, their true responses are orthogonal, and the weakest is the longest. An error in the
    array leaks the weak into the strong, which misleads MUSIC and makes Capon read too low.
    Orthogonalising from the weakest up takes the leak out.
    """
    whitened = np.linalg.pinv(signals) @ steering
    weakest_first = whitened[:, np.argsort(-np.linalg.norm(whitened, axis=0))]
    filled = np.hstack([weakest_first, np.eye(len(whitened))[::-1]])
    signatures = signals @ np.linalg.qr(filled)[0]
    return signatures[:, np.argsort(-np.linalg.norm(signatures, axis=0))]


def _locate(signatures: np.ndarray, unit: np.ndarray) -> tuple[list[int], list[float]]:
    """Each source's direction and fit, by MUSIC on its own signature and the stronger ones.

    Every weaker source left out adds a dimension to the noise, which makes errors matter less.
    """
    shares = np.abs(np.linalg.qr(signatures)[0].conj().T @ unit) ** 2
    directions: list[int] = []
    explained: list[int] = []
    fits = []
    for share, within in zip(shares, np.cumsum(shares, axis=0), strict=True):
        peaks = _peaks(within)
        taken = {peaks[_apart(AZIMUTHS[peaks], AZIMUTHS[index]).argmin()] for index in explained}
        best = next((peak for peak in peaks if peak not in taken), None)
        directions.append(_frontmost(unit, peaks[0] if best is None else best))
        fits.append(
            0.0 if best is None else share[best] / max(1 - within[best] + share[best], 1e-9)
        )
        if fits[-1] > _LEAST_FIT:
            explained += [directions[-1], *_aliases(unit, directions[-1])]
    return directions, fits


def _distinct(unit: np.ndarray, peaks: np.ndarray) -> list[int]:
    """`peaks` without those that are aliases of earlier ones."""
    kept, taken = [], np.zeros(len(AZIMUTHS), bool)
    for peak in peaks:
        if not taken[peak]:
            kept.append(peak)
            for alias in _aliases(unit, peak):
                taken |= _apart(AZIMUTHS, AZIMUTHS[alias]) < _SAME_PEAK_DEG
    return kept


def _frontmost(unit: np.ndarray, index: int) -> int:
    """Of the directions that are the very same to the array, the nearest to boresight."""
    same = [index, *_aliases(unit, index, _IDENTICAL)]
    return min(same, key=lambda peak: abs(AZIMUTHS[peak]))


def _peaks(spectrum: np.ndarray) -> np.ndarray:
    """Local maxima, highest first."""
    peaks = np.flatnonzero((spectrum > np.roll(spectrum, 1)) & (spectrum >= np.roll(spectrum, -1)))
    return peaks[np.argsort(-spectrum[peaks])]


def _likeness(unit: np.ndarray, index: int) -> np.ndarray:
    return np.abs(unit[:, index].conj() @ unit) ** 2


def _aliases(unit: np.ndarray, index: int, above: float = _ALIKE) -> list[int]:
    likeness = _likeness(unit, index)
    return [peak for peak in _peaks(likeness) if likeness[peak] > above and peak != index]


def _apart(azimuths: np.ndarray, azimuth: float) -> np.ndarray:
    return np.abs((azimuths - azimuth + 180) % 360 - 180)


def _nearest(azimuths: np.ndarray, azimuth: float) -> float | None:
    distances = _apart(azimuths, azimuth)
    return float(azimuths[distances.argmin()]) if (distances < _SAME_PEAK_DEG).any() else None


def _geometry_warnings(array: Array, unit: np.ndarray) -> list[str]:
    plan = array.positions[:, :2] - array.positions[0, :2]
    is_line = np.linalg.matrix_rank(plan, 1e-3 * np.abs(plan).max()) < 2
    warnings = []
    if is_line:
        warnings.append(
            "Seen from above the antennas form a line, which cannot tell front from back."
        )
    # A line at half a wavelength confuses only its two ends, so count how often it happens.
    probes = range(25, len(AZIMUTHS), 50)
    lobes = [len(_aliases(unit, i, _IDENTICAL)) > is_line for i in probes]
    if np.mean(lobes) > 0.2:
        warnings.append(
            "The antennas are so far apart that other directions look the same (grating lobes). "
            "A jammer there cannot be nulled. Bring them within half a wavelength."
        )
    return warnings


def _data_warnings(found: list[Found], count: int, channels: int) -> list[str]:
    warnings = []
    if count == 0:
        warnings.append("The channels have no signal in common, or they are not coherent.")
    if len(found) < count or any(source.fit < _GOOD_FIT for source in found):
        warnings.append(
            "Some signals fit no direction well. Check the geometry, the order of the channels "
            "and the calibration. Multipath and a wrong elevation do this too."
        )
    if count == channels - 1:
        warnings.append(
            f"{channels} antennas show at most {count} source{'s' * (count > 1)}. "
            "If there are more, these directions are wrong."
        )
    return warnings


def _rival_warnings(found: list[Found], music: np.ndarray) -> list[str]:
    """On a small array, a mixture of the sources can pass for one more direction."""
    if not found:
        return []
    listed = np.array(
        [azimuth for source in found for azimuth in [source.azimuth, *source.aliases]]
    )
    lowest = min(music[_apart(AZIMUTHS, s.azimuth) < _SAME_PEAK_DEG].max() for s in found)
    rivals = [
        f"{AZIMUTHS[peak]:.1f}°"
        for peak in _peaks(music)
        if music[peak] > max(lowest - _RIVAL_DB, _RIVAL_DB)
        and _apart(listed, float(AZIMUTHS[peak])).min() > 2 * _SAME_PEAK_DEG
    ]
    if not rivals:
        return []
    return [
        f"MUSIC peaks almost as high at {', '.join(rivals[:4])}. One of the weaker sources may "
        "be there instead. A better calibration settles it."
    ]
