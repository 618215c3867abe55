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
from robustbeam.channels.scanning._unmixing import Unmixing, unmix
from robustbeam.estimation import BINS_ALIKE, Eigen

# The (M, A) unit steering vectors at a bin of the survey, or None without a geometry.
SteeringAt = Callable[[float], np.ndarray | None]

_UNEXPLAINED = 0.1  # of a bin's faintest source: what the signatures may leave over
_CROSSTALK = 0.02  # between two separated sources in a bin, as a share of its squared power
_CHANCE = 8.0  # times the variance that a finite number of snapshots gives
_MOST_SAMPLES = 1 << 14  # for the statistics in time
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

    def scaled(self, gains: np.ndarray) -> "Piece":
        """As channels with these (M,) `gains` would have it."""
        size = np.linalg.norm(self.signature * gains)
        scale = gains / size
        power, doubt = self.power * size**2, self.doubt * np.outer(scale, scale)
        return replace(self, power=power, signature=self.signature * scale, doubt=doubt)

    def beside(self, bins: Bins) -> "Piece":
        """This piece, if it was found in what the sources of `bins` leave: unsure along those."""
        part = slice(self.start, self.stop)
        vectors = np.linalg.eigh(bins.sources[part])[1][:, :, ::-1]
        hidden = vectors * (np.arange(len(self.doubt)) < bins.counts[part, None, None])
        covered = np.einsum("f,fmk,fnk->mn", self.power / self.power.sum(), hidden, hidden.conj())
        # Only what hides most of it counts, and not what is its own stronger part.
        shares, axes = np.linalg.eigh(covered)
        axes = axes[:, (shares > 0.5) & (np.abs(self.signature.conj() @ axes) ** 2 < 0.5)]
        return replace(self, doubt=self.doubt + axes @ axes.conj().T)


def valleys(power: np.ndarray) -> np.ndarray:
    """Where a spectrum dips deeply enough to part two stations."""
    from scipy import signal

    return signal.find_peaks(-10 * np.log10(power), prominence=_VALLEY_DB)[0]


def find_pieces(bins: Bins, excerpts: Excerpts, steering: SteeringAt) -> Iterator[Piece]:
    parts = sorted(_halved(bins, excerpts, steering), key=lambda part: part[0].start)
    # Two sources may differ only at their bands' edges. What is found there is handed inwards.
    for order in (range(len(parts)), range(len(parts))[::-1]):
        for source, target in itertools.pairwise(order):
            (beside, known), (stretch, found) = parts[source], parts[target]
            touches = beside.stop == stretch.start or beside.start == stretch.stop
            if touches and known.is_settled and not found.is_settled:
                again = stretch.unmixed(excerpts, steering, beside.unscaled(known.signatures))
                parts[target] = stretch, again
    for stretch, found in parts:
        yield from stretch.pieces(found)


