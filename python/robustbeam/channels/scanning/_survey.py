"""One pass over a band, in memory that does not grow: its covariances, and excerpts of it."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from robustbeam import kernels
from robustbeam._errors import RobustbeamError
from robustbeam.channels.alignment._steps import Steps, find_steps
from robustbeam.channels.scanning._excerpts import FRAMES_A_BLOCK, Excerpts, Keeper, block_shape
from robustbeam.channels.scanning._impulses import Impulses
from robustbeam.estimation import (
    FRAMES_ALIKE,
    MAIN_LOBE_BINS,
    frame_hop,
    frame_spectra,
    frame_window,
)

_MOST_BINS = 4096  # 586 Hz each at 2.4 MS/s, or 21 in a 12.5 kHz channel.
_MOST_BINS_TIMES_ANTENNAS = 24576  # Holds the excerpts under 80 MB.
_FEWEST_BINS = 8  # With fewer, the window is no longer one. Shorter input gets a single bin.
# A bin's covariance needs this many frames in all, and for each antenna.
_FEWEST_FRAMES, _FRAMES_AN_ANTENNA = 96, 4
_BATCH_SAMPLES = 1 << 17  # Over all antennas. A batch's spectra then fit in the cache.
_LARGEST_SAMPLE = 1e15  # Beyond this, a power overflows.
_ROUNDING = 1e-15  # of the loudest channel's power: the noise of input that has none
_SILENT = 1e-9  # of the loudest channel's power


@dataclass(frozen=True)
class Survey:
    """What is kept of a band. Bins run from the lowest frequency up, with 0 Hz at F // 2."""

    covariances: np.ndarray  # (F, M, M) of the live channels, without `constant`
    snapshots: float  # independent ones in each bin
    constant: np.ndarray  # (M,) the mean
    excerpts: Excerpts
    live: np.ndarray  # (M,) the input's channels that these are
    dead: tuple[int, ...]  # the others: silent, constant or never finite
    samples: int
    bad_samples: int  # snapshots that are not finite
    static: float  # the share of the frames that are left out for static crashes
    steps: Steps  # between the input's channels, at its start
    gains: np.ndarray  # (M,) the amplitudes by which the channels have been divided

    def divided(self, gains: np.ndarray) -> "Survey":
        """With the channels divided by `gains`. The excerpts are large, so they change in place."""
        self.excerpts.spectra[:] /= gains[:, None]
        covariances = self.covariances / np.outer(gains, gains)
        return replace(self, covariances=covariances, constant=self.constant / gains, gains=gains)


