"""A review with taps: the best filter for a window, what it hears, and what it gains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import BandSubspaces, Eigen
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._carrier import is_modulated
from robustbeam.tracking._frames import sound_frames
from robustbeam.tracking._settings import Design, Settings
from robustbeam.tracking._verdict import Nulled
from robustbeam.tracking._wide_signature import WideSignature, bands_of, find_signature, loading


class WideProblem(NamedTuple):
    x: np.ndarray  # (M, excerpts, length) complex64
    settings: Settings
    present: np.ndarray  # the (M, taps) weights in use
    known: np.ndarray | None = None  # the (F, M) signature that was found before
    one_tap: np.ndarray | None = None  # (M,) weights that have served throughout the window
    one_tap_fits: bool = (
        False  # whether that beam receives, and sees nothing change across the band
    )


@dataclass(frozen=True)
class WideFindings:
    weights: np.ndarray  # (M, taps), zero for the channels that are not live
    bias: complex  # what the DC offsets leave in their output
    live: np.ndarray
    signature: np.ndarray  # (F, M)
    gain_db: float  # over one weight an antenna
    beats_present: bool  # by more than the window can be wrong
    frame_powers: np.ndarray  # of the output
    ceiling: float  # the power of a tile that is unusual
    leak: float  # the share of the output that chance adds outside the window
    is_heard: bool
    locked: bool
    mismatch: float
    sinr_db: float | None
    suppression_db: float
    strongest: Nulled | None  # if any source is strong
    has_spare: bool  # whether an antenna is left over in most of the band


def review_wide(problem: WideProblem) -> WideFindings | None:
    """None if the samples show nothing."""
    taps = problem.present.shape[1]
    frames = sound_frames(problem.x, taps)
    if frames is None or not problem.settings.can_use(frames.live):
        return None
    settings, bands = problem.settings.over(frames.live), bands_of(frames)
    a, R = settings.steering, frames.covariances
    known = None if problem.known is None else problem.known[:, frames.live]
    signature = find_signature(frames, bands, settings, known)
    powers = signature.powers.repeat(len(R) // len(signature.powers))
    weights = estimation.frost_taps(
        R, signature.vectors, powers, loading(powers, len(a)), taps, frames.snapshots
    )
    spectrum, present = (
        estimation.tap_spectra(w, len(R)) for w in (weights, problem.present[frames.live])
    )
    y = estimation.flat_samples(estimation.filtered(frames.latest, spectrum))
    power, kurtosis = estimation.power(y), estimation.kurtosis(y.ravel())
    noises = bands.noise * np.sum(np.abs(spectrum) ** 2, 1).reshape(len(bands.counts), -1).mean(1)
    is_heard = settings.design is not Design.INVERSION and _is_heard(signature, bands, noises, y)
    noise = min(noises.mean() / power, 1) if is_heard else 1.0
    is_steady = is_heard and kurtosis < limits.LOCK_KURTOSIS
    if is_steady:  # The ripple of its amplitude is the most that noise can be.
        noise = min(noise, 1 - np.sqrt(2 - kurtosis))
    leak = np.count_nonzero(weights[0]) * (len(a) - 1) / frames.snapshots
    is_gaussian = is_heard and abs(kurtosis - 2) < limits.NOT_NOISE_KURTOSIS
    blur = signature.blur * is_gaussian
    doubt = 2 * leak + limits.SAME_RESPONSE + limits.BLUR_MARGIN * blur
    excess = max(estimation.flat_excess(R, spectrum) - doubt, 0)
    if is_heard and problem.one_tap is not None:
        # Unmatched channels can also mislead the one-tap beam, though some weights would do.
        actual = np.tile(problem.one_tap[frames.live], (len(R), 1))
        excess = max(excess, estimation.excess_of(R, spectrum, actual) - doubt - limits.AMBIGUOUS)
    gain_db = _decibels((noise + leak + excess) / (noise + leak + blur))
    # The one-tap beam tells sources apart by their spectra too, which these taps cannot. Where it
    # fits, a difference is more likely their error, unless the signal's statistics have fixed them.
    if problem.one_tap_fits and not (is_steady and gain_db > limits.TAPS_ADVISED):
        gain_db = 0.0
    scale = _carried(signature.vectors, present, powers) if is_heard else 1
    constant = complex(np.vdot(spectrum[0], frames.mean))
    is_carrier = is_heard and is_modulated(constant, y.ravel(), noise * power)
    frame_powers = np.mean(np.abs(scale * (y + is_carrier * constant)) ** 2, axis=1)
    tiles = estimation.block_powers(_whole_tiles(y + is_carrier * constant), kernels.TILE)
    fixed = np.vdot(a, R.mean(axis=0) @ a).real / np.vdot(a, a).real ** 2
    all_weights = np.zeros(problem.present.shape, complex)
    all_weights[frames.live] = weights * np.conj(scale)
    all_vectors = np.zeros((len(R), len(frames.live)), complex)
    all_vectors[:, frames.live] = signature.vectors
    sinr = _sinr(kurtosis, noise, bands) if is_heard else None
    return WideFindings(
        weights=all_weights,
        bias=0 if is_carrier else scale * constant,
        live=frames.live,
        signature=all_vectors,
        gain_db=gain_db,
        beats_present=estimation.excess_of(R, spectrum, present) > doubt + noise / 10,
        frame_powers=frame_powers,
        ceiling=limits.ALARM_RATIO * abs(scale) ** 2 * tiles.max(),
        leak=leak,
        is_heard=is_heard,
        locked=is_steady and settings.design is Design.MODULUS,
        mismatch=signature.distance if is_heard else limits.ALLOWANCE,
        sinr_db=None if sinr is None else _decibels(sinr),
        suppression_db=_decibels(
            fixed / power if sinr is None else _suppression(fixed, power, sinr)
        ),
        strongest=_strongest(R, bands, a),
        has_spare=bool(2 * bands.has_spare.sum() > len(bands.counts)),
    )


def _is_heard(
    signature: WideSignature, bands: BandSubspaces, noises: np.ndarray, y: np.ndarray
) -> bool:
    """Whether the output, whose noise in each band is `noises`, holds a signal."""
    excess = (signature.powers - noises) * (np.abs(bands.frequencies) < limits.UNALIASED)
    if excess[signature.is_found].sum() > limits.FAINTEST * noises.sum():
        return True
    if bands.has_spare.any() and excess[~bands.has_spare].sum() < limits.FAINTEST * noises.sum():
        return False
    # With no antenna spare, the signal may be the weakest eigenvector. Only its shape can tell.
    by_chance = limits.NOISE_KURTOSIS_SCATTER / np.sqrt(y.size)
    is_noise_like = abs(estimation.kurtosis(y.ravel()) - 2) < limits.NOT_NOISE_KURTOSIS + by_chance
    return not is_noise_like or estimation.stands_above_floor(y.ravel())


def _carried(signatures: np.ndarray, present: np.ndarray, powers: np.ndarray) -> complex:
    """The factor that carries the output's level and phase on, if the `present` one has any."""
    response = complex(np.average(np.sum(present.conj() * signatures, axis=1), weights=powers))
    has_signal = 1 / limits.MOST_LEVEL_DRIFT < abs(response) < limits.MOST_LEVEL_DRIFT
    return response if has_signal else 1


