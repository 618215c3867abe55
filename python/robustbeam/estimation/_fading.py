"""Which components are only a fading copy of a signal.

They are coherent with it in each short stretch, but with a gain that changes from one to the next.
Short-time coherence: Carter, "Coherence and time delay estimation", Proc. IEEE, 1987.
"""

import numpy as np

_STRETCHES = 16  # A gain that turns once in the window is nearly still in each.


def fading_shares(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(K,) the share of each of the (K, N) white rows that is `y` times a changing gain.

    What a constant gain explains is left out. N is a multiple of 16.
    """
    count, y = len(y), y.reshape(_STRETCHES, -1)
    cross = np.einsum("kpn,pn->kp", z.reshape(len(z), *y.shape), y.conj())
    energies = np.sum(y.real**2 + y.imag**2, axis=1, dtype=float) + 1e-300
    cross = cross - np.outer(cross.sum(axis=1), energies / energies.sum())
    # In the signal's pauses, `y` is only what it lets through of other sources.
    return np.abs(cross) ** 2 @ (1 / np.maximum(energies, energies.mean())) / count
