"""The lengths of a review's window."""

from robustbeam import kernels
from robustbeam.tracking.common import _thresholds as limits


def shortest_window(channels: int) -> int:
    return whole_tiles(max(limits.SHORTEST_WINDOW, limits.WINDOW_A_CHANNEL * channels))


def whole_tiles(snapshots: int) -> int:
    return -(-snapshots // kernels.TILE) * kernels.TILE
