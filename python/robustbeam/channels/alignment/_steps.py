"""Channels that are out of step: each one's delay, and where in a recording it slips.

It needs 1,024 samples. Up to eight slips of a channel are placed, to some hundred samples. With two
channels, channel 0 is taken as right.

Signals that fill a fifth of the band show a delay to the sample. Narrower ones hide a delay of
under half a cycle of their bandwidth, and those under the noise one of under 64 samples. A signal
that repeats, such as a radar's or a swept jammer, may hide one or put it off by some of its
periods. Strong echoes can put it off by a few samples.
"""

import collections
import functools
import itertools
import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustbeam.channels.alignment._lag import (
    LONGEST,
    SHORTEST,
    Fit,
    Probe,
    ReferenceStretch,
    Row,
    cleaned,
    turning_point,
)

Reader = Callable[[int, int], np.ndarray]
"""The (M, count) samples from `start` on."""

_FEWEST_PROBES = 4
_MOST_SLIPS = 8  # of one channel that are looked for
_SMALL_SLIP = 64  # samples, within which two lags' peaks merge
_CLAUSES_SHOWN = 6


class Slip(NamedTuple):
    """A channel's lag grows `by` so many samples, between the samples `after` and `before`."""

    channel: int
    by: int
    after: int
    before: int


class Steps(NamedTuple):
    """What `find_steps` found. Lags are in samples, against the `reference` channel."""

    reference: int
    delays: tuple[int, ...]  # at the start, and 0 where none could be measured
    slips: tuple[Slip, ...] = ()  # in the order of time
    is_exact: bool = True  # Whether the signals are wide enough to show the very sample.

    def __bool__(self) -> bool:
        return bool(self.slips) or any(self.delays)

    def __str__(self) -> str:
        about = "" if self.is_exact else "about "
        clauses = [
            f"channel {channel} is {about}{_samples(lag)} {'late' if lag > 0 else 'early'}"
            for channel, lag in enumerate(self.delays)
            if lag
        ]
        for channel, by, after, before in self.slips:
            when = f"between samples {after:,} and {before:,}"
            clauses.append(
                f"channel {channel} slips {about}{_samples(by)} {'behind' if by > 0 else 'ahead'} "
                + (f"near sample {after:,}" if after == before else when)
            )
        if len(clauses) > _CLAUSES_SHOWN + 1:
            clauses[_CLAUSES_SHOWN:] = [f"and {len(clauses) - _CLAUSES_SHOWN} more such"]
        return f"{', '.join(clauses)} (against channel {self.reference})"

    @property
    def final_delays(self) -> tuple[int, ...]:
        return tuple(
            lag + sum(slip.by for slip in self.slips if slip.channel == channel)
            for channel, lag in enumerate(self.delays)
        )


