"""From the sources' signatures to their directions.

`steering` is (M, A): unit vectors for A azimuths, evenly spaced round the whole circle.
"""

import numpy as np

from robustbeam.estimation._music import music_spectrum

# The squared cosine above which a slightly wrong array confuses two directions.
ALIKE = 0.9
_SAME_PEAK_TURNS = 7 / 360
_LEAST_FIT = 0.5
_REFINEMENTS = 3


def peaks(curve: np.ndarray) -> np.ndarray:
    """The local maxima of a closed (A,) curve, highest first. A flat one has its first point."""
    found = np.flatnonzero((curve > np.roll(curve, 1)) & (curve >= np.roll(curve, -1)))
    return found[np.argsort(-curve[found], kind="stable")] if len(found) else np.zeros(1, int)


def look_alikes(steering: np.ndarray, index: int, above: float = ALIKE) -> list[int]:
    """The other directions whose steering vectors are like that at `index`."""
    likeness = np.abs(steering[:, index].conj() @ steering) ** 2
    found = peaks(likeness)
    return [int(peak) for peak in found[likeness[found] > above] if peak != index]


def split_by_direction(signals: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """The (K, K) unitary V for which the columns of `signals` V are plane waves, strongest first.

    `signals` is (M, K), and its outer product is the covariance of K uncorrelated sources.
    Whitened, their true responses are orthogonal, and the weakest is the longest. An error in the
    array leaks the weak into the strong, which misleads MUSIC and makes Capon read too low.
    Orthogonalising from the weakest up takes the leak out.
    """
    count = signals.shape[1]
    directions = _distinct(steering, peaks(music_spectrum(signals, steering)))[:count]
    for _ in range(_REFINEMENTS):
        whitened = np.linalg.pinv(signals) @ steering[:, directions]
        weakest_first = whitened[:, np.argsort(-np.linalg.norm(whitened, axis=0))]
        rotation = np.linalg.qr(np.hstack([weakest_first, np.eye(count)[::-1]]))[0]
        rotation = rotation[:, np.argsort(-np.linalg.norm(signals @ rotation, axis=0))]
        directions = _locate(signals @ rotation, steering)
    return rotation


def _locate(signatures: np.ndarray, steering: np.ndarray) -> list[int]:
    """Each source's direction, by MUSIC on its own signature and the stronger ones.

    Every weaker source left out adds a dimension to the noise, which makes errors matter less.
    """
    shares = np.abs(np.linalg.qr(signatures)[0].conj().T @ steering) ** 2
    directions: list[int] = []
    explained: list[int] = []
    for share, within in zip(shares, np.cumsum(shares, axis=0), strict=True):
        found = peaks(within)
        taken = {found[_turns_apart(found, index, len(share)).argmin()] for index in explained}
        best = next((peak for peak in found if peak not in taken), found[0])
        directions.append(best)
        if share[best] > _LEAST_FIT * (1 - within[best] + share[best]):
            explained += [best, *look_alikes(steering, best)]
    return directions


def _distinct(steering: np.ndarray, found: np.ndarray) -> list[int]:
    """`found` without the directions that look like earlier ones."""
    points = steering.shape[1]
    kept: list[int] = []
    taken = np.zeros(points, bool)
    for peak in found:
        if not taken[peak] and len(kept) < len(steering):
            kept.append(peak)
            for alike in look_alikes(steering, peak):
                taken |= _turns_apart(np.arange(points), alike, points) < _SAME_PEAK_TURNS
    return kept


def _turns_apart(indices: np.ndarray, index: int, points: int) -> np.ndarray:
    return np.abs(((indices - index) / points + 0.5) % 1 - 0.5)
