"""Pieces of signals: one source over a stretch of bins in which its signature holds still.

A stretch is halved until as many fixed signatures explain it as its fullest bin has sources. So a
band may hold more sources than there are antennas, and a wide signal may turn across it.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustbeam.channels.scanning._bins import Bins, runs
from robustbeam.channels.scanning._excerpts import Excerpts
from robustbeam.channels.scanning._unmixing import Unmixed, unmix
from robustbeam.estimation import BINS_ALIKE, Eigen

# The (M, A) unit steering vectors at a bin of the survey, or None without a geometry.
SteeringAt = Callable[[float], np.ndarray | None]

_UNEXPLAINED = 0.1  # of a bin's faintest source: what the signatures may leave over
_CROSSTALK = 0.02  # between two separated sources in a bin, as a share of its squared power
_CHANCE = 8.0  # times the variance that a finite number of snapshots gives
_VALLEY_DB = 10.0  # A dip this deep may part two stations.


@dataclass(frozen=True, eq=False)
class Piece:
    """Positions are in bins of the survey."""

    start: int
    power: np.ndarray  # (n,) in each bin, summed over the antennas
    signature: np.ndarray  # (M,) unit
    weights: np.ndarray  # (M,) pass it with gain 1, and null the others there
    doubt: np.ndarray  # (M, M) the covariance of the signature's error along stronger sources
    scatter: float  # the share of the signature that is noise
    snr: float  # in its best bin, with all antennas
    width: int  # of the bins in which it was found; 0 for a burst
    time_on: float | None = None  # of a station that takes turns, by the frames that have it

    @property
    def stop(self) -> int:
        return self.start + len(self.power)

    @property
    def middle(self) -> float:
        return self.start + float(np.average(np.arange(len(self.power)) + 0.5, weights=self.power))

    def beside(self, bins: Bins) -> "Piece":
        """This piece, if it was found in what the sources of `bins` leave: unsure along those."""
        part = slice(self.start, self.stop)
        vectors = np.linalg.eigh(bins.sources[part])[1][:, :, ::-1]
        hidden = vectors * (np.arange(len(self.doubt)) < bins.counts[part, None, None])
        covered = np.einsum("f,fmk,fnk->mn", self.power / self.power.sum(), hidden, hidden.conj())
        # Only what hides most of it counts.
        shares, axes = np.linalg.eigh(covered)
        axes = axes[:, shares > 0.5]
        return replace(self, doubt=self.doubt + axes @ axes.conj().T)


def valleys(power: np.ndarray) -> np.ndarray:
    """Where a spectrum dips deeply enough to part two stations."""
    from scipy import signal

    return signal.find_peaks(-10 * np.log10(power), prominence=_VALLEY_DB)[0]


def find_pieces(bins: Bins, excerpts: Excerpts, steering: SteeringAt) -> Iterator[Piece]:
    for run in runs(bins.counts > 0):
        # Two sources may differ only at their bands' edges. What is found there is handed on.
        waiting, known = [run], np.zeros((bins.noise.shape[1], 0))
        while waiting:
            start, stop = waiting.pop()
            stretch, size = _Stretch(bins, start, stop), stop - start
            if size == 1 or stretch.is_spanned():
                found = stretch.unmixed(excerpts, steering, known)
                if size == 1 or stretch.is_explained_by(found):
                    known = found.responses
                    yield from stretch.pieces(found)
                    continue
            # At the emptiest bin near the middle, so that an overlap stays whole with its edges.
            cuts = np.arange(start + max(1, size // 4), stop - max(1, size // 4) + 1)
            cut = cuts[np.argmin(bins.counts[cuts] + np.abs(cuts - (start + stop) / 2) / size)]
            waiting += [(cut, stop), (start, cut)]


class _Stretch:
    """Neighbouring bins."""

    def __init__(self, bins: Bins, start: int, stop: int) -> None:
        self._bins, self._start, self._stop = bins, start * bins.width, stop * bins.width
        self._sources, self._noise = bins.sources[start:stop], bins.noise[start:stop].mean(axis=1)
        self._counts, self._faintest = bins.counts[start:stop], bins.faintest[start:stop]
        self._count = int(self._counts.max())
        self._eigen = Eigen.of(self._sources.mean(axis=0))

    def is_spanned(self) -> bool:
        """Whether every bin's sources lie in one subspace."""
        rest = self._eigen.vectors[:, self._count :]
        outside = np.sum((rest @ rest.conj().T).conj() * self._sources, axis=(1, 2)).real
        chance = _CHANCE * self._counts * len(rest) / self._bins.snapshots
        allowed = _UNEXPLAINED * self._faintest + chance * (1 + 1 / self._faintest)
        return bool(np.all(outside <= allowed * self._noise))

    def unmixed(self, excerpts: Excerpts, steering: SteeringAt, known: np.ndarray) -> Unmixed:
        basis = self._eigen.vectors[:, : self._count]
        signals = basis * np.sqrt(self._eigen.values[: self._count])
        if self._count == 1:
            return Unmixed(signals, np.zeros((1, 1)))
        samples = excerpts.mixed(self._start, self._stop, basis.conj().T)
        return unmix(signals, samples, known, steering((self._start + self._stop) / 2))

    def is_explained_by(self, found: Unmixed) -> bool:
        """Whether the sources are uncorrelated in every bin."""
        rows = np.linalg.pinv(found.responses)
        outputs = rows @ self._sources @ rows.conj().T
        powers = np.einsum("fkk->fk", outputs).real
        noisy = powers + np.outer(self._noise, np.sum(np.abs(rows) ** 2, axis=1))
        # In a bin with fewer sources, one that is not counted may hide in the noise.
        hidden = (_outer(noisy) - _outer(powers)) * (self._counts < self._count)[:, None, None]
        allowed = _CROSSTALK * powers.sum(axis=1)[:, None, None] ** 2 + hidden
        allowed += _CHANCE * _outer(noisy) / self._bins.snapshots
        return not np.triu(np.abs(outputs) ** 2 > allowed, 1).any()

    def pieces(self, found: Unmixed) -> Iterator[Piece]:
        """Each bin goes to as many sources as it has, those with the best SNR there."""
        signatures, doubts = zip(*map(found.signature, range(self._count)), strict=True)
        rows = np.linalg.pinv(found.responses)
        rows /= np.einsum("km,km->k", rows, signatures)[:, None]
        powers = np.einsum("km,fmn,kn->kf", rows, self._sources, rows.conj()).real
        noises = np.outer(np.sum(np.abs(rows) ** 2, axis=1), self._noise)
        is_there = np.argsort(-powers / noises, axis=0).argsort(axis=0) < self._counts
        for k, power in enumerate(np.maximum(powers, 1e-6 * self._noise)):
            for start, stop in runs(is_there[k]):
                dips = start + valleys((power + noises[k])[start:stop])
                for part in itertools.starmap(slice, itertools.pairwise([start, *dips, stop])):
                    yield self._piece(part, power[part], signatures[k], rows[k].conj(), doubts[k])

    def _piece(
        self,
        part: slice,
        power: np.ndarray,
        signature: np.ndarray,
        weights: np.ndarray,
        doubt: np.ndarray,
    ) -> Piece:
        snr, lone, width = power / self._noise[part], self._counts[part] == 1, self._bins.width
        scatter = self._scatter(snr)
        # Where it is alone, its signature needs no separating.
        if lone.any() and (alone := self._scatter(snr[lone])) <= scatter + doubt.trace().real:
            signature = Eigen.of(self._sources[part][lone].sum(axis=0)).vectors[:, 0]
            doubt, scatter = 0 * doubt, alone
        start = self._start + part.start * width
        return Piece(
            start, power.repeat(width), signature, weights, doubt, scatter, snr.max(), width
        )

    def _scatter(self, snr: np.ndarray) -> float:
        independent = max(1, len(snr) / (BINS_ALIKE if self._bins.width == 1 else 1))
        others, mean = self._sources.shape[1] - 1, snr.mean()
        return others * (1 + 1 / mean) / (mean * self._bins.snapshots * independent)


def _outer(powers: np.ndarray) -> np.ndarray:
    return powers[:, :, None] * powers[:, None]