def _sinr(kurtosis: float, noise_share: float, bands: BandSubspaces) -> float | None:
    if sinr := estimation.sinr_from_moments(kurtosis, noise_share):
        return sinr
    is_measured = bands.has_spare.all() and limits.LEAST_NOISE_SHARE < noise_share < 1
    return (
        (1 - noise_share) / noise_share if is_measured and kurtosis < limits.LOCK_KURTOSIS else None
    )


def _suppression(fixed: float, power: float, sinr: float) -> float:
    """Both beams are taken to pass the signal alike."""
    return max(fixed - power * sinr / (1 + sinr), fixed / (1 + sinr)) / (power / (1 + sinr))


def _strongest(covariances: np.ndarray, bands: BandSubspaces, a: np.ndarray) -> Nulled | None:
    eigen, noise = Eigen.of(covariances.mean(axis=0)), bands.noise.mean()
    if eigen.values[0] < limits.STRONG * noise:
        return None
    signature = eigen.vectors[:, 0] * np.sqrt(len(a))
    cosine = abs(np.vdot(a, eigen.vectors[:, 0])) / np.linalg.norm(a)
    snr_db = _decibels((eigen.values[0] / noise - 1) / len(a))
    return Nulled(signature, snr_db, float(np.sqrt(max(1 - cosine**2, 0))))


def _whole_tiles(y: np.ndarray) -> np.ndarray:
    return y.ravel()[: y.size - y.size % kernels.TILE]


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(np.clip(ratio, 1 / estimation.MOST_SINR, estimation.MOST_SINR)))
