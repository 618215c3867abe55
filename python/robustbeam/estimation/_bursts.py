"""When a signal is on: an energy detector whose threshold follows the signal's own level.

Urkowitz, "Energy detection of unknown deterministic signals", Proceedings of the IEEE, 1967.
"""

import numpy as np

_LOUDEST = 3  # The level is that of the blocks near this many loudest, so that one spike is not.
_ON = 0.6  # of the level


def block_powers(x: np.ndarray, length: int) -> np.ndarray:
    """The mean power of each block of (N,) or (M, N) samples, summed over the rows."""
    parts = np.ascontiguousarray(x).view(float).reshape(-1, x.shape[-1] // length, 2 * length)
    return np.einsum("mtn,mtn->t", parts, parts) / length


def blocks_on(powers: np.ndarray, gap_share: float) -> np.ndarray:
    """A mask of the blocks in which a signal is wholly on, if it clearly switches; else of all.

    A block with less than `gap_share` of the signal's level is off.
    """
    ranked = np.sort(powers)
    loud = ranked[np.searchsorted(ranked, ranked[-min(_LOUDEST, len(powers))] / 2) :]
    level = loud[len(loud) // 2]
    on, off = powers > _ON * level, powers < gap_share * level
    # A signal that switches is between the two only at its edges. One that fades is more often.
    if not off.any() or np.sum(~on & ~off) > min(np.sum(on[1:] != on[:-1]), 2 + on.sum() // 4):
        return np.ones(len(powers), bool)
    inner = on & np.append(on[1:], False) & np.append(False, on[:-1])
    return inner if inner.any() else on
