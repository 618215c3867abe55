"""Which components are only a fading copy of a signal.

They are coherent with it in each short stretch, but with a gain that changes from one to the next.
Short-time coherence: Carter, "Coherence and time delay estimation", Proc. IEEE, 1987.
"""

import numpy as np

_STRETCHES = 16  # A gain that turns once in the window is nearly still in each.
_CHANCE_MARGIN = 2  # times its mean, which the chance share of so many stretches seldom passes


def fading_shares(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(K,) the share of each of the (K, N) white rows that is surely `y` times a changing gain.

    What a constant gain explains is left out. N is a multiple of 16.
    """
    count, y = len(y), y.reshape(_STRETCHES, -1)
    cross, own = z.reshape(len(z), *y.shape) @ y.conj().T, (y @ y.conj().T).astype(complex)
    energies = own.diagonal().real + 1e-100
    cross = cross - (cross.trace(0, 1, 2) / energies.sum())[:, None, None] * own
    # Narrow signals are coherent by chance, but as much with the other stretches of `y`.
    in_step = cross.diagonal(0, 1, 2)
    by_chance = np.abs(cross - (in_step / energies)[:, :, None] * own) ** 2
    explained = np.abs(in_step) ** 2 - _CHANCE_MARGIN * by_chance.mean(axis=1)
    # In the signal's pauses, `y` is only what it lets through of other sources.
    return explained @ (1 / np.maximum(energies, energies.mean())) / count
