"""The lengths of a review's window."""

import numpy as np

from robustbeam import kernels
from robustbeam.tracking.common import _thresholds as limits


def shortest_window(channels: int) -> int:
    return whole_tiles(max(limits.SHORTEST_WINDOW, limits.WINDOW_A_CHANNEL * channels))


def whole_tiles(snapshots: int) -> int:
    return -(-snapshots // kernels.TILE) * kernels.TILE


def thinned(x: np.ndarray, most: int) -> np.ndarray:
    """Evenly spread tiles of (M, N) snapshots. An odd stride keeps out of step with most pulses."""
    stride = -(-x.shape[1] // most) | 1
    return x.reshape(len(x), -1, kernels.TILE)[:, ::-stride][:, ::-1].reshape(len(x), -1)
