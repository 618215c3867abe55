"""Stations that take turns on a frequency, and outnumber the antennas.

The covariance of the whole time cannot count them, but each is alone in its bursts.
"""

from dataclasses import replace
from typing import NamedTuple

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


class _Band(NamedTuple):
    start: int
    stop: int
    wide: int  # how many sources reach across it

    @property
    def skirts(self) -> slice:
        reach = (self.stop - self.start) // 2
        return slice(max(0, self.start - reach), self.stop + reach)

    def power(self, covariances: np.ndarray) -> float:
        """That of the strongest source after the wide ones."""
        return Eigen.of(covariances[self.start : self.stop].mean(axis=0)).values[self.wide]


def find_turns(seen: Survey, bins: Bins) -> tuple[list[Piece], np.ndarray, np.ndarray]:
    """The stations, the (F,) bins that they take, and the covariances without them."""
    size, channels = bins.noise.shape
    stations, taken = [], np.zeros(size, bool)
    bands = _crowded(bins) if seen.excerpts.regular else []
    quiet = _between_turns(seen, bands) if bands else seen.covariances
    bands = [b for b in bands if b.power(seen.covariances) > _LEAST_FALL * b.power(quiet)]
    if not bands:
        return [], taken, seen.covariances
    # So few frames give a rough covariance, of which only the sources and the noise's level count.
    snapshots = _QUIETEST * seen.excerpts.regular * _SMOOTHING_BINS
    rest, _ = split_bins(quiet, relative_noise(quiet, snapshots), snapshots)
    quiet = rest.sources + rest.noise[:, None] * np.eye(channels)
    free = channels - bins.counts
    for band in bands:
        free[band.start : band.stop] = channels
    found, bursts = find_bursts(replace(seen, covariances=quiet), rest.noise, free)
    for band in bands:
        inside = [piece for piece in found if band.start <= piece.middle < band.stop]
        there = [each for each in bursts if each.overlaps(band.start, band.stop)]
        alone = sum(each.cells * (each.is_one_source - _MOSTLY) for each in there)
        if alone > 0 and len(inside) >= bins.counts[band.start : band.stop].max():
            stations += inside
            taken[band.skirts] = True
    return stations, taken, np.where(taken[:, None, None], quiet, seen.covariances)


def _crowded(bins: Bins) -> list[_Band]:
    """The bands where the antennas can count no more, with two or more above any wide source."""
    from scipy import ndimage

    (size, channels), level = bins.noise.shape, bins.noise.mean(axis=1)
    # Many stations from all round have nothing in common in the mean, and look like more noise.
    is_risen = level > _LEAST_FALL * ndimage.grey_opening(level, size // 2 + 1)
    counts = bridged(np.where(is_risen, channels, bins.counts))
    wide = ndimage.grey_opening(counts, size // 2 + 1)
    is_full = counts >= np.clip(wide + 2, channels - 1, channels)
    return [_Band(a, b, wide[a:b].min()) for a, b in runs(counts > wide) if is_full[a:b].any()]


def _between_turns(seen: Survey, bands: list[_Band]) -> np.ndarray:
    """The covariances, with those on each band's skirts taken from its quietest frames."""
    from scipy import ndimage

    rows = {(a, b): Eigen.of(seen.covariances[a:b].mean(axis=0)).whitener for a, b, _ in bands}
    energies = [
        [np.sum(abs(np.tensordot(w, x[a:b], (1, 1))) ** 2, (0, 1)) for (a, b), w in rows.items()]
        for x in map(seen.excerpts.frames, range(seen.excerpts.regular))
    ]
    is_quiet = energies <= np.quantile(energies, _QUIETEST, axis=(0, 2), keepdims=True)
    sums = [np.zeros_like(seen.covariances[band.skirts]) for band in bands]
    for block in np.flatnonzero(is_quiet.any(axis=(1, 2))):
        frames = seen.excerpts.frames(block)
        for total, band, chosen in zip(sums, bands, is_quiet[block], strict=True):
            x = frames[band.skirts, :, chosen].astype(complex)
            total += x @ x.conj().swapaxes(1, 2)
    quiet = seen.covariances.copy()
    for total, band, count in zip(sums, bands, is_quiet.sum(axis=(0, 2)), strict=True):
        quiet[band.skirts] = ndimage.uniform_filter1d(total / count, _SMOOTHING_BINS, axis=0)
    return quiet
