"""Sources: pieces that follow on from one another across the band."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from robustbeam.channels.scanning._pieces import Piece, valleys
from robustbeam.estimation import MAIN_LOBE_BINS, Eigen, occupied_band

OTHER_SOURCE = 0.25  # The squared sine between two signatures that are plainly different.
CLEAR_SNR = 10.0  # Above this, one bin gives a signature and a power well.
_LARGEST_STEP = 30.0  # in a signal's power, from one bin to the next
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

    @functools.cached_property
    def trusted(self) -> list[Piece]:
        """The pieces whose signatures are best known."""
        best = max(piece.power.max() for piece in self.pieces)
        return [p for p in self.pieces if p.power.max() > _TRUSTED * best]

    def is_whole(self, bins: int) -> bool:
        """Whether it is as wide as a tone. Anything narrower is a splinter of another signal."""
        width = np.count_nonzero(self.power > _TRUSTED**2 * self.power.max())
        return width >= min(MAIN_LOBE_BINS, bins)

    def nearest(self, position: float) -> Piece:
        return min(self.trusted, key=lambda p: max(p.start - position, position - p.stop))

    def weights(self, start: int, stop: int) -> np.ndarray:
        """(bins, M) that pass it, and null the others in each bin."""
        pieces = [piece for piece in self.pieces if piece.power.sum() > 1e-4 * self.total]
        bins = np.arange(start, stop)
        outside = [np.maximum(piece.start - bins, bins + 1 - piece.stop) for piece in pieces]
        return np.array([piece.weights for piece in pieces])[np.argmin(outside, axis=0)]


def mismatch(first: Piece, second: Piece, tolerance: float) -> float:
    """The squared sine between two signatures, without the directions in which they are unsure."""
    a, b, doubt = first.signature, second.signature, first.doubt + second.doubt
    if doubt.any():
        metric = Eigen.of(np.eye(len(a)) + doubt * (10 / tolerance)).whitener
        a, b = metric @ a, metric @ b
    return 1 - abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real


def chained(pieces: Sequence[Piece]) -> list[Source]:
    """Join the pieces that the halving of a stretch has cut apart."""
    ending: dict[tuple[int, int], list[list[Piece]]] = {}
    chains: list[list[Piece]] = []
    in_order = sorted(pieces, key=lambda piece: (piece.start, piece.width))
    for place, group in itertools.groupby(in_order, lambda piece: (piece.start, piece.width)):
        starting, open_chains = list(group), ending.pop(place, [])
        pairs = sorted(
            (_discontinuity(chain[-1], piece), i, j)
            for i, chain in enumerate(open_chains)
            for j, piece in enumerate(starting)
        )
        continued: dict[int, int] = {}
        for distance, i, j in pairs:
            if distance < 1 and j not in continued and i not in continued.values():
                continued[j] = i
        for j, piece in enumerate(starting):
            if j in continued:
                chain = open_chains[continued[j]]
            else:
                chains.append(chain := [])
            chain.append(piece)
            ending.setdefault((piece.stop, piece.width), []).append(chain)
    return [Source(part) for chain in chains for part in _cut_at_valleys(chain)]


def _cut_at_valleys(chain: list[Piece]) -> list[list[Piece]]:
    """A stretch is often halved between two stations, and then neither half sees the valley."""
    power = np.concatenate([piece.power for piece in chain])
    noise = np.median([piece.power.max() / piece.snr for piece in chain])
    dips = chain[0].start + valleys(power + noise)
    cuts = [k for k in range(1, len(chain)) if np.any(abs(dips - chain[k].start) <= MAIN_LOBE_BINS)]
    return [chain[first:last] for first, last in itertools.pairwise([0, *cuts, len(chain)])]


def _discontinuity(before: Piece, after: Piece) -> float:
    """Below 1 if one goes on in the other. A clear signal cannot end abruptly, so may turn."""
    ends = np.array([before.power[-1], after.power[0]])
    snr = min(end / p.power.max() * p.snr for end, p in zip(ends, (before, after), strict=True))
    step = abs(np.log(ends[0] / ends[1])) / np.log(_LARGEST_STEP)
    turn = mismatch(before, after, OTHER_SOURCE)
    return min(turn / OTHER_SOURCE, np.hypot(turn, step) if snr > CLEAR_SNR else np.inf)
