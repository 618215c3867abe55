"""Finding the wanted source across the band, and its signature at every frequency."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation
from robustbeam.estimation import BandSubspaces, SmoothSignature, distance_to
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.taps import _thresholds as limits
from robustbeam.tracking.taps._frames import Frames


class WideSignature(NamedTuple):
    """What a window showed, in F bins or B bands."""

    vectors: np.ndarray  # (F, M), with a mean square norm of M
    powers: np.ndarray  # (B,) that the best weights pass
    distance: float  # from the steering vector
    blur: float  # the share of the output that its error along the jammers adds, if it is Gaussian


def find_signature(frames: Frames, settings: Settings, known: np.ndarray | None) -> WideSignature:
    """`known` is the (F, M) signature that an earlier window showed, if any."""
    a, bands, bins = settings.steering, frames.bands, np.fft.fftfreq(len(frames.covariances), 1)
    if settings.design is Design.INVERSION:
        given = np.tile(a, (len(bins), 1))
        powers = bands.powers(given[: len(bands.counts)], np.full(len(bands.counts), len(a) - 1))
        return WideSignature(given, powers, 0.0, 0.0)
    delays = estimation.relative_delays(bands)
    skew = np.exp(-2j * np.pi * np.outer(bands.frequencies, delays))
    bands = bands.turned(skew.conj())  # From here on, all is as if the channels had no skew.
    presumed = SmoothSignature(a, np.sqrt(settings.steering_variance))
    known = known if known is not None and known.all() else None  # A channel was dead then.
    if known is not None:
        known = known.reshape(len(skew), -1, len(a)).mean(axis=1) * skew.conj()
        known = known * (len(a) / np.sum(known * a.conj(), axis=1))[:, None]
    signature, own, precision, pull = _fit_subspaces(presumed, bands, settings, known)
    # Along the jammers, only a signal that is not Gaussian shows its signature. The last step takes
    # the very snapshots that the taps are fitted to, so that their chance correlations cancel.
    for spectra in (frames.latest, frames.spectra):
        b = signature.at(bands.frequencies)
        weights = bands.weights(b, limits.TAP_LOADING * len(a) * bands.powers(b, own))
        sharpness, measured = estimation.score_signatures(spectra, skew, weights, bands, b)
        if not sharpness.any():
            break
        both = pull + np.einsum("bmk,bk->bm", sharpness, measured)
        signature = signature.fitted(bands.frequencies, precision + sharpness, both)
    b = signature.at(bands.frequencies)
    powers = bands.powers(b, own)
    distance = distance_to(np.average(b, axis=0, weights=powers), a[:, None])
    # A source on the weakest eigenvector fits any steering vector, so the limit then has no slack.
    has_rival = np.average(bands.values[:, -1] / bands.noise, weights=powers) > common.STRONG
    stated, slack = settings.mismatch, 0 if has_rival else common.STATED_SLACK
    if distance > (common.FARTHEST if stated is None else stated + slack):  # It is a jammer.
        signature, own = presumed, np.full(len(own), len(a) - 1)
        b, distance = signature.at(bands.frequencies), 0.0
        powers = bands.powers(b, own)
    square = np.average(np.mean(np.abs(b) ** 2, axis=1), weights=powers)
    vectors = signature.at(bins) * np.exp(-2j * np.pi * np.outer(bins, delays)) / np.sqrt(square)
    blur = float(np.average(bands.blurs(own, powers, settings.steering_variance), weights=powers))
    return WideSignature(vectors, powers * square, distance, blur)


def _fit_subspaces(
    signature: SmoothSignature, bands: BandSubspaces, settings: Settings, known: np.ndarray | None
) -> tuple[SmoothSignature, np.ndarray, np.ndarray, np.ndarray]:
    """Across the weaker eigenvectors. Also its (B,) own ones, and the fit's precision and pull."""
    size = len(settings.steering)
    b = signature.at(bands.frequencies) if known is None else known
    # What was known stands wherever this window shows less, as along a new jammer.
    trust = 0 if known is None else 1 / (limits.KNOWN_VARIANCE * len(known))
    pull = trust * b
    for misfit in limits.SAME_MISFITS:
        shares, nearest, misfits = _nearest_eigenvectors(b, bands, settings)
        fits = misfits < limits.MISFIT_RATIO * misfits.min() + misfit
        # Echoes take a signal further off in some bands, so it is followed from band to band.
        may_be = np.isfinite(misfits)
        own = np.where(bands.connected(nearest, may_be, fits), nearest, size - 1)
        precision = bands.precision(shares, own) + trust * np.eye(size)
        if not precision.any():
            break
        signature = signature.fitted(bands.frequencies, precision, pull)
        b = signature.at(bands.frequencies)
    return signature, own, precision, pull


def _nearest_eigenvectors(
    b: np.ndarray, bands: BandSubspaces, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `shares` of (B, M) signatures, their (B,) nearest sources, and the misfits of those.

    The misfit is infinite if no source is near enough.
    """
    shares, weaker = bands.shares(b)
    # A jammer's echoes bend it towards any signature in some bands, but not in all that it fills.
    weaker = np.maximum(weaker, bands.by_source(weaker))
    evidence = bands.evidence(weaker, max(limits.TYPICAL_MISFIT, (settings.mismatch or 0) ** 2 / 4))
    # Stronger sources blur a signature along themselves, so it is compared across them.
    is_near = bands.is_source & (weaker / (weaker + shares) < common.FARTHEST**2)
    own = np.argmax(np.where(is_near, evidence, -np.inf), axis=1)
    return shares, own, np.where(is_near.any(axis=1), weaker[range(len(own)), own], np.inf)
