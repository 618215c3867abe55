"""Bursts, which the covariance of the whole time blurs or hides, found in the excerpts.

An energy detector finds them frame by frame, and they are clustered by their signatures.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustbeam.channels.scanning._bins import MARGIN, bridged, coherent_counts, runs
from robustbeam.channels.scanning._excerpts import FRAMES_A_BLOCK, Excerpts
from robustbeam.channels.scanning._impulses import has_impulse
from robustbeam.channels.scanning._pieces import Piece
from robustbeam.channels.scanning._survey import Survey
from robustbeam.estimation import BINS_ALIKE, FRAMES_ALIKE, Eigen

# Frames and bins of the patches in which energy is looked for, the smallest first.
_PATCHES = ((1, 4), (FRAMES_A_BLOCK, 4), (1, 16), (FRAMES_A_BLOCK, 16), (1, 64), (1, 256))
_FALSE_ALARMS = 1e-8  # for each patch. Its channels must then be coherent too.
_OVER_AN_IMPULSE = 10.0  # times its median: what a burst in the same frame must have
_SAME_STATION = 0.01  # of a detection's energy: what may lie off its station's signature
_CHANCE = 8.0  # for each antenna: the energy that noise seldom puts there


@dataclass
class Burst:
    """Whitened cells of the excerpts that have one signature."""

    frames: set[int]
    start: int
    stop: int
    cells: int
    products: np.ndarray  # (M, M) summed over the cells
    excess: np.ndarray  # (n,) the energy in each bin, less the noise

    def add(self, other: "Burst") -> None:
        start, stop = min(self.start, other.start), max(self.stop, other.stop)
        excess = np.zeros(stop - start)
        for each in (self, other):
            excess[each.start - start : each.stop - start] += each.excess
        self.frames, self.cells = self.frames | other.frames, self.cells + other.cells
        self.start, self.stop, self.excess = start, stop, excess
        self.products = self.products + other.products

    def overlaps(self, start: int, stop: int) -> bool:
        return self.start < stop and start < self.stop

    @property
    def is_one_source(self) -> bool:
        """Whether it is no mixture, and its signature stands still."""
        second, first = np.linalg.eigvalsh(self.products)[-2:]
        noise = MARGIN * (np.sqrt(self.cells) + np.sqrt(len(self.products) * BINS_ALIKE)) ** 2
        return second < noise + _SAME_STATION / 3 * first

    def host(self, others: list["Burst"]) -> "Burst | None":
        """The one whose signature fits best, if it leaves little more than noise."""
        near = [each for each in others if each.overlaps(self.start, self.stop)]
        if not near:
            return None
        values, vectors = np.linalg.eigh([each.products for each in (*near, self)])
        theirs, energy, channels = vectors[:-1, :, -1], values[-1, -1], len(self.products)
        along = np.sum(theirs.conj() @ self.products * theirs, axis=1).real
        chance = _CHANCE * channels * (1 + self.cells * channels / max(energy, 1))
        return near[along.argmax()] if along.max() > (1 - _SAME_STATION) * energy - chance else None


def find_bursts(
    seen: Survey, noise: np.ndarray, free: np.ndarray
) -> tuple[list[Piece], list[Burst]]:
    """The stations and their bursts in each bin's (F,) `free` weakest dimensions."""
    if len(noise) == 1:
        return [], []
    root = np.sqrt(noise)[:, :, None]
    values, vectors = np.linalg.eigh(seen.covariances / (root * root.swapaxes(1, 2)))
    # The rows null the known sources and whiten what is left, and the columns undo that.
    kept = vectors * (np.arange(values.shape[1]) < free[:, None, None])
    sizes = np.sqrt(np.maximum(values, 1))[:, None]
    rows = (kept / sizes) @ (vectors / root).conj().swapaxes(1, 2)
    columns = (kept * sizes * root) @ vectors.conj().swapaxes(1, 2)
    bursts = list(_detect(seen, rows.astype(np.complex64), free))
    pieces = [_piece(each, rows, columns, seen.excerpts) for each in _stations(bursts)]
    return [piece for piece in pieces if piece], bursts


def _detect(seen: Survey, rows: np.ndarray, free: np.ndarray) -> Iterator[Burst]:
    """What is more than noise in each frame, behind the (F, M, M) `rows`."""
    for block in range(len(seen.excerpts.spectra)):
        frames = seen.excerpts.frames(block)
        white = rows @ frames
        energy = np.sum(white.real**2 + white.imag**2, axis=1).T
        static = has_impulse(frames.transpose(1, 2, 0)) & (seen.static > 0)
        floors = np.where(static, _OVER_AN_IMPULSE * np.median(energy / free.clip(1), axis=1), 1)
        for frame, hot in enumerate(_hot_cells(energy / floors.clip(1)[:, None], free)):
            for start, stop in runs(bridged(hot)) if hot.any() else []:
                y, excess = white[start:stop, :, frame].astype(complex), energy[frame] - free
                time = block * FRAMES_A_BLOCK + frame
                yield Burst({time}, start, stop, len(y), y.T @ y.conj(), excess[start:stop])


def _stations(bursts: list[Burst]) -> list[Burst]:
    """The clearest bursts come first, and the others join them. A mixture is no new station."""
    stations: list[Burst] = []
    for each in sorted(bursts, key=lambda each: (not each.is_one_source, -each.excess.sum())):
        if host := each.host(stations):
            host.add(each)
        elif each.is_one_source or not any(s.overlaps(each.start, each.stop) for s in stations):
            stations.append(replace(each))
    return stations


def _piece(
    station: Burst, rows: np.ndarray, columns: np.ndarray, excerpts: Excerpts
) -> Piece | None:
    """None unless the channels have it in common."""
    channels, snapshots = rows.shape[1], max(station.cells / BINS_ALIKE, 1)
    # A few cells do not fill all dimensions, so the noise is added to give them their floor.
    mean = station.products / station.cells + np.eye(channels)
    if not coherent_counts(mean[None], snapshots)[0]:
        return None
    eigen, power = Eigen.of(mean), np.maximum(station.excess, 1e-6)
    rows, columns = (np.average(m[station.start : station.stop], 0, power) for m in (rows, columns))
    signature, weights = columns @ eigen.vectors[:, 0], rows.conj().T @ eigen.vectors[:, 0]
    snr, size = eigen.values[0] - 2, np.linalg.norm(signature)
    blocks = np.array([*station.frames]) / FRAMES_A_BLOCK
    regular = np.sum(blocks < excerpts.regular) / max(excerpts.regular, 1)
    time_on = max(regular, len(blocks) * excerpts.share) / FRAMES_A_BLOCK
    return Piece(
        station.start,
        power * size**2 * time_on / len(blocks),
        signature / size,
        weights * size / np.vdot(weights, signature).conj(),
        np.zeros((channels, channels)),
        (channels - 1) * (1 + 1 / snr) / (snr * snapshots),
        snr,
        0,
        time_on,
    )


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
        limits = special.gammainccinv(terms, _FALSE_ALARMS) / terms
        over = mean > np.maximum(usual, 1) * limits[np.maximum(usual.astype(int), 1) - 1]
        if over.any():
            hot |= ndimage.maximum_filter1d(over, width // 2 + 1)
    return hot
