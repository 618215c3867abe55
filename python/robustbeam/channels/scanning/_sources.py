"""Sources: pieces that follow on from one another across the band."""

import functools
import itertools
import operator
from collections.abc import Sequence

import numpy as np

from robustbeam.channels.scanning._pieces import Piece, valleys
from robustbeam.estimation import MAIN_LOBE_BINS, Eigen, occupied_band

OTHER_SOURCE = 0.25  # The squared sine between two signatures that are plainly different.
CLEAR_SNR = 10.0  # Above this, one bin gives a signature and a power well.
_TRUSTED = 0.1  # of a source's highest density: fainter pieces' signatures may be its leakage


class Source:
    """Pieces that belong together. Positions are in bins."""

    def __init__(self, pieces: Sequence[Piece], carrier: Piece | None = None) -> None:
        """A `carrier` is constant. It adds to the power, but does not narrow the band."""
        self.carrier = carrier
        self.pieces = sorted(pieces, key=lambda piece: piece.start)
        self.start, self.stop = self.pieces[0].start, max(piece.stop for piece in pieces)
        self.power = np.zeros(self.stop - self.start)
        for piece in pieces:
            self.power[piece.start - self.start : piece.stop - self.start] += piece.power
        constant = carrier.power.sum() if carrier and carrier not in pieces else 0
        self.total = float(self.power.sum() + constant)
        self.low, self.high = (self.start + edge for edge in occupied_band(self.power))
        self.snr = max(piece.snr for piece in pieces)
        self.main = max(pieces, key=lambda piece: piece.power.sum())

    @functools.cached_property
    def trusted(self) -> list[Piece]:
        """The pieces whose signatures are best known."""
        best = max(piece.power.max() for piece in self.pieces)
        return [p for p in self.pieces if p.power.max() > _TRUSTED * best]

    def is_whole(self, bins: int) -> bool:
        """Whether it is as wide as a tone. Anything narrower is a splinter of another signal."""
        width = np.count_nonzero(self.power > _TRUSTED**2 * self.power.max())
        return width >= min(MAIN_LOBE_BINS, bins)

    def gap(self, other: "Source", shift: int = 0) -> int:
        """The bins between the two, with the other shifted. It is negative if they overlap."""
        return max(self.start - other.stop - shift, other.start + shift - self.stop)

    def nearest(self, position: float) -> Piece:
        return min(self.trusted, key=lambda p: max(p.start - position, position - p.stop))

    def weights(self, start: int, stop: int) -> np.ndarray:
        """(bins, M) that pass it, and null the others in each bin."""
        bins = np.arange(start, stop)
        outside = [np.maximum(piece.start - bins, bins + 1 - piece.stop) for piece in self.pieces]
        return np.array([piece.weights for piece in self.pieces])[np.argmin(outside, axis=0)]


def mismatch(first: Piece, second: Piece, tolerance: float) -> float:
    """The squared sine between two signatures, without the directions in which they are unsure."""
    a, b, doubt = first.signature, second.signature, first.doubt + second.doubt
    if doubt.any():
        metric = Eigen.of(np.eye(len(a)) + doubt * (10 / tolerance)).whitener
        a, b = metric @ a, metric @ b
    return 1 - abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real


def chained(pieces: Sequence[Piece]) -> list[Source]:
    """Join the pieces that the halving of a stretch has cut apart."""
    chains: list[list[Piece]] = []
    by_start = operator.attrgetter("start")
    for start, group in itertools.groupby(sorted(pieces, key=by_start), by_start):
        starting, ending = list(group), [chain for chain in chains if chain[-1].stop == start]
        pairs = itertools.product(ending, starting)
        for chain, piece in sorted(pairs, key=lambda pair: _turn(pair[0][-1], pair[1])):
            if piece in starting and chain[-1].stop == start and _turn(chain[-1], piece) < 1:
                chain.append(piece)
                starting.remove(piece)
        chains += [[piece] for piece in starting]
    return [Source(part) for chain in chains for part in _cut_at_valleys(chain)]


def _cut_at_valleys(chain: list[Piece]) -> list[list[Piece]]:
    """A stretch is often halved between two stations, and then neither half sees the valley."""
    power = np.concatenate([piece.power for piece in chain])
    noise = np.median([piece.power.max() / piece.snr for piece in chain])
    dips = chain[0].start + valleys(power + noise)
    cuts = [k for k in range(1, len(chain)) if np.any(abs(dips - chain[k].start) <= MAIN_LOBE_BINS)]
    return [chain[first:last] for first, last in itertools.pairwise([0, *cuts, len(chain)])]


def _turn(before: Piece, after: Piece) -> float:
    """Below 1 if one goes on in the other. A clear signal cannot end abruptly, so may turn far."""
    if before.width != after.width:
        return np.inf
    snr = min(p.power[end] / p.power.max() * p.snr for p, end in ((before, -1), (after, 0)))
    return mismatch(before, after, OTHER_SOURCE) / (1 if snr > CLEAR_SNR else OTHER_SOURCE)