def survey(chunks: Iterable[np.ndarray | None]) -> Survey:
    """Read (M, n) `chunks` to their end. A None among them is a break in time."""
    stream = _Stream(chunks)
    # Enough for the finest resolution, even if a few frames are spoilt.
    bins = min(_MOST_BINS, 1 << (_MOST_BINS_TIMES_ANTENNAS // stream.channels).bit_length() - 1)
    frames = max(_FEWEST_FRAMES, _FRAMES_AN_ANTENNA * stream.channels)
    x = stream.peek(frame_hop(bins) * frames * 3 // 2)
    bad, steps = _bad(x), find_steps(lambda at, n: x[:, at : at + n], range(x.shape[1]), 0)
    usable = ~bad.all(axis=1) | bad.all()
    good = ~bad[usable].any(axis=0)
    while bins > 1 and _are_clean(good, bins, frame_hop(bins)).sum() < frames:
        bins = bins // 2 if bins > _FEWEST_BINS else 1
    sums = _Sums(int(usable.sum()), bins)
    step, length = block_shape(bins)
    advance = step * max(1, _BATCH_SAMPLES // (step * stream.channels))
    while (x := stream.peek(advance + length - step)).size:
        sums.add(x if usable.all() else x[usable], advance)
        stream.queue = stream.queue[:, advance:]
    return sums.result(usable, stream, steps)


def _bad(x: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return ~(np.abs(x) < _LARGEST_SAMPLE)


def _are_clean(good: np.ndarray, length: int, step: int) -> np.ndarray:
    """For each whole stretch of `length` samples, `step` apart, whether all are `good`."""
    spoilt = np.concatenate([[0], np.cumsum(~good)])
    starts = np.arange(0, len(good) - length + 1, step)
    return spoilt[starts + length] == spoilt[starts]


class _Stream:
    """Chunks of any lengths, as one queue. A break becomes one NaN, so that no frame spans it."""

    def __init__(self, chunks: Iterable[np.ndarray | None]) -> None:
        rest = itertools.dropwhile(lambda chunk: chunk is None, chunks)
        if (first := next(rest, None)) is None:
            raise RobustbeamError("There are no samples to scan. Check the input and the range.")
        self._chunks = itertools.chain([first], rest)
        self.channels, self.samples, self.breaks = len(first), 0, 0
        self.queue = np.zeros((self.channels, 0), np.complex64)

    def peek(self, count: int) -> np.ndarray:
        """The next `count` samples, or all that are left. They stay in the queue."""
        parts, have = [self.queue], self.queue.shape[1]
        for chunk in self._chunks if have < count else []:
            self.breaks += chunk is None
            self.samples += 0 if chunk is None else chunk.shape[1]
            x = np.full((self.channels, 1), np.nan) if chunk is None else chunk
            with np.errstate(over="ignore"):
                parts.append(x.astype(np.complex64))
            if (have := have + x.shape[1]) >= count:
                break
        self.queue = np.hstack(parts) if parts[1:] else self.queue
        return self.queue[:, :count]


class _Moments:
    """Sums over frames: of their products, and of the bins that a constant reaches."""

    def __init__(self, channels: int, bins: int) -> None:
        self.frames, self.products = 0, kernels.CrossSpectra(channels, bins)
        self.centre = np.unique(np.arange(1 - MAIN_LOBE_BINS, MAIN_LOBE_BINS) % bins)
        self.sums = np.zeros((channels, len(self.centre)), complex)

    def add(self, spectra: np.ndarray) -> np.ndarray:
        """Returns the (T, F) power of the (M, T, F) `spectra`."""
        self.frames += spectra.shape[1]
        self.sums += spectra[:, :, self.centre].sum(axis=1, dtype=complex)
        return self.products.add(spectra)


class _Sums:
    def __init__(self, channels: int, bins: int) -> None:
        self._bins, self._bad = bins, 0
        self._all, self._impulsive = _Moments(channels, bins), _Moments(channels, bins)
        self._impulses = Impulses(channels)
        self._keeper = Keeper(channels, bins)

    def add(self, x: np.ndarray, advance: int) -> None:
        """Take in the frames that begin in the first `advance` samples of `x`."""
        good = np.ones(x.shape[1], bool)
        with np.errstate(all="ignore"):
            suspect = not all(np.vdot(row, row).real < _LARGEST_SAMPLE**2 for row in x)
        if suspect:
            good = ~_bad(x).any(axis=0)
            x = np.where(good, x, np.complex64(0))
            self._bad += np.count_nonzero(~good[:advance])
        if x.shape[1] < self._bins:
            return
        hop, (step, length) = frame_hop(self._bins), block_shape(self._bins)
        spectra = frame_spectra(x[:, : advance - hop + self._bins], self._bins)
        whole = np.ones(max(0, (x.shape[1] - length) // step + 1), bool)
        if suspect:
            spoilt = ~_are_clean(good, self._bins, hop)[: spectra.shape[1]]
            spectra[:, spoilt] = 0
            self._all.frames -= int(spoilt.sum())
            whole = _are_clean(good, length, step)
        power = self._all.add(spectra)
        self._impulsive.add(spectra[:, self._impulses.find(spectra)])
        for block in np.flatnonzero(whole):
            frames = power[block * FRAMES_A_BLOCK : (block + 1) * FRAMES_A_BLOCK]
            self._keeper.offer(x[:, block * step : block * step + length], frames)

    def result(self, usable: np.ndarray, stream: _Stream, steps: Steps) -> Survey:
        bad, needed = int(self._bad) - stream.breaks, _FRAMES_AN_ANTENNA * stream.channels
        if self._all.frames < needed:
            raise RobustbeamError(
                f"A scan needs {needed} finite snapshots or more, not {stream.samples - bad}."
            )
        frames, covariances, means = self._all.frames, self._all.products.total(), self._all.sums
        static, centre = self._impulsive, self._all.centre
        if self._impulses.are_static and frames - static.frames >= needed:
            frames, means = frames - static.frames, means - static.sums
            covariances -= static.products.total()
        covariances /= frames
        loudest = np.einsum("fmm->m", covariances).real.max()
        means = means.T / frames
        covariances[centre] -= means[:, :, None] * means[:, None].conj()
        constant = means[0] / frame_window(self._bins).sum(dtype=float)
        alive = np.einsum("fmm->m", covariances).real > _SILENT * loudest
        live = np.flatnonzero(usable)[alive]
        if len(live) < 2:
            raise RobustbeamError(
                f"A scan needs two live channels, but {stream.channels - len(live)} of the "
                f"{stream.channels} are silent or constant. Check the receiver and its cables."
            )
        covariances += _ROUNDING * loudest * np.eye(len(alive))
        return Survey(
            np.fft.fftshift(covariances, axes=0)[:, alive][:, :, alive],
            frames / (FRAMES_ALIKE if self._bins > 1 else 1),
            constant[alive],
            self._keeper.excerpts(constant, alive),
            live,
            tuple(sorted(set(range(stream.channels)) - set(live.tolist()))),
            stream.samples,
            bad,
            1 - frames / self._all.frames,
            steps,
            np.ones(len(live)),
        )
