"""Data association: which detection belongs to which track, and what is known from both."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from robustbeam.estimation import distance_to
from robustbeam.kernels import Track, TrackKind
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.separator._detection import Detections


def associate(tracks: list[Track], found: Detections, live: np.ndarray) -> list[Track]:
    """A track for each detection, and then those that are away but worth remembering."""
    matches = _match(tracks, found, live)
    missed = [track for track in tracks if track not in matches]
    # One that was on throughout and yet is missed was never a source of its own.
    real = [track for track in missed if not track.is_on or found.is_outlasted_by(track)]
    updated = [_updated(match, index, found, live) for index, match in enumerate(matches)]
    return updated + [replace(track, is_on=False) for track in real]


def _match(tracks: list[Track], found: Detections, live: np.ndarray) -> list[Track | None]:
    """For each detection, its track."""
    measured = found.signatures / np.linalg.norm(found.signatures, axis=0)
    matches: list[Track | None] = [None] * len(found.kinds)
    on = [track for track in tracks if track.is_on]
    if on and matches:
        # Tracks may be mixtures, so each is matched with what comes out of its output.
        ours = np.array([track.signature[live] for track in on]).T
        shares = np.abs(np.linalg.pinv(ours / np.linalg.norm(ours, axis=0)) @ measured)
        for k, index in zip(*linear_sum_assignment(-np.log(shares + 1e-9)), strict=True):
            matches[index] = on[k]
    for index in [index for index, match in enumerate(matches) if match is None]:
        free = [track for track in tracks if track not in matches]
        distances = [distance_to(track.signature[live], measured[:, [index]]) for track in free]
        if free and min(distances) < common.SAME_SOURCE:
            matches[index] = free[int(np.argmin(distances))]
    return matches


def _updated(track: Track | None, index: int, found: Detections, live: np.ndarray) -> Track:
    """The detection `index` or its track, whichever knows the signature better."""
    kind, measured = found.kinds[index], found.signatures[:, index]
    # Two sources that look alike stay apart if they came one by one.
    is_kept = kind == TrackKind.MIXTURE or (track is not None and found.is_outlasted_by(track))
    if track is None:
        track = Track(None, 0j * live, np.zeros((len(live), len(live))), 0, found.window, kind)
    elif track.kind == TrackKind.SOURCE and is_kept and TrackKind.ECHO not in found.kinds:
        return replace(track, is_on=True, away=track.away * track.is_on)
    # Its level is that at an antenna, and its phase carries on.
    phase = np.angle(np.linalg.pinv(found.signatures)[index] @ track.signature[live])
    scale = np.exp(1j * phase) * np.sqrt(live.sum()) / np.linalg.norm(measured)
    signature, error = track.signature.copy(), np.zeros_like(track.error, complex)
    signature[live] = scale * measured
    along = found.signatures * found.mixing[index] * abs(scale) ** 2
    error[np.ix_(live, live)] = along @ found.signatures.conj().T
    power = float(abs(scale) ** -2)
    return replace(
        track, signature=signature, error=error, power=power, kind=kind, is_on=True, away=0
    )
