"""By how many samples one channel lags another, in one short stretch of a crowded band.

The peak of a cross-correlation does not show that by itself. Stations in different directions
have different phases, which line up at some lag by chance, and a spur or a DC offset fits every
lag. So the peak (Knapp and Carter, IEEE Trans. ASSP 24(4), 1976) only proposes a lag. It is judged
by the coherence in each frequency bin, and refined by the slope of the phase within each station
(Piersol, "Time delay estimation using phase data", IEEE Trans. ASSP 29(3), 1981).
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustbeam.arrays import MAX_DELAY

Row = Callable[[int, int], np.ndarray]
"""`count` samples of one channel from `start` on, with zeros where it has none."""

SHORTEST, LONGEST = 1 << 10, 1 << 14  # stretch

_SEGMENTS = 32  # in a stretch, not counting those that overlap them
# A bin's evidence is its log-likelihood ratio, which passes this by chance once in 1e5.
CHANCE = 12.0
_MOST_COHERENCE = 0.999  # Above this, it shows only the window and the rounding.
_SPUR_COHERENCE = 0.3  # of a bin with itself later, against its coherence with the other channel
_CLEARLY_BETTER, _LEAST_EVIDENCE = 1.5, 30.0
_PIECE_BINS = 16  # A wider station is cut up, so that a neighbour's edge spoils only one piece.
_LEAKED_BINS = 5  # by which the window widens a station
_SURE = 4.0  # standard errors
_AGREEING = 0.7  # The share of the pieces that must show the slope. Echoes give each its own.
# Two sources that overlap can turn the phase by up to half a turn across them, as a lag does.
_LEAST_TURNS = 0.5
_LEAST_LAG = 0.75  # Channels that are in step still differ by a fraction of a sample.
# Shares of the band: too much to fit a lag by chance, and enough to show it to the sample.
_BROAD, _SHARP = 0.04, 0.2
_REFINEMENTS = 5
# A signal under the noise shows in no bin, but only as a peak. That must be this many times the
# correlation's usual power, and lie further out, and stand higher, than stations line up by chance.
_CLEAR_PEAK, _CHANCE_LAGS, _OVER_CHANCE = 40.0, 64, 4.0
_OCCUPIED = 3.0  # times the noise floor
_FLAT_WEIGHT = 0.1  # of a bin at the noise floor, in the search
_TIE_BREAK = 1.25  # Well over the scatter of a running sum, and well under two.
_AS_HIGH, _PEAKS_TRIED, _AS_GOOD = 0.3, 12, 0.98  # Of peaks that fit as well, the nearest is taken.
_REPEATED = 0.3  # A bin's coherence with itself a period later, over that with the other channel.
_NOT_REPEATED = 0.15  # The share of a lag's evidence that the other bins must then bring.
# Correlations of the whole band. Echoes from several directions have less than one source.
_UNRELATED, _ALIKE, _ONE_SOURCE = 0.05, 0.5, 0.9


class Fit(NamedTuple):
    """How well the channels agree once a `lag` is taken out."""

    lag: int
    evidence: float = 0.0
    rest: float = 0.0  # The lag that remains, by the phase's slope,
    doubt: float = np.inf  # and its standard error.
    width: float = 0.0  # The share of the band that is coherent.
    with_spurs: float = 0.0  # The evidence with theirs, which a true lag cannot lose.

    def beats(self, other: "Fit") -> bool:
        gain = self.evidence - _CLEARLY_BETTER * other.evidence
        return gain > _LEAST_EVIDENCE and self.with_spurs - other.with_spurs > gain / 2

    def rules_out(self, lag: int) -> bool:
        """Whether the slope shows that the channel does not lag by `lag`."""
        off = abs(self.lag + self.rest - lag)
        return off > max(_SURE * self.doubt, _LEAST_LAG) and off * self.width >= _LEAST_TURNS

    @property
    def is_broad(self) -> bool:
        return self.width >= _BROAD

    @property
    def is_exact(self) -> bool:
        return self.doubt < _LEAST_LAG / 2 and self.width >= _SHARP


class Probe:
    """Compares `length` samples of `reference` from `start` on with the `other` channel.

    The length is a power of two, or a multiple of a sixteenth of the next lower one.
    """

    def __init__(self, reference: Row, other: Row, start: int, length: int) -> None:
        self.start, self.length = start, length
        self._reference, self._other = reference, other
        self._bins = 1 << ((length // _SEGMENTS).bit_length() - 1)
        self._x = _cleaned(reference(start, length))
        self._spectra = self._short_spectra(self._x)
        power = _power(self._spectra).mean(axis=0)
        self._power = np.maximum(power, 1e-7 * power.mean() or 1)
        self._floor = np.quantile(self._power, 0.25)
        self._fits: dict[int, Fit] = {}
        # What is still coherent with itself some segments later is a spur, and tells no lag.
        self._spurs = _power(_coherence(self._spectra[:-7], self._spectra[7:])[0])

    def find(self, known: int) -> Fit | None:
        """The lag, which is `known` unless it plainly is not. None if the stretch does not tell."""
        if not self._is_recorded(known):
            return None
        found = self._best_fit(known)
        if found and found.lag != known and self._is_mere_repetition(found, known):
            return None
        return found

    def _best_fit(self, known: int) -> Fit | None:
        near = self.fit(known)
        if near.rules_out(known) and (refined := self._refined(near)).rules_out(known):
            near = refined if not near.beats(refined) else near
        # The search costs most of the time, and is needless where most signals fit already.
        occupied = np.mean(self._power > _OCCUPIED * self._floor)
        if near.width < (occupied / 2 if occupied > 2 * _LEAKED_BINS / self._bins else 0.5):
            peak = self._search(known)
            far = self._refined(self.fit(peak))
            turns = abs(far.lag - known) * max(far.width, 1 / self._bins)
            if far.beats(near) and turns >= _LEAST_TURNS and self._is_confirmed(far, known):
                return far._replace(lag=peak) if abs(far.lag - peak) <= far.doubt else far
            if self._stands_out(peak, known) and self._is_confirmed(Fit(peak), known):
                return Fit(peak, _LEAST_EVIDENCE, 0.0, 1.0)
        return near if near.evidence > _LEAST_EVIDENCE or self._stands_out(known, None) else None

    def choose(self, first: int, second: int) -> int | None:
        """Which of two lags the channel has here, if the stretch tells them apart."""
        if not (self._is_recorded(first) and self._is_recorded(second)):
            return next((lag for lag in (first, second) if self.fit(lag).is_broad), None)
        for lag, rival in ((first, second), (second, first)):
            fit = self.fit(lag)
            if fit.beats(self.fit(rival)) or (fit.rules_out(rival) and not fit.rules_out(lag)):
                return lag
        for lag, rival in ((first, second), (second, first)):
            if self._stands_out(lag, rival):
                return lag
        return None

    def turning_point(self, before: int, after: int) -> int:
        """The sample at which one lag gives way to the other: where the two fit best together."""
        # What the other channel lost has no match in it, so the new lag starts that much later.
        lost = max(before - after, 0)
        early = self._running_sum(before)
        late = Probe(self._reference, self._other, self.start + lost, self.length)
        rest = (sums := late._running_sum(after))[-1] - sums
        # Samples that it repeats fit either lag. The tie goes to the later place.
        bias = _TIE_BREAK if after - before > self._bins else 1
        return self.start + int(np.argmax(bias * np.abs(early) + np.abs(rest)))

    def fit(self, lag: int) -> Fit:
        if lag not in self._fits:
            coherence, count = _coherence(self._spectra, self._short_spectra(self._shifted(lag)))
            squared = np.minimum(_power(coherence), _MOST_COHERENCE)
            evidence = -np.log1p(-squared) * (count - 1) - CHANCE
            used = (evidence > 0) & (self._spurs < _SPUR_COHERENCE * squared)
            total = float(np.maximum(evidence, 0).sum())
            self._fits[lag] = Fit(lag, with_spurs=total)
            if used.any():
                rest, doubt = _slope(coherence, used, 2 * count * squared / (1 - squared))
                width = max(int(used.sum()) - _LEAKED_BINS, 0) / self._bins
                self._fits[lag] = Fit(lag, float(evidence[used].sum()), rest, doubt, width, total)
        return self._fits[lag]

    def _is_mere_repetition(self, found: Fit, known: int) -> bool:
        """Frames that repeat, as a radar's do, fit many lags, and moving echoes favour some.

        So a lag counts only if something shows it that does not repeat, or if the `known` one
        plainly does not fit.
        """
        likeness, before = self._likeness(found.lag), self._likeness(known)
        if likeness > _ALIKE and before < _UNRELATED:
            return False
        is_near = abs(found.lag - known) < _CHANCE_LAGS and found.is_exact
        if is_near and likeness > _ONE_SOURCE and 1 - before > 2 * (1 - likeness):
            return False
        itself = Probe(self._reference, self._reference, self.start, self.length)
        (own, _), (_, old), (squared, new) = (
            itself._in_bins(itself._period()),
            self._in_bins(known),
            self._in_bins(found.lag),
        )
        repeats = own > _REPEATED * squared
        gain = np.sum((new - old)[~repeats])
        return bool(new[repeats].sum() > new.sum() / 2 and gain < _NOT_REPEATED * new.sum())

    def _in_bins(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's squared coherence and evidence, from the samples that both have."""
        coherence, count = _coherence(*map(self._short_spectra, self._shared(lag)))
        squared = np.minimum(_power(coherence), _MOST_COHERENCE)
        return squared, np.maximum(-np.log1p(-squared) * (count - 1) - CHANCE, 0)

    def _likeness(self, lag: int) -> float:
        """The correlation of the whole band, with a `lag` taken out."""
        x, other = self._shared(lag)
        return float(abs(np.vdot(x, other)) / (np.linalg.norm(x) * np.linalg.norm(other) or 1))

    def _shared(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        other = self._shifted(lag)
        return self._x * (other != 0), other * (self._x != 0)

    def _period(self) -> int:
        """The lag, of over a segment either way, at which the correlation peaks."""
        lags, power = self._correlation(0, spurs=True)
        return int(lags[np.argmax(power * (np.abs(lags) > self._bins))])

    def _is_confirmed(self, fit: Fit, known: int) -> bool:
        """One narrow station may be like itself at some lag by chance, but not time after time."""
        starts = (self.start + step * self.length for step in (1, -1, 2, -2))
        beside = (Probe(self._reference, self._other, start, self.length) for start in starts)
        agreeing = (probe for probe in beside if probe.choose(fit.lag, known) == fit.lag)
        return fit.is_broad or len(list(itertools.islice(agreeing, 2))) == 2

    def _refined(self, fit: Fit) -> Fit:
        """The window flattens a narrow station's slope, so it takes a few steps."""
        for _ in range(_REFINEMENTS):
            if abs(fit.rest) <= max(fit.doubt, 0.5):
                break
            fit = self.fit(fit.lag + round(fit.rest))
        return fit

    def _correlation(self, known: int, spurs: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The lags around `known`, and the whitened correlation's power at each."""
        reach = min(MAX_DELAY, 2 * self.length)
        size = self.length + 2 * reach
        product = self._transform(_cleaned(self._other(self.start + known - reach, size)))
        product *= self._weights(size, spurs)
        np.conjugate(product, out=product)  # In place, as these are the largest arrays.
        product *= self._transform(self._x, size)
        lags = known + np.arange(-reach, reach + 1)
        return lags, _power(np.fft.fft(product)[: len(lags)])

    def _search(self, known: int) -> int:
        """The lag of the correlation's peak."""
        tried, power = self._correlation(known)
        peaks = [int(power.argmax())]
        if power[peaks[0]] > _CLEAR_PEAK * np.median(power[::16]):
            # A signal that repeats, as a sweep does, has many. The true one fits the rest too.
            blocks = power[:-1].reshape(-1, self._bins)
            tops = blocks.argmax(axis=1) + self._bins * np.arange(len(blocks))
            tops = tops[power[tops] > _AS_HIGH * power[peaks[0]]]
            peaks = [*tops[np.argsort(np.abs(tried[tops] - known))][:_PEAKS_TRIED].tolist(), *peaks]
        lags = tried[peaks].tolist()
        best = max(self.fit(lag).evidence for lag in lags)
        if best < _LEAST_EVIDENCE:
            return lags[-1]
        return next(lag for lag in lags if self.fit(lag).evidence >= _AS_GOOD * best)

    def _stands_out(self, lag: int, rival: int | None) -> bool:
        if rival is not None and abs(lag - rival) <= _CHANCE_LAGS:
            return False
        height = self._height(lag, 1)
        return height > _CLEAR_PEAK and (
            rival is None or height > _OVER_CHANCE * self._height(rival, _CHANCE_LAGS)
        )

    def _height(self, lag: int, within: int) -> float:
        """The whitened correlation's greatest power near a lag, over its usual power."""
        product = self._transform(self._shifted(lag)) * self._transform(self._x).conj()
        power = _power(np.fft.ifft(product * self._weights(self.length)))
        power = np.roll(power, _CHANCE_LAGS)
        near, far = power[_CHANCE_LAGS - within :][: 2 * within + 1], power[2 * _CHANCE_LAGS :]
        # The mean for noise, but more where a symbol clock gathers the power on some lags.
        usual = np.sum(far**2) / (2 * far.sum() or 1)
        return float(near.max() / (usual or np.inf))

    def _weights(self, size: int, spurs: bool = False) -> np.ndarray:
        """For each of `size` bins: whitening, with less say for mere noise and none for spurs."""
        weights = np.maximum(1 - self._floor / self._power, _FLAT_WEIGHT) / self._power
        weights *= spurs | (self._spurs < _SPUR_COHERENCE)
        return np.roll(weights.repeat(size // self._bins), -(size // self._bins // 2))

    def _running_sum(self, lag: int) -> np.ndarray:
        """Of the whitened channels' product."""
        gain = np.sqrt(self._weights(self.length))
        x, other = (np.fft.ifft(self._transform(z) * gain) for z in (self._x, self._shifted(lag)))
        return np.cumsum(x.conj() * other)

    def _transform(self, x: np.ndarray, size: int | None = None) -> np.ndarray:
        """With faded ends. Whitening would make a strong station's cut-off the loudest thing."""
        present = x != 0
        x = x.copy() if x is self._x else x
        fade = _window(self._bins)[: self._bins // 2]
        for end in (x[present.argmax() :], x[::-1][present[::-1].argmax() :]):
            end[: len(fade)] *= fade[: len(end)]
        return np.fft.fft(x, size)

    def _is_recorded(self, lag: int) -> bool:
        """Whether the other channel has samples for most of the reference's, at this lag."""
        return 2 * np.count_nonzero(self._shifted(lag) * self._x) > np.count_nonzero(self._x)

    def _shifted(self, lag: int) -> np.ndarray:
        return _cleaned(self._other(self.start + lag, self.length))

    def _short_spectra(self, x: np.ndarray) -> np.ndarray:
        segments = np.lib.stride_tricks.sliding_window_view(x, self._bins)[:: self._bins // 2]
        return np.fft.fft(segments * _window(self._bins))


@functools.cache
def _window(size: int) -> np.ndarray:
    return np.blackman(size + 1)[:-1]


def _power(x: np.ndarray) -> np.ndarray:
    return x.real**2 + x.imag**2


def _cleaned(x: np.ndarray) -> np.ndarray:
    """Without bad samples or the DC offset. Zeros stand for no samples, and stay zeros."""
    x = np.where(np.isfinite(x), x, 0).astype(complex)
    present = x != 0
    return np.subtract(x, x.sum() / max(np.count_nonzero(present), 1), out=x, where=present)


def _coherence(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (K, F) spectra, for each bin; and how many segments count, as a burst fills only a few."""
    powers = _power(first), _power(second)
    total = np.maximum(powers[0].sum(axis=0) * powers[1].sum(axis=0), 1e-300)
    count = np.minimum(total / np.maximum((powers[0] * powers[1]).sum(axis=0), 1e-300), len(first))
    return (second * first.conj()).sum(axis=0) / np.sqrt(total), count


def _slope(coherence: np.ndarray, used: np.ndarray, precision: np.ndarray) -> tuple[float, float]:
    """The lag that the phase shows, and its standard error: the median over pieces of stations."""
    bins = np.flatnonzero(used)
    run_starts = np.maximum.accumulate(np.where(np.diff(bins, prepend=-2) > 1, bins, 0))
    piece = np.cumsum((bins - run_starts) % _PIECE_BINS == 0) - 1
    # Neighbouring bins share their noise, so each counts for less than one.
    weights, phases = precision[bins] / 3, np.unwrap(np.angle(coherence[bins]))

    def total(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(piece, weights * values)

    turns = -2 * np.pi / len(used) * bins
    turns, phases = (each - (total(each) / total(1.0))[piece] for each in (turns, phases))
    sizes = np.bincount(piece)
    spread = np.maximum(total(turns**2), 1e-30)
    lags = total(turns * phases) / spread
    misfit = total((phases - lags[piece] * turns) ** 2) / np.maximum(sizes - 2, 1)
    lags, precisions = lags[sizes > 2], (spread / np.maximum(misfit, 1))[sizes > 2]
    if not len(lags):
        return 0.0, np.inf
    # A strong station must not outvote all the others.
    votes = np.minimum(precisions, 4 * np.median(precisions))
    order = np.argsort(lags)
    lag = lags[order][np.searchsorted(np.cumsum(votes[order]), votes.sum() / 2)]
    agreeing = np.abs(lags - lag) <= np.maximum(3 / np.sqrt(precisions), max(abs(lag), 1) / 3)
    if votes[agreeing].sum() < _AGREEING * votes.sum():
        return 0.0, np.inf
    lag = np.average(lags[agreeing], weights=votes[agreeing])
    scatter = np.average((lags - lag)[agreeing] ** 2, weights=votes[agreeing]) / agreeing.sum()
    return float(lag), float(np.sqrt(max(scatter, 1 / votes[agreeing].sum())))
