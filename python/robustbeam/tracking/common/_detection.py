"""Whether an output holds a signal or only the channels' noise and static, and when."""

import numpy as np
from scipy import ndimage

from robustbeam import estimation, kernels
from robustbeam.tracking.common import _thresholds as limits

_BURST_TILES = 5  # A crash of static touches fewer in a row, even behind taps.
_FEWEST_SEGMENTS = 8  # for a spectrum


def holds_signal(y: np.ndarray, most_noise: float, channels: int) -> bool:
    """For (N,) zero-mean samples, of whose power the channels' own noise is at most `most_noise`.

    With few antennas to spare that bound is loose, and then only the output's shape can tell.
    """
    tiles = y[len(y) % kernels.TILE :].reshape(-1, kernels.TILE)
    powers = estimation.block_powers(tiles.ravel(), kernels.TILE)
    # For each tile, the highest level that a burst around it keeps up.
    lasting = ndimage.grey_opening(powers, min(_BURST_TILES, len(powers)), mode="constant")
    if lasting.max() > limits.STRONG * np.median(powers):  # It comes and goes.
        return True
    is_calm = powers <= limits.ALARM_RATIO * lasting  # A noise blanker.
    y = y if is_calm.all() else tiles[is_calm].ravel()
    by_chance = limits.SOURCE_MARGIN * (1 + np.sqrt(channels / len(y))) ** 2
    if powers[is_calm].mean() > by_chance * most_noise:
        return True
    scatter = limits.NOISE_KURTOSIS_SCATTER / np.sqrt(len(y))
    is_steady = estimation.kurtosis(y) < 2 - limits.NOT_NOISE_KURTOSIS - scatter
    if is_steady or len(y) < _FEWEST_SEGMENTS * estimation.BINS:
        return is_steady
    densities = estimation.band_covariances(y[None], len(y))[0].real.ravel()
    floor = estimation.flat_floor(densities, densities.max()) or np.inf
    return densities.max() > limits.STRONG * floor


def when_on(y: np.ndarray) -> np.ndarray | slice:
    """Selects the samples of an (N,) output in which its signal is on, and which were not bad."""
    on = estimation.blocks_on(estimation.block_powers(y, kernels.TILE), limits.GAP_SHARE)
    if on.all() and (y.all() or not y.any()):
        return slice(None)
    return np.repeat(on, kernels.TILE) & (y != 0)