def find_steps(read: Reader, part: range, probes: int) -> Steps:
    """Compare the channels at up to so many places in a `part` of a recording.

    The time that it takes does not depend on the part's length.
    """
    length = min(LONGEST, max(SHORTEST, 1 << (len(part) // _FEWEST_PROBES or 1).bit_length() - 1))
    rows = rows_of(read, part)
    if len(part) < SHORTEST or len(rows) < 2:
        return Steps(0, (0,) * len(rows))
    # The outer ones are cut short by the ends, or a slip near one would have no probe to itself.
    count, overhang = min(max(probes, _FEWEST_PROBES), 2 * len(part) // length + 2), 3 * length // 4
    ends = part.start - overhang, part.stop - length + overhang
    starts = np.linspace(*ends, count).astype(int).tolist()
    middle = part.start + (len(part) - length) // 2
    reference = choose_reference(read(middle, length))
    others = (channel for channel in range(len(rows)) if channel != reference)
    tracks = {m: _Track(m, rows[reference], rows[m], length, middle) for m in others}
    for start, track in itertools.product(starts, tracks.values()):  # So files are read forwards.
        track.look(start)

    def within(sample: int) -> int:
        return min(max(sample, part.start), part.stop)

    delays, slips = [0] * len(rows), []
    for channel, track in tracks.items():
        delays[channel], its_slips = track.conclude()
        slips += [s._replace(after=within(s.after), before=within(s.before)) for s in its_slips]
    steps = Steps(reference, tuple(delays), tuple(slips), all(t.is_exact for t in tracks.values()))
    return against_the_most(steps, length)


def share_a_signal(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two (N,) rows have more in common than bare carriers, at any lag within reach."""
    x = np.array([first, second])
    one, other = rows_of(lambda start, count: x[:, start : start + count], range(len(first)))
    return (
        len(first) >= SHORTEST
        and Probe(ReferenceStretch(one, 0, LONGEST), other).find(0) is not None
    )


def rows_of(read: Reader, part: range) -> list[Row]:
    """A reader for each channel, with zeros outside the part. They share what was last read."""
    channels = len(read(part.start, 1))
    window, origin = np.empty((channels, 0), np.complex64), 0

    def row(channel: int, start: int, count: int) -> np.ndarray:
        nonlocal window, origin
        if not origin <= start <= origin + window.shape[1] - count:
            window, origin = np.zeros((channels, count), np.complex64), start
            stop = min(start + count, part.stop)
            for at in range(max(start, part.start), stop, LONGEST):
                piece = read(at, min(LONGEST, stop - at))
                window[:, at - start :][:, : piece.shape[1]] = piece
        return window[channel, start - origin :][:count]

    return [functools.partial(row, channel) for channel in range(channels)]


def choose_reference(x: np.ndarray) -> int:
    """The first of the (M, n) channels that is about as like another as any is."""
    x = cleaned(x)
    levels = np.linalg.norm(x, axis=1)
    x /= np.where(levels > 0, levels, 1)[:, None]
    likeness = np.abs(x @ x.conj().T - np.diag(levels > 0)).max(axis=1)
    return int(np.argmax((likeness >= likeness.max() / 2) & (levels > 0)))


def against_the_most(steps: Steps, nearby: int = 0) -> Steps:
    """Put down to the reference what most of the other channels seem to do at once."""
    channels, slips = range(len(steps.delays)), list(steps.slips)
    for slip in steps.slips:
        alike = [s for s in slips if s.by == slip.by and abs(s.after - slip.after) <= nearby]
        if len({s.channel for s in alike}) > len(channels) / 2:
            others = set(channels) - {s.channel for s in alike}
            slips = [s for s in slips if s not in alike]
            slips += [slip._replace(channel=channel, by=-slip.by) for channel in sorted(others)]
    counts, slipping = collections.Counter(steps.delays), {slip.channel for slip in slips}
    reference = min(
        channels, key=lambda m: (m in slipping, -counts[steps.delays[m]], m != steps.reference)
    )
    delays = tuple(lag - steps.delays[reference] for lag in steps.delays)
    return Steps(reference, delays, tuple(sorted(slips, key=lambda s: s.after)), steps.is_exact)


def _samples(count: int) -> str:
    return f"{abs(count):,} sample{'s' * (abs(count) != 1)}"


class _Track:
    """One channel's lag against the reference, from probe to probe."""

    def __init__(self, channel: int, reference: Row, other: Row, length: int, middle: int) -> None:
        self._channel, self._rows, self._length = channel, (reference, other), length
        self._runs: list[list[tuple[int, Fit]]] = []  # of probes with one lag, and their starts
        # Near an end, the samples that a delay points to may be missing.
        self._expected = fit.lag if (fit := self._probe(middle).find(0)) else 0
        self.is_exact = True

    def look(self, start: int) -> None:
        """A run ends only where each side plainly has its own lag, and not the other's."""
        probe, runs = self._probe(start), self._runs
        old = runs[-1][-1][1].lag if runs else self._expected
        old = 0 if old and not runs and probe.choose(0, old) == 0 else old
        if len(runs) > _MOST_SLIPS or not (fit := probe.find(old)):
            return
        if fit.lag != old or not runs:
            while runs and not self._still_has(*runs[-1][-1], fit.lag):
                runs[-1].pop()
                runs[:] = filter(None, runs)
            runs.append([])
        runs[-1].append((start, fit))

    def conclude(self) -> tuple[int, list[Slip]]:
        """The lag at the start, and the slips."""
        runs = self._runs[:1]
        for run, later in itertools.pairwise(self._runs[1:]):
            # The probes across a small slip show a lag between those on either side.
            low, high = sorted((_typical(runs[-1]), _typical(later)))
            is_short = run[-1][0] - run[0][0] < self._length
            runs += [] if is_short and low < _typical(run) < high < low + _SMALL_SLIP else [run]
        runs += self._runs[1:][-1:]
        lags = [_typical(run) for run in runs]
        self.is_exact = not any(lags) or all(any(fit.is_exact for _, fit in run) for run in runs)
        slips = [
            Slip(self._channel, new - old, *self._locate(early[-1][0], late[0][0], old, new))
            for (early, old), (late, new) in itertools.pairwise(zip(runs, lags, strict=True))
            if new != old
        ]
        return lags[0] if lags else 0, slips

    def _probe(self, start: int) -> Probe:
        return Probe(ReferenceStretch(self._rows[0], start, self._length), self._rows[1])

    def _still_has(self, start: int, fit: Fit, new: int) -> bool:
        is_on_peak = fit.is_exact and abs(fit.peak - fit.lag) < min(abs(new - fit.lag) / 4, 1)
        return is_on_peak or self._probe(start).choose(fit.lag, new) == fit.lag

    def _locate(self, early: int, late: int, old: int, new: int) -> tuple[int, int]:
        """Halve the span between two probes, until it is short or no signal is there to tell."""
        while late - early > 2 * self._length:
            tries = (early + (late - early) * eighths // 8 for eighths in (4, 2, 6, 1, 7))
            told = ((start, self._probe(start).choose(old, new)) for start in tries)
            start, lag = next((each for each in told if each[1] is not None), (0, None))
            if lag is None:
                return early, late + self._length
            early, late = (start, late) if lag == old else (early, start)
        span = range(early - abs(new - old), late + self._length + max(new - old, 0))
        return (at := round(turning_point(*self._rows, span, old, new), -2)), at


def _typical(run: list[tuple[int, Fit]]) -> int:
    """A lag that was only carried over from the probe before has a peak that corrects it."""
    return run[0][1].lag and round(statistics.median(fit.peak for _, fit in run))
