"""A review with taps: the best filter for a window, what it hears, and what it gains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen, distance_to
from robustbeam.tracking.beam._quality import decibels, suppression_db
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._reviews import on_all
from robustbeam.tracking.common._verdict import Nulled
from robustbeam.tracking.taps import _thresholds as limits
from robustbeam.tracking.taps._frames import Frames, sound_frames
from robustbeam.tracking.taps._output import Output
from robustbeam.tracking.taps._signature import find_signature


class WideProblem(NamedTuple):
    x: np.ndarray  # (M, excerpts, length) complex64
    settings: Settings
    present: np.ndarray  # the (M, taps) weights in use
    one_tap_receives: bool
    known: np.ndarray | None = None  # the (F, M) signature that was found before
    one_tap: np.ndarray | None = None  # its (M,) weights; without them, the best that there are


@dataclass(frozen=True)
class WideFindings:
    weights: np.ndarray  # (M, taps), zero for the channels that are not live
    bias: complex  # what the DC offsets leave in their output
    live: np.ndarray
    signature: np.ndarray  # (F, M)
    gain_db: float  # over one weight an antenna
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

    def __str__(self) -> str:
        heard = f"a signal at {self.mismatch:.2f}" if self.is_heard else "no signal"
        return f"{heard}, power {self.frame_powers.mean():.3g}, gain {self.gain_db:.1f} dB"


def review_wide(problem: WideProblem) -> WideFindings | None:
    """None if the samples show nothing."""
    frames = sound_frames(problem.x, problem.present.shape[1])
    if frames is None or not problem.settings.can_use(frames.live):
        return None
    live, R, settings = frames.live, frames.covariances, problem.settings.over(frames.live)
    a, known = settings.steering, None if problem.known is None else problem.known[:, live]
    signature = find_signature(frames, settings, known)
    powers = signature.powers.repeat(len(R) // len(signature.powers))
    loading, taps = limits.TAP_LOADING * len(a) * powers, problem.present.shape[1]
    weights = estimation.frost_taps(R, signature.vectors, powers, loading, taps, frames.snapshots)
    spectrum = estimation.tap_spectra(weights, len(R))
    output = Output.of(spectrum, frames, settings.design is not Design.INVERSION)
    leak = np.count_nonzero(weights[0]) * (len(a) - 1) / frames.snapshots
    blur = signature.blur * output.is_gaussian
    scale = _carried(signature.vectors, problem.present[live], powers) if output.is_heard else 1
    y, fixed = scale * output.y, np.vdot(a, R.mean(axis=0) @ a).real / np.vdot(a, a).real ** 2
    tiles = estimation.block_powers(y.ravel()[y.size % kernels.TILE :], kernels.TILE)
    power, sinr = estimation.power(output.y), output.sinr
    return WideFindings(
        weights=on_all(weights * np.conj(scale), live),
        bias=scale * output.bias,
        live=live,
        signature=on_all(signature.vectors.T, live).T,
        gain_db=_gain_db(problem, frames, spectrum, output, leak, blur),
        frame_powers=np.mean(np.abs(y) ** 2, axis=1),
        ceiling=common.ALARM_RATIO * tiles.max(),
        leak=leak,
        is_heard=output.is_heard,
        locked=output.is_steady and settings.design is Design.MODULUS,
        mismatch=signature.distance if output.is_heard else common.ALLOWANCE,
        sinr_db=None if sinr is None else decibels(sinr),
        suppression_db=suppression_db(power, fixed, power - power / (1 + (sinr or 0)), sinr),
        strongest=_strongest(frames, a),
        has_spare=bool(frames.bands.has_spare.mean() > 1 / 2),
    )


def _gain_db(
    problem: WideProblem, frames: Frames, taps: np.ndarray, output: Output, leak: float, blur: float
) -> float:
    """Of the `taps`, given as their (F, M) spectrum, over one weight an antenna.

    They add a share to their own output by chance (`leak`), and by the signature's error (`blur`).
    """
    if problem.one_tap is not None:
        # Unmatched channels can also mislead the one-tap beam, though some weights would do.
        actual = np.tile(problem.one_tap[frames.live], (len(taps), 1))
        excess = estimation.excess_of(frames.covariances, taps, actual)
    else:
        excess = estimation.flat_excess(frames.covariances, taps)
    floor = output.noise + leak
    by_error = 2 * leak + limits.BLUR_MARGIN * blur + limits.SAME_RESPONSE
    gain_db = max(decibels((floor + max(excess - by_error, 0)) / (floor + blur)), 0.0)
    # The one-tap beam knows the channels' gains, and tells sources apart by their spectra too. So
    # where one tap will do, a difference is more likely the taps' error.
    return 0.0 if gain_db and problem.one_tap_receives and not _may_need_taps(frames) else gain_db


def _may_need_taps(frames: Frames) -> bool:
    """Whether a signature changes across the band, or the sources leave no antenna to show that."""
    x = np.array([estimation.flat_samples(row[-limits.SPOT_FRAMES :]) for row in frames.spectra])
    sources = Sources.of(x.reshape(len(x), -1))
    strong = np.count_nonzero(sources.eigen.values > common.STRONG * frames.bands.most_noise.max())
    return sources.is_dispersed or strong > max(len(x) - 2, 2)


def _carried(signatures: np.ndarray, present: np.ndarray, powers: np.ndarray) -> complex:
    """The factor that carries the output's level and phase on, if the `present` one has any."""
    responses = np.sum(estimation.tap_spectra(present, len(powers)).conj() * signatures, axis=1)
    response = complex(np.average(responses, weights=powers))
    has_signal = 1 / common.MOST_LEVEL_DRIFT < abs(response) < common.MOST_LEVEL_DRIFT
    return response if has_signal else 1


def _strongest(frames: Frames, a: np.ndarray) -> Nulled | None:
    eigen, noise = Eigen.of(frames.covariances.mean(axis=0)), frames.bands.noise.mean()
    if eigen.values[0] < common.STRONG * noise:
        return None
    signature = eigen.vectors[:, 0] * np.sqrt(len(a))
    snr_db = decibels((eigen.values[0] / noise - 1) / len(a))
    return Nulled(on_all(signature, frames.live), snr_db, distance_to(signature, a[:, None]))
