"""Giving the verdict on a beam, from the sources that a window holds."""

import numpy as np

from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._sources import Choice, Sources, distance_to
from robustbeam.tracking._verdict import NOTHING, NULLED, RECEIVING, UNSURE, Nulled, Verdict
from robustbeam.tracking._wanted import Wanted


def judge(
    sources: Sources,
    choice: Choice | None,
    is_heard: bool,
    is_bare: bool,
    weights: np.ndarray,
    known: Wanted | None,
) -> Verdict:
    """`is_heard` says that the choice is above the noise; `is_bare`, that only a constant is."""
    if is_bare:
        return Verdict(UNSURE)
    suspects = sources.strengths > limits.STRONG
    if choice and is_heard:
        if not _is_cancelled(sources, choice.source, weights):
            return Verdict(RECEIVING)
        return _about(NULLED, sources, choice.source)
    if known:  # The jammers that were there beside the signal are no news while it pauses.
        distances = [distance_to(signature, known.jammers) for signature in sources.signatures.T]
        suspects &= np.greater(distances, limits.SAME_SOURCE)
    if choice:
        suspects[choice.source] = False
    if not suspects.any():
        return Verdict(NOTHING)
    nearest = int(np.argmin(np.where(suspects, sources.distances.least, np.inf)))
    return _about(UNSURE if choice else NULLED, sources, nearest)


def _is_cancelled(sources: Sources, index: int, weights: np.ndarray) -> bool:
    """Whether the weights leave a strong source below the rest of their output."""
    passed = abs(np.vdot(weights, sources.signatures[:, index])) ** 2
    total = sources.eigen.values @ np.abs(weights @ sources.eigen.vectors.conj()) ** 2
    return bool(sources.strengths[index] > limits.STRONG and limits.AUDIBLE * passed < total)


def _about(word: str, sources: Sources, index: int) -> Verdict:
    signature = sources.signatures[:, index]
    snr_db = 10 * np.log10((sources.strengths[index] - 1) / len(signature))
    signature = signature * (np.sqrt(len(signature)) / np.linalg.norm(signature))
    return Verdict(word, Nulled(signature, float(snr_db), float(sources.distances.least[index])))
