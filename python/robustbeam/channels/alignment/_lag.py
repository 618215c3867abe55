"""By how many samples one channel lags another, in one short stretch of a crowded band.

Both channels are whitened (Carter, Nuttall and Cable, "The smoothed coherence transform",
Proceedings of the IEEE, 1973). Stations in different directions have different phases, which would
line up at some lag by chance. So each piece of the band is correlated alone, and counts by how many
of its bins agree. A spur, which fits every lag, has only a few.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustbeam.arrays import MAX_DELAY

Row = Callable[[int, int], np.ndarray]
"""`count` samples of one channel from `start` on, with zeros where it has none."""

SHORTEST, LONGEST = 1 << 10, 1 << 14  # stretch

_BANDS = 32  # No piece is wider than one, so a peak is at least this many samples wide.
_STEP = _BANDS // 4  # samples between the lags of a search, which loses 5% of a peak at most
_NEAR = np.arange(-_BANDS, _BANDS + 0.5, 0.5)  # Channels in step differ by half a sample too.
_CELLS = 512  # across the band. At those lags, the phase holds still within one.
_TURNS = np.exp(2j * np.pi * np.outer(np.arange(_CELLS) / _CELLS, _NEAR)).astype(np.complex64)
_GROUP = 32  # bins, whose mean power whitens them
_LIMIT = 3.0  # times the RMS. Unlimited, any two impulses would fit some lag perfectly.
_OVER_THE_FLOOR = 1.5  # times the lower quartile: the most that noise gives a group
_FLAT_WEIGHT = 0.1  # of a group at the noise floor, since a signal may lie under the noise
# Noise gives a piece a score of about 1. Less the first, all add up to the second once in 1e8 lags.
_NOISE_SCORE, _BEYOND_CHANCE = 4.0, 35.0
_MOST_LOSS = 0.3  # of what a lag gains. Echoes and overlapping sources favour one only in places.
# Two sources that overlap can turn the phase by up to half a turn across them, as a lag does.
_LEAST_TURNS = 0.5
_AS_HIGH = 0.9  # Of peaks within this ratio, the nearest is taken.
_RIVAL = 0.2  # of a peak's height. Where chance makes peaks, the second highest has more.
_INCOMPARABLY = 10.0  # A lag that correlates so much better is believed, though the signal repeats.
_SHARP = 0.2  # The coherent share of the band that shows a lag to the sample.
_TIE_BREAK = 1.25  # Well over the scatter of a running sum, and well under two.


class Fit(NamedTuple):
    """How well the channels agree once a `lag` is taken out."""

    lag: int
    peak: float  # the lag that the typical piece shows, if that is near
    scores: np.ndarray  # of the pieces: half the number of bins that are coherent
    share: float  # of the band that those are

    @property
    def is_exact(self) -> bool:
        return self.share >= _SHARP

    def evidence(self, rival: np.ndarray | float = 0.0) -> float:
        """By how much its scores exceed those, beyond the noise in each."""
        return float(np.maximum(self.scores - rival - _NOISE_SCORE, 0).sum())

    def beats(self, other: "Fit") -> bool:
        gains, apart = self.scores - other.scores, abs(self.peak - other.lag)
        return (
            self.evidence(other.scores if apart > _BANDS else 0) > _BEYOND_CHANCE
            and min(apart, apart * self.share / _LEAST_TURNS) >= 1
            and -gains[gains < 0].sum() < _MOST_LOSS * gains.sum()
        )


class ReferenceStretch:
    """Up to `length` samples of the `reference` channel from `start` on, to compare others with."""

    def __init__(self, reference: Row, start: int, length: int) -> None:
        present = _span(reference(start, length))
        self.start, count = start + present.start, present.stop - present.start
        self.x = x = cleaned(reference(self.start, max(1 << count.bit_length() - 1, SHORTEST)))
        self.weights = weights = _occupancy(x)
        is_edge = np.diff(weights.repeat(_CELLS // len(weights)) > 1 / 2, prepend=False)
        self.pieces = np.flatnonzero(is_edge | (np.arange(_CELLS) % (_CELLS // _BANDS) == 0))
        self.whitened = functools.cache(lambda size: _whitened(x, len(x) // 4, size, len(weights)))


class Probe:
    """Compares a stretch of the reference with the `other` channel."""

    def __init__(self, reference: ReferenceStretch, other: Row) -> None:
        self._reference, self._row, self._length = reference, other, len(reference.x)
        self._fits: dict[int, Fit] = {}

    def find(self, known: int) -> Fit | None:
        """The lag, which is `known` unless it plainly is not. None if the stretch does not tell."""
        if 2 * np.count_nonzero(self._other(known)) < self._length:  # At an end of the recording.
            return None
        new = old = self.fit(known)
        # The search costs most of the time, and is needless where most signals fit already.
        if old.evidence() < _BEYOND_CHANCE or old.share < np.mean(self._reference.weights**2) / 2:
            new = self.fit(self._search(known))
        new = self.fit(round(self.fit(round(new.peak)).peak))
        if new.beats(old) and not self._has_rival(new, known):
            return new
        return old if old.evidence() > _BEYOND_CHANCE else None

    def choose(self, first: int, second: int) -> int | None:
        """Which of two lags the channel has here, if the stretch tells them apart."""
        one, other = self.fit(first), self.fit(second)
        return first if one.beats(other) else second if other.beats(one) else None

    def fit(self, lag: int) -> Fit:
        return self._fits.get(lag) or self._fits.setdefault(lag, self._fit(lag))

    def _fit(self, lag: int) -> Fit:
        cells, pieces = self._cross(lag, self._length).reshape(_CELLS, -1), self._reference.pieces
        sums = np.add.reduceat(cells.sum(axis=1, keepdims=True) * _TURNS, pieces)
        squares = np.add.reduceat(np.sum(np.abs(cells) ** 2, axis=1, keepdims=True), pieces)
        curves = np.abs(sums) ** 2 / (squares + 1e-30)
        peaks, votes = _NEAR[curves.argmax(axis=1)], curves.max(axis=1) ** 2
        order, scores = np.argsort(peaks), curves[:, len(_NEAR) // 2]
        median = peaks[order][np.searchsorted(np.cumsum(votes[order]), votes.sum() / 2)]
        return Fit(lag, lag + float(median), scores, 2 * float(scores.sum()) / self._length)

    def _search(self, known: int, beyond: int = 0) -> int:
        """The lag of the correlation's peak, at least `beyond` samples from the `known` one."""
        from scipy import fft

        reach = min(MAX_DELAY, 2 * self._length)
        cross = self._cross(known - reach, self._length + 2 * reach).reshape(_BANDS, -1)
        lags = np.arange(-reach, reach + 1, _STEP)
        sums = fft.ifft(cross, cross.size // _STEP)[:, : len(lags)]
        scores = 1 / (np.sum(np.abs(cross) ** 2, axis=1) + 1e-30) @ np.abs(sums) ** 2
        scores[np.abs(lags) < beyond] = 0
        # A signal that repeats, as a sweep does, has many. The true one fits the rest too.
        lags = lags[scores >= _AS_HIGH * scores.max()]
        return known + int(lags[np.abs(lags).argmin()])

    def _has_rival(self, new: Fit, known: int) -> bool:
        """Whether another lag fits nearly as well, as with a radar's frames or by chance."""
        if abs(new.lag - known) < _BANDS:
            return False
        x, other = self._reference.x, self._other(new.lag)
        now = abs(np.vdot(x, other))
        is_plain = 2 * now > np.linalg.norm(x) * np.linalg.norm(other)
        if is_plain and now > _INCOMPARABLY * abs(np.vdot(x, self._other(known))):
            return False
        rival = self.fit(self._search(new.lag, _CELLS))
        return bool(np.sum(rival.scores - 1) - _BEYOND_CHANCE > _RIVAL * np.sum(new.scores - 1))

    def _cross(self, lag: int, size: int) -> np.ndarray:
        """The whitened and weighted cross-spectrum with `size` of the other channel's samples."""
        x, weights = self._reference.whitened(size), self._reference.weights[:, None]
        return (
            _whitened(self._other(lag, size), self._length // 4, size, len(x)) * x.conj() * weights
        )

    def _other(self, lag: int, size: int | None = None) -> np.ndarray:
        return cleaned(self._row(self._reference.start + lag, size or self._length))


def turning_point(reference: Row, other: Row, span: range, before: int, after: int) -> int:
    """The sample at which one lag gives way to the other: where the two fit best together."""
    from scipy import fft

    size = -(-len(span) // SHORTEST) * SHORTEST

    def running_sums(start: int, lag: int) -> np.ndarray:
        rows = cleaned(np.array([reference(start, size), other(start + lag, size)]))
        gains = np.sqrt(_occupancy(rows[0]))[:, None]
        spectra = (gains * _whitened(row, SHORTEST // 4, size, len(gains)) for row in rows)
        x, y = (fft.ifft(spectrum.reshape(_BANDS, -1)) for spectrum in spectra)
        return np.cumsum(x.conj() * y, axis=1)

    # What the other channel lost has no match in it, so the new lag starts that much later.
    early = running_sums(span.start, before)
    late = running_sums(span.start + max(before - after, 0), after)
    # Samples that it repeats fit either lag. The tie goes to the later place.
    bias = _TIE_BREAK if after - before > _BANDS else 1
    fits = bias * np.abs(early) + np.abs(late[:, -1:] - late)
    return span.start + _BANDS * int(fits.sum(axis=0).argmax())


def cleaned(x: np.ndarray) -> np.ndarray:
    """Rows without bad samples or DC offsets. Zeros stand for no samples, and stay zeros."""
    x = np.where(np.isfinite(x), x, 0).astype(complex)
    present = x != 0
    mean = x.sum(axis=-1, keepdims=True) / np.maximum(present.sum(axis=-1, keepdims=True), 1)
    return np.subtract(x, mean, out=x, where=present)


def _span(x: np.ndarray) -> slice:
    """From the first sample that is not zero to the last."""
    return slice(int((x != 0).argmax()), len(x) - int((x[::-1] != 0).argmax()))


def _spectrum(x: np.ndarray, fade: int, size: int) -> np.ndarray:
    """With faded ends. Whitening would make a strong station's cut-off the loudest thing."""
    from scipy import fft  # It keeps single precision, but is too slow to import for `--help`.

    x = (x / (np.abs(x).max() or 1)).astype(np.complex64)
    present = x[_span(x)]
    fade = min(fade, len(present) // 2)
    rise = np.sin(np.linspace(0, np.pi / 2, fade, dtype=np.float32)) ** 2
    present[:fade] *= rise
    present[::-1][:fade] *= rise
    return fft.fft(x, size)


def _whitened(x: np.ndarray, fade: int, size: int, groups: int) -> np.ndarray:
    """(groups, size / groups) bins, with a mean power of 1 in each group before it is limited."""
    from scipy import fft

    spectrum = _spectrum(x, fade, size).reshape(groups, -1)
    spectrum /= np.sqrt(np.mean(np.abs(spectrum) ** 2, axis=1, keepdims=True) + 1e-30)
    white = fft.ifft(spectrum.ravel())
    white /= np.maximum(np.abs(white) * (len(x) ** 0.5 / _LIMIT), 1)
    return fft.fft(white).reshape(groups, -1)


def _occupancy(x: np.ndarray) -> np.ndarray:
    """A weight for each group of bins: the share of its power that is over the noise floor."""
    power = np.mean(np.abs(_spectrum(x, len(x), len(x))).reshape(-1, _GROUP) ** 2, axis=1)
    return np.maximum(
        1 - _OVER_THE_FLOOR * np.quantile(power, 0.25) / (power + 1e-30), _FLAT_WEIGHT
    )
