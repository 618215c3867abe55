"""Stations that take turns on a frequency, and outnumber the antennas.

The covariance of the whole time cannot count them, but each is alone in its bursts.
"""

from dataclasses import replace

import numpy as np

from robustbeam.channels.scanning._bins import Bins, bridged, runs, split_bins
from robustbeam.channels.scanning._bursts import find_bursts
from robustbeam.channels.scanning._pieces import Piece
from robustbeam.channels.scanning._survey import Survey
from robustbeam.estimation import Eigen, relative_noise

_LEAST_FALL = 2.0  # in power, between turns. A station that fades or moves stays on.
_MOSTLY = 0.75  # of the bursts' cells must be one steady signature's, or they overlap or fade.
_QUIETEST = 1 / 6  # of the frames show what is there between the turns,
_SMOOTHING_BINS = 17  # and so few need this many bins to make a covariance.


def find_turns(seen: Survey, bins: Bins) -> tuple[list[Piece], np.ndarray, np.ndarray]:
    """The stations, the (F,) bins that they take, and the covariances without them."""
    size, channels = bins.noise.shape
    stations, taken = [], np.zeros(size, bool)
    bands, quiet, free = [], seen.covariances.copy(), channels - bins.counts
    for band, wide in _crowded(bins) if seen.excerpts.regular else []:
        between = _between_turns(seen, band)
        always, left = (Eigen.of(r.mean(axis=0)).values[wide] for r in (quiet[band], between))
        if always > _LEAST_FALL * left:
            bands.append(band)
            quiet[band], free[band] = between, channels
    if not bands:
        return [], taken, seen.covariances
    # So few frames give a rough covariance, of which only the sources and the noise's level count.
    snapshots = _QUIETEST * seen.excerpts.regular * _SMOOTHING_BINS
    rest, _ = split_bins(quiet, relative_noise(quiet, snapshots), snapshots)
    quiet = rest.sources + rest.noise[:, None] * np.eye(channels)
    found, bursts = find_bursts(replace(seen, covariances=quiet), rest.noise, free)
    for band in bands:
        there = [each for each in bursts if each.overlaps(band.start, band.stop)]
        inside = [piece for piece in found if band.start <= piece.middle < band.stop]
        if len(inside) > 1 and sum(b.cells * (b.is_one_source - _MOSTLY) for b in there) > 0:
            stations += inside
            taken[band] = True
    return stations, taken, np.where(taken[:, None, None], quiet, seen.covariances)


def _crowded(bins: Bins) -> list[tuple[slice, int]]:
    """The bands where the antennas can count no more, and how many wider sources each is under."""
    from scipy import ndimage

    (size, channels), level = bins.noise.shape, bins.noise.mean(axis=1)
    # Many stations from all round have nothing in common in the mean, and look like more noise.
    is_risen = level > _LEAST_FALL * ndimage.grey_opening(level, size // 2 + 1)
    counts = bridged(np.where(is_risen, channels, bins.counts))
    wide = ndimage.grey_opening(counts, size // 2 + 1)
    is_full = counts >= np.clip(wide + 2, channels - 1, channels)
    return [(slice(a, b), wide[a:b].min()) for a, b in runs(counts > wide) if is_full[a:b].any()]


def _between_turns(seen: Survey, band: slice) -> np.ndarray:
    """The covariances of a band's quietest frames."""
    from scipy import ndimage

    blocks = range(seen.excerpts.regular)
    frames = np.dstack([seen.excerpts.frames(block)[band].copy() for block in blocks])
    whitener = Eigen.of(seen.covariances[band].mean(axis=0)).whitener.astype(np.complex64)
    energy = np.sum(np.abs(whitener @ frames) ** 2, axis=(0, 1))
    x = frames[:, :, energy <= np.quantile(energy, _QUIETEST)].astype(complex)
    return ndimage.uniform_filter1d(x @ x.conj().swapaxes(1, 2) / x.shape[2], _SMOOTHING_BINS, 0)
