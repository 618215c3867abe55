"""Giving the verdict on a beam, from the sources that a window holds."""

import numpy as np

from robustbeam.estimation import distance_to, normalised
from robustbeam.tracking.beam._association import Choice, Look
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._verdict import NOTHING, NULLED, RECEIVING, UNSURE, Nulled, Verdict


def judge(
    look: Look, choice: Choice | None, is_heard: bool, weights: np.ndarray, track: Track | None
) -> Verdict:
    """`is_heard` says that the choice is above the noise."""
    if len(weights) == 1:  # One channel passes a jammer as it does the signal.
        return Verdict(UNSURE)
    sources, suspects = look.sources, look.sources.is_strong.copy()
    if choice and is_heard:
        is_cancelled = _is_cancelled(sources, choice.source, weights)
        return _about(NULLED, look, choice.source) if is_cancelled else Verdict(RECEIVING)
    if track:  # The jammers that were there beside the signal are no news while it pauses.
        distances = [distance_to(signature, track.jammers) for signature in sources.signatures.T]
        suspects &= np.greater(distances, common.SAME_SOURCE)
    if choice:
        suspects[choice.source] = False
    if not suspects.any():  # Short pulses from the look direction may be a signal, or static.
        return Verdict(UNSURE if choice and sources.is_strong[choice.source] else NOTHING)
    nearest = int(np.argmin(np.where(suspects, look.distances.least, np.inf)))
    return _about(UNSURE if choice else NULLED, look, nearest)


def _is_cancelled(sources: Sources, index: int, weights: np.ndarray) -> bool:
    """Whether the weights leave a strong source below the rest of their output."""
    passed = abs(np.vdot(weights, sources.signatures[:, index])) ** 2
    total = sources.eigen.values @ np.abs(weights @ sources.eigen.vectors.conj()) ** 2
    return bool(sources.strengths[index] > common.STRONG and common.AUDIBLE * passed < total)


def _about(word: str, look: Look, index: int) -> Verdict:
    signature = normalised(look.sources.signatures[:, index])
    snr_db = 10 * np.log10((look.sources.strengths[index] - 1) / len(signature))
    return Verdict(word, Nulled(signature, float(snr_db), float(look.distances.least[index])))