def _halved(
    bins: Bins, excerpts: Excerpts, steering: SteeringAt
) -> Iterator[tuple["Stretch", Unmixing]]:
    waiting = runs(bins.counts > 0)
    while waiting:
        start, stop = waiting.pop()
        stretch = Stretch(bins, start, stop)
        last = stop - start < 2
        if last or stretch.is_spanned():
            found = stretch.unmixed(excerpts, steering)
            if last or stretch.is_explained_by(found):
                yield stretch, found
                continue
        # At the emptiest bin near the middle, so that an overlap stays whole with its edges.
        size = stop - start
        cuts = np.arange(start + max(1, size // 4), stop - max(1, size // 4) + 1)
        cut = cuts[np.argmin(bins.counts[cuts] + np.abs(cuts - (start + stop) / 2) / size)]
        waiting += [(start, cut), (cut, stop)]


class Stretch:
    """Neighbouring bins, with the channels scaled so that their noise there is 1."""

    def __init__(self, bins: Bins, start: int, stop: int) -> None:
        self._bins, self.start, self.stop = bins, start * bins.width, stop * bins.width
        noise = bins.noise[start:stop]
        self._root = np.sqrt(np.exp(np.log(noise).mean(axis=0)))
        self._noise = np.mean(noise / self._root**2, axis=1)
        self._sources = bins.sources[start:stop] / np.outer(self._root, self._root)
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

    def unscaled(self, signatures: np.ndarray) -> np.ndarray:
        return signatures * self._root[:, None]

    def unmixed(
        self, excerpts: Excerpts, steering: SteeringAt, known: np.ndarray | None = None
    ) -> Unmixing:
        """`known` is (M, J): the signatures of sources in the bins beside."""
        count, values = self._count, self._eigen.values
        whitener = self._eigen.whitener[:count]
        if count == 1:
            return Unmixing(whitener, self._eigen.vectors[:, :1], 0 * self._sources[:1], True)

        def scaled_steering() -> np.ndarray | None:
            found = steering((self.start + self.stop) / 2)
            return None if found is None else _unit(found / self._root[:, None])

        rows = whitener / (self._root * np.sqrt(self.stop - self.start))
        return unmix(
            self._eigen.vectors[:, :count] * np.sqrt(values[:count]),
            whitener @ self._sources @ whitener.conj().T,
            self._snapshots(len(self._counts)),
            excerpts.mixed(self.start, self.stop, rows, _MOST_SAMPLES),
            scaled_steering,
            None if known is None else _unit(known / self._root[:, None]),
        )

    def is_explained_by(self, found: Unmixing) -> bool:
        """Whether the sources are uncorrelated in every bin."""
        if self._count == 1:
            return True
        outputs = found.rows @ self._sources @ found.rows.conj().T
        powers = np.einsum("fkk->fk", outputs).real
        noise = np.outer(self._noise, np.sum(np.abs(found.rows) ** 2, axis=1))
        allowed = (
            _CROSSTALK * powers.sum(axis=1)[:, None, None] ** 2
            + _CHANCE * _outer(powers + noise) / self._bins.snapshots
            + _outer(powers + noise)
            - _outer(powers + noise * (self._counts == self._count)[:, None])
        )
        return not np.triu(np.abs(outputs) ** 2 > allowed, 1).any()

    def pieces(self, found: Unmixing) -> Iterator[Piece]:
        rows = found.rows / np.einsum("km,mk->k", found.rows, found.signatures)[:, None]
        for k, power in enumerate(self._powers(rows).T):
            noise = self._noise * np.sum(np.abs(rows[k]) ** 2)
            for start, stop in runs(power > 0):
                dips = start + valleys((power + noise)[start:stop])
                for first, last in itertools.pairwise([start, *dips, stop]):
                    yield self._piece(slice(first, last), power, rows[k], found, k)

    def _powers(self, rows: np.ndarray) -> np.ndarray:
        """(F, K). Each bin goes to as many sources as it has, those with the best SNR there."""
        powers = np.einsum("km,fmn,kn->fk", rows, self._sources, rows.conj()).real
        ranks = np.argsort(-powers / np.sum(np.abs(rows) ** 2, axis=1)).argsort()
        return np.maximum(powers, 1e-6 * self._noise[:, None]) * (ranks < self._counts[:, None])

    def _piece(
        self, part: slice, power: np.ndarray, row: np.ndarray, found: Unmixing, k: int
    ) -> Piece:
        power, noise = power[part], self._noise[part]
        signature, doubt = found.signatures[:, k], found.doubts[k]
        scatter = self._scatter(power / noise)
        # Where it is alone, its signature needs no separating.
        lone = self._counts[part] == 1
        if lone.any():
            alone = self._scatter((power / noise)[lone])
            if alone <= scatter + doubt.trace().real:
                signature = Eigen.of(self._sources[part][lone].sum(axis=0)).vectors[:, 0]
                doubt, scatter = 0 * doubt, alone
                if self._count == 1:
                    row = signature.conj()
                    power = np.einsum("fmm->f", self._sources[part]).real
        width, snr = self._bins.width, float(np.max(power / noise))
        weights = row.conj() * np.linalg.norm(signature * self._root) / self._root
        start, power = self.start + part.start * width, power.repeat(width)
        piece = Piece(start, power, signature, weights, doubt, scatter, snr, width)
        return piece.scaled(self._root)

    def _scatter(self, snr: np.ndarray) -> float:
        mean = snr.mean()
        return (len(self._root) - 1) * (1 + 1 / mean) / (mean * self._snapshots(len(snr)))

    def _snapshots(self, bins: int) -> float:
        return self._bins.snapshots * max(1, bins / (BINS_ALIKE if self._bins.width == 1 else 1))


def _outer(powers: np.ndarray) -> np.ndarray:
    return powers[:, :, None] * powers[:, None]


def _unit(columns: np.ndarray) -> np.ndarray:
    return columns / np.linalg.norm(columns, axis=0)
