"""One pass over a band, in memory that does not grow: its covariances, and excerpts of it."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from robustbeam import kernels
from robustbeam._errors import RobustbeamError
from robustbeam.channels._excerpts import FRAMES_A_BLOCK, Excerpts, Keeper, block_shape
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


def survey(chunks: Iterable[np.ndarray | None]) -> Survey:
    """Read (M, n) `chunks` to their end. A None among them is a break in time."""
    stream = _Stream(chunks)
    opening = stream.peek(_longest_opening(stream.channels))
    usable = ~_bad(opening).all(axis=1)
    if not usable.any():
        usable[:] = True
    bins = _choose_bins(~_bad(opening[usable]).any(axis=0), stream.channels)
    del opening
    sums = _Sums(int(usable.sum()), bins)
    step, length = block_shape(bins)
    advance = step * max(1, _BATCH_SAMPLES // (step * stream.channels))
    for x in stream.batches(advance + length - step, advance):
        sums.add(x if usable.all() else x[usable], advance)
    return sums.result(usable, stream)


def _most_bins(channels: int) -> int:
    return min(_MOST_BINS, 1 << (_MOST_BINS_TIMES_ANTENNAS // channels).bit_length() - 1)


def _frames_needed(channels: int) -> int:
    return max(_FEWEST_FRAMES, _FRAMES_AN_ANTENNA * channels)


def _longest_opening(channels: int) -> int:
    """Enough for the finest resolution, even if a few frames are spoilt."""
    return frame_hop(_most_bins(channels)) * _frames_needed(channels) * 3 // 2


def _choose_bins(good: np.ndarray, channels: int) -> int:
    """The most for which the opening has enough frames of `good` samples."""
    bins = _most_bins(channels)
    while bins >= _FEWEST_BINS:
        if _are_clean(good, bins, frame_hop(bins)).sum() >= _frames_needed(channels):
            return bins
        bins //= 2
    return 1


def _bad(x: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return ~(np.abs(x) < _LARGEST_SAMPLE)


def _are_clean(good: np.ndarray, length: int, step: int) -> np.ndarray:
    """For each whole stretch of `length` samples, `step` apart, whether all are `good`."""
    spoilt = np.concatenate([[0], np.cumsum(~good)])
    starts = np.arange(0, len(good) - length + 1, step)
    return spoilt[starts + length] == spoilt[starts]


class _Stream:
    """Chunks of any lengths, cut anew. A break becomes one NaN, so that no frame spans it."""

    def __init__(self, chunks: Iterable[np.ndarray | None]) -> None:
        self.samples = self.breaks = 0
        self.channels = 0
        self._chunks = self._counted(chunks)
        self._peeked = [chunk.copy() for chunk in itertools.islice(self._chunks, 1)]
        if not self._peeked:
            raise RobustbeamError("There are no samples to scan. Check the input and the range.")

    def peek(self, count: int) -> np.ndarray:
        """The first `count` samples, or all. They will still be in the batches."""
        have = self._peeked[0].shape[1]
        while have < count and (chunk := next(self._chunks, None)) is not None:
            self._peeked.append(chunk.copy())
            have += chunk.shape[1]
        self._peeked = [np.hstack(self._peeked)]
        return self._peeked[0][:, :count]

    def batches(self, length: int, advance: int) -> Iterator[np.ndarray]:
        """(M, length) samples, each `advance` after the last. The final one is shorter."""
        batch, filled = np.empty((self.channels, length), np.complex64), 0
        for chunk in itertools.chain(iter([self._peeked.pop()]), self._chunks):
            while chunk.shape[1]:
                count = min(length - filled, chunk.shape[1])
                with np.errstate(over="ignore"):
                    batch[:, filled : filled + count] = chunk[:, :count]
                chunk, filled = chunk[:, count:], filled + count
                if filled == length:
                    yield batch
                    filled = length - advance
                    batch[:, :filled] = batch[:, advance:]
        yield batch[:, :filled]

    def _counted(self, chunks: Iterable[np.ndarray | None]) -> Iterator[np.ndarray]:
        for chunk in chunks:
            if chunk is not None:
                self.channels = len(chunk)
                self.samples += chunk.shape[1]
                yield chunk
            elif self.samples:
                self.breaks += 1
                yield np.full((self.channels, 1), np.nan, np.complex64)


class _Sums:
    def __init__(self, channels: int, bins: int) -> None:
        self._bins, self._frames, self._bad = bins, 0, 0
        self._products = kernels.CrossSpectra(channels, bins)
        self._keeper = Keeper(channels, bins)
        # A constant reaches only these bins.
        self._centre = np.unique(np.arange(1 - MAIN_LOBE_BINS, MAIN_LOBE_BINS) % bins)
        self._centre_sums = np.zeros((channels, len(self._centre)), complex)
        self._counted = 0

    def add(self, x: np.ndarray, advance: int) -> None:
        """Take in the frames that begin in the first `advance` samples of `x`."""
        good = np.ones(x.shape[1], bool)
        with np.errstate(all="ignore"):
            suspect = not all(np.vdot(row, row).real < _LARGEST_SAMPLE**2 for row in x)
        if suspect:
            good = ~_bad(x).any(axis=0)
            x = np.where(good, x, np.complex64(0))
            self._bad += np.count_nonzero(~good[self._counted :])
        self._counted = x.shape[1] - advance
        if x.shape[1] < self._bins:
            return
        hop, (step, length) = frame_hop(self._bins), block_shape(self._bins)
        spectra = frame_spectra(x[:, : advance - hop + self._bins], self._bins)
        self._frames += spectra.shape[1]
        whole = np.ones(max(0, (x.shape[1] - length) // step + 1), bool)
        if suspect:
            spoilt = ~_are_clean(good, self._bins, hop)[: spectra.shape[1]]
            spectra[:, spoilt] = 0
            self._frames -= int(spoilt.sum())
            whole = _are_clean(good, length, step)
        power = self._products.add(spectra)
        self._centre_sums += spectra[:, :, self._centre].sum(axis=1, dtype=complex)
        for block in np.flatnonzero(whole):
            frames = power[block * FRAMES_A_BLOCK : (block + 1) * FRAMES_A_BLOCK]
            self._keeper.offer(x[:, block * step : block * step + length], frames)

    def result(self, usable: np.ndarray, stream: _Stream) -> Survey:
        bad, needed = int(self._bad) - stream.breaks, _FRAMES_AN_ANTENNA * stream.channels
        if self._frames < needed:
            raise RobustbeamError(
                f"A scan needs {needed} finite snapshots or more, not {stream.samples - bad}."
            )
        covariances = self._products.total()
        covariances /= self._frames
        loudest = np.einsum("fmm->m", covariances).real.max()
        means = self._centre_sums.T / self._frames
        covariances[self._centre] -= means[:, :, None] * means[:, None].conj()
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
            self._frames / (FRAMES_ALIKE if self._bins > 1 else 1),
            constant[alive],
            self._keeper.excerpts(constant, alive),
            live,
            tuple(sorted(set(range(stream.channels)) - set(live.tolist()))),
            stream.samples,
            bad,
        )
