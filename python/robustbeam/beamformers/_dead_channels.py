"""Which channels to leave out."""

import numpy as np

from robustbeam.beamformers._subspace import inverse
from robustbeam.kernels import _batch

_SILENT = 1e-10  # of the typical channel's power
_NOISE_SNAPSHOTS = 256  # needed to tell that a channel shares nothing with the others


def live_channels(x: np.ndarray, newest: int) -> np.ndarray:
    """A mask of the channels worth using, in a window whose `newest` snapshots postdate a change.

    The beam would move onto a channel without signal: no other has so little variance.
    """
    recent = x[:, -min(newest, 4 * _NOISE_SNAPSHOTS + 8 * len(x)) :]
    covariance = _batch.covariance(recent)
    powers = covariance.diagonal().real
    live = powers > _SILENT * np.sort(powers)[len(x) // 2]
    if not live.any():
        return ~live
    # Nothing tells which of two identical channels is the copy, so both go.
    difference = powers[:, None] + powers - 2 * covariance.real
    copies = np.sum(difference <= 1e-13 * powers, axis=1) > 1
    if np.sum(live & ~copies) >= 2:
        live &= ~copies
    if live.sum() >= 3 and recent.shape[1] >= max(_NOISE_SNAPSHOTS, 8 * len(x)):
        live[live] = ~_carries_only_noise(covariance[np.ix_(live, live)], recent.shape[1])
    return live


def _carries_only_noise(covariance: np.ndarray, snapshots: int) -> np.ndarray:
    """Channels that the others cannot predict at all, though most predict each other well."""
    scale = np.sqrt(covariance.diagonal().real)
    correlation = covariance / np.outer(scale, scale) + 1e-9 * np.eye(len(scale))
    predictable = 1 - 1 / inverse(correlation).diagonal().real
    by_chance = 0.02 + 3 * len(scale) / snapshots
    return (predictable < by_chance) & (np.median(predictable) > 0.5 + by_chance / 2)
