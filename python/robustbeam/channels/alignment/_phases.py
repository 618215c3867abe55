"""Channels that are in step but not in phase: I and Q are swapped, or the phase jumps.

Both show in each channel's coherence with a reference channel, in a few wide bands. A source that
moves or takes turns with another changes the phases too, but only in its own bands.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustbeam.channels.alignment._lag import cleaned
from robustbeam.channels.alignment._steps import Reader, choose_reference

_STRETCHES, _MOST_SAMPLES = 48, 1 << 19  # of all stretches and channels
_SEGMENTS, _FEWEST_BANDS, _MOST_BANDS = 32, 4, 64  # in a stretch
_CHANCE = 12.0  # A band's evidence is its log-likelihood ratio, which passes this once in 1e5.
_MOST_COHERENCE = 0.999  # Real signals are no steadier than that.
_MIRRORED, _LEAST_EVIDENCE = 4.0, 100.0  # The mirror image's evidence over the channel's own.

_SIDE, _SHORTEST_SIDE = 3, 2  # stretches on either side of a jump
_LEAST_JUMP = np.radians(20)  # The beamformers absorb less.
_SAME_PHASE, _SURE = np.radians(6), 3.0  # or so many standard errors
_ABRUPT = 7.0  # A jump over the scatter on each side. A steady drift has 4 to 6.
_AGREEING = 0.7  # The share of the bands that must turn alike.
_LEAKED_BANDS = 2  # Any signal fills as many.
_SAME_LEVEL, _SAME_SOURCE = 4.0, 1.6  # ratios of power, for any band and for a lone signal
_OTHER_SIGNAL = np.radians(30)


class Jump(NamedTuple):
    """Near sample `at`, some channels' phases turn against that of the `reference`."""

    at: int
    reference: int
    degrees: dict[int, int]
    is_sure: bool  # Otherwise there is only one signal, which may have changed its direction.

    def __str__(self) -> str:
        turns = ", and ".join(
            f"of channel {channel} {'jumps ' * (not index)}by {degrees}°"
            for index, (channel, degrees) in enumerate(self.degrees.items())
        )
        if len(self.degrees) > 2:
            most = max(map(abs, self.degrees.values()))
            turns = f"of each of {len(self.degrees)} channels jumps by up to {most}°"
        doubt = "" if self.is_sure else ", unless the signal's direction changes there"
        return (
            f"the phase {turns} near sample {self.at:,} (against channel {self.reference}){doubt}"
        )


class _Bands(NamedTuple):
    """Sums over some `segments`, of shape (M, F): cross-spectra with the reference, and powers."""

    cross: np.ndarray
    power: np.ndarray
    reference_power: np.ndarray
    segments: int

    @property
    def coherence(self) -> np.ndarray:
        squared = np.abs(self.cross) ** 2 / np.maximum(self.power * self.reference_power, 1e-300)
        return np.minimum(squared, _MOST_COHERENCE)

    @property
    def evidence(self) -> np.ndarray:
        return np.maximum(-np.log1p(-self.coherence) * (self.segments - 1) - _CHANCE, 0)

    @property
    def variance(self) -> np.ndarray:
        """Of the phase."""
        return (1 - self.coherence) / np.maximum(2 * self.segments * self.coherence, 1e-30)


