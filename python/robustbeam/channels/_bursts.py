"""Bursts too rare to show in the covariance of the whole time, found in the excerpts."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from robustbeam.channels._bins import Bins, runs, split_bins
from robustbeam.channels._excerpts import FRAMES_A_BLOCK, Excerpts
from robustbeam.channels._pieces import Piece, SteeringAt, Stretch
from robustbeam.estimation import BINS_ALIKE, FRAMES_ALIKE

# Frames and bins of the patches in which energy is looked for, the smallest first.
_PATCHES = ((1, 4), (FRAMES_A_BLOCK, 4), (1, 16), (FRAMES_A_BLOCK, 16), (1, 64), (1, 256))
_FALSE_ALARMS = 1e-8  # for each patch. Its channels must then be coherent too.
_LEAST_RISE = 1.5  # over the usual power there


def find_bursts(
    covariances: np.ndarray, bins: Bins, excerpts: Excerpts, steering: SteeringAt
) -> Iterator[Piece]:
    """What stands out, now and then, beside the sources of `bins`."""
    if excerpts.bins < 4 or not len(excerpts.spectra):
        return
    root = np.sqrt(bins.noise)
    scale = root[:, :, None] * root[:, None]
    values, vectors = np.linalg.eigh(covariances / scale)
    free = len(root.T) - bins.counts
    is_free = np.arange(len(root.T)) < free[:, None]
    # Rows that whiten what the known sources leave, and the columns that undo it.
    usual = np.sqrt(np.maximum(values, 1))[:, None]
    rows = (vectors * is_free[:, None] / (usual * root[:, :, None])).conj().swapaxes(1, 2)
    rows = rows.astype(np.complex64)
    sums, cells = np.zeros_like(covariances), np.zeros(len(covariances))
    for block in range(len(excerpts.spectra)):
        white = rows @ excerpts.frames(block)
        hot = _hot_cells(np.sum(white.real**2 + white.imag**2, axis=1).T, free)
        where = np.flatnonzero(hot.any(axis=0))
        chosen = white[where] * hot.T[where, None]
        sums[where] += chosen @ chosen.conj().swapaxes(1, 2)
        cells += hot.sum(axis=0)
    # The directions of the known sources get plain noise, so that they count for nothing.
    sums += cells[:, None, None] * ~is_free[:, None] * np.eye(len(root.T))
    sums = vectors @ sums @ vectors.conj().swapaxes(1, 2) * scale
    for start, stop in runs(cells > 0):
        part = slice(start, stop)
        total, noise = cells[part].sum(), bins.noise[part].mean(axis=0, keepdims=True)
        # A few cells do not fill all dimensions, so the noise is added to give them their floor.
        mean = sums[part].sum(axis=0, keepdims=True) / total + np.diag(noise[0])
        found, _ = split_bins(mean, noise, max(total / BINS_ALIKE, 1))
        if not found.counts[0]:
            continue
        stretch = Stretch(found, 0, 1)
        nothing = dataclasses.replace(excerpts, spectra=excerpts.spectra[:0])
        there = functools.partial(_steering_at, steering, (start + stop) / 2)
        for piece in stretch.pieces(stretch.unmixed(nothing, there)):
            w = piece.weights
            power = (sums[part] @ w @ w.conj()).real - cells[part] * (
                bins.noise[part] @ abs(w) ** 2
            )
            power = np.maximum(power, 1e-6 * piece.power[0]) * excerpts.share / FRAMES_A_BLOCK
            yield dataclasses.replace(piece, start=start, power=power, width=0)


def _steering_at(steering: SteeringAt, position: float, _: float) -> np.ndarray | None:
    return steering(position)


def _hot_cells(energy: np.ndarray, free: np.ndarray) -> np.ndarray:
    """(T, F) where `energy` is more than the (F,) `free` dimensions of unit noise explain."""
    from scipy import ndimage, special

    hot = np.zeros(energy.shape, bool)
    most = int(free.max())
    for frames, width in _PATCHES:
        if width > energy.shape[1]:
            continue
        # What a smaller patch has found must not set off the larger ones round it.
        rest = np.where(hot, free, energy)
        mean = ndimage.uniform_filter1d(rest if frames == 1 else rest.mean(axis=0)[None], width)
        usual = ndimage.uniform_filter1d(free.astype(float), width)
        independent = max(1, frames / FRAMES_ALIKE) * width / BINS_ALIKE
        terms = independent * np.arange(1, most + 2)
        limits = np.maximum(special.gammainccinv(terms, _FALSE_ALARMS) / terms, _LEAST_RISE)
        over = mean > np.maximum(usual, 1) * limits[np.maximum(usual.astype(int), 1) - 1]
        if over.any():
            hot |= ndimage.maximum_filter1d(over, width // 2 + 1)
    return hot
