"""From the sources' signatures to their directions, by MUSIC.

Schmidt, "Multiple emitter location and signal parameter estimation", IEEE Trans. Antennas and
Propagation, 1986. `steering` is (M, A): unit vectors for azimuths evenly spaced round the circle.
"""

import numpy as np

# The squared cosine above which a slightly wrong array confuses two directions.
ALIKE = 0.9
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
    rotation = identity = np.eye(signals.shape[1])
    for _ in range(_REFINEMENTS):
        whitened = np.linalg.pinv(signals) @ steering[:, _locate(signals @ rotation, steering)]
        weakest_first = whitened[:, np.argsort(-np.linalg.norm(whitened, axis=0))]
        rotation = np.linalg.qr(np.hstack([weakest_first, identity[::-1]]))[0]
        rotation = rotation[:, np.argsort(-np.linalg.norm(signals @ rotation, axis=0))]
    return rotation


def _locate(signatures: np.ndarray, steering: np.ndarray) -> list[int]:
    """Each source's direction, by MUSIC on its own signature and the stronger ones.

    Every weaker source left out adds a dimension to the noise, which makes errors matter less.
    """
    shares = np.abs(np.linalg.qr(signatures)[0].conj().T @ steering) ** 2
    directions: list[int] = []
    for within in np.cumsum(shares, axis=0):
        found = peaks(within)
        known = [each for index in directions for each in (index, *look_alikes(steering, index))]
        taken = np.cos(2 * np.pi * (found[:, None] - known) / len(within)).argmax(axis=0)
        directions.append([*np.delete(found, taken), found[0]][0])
    return directions