class Comparison:
    """Of the channels' phases, in stretches that are spread over a `part` of a recording."""

    def __init__(self, read: Reader, part: range) -> None:
        self._read, self._channels = read, len(read(part.start, 1))
        count = min(_STRETCHES, len(part) // (_SEGMENTS * _FEWEST_BANDS)) * (self._channels > 1)
        longest = max(_MOST_SAMPLES // self._channels // _STRETCHES, _SEGMENTS * _FEWEST_BANDS)
        self._length = min(len(part) // max(count, 1), longest)
        self._bands = min(self._length // _SEGMENTS, _MOST_BANDS)
        self._starts = np.linspace(part.start, part.stop - self._length, count).astype(int).tolist()
        self._stretches = [cleaned(self._read(start, self._length)) for start in self._starts]
        self._reference = choose_reference(np.hstack(self._stretches)) if count else 0

    def swapped(self) -> list[int]:
        """The fewest channels that share with the others only the mirror images of signals."""
        if not self._stretches:
            return []
        plain, mirrored = (
            _pooled([self._measure(x, is_mirrored) for x in self._stretches]).evidence.sum(axis=1)
            for is_mirrored in (False, True)
        )
        odd = mirrored > _MIRRORED * plain + _LEAST_EVIDENCE
        usual = ~odd & (plain > _LEAST_EVIDENCE)
        usual[self._reference] = True
        return np.flatnonzero(odd if odd.sum() <= usual.sum() else usual).tolist()

    def jumps(self) -> list[Jump]:
        measured = [self._measure(x) for x in self._stretches]
        heard = [k for k, bands in enumerate(measured) if bands.evidence.any()]
        jumps, free_from = [], 0
        for k in range(_SHORTEST_SIDE, len(heard) - _SHORTEST_SIDE):
            # The stretch in the middle may have the jump in it.
            early, late = heard[max(k - _SIDE, 0) : k], heard[k + 1 : k + 1 + _SIDE]
            before, after = ([measured[index] for index in side] for side in (early, late))
            if k < free_from or not (found := _turns(before, after, self._reference)):
                continue
            turns, template, is_sure = found
            # Talkers take turns, with a pause between. Among many antennas, one that is alone in
            # its band explains a change of all phases better than a fault does.
            if is_sure or (self._channels == 2 and late[-1] - early[0] == len(early) + len(late)):
                at = self._locate(self._starts[early[-1]], self._starts[late[0]], template)
                jumps.append(_against_the_most(at, turns, self._reference, is_sure))
            free_from = k + _SIDE
        return jumps if len(jumps) == 1 else [jump for jump in jumps if jump.is_sure]

    def _spectra(self, x: np.ndarray) -> np.ndarray:
        segments = x[:, : x.shape[1] // self._bands * self._bands].reshape(len(x), -1, self._bands)
        return np.fft.fft(segments * np.hanning(self._bands + 2)[1:-1])

    def _measure(self, x: np.ndarray, is_mirrored: bool = False) -> _Bands:
        spectra = self._spectra(x)
        reference = spectra[self._reference]
        if is_mirrored:
            spectra = self._spectra(x.conj())
        cross = np.sum(spectra * reference.conj(), axis=1)
        cross[self._reference] = 0
        power, its_own = (np.sum(np.abs(each) ** 2, axis=-2) for each in (spectra, reference))
        return _Bands(cross, power, its_own, len(reference))

    def _locate(self, first: int, last: int, template: np.ndarray) -> int:
        """Between two stretches, where the cross-spectra cease to be like the `template`."""
        while True:
            count = min(-(-(last - first) // self._length) + 1, _STRETCHES // 4)
            starts = np.linspace(first, last, count).astype(int)
            stretches = (cleaned(self._read(start, self._length)) for start in starts.tolist())
            spectra = np.array([self._spectra(x) for x in stretches])
            cross = spectra * spectra[:, self._reference, None].conj()
            scores = np.einsum("kmsf,mf->ks", cross, template.conj()).real
            k, segment = np.unravel_index(np.cumsum(scores).argmax(), scores.shape)
            if starts[1] - starts[0] <= self._length:
                return int(starts[k] + (segment + 1) * self._bands)
            first, last = int(starts[max(k - 1, 0)]), int(starts[min(k + 1, count - 1)])


def _pooled(parts: Sequence[_Bands]) -> _Bands:
    return _Bands._make(map(sum, zip(*parts, strict=True)))


def _turns(
    early: list[_Bands], late: list[_Bands], reference: int
) -> tuple[np.ndarray, np.ndarray, bool] | None:
    """If all signals turn alike and at once: each channel's turn, or NaN if it hears none; what
    tells the (M, F) cross-spectra before from those after; and whether that must be a fault."""
    before, after = _pooled(early), _pooled(late)
    levels = [np.maximum(side.reference_power / side.segments, 1e-300) for side in (before, after)]
    change = np.abs(np.log(levels[1]) - np.log(levels[0]))
    used = (before.evidence > 0) & (after.evidence > 0) & (change < np.log(_SAME_LEVEL))
    errors = np.maximum(_SURE * np.sqrt(before.variance + after.variance), _SAME_PHASE)
    weights, phases = used / errors**2, np.angle(before.cross)
    each = np.angle(after.cross) - phases
    turns = np.angle(np.sum(weights * np.exp(1j * each), axis=1))
    if not (turned := np.abs(turns) > _LEAST_JUMP).any():
        return None
    agrees = used & (_apart(each, turns[:, None]) < errors)
    stays = used & ~agrees & (_apart(each, 0) < errors) & (errors < np.abs(turns[:, None]) / 2)
    is_alike = np.sum(weights * agrees, axis=1) >= _AGREEING * weights.sum(axis=1)
    if not (is_alike & (stays.sum(axis=1) < _LEAKED_BANDS))[turned].all():
        return None
    weights = weights * agrees / np.maximum(np.abs(before.cross), 1e-300)
    old = weights * np.exp(1j * phases)
    for side, expected in ((early, 0), (late, turns)):
        own = np.angle([np.sum(bands.cross * old.conj(), axis=1) for bands in side])
        if (_ABRUPT * _apart(own, expected) > np.abs(turns))[:, turned].any():
            return None

    clear = agrees & turned[:, None] & (errors < _OTHER_SIGNAL / 2)
    are_several = any(
        _apart(row[bands], row[bands, None]).max(initial=0) > 2 * _OTHER_SIGNAL
        for row, bands in zip(phases, clear, strict=True)
    )
    turns[~used.any(axis=1)] = np.nan
    turns[reference] = 0
    # A source that moves may leave one pair as it was, but not most, nor two radios' pairs.
    company = _company(turns)[np.isfinite(turns)]
    is_sure = are_several or 2 * company.max() > len(company) or company.min() > 1
    if not is_sure and np.median(change[agrees.nonzero()[1]]) > np.log(_SAME_SOURCE):
        return None
    return turns, old * (1 - np.exp(1j * np.nan_to_num(turns)))[:, None], bool(is_sure)


def _against_the_most(at: int, turns: np.ndarray, reference: int, is_sure: bool) -> Jump:
    company = _company(turns)
    reference = reference if company[reference] == company.max() else int(company.argmax())
    turns = np.angle(np.exp(1j * np.nan_to_num(turns - turns[reference])))
    turned = np.flatnonzero(np.abs(turns) > _LEAST_JUMP / 2).tolist()
    return Jump(at, reference, {m: round(np.degrees(turns[m])) for m in turned}, is_sure)


def _company(turns: np.ndarray) -> np.ndarray:
    """For each channel, how many turn as it does."""
    return np.sum(_apart(turns, turns[:, None]) < _SAME_PHASE / 2, axis=1)


def _apart(first: np.ndarray, second: np.ndarray | int) -> np.ndarray:
    """In radians, the shorter way round."""
    with np.errstate(invalid="ignore"):
        return np.abs((first - second + np.pi) % (2 * np.pi) - np.pi)
