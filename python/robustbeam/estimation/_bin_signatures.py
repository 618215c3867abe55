"""One signal's signature at each frequency, from the channels' cross-spectra.

Each bin's covariance is fitted with one common factor. The variances are those of Bendat and
Piersol, Random Data, 4th edition, 2010, section 9.2.
"""

from typing import NamedTuple

import numpy as np

from robustbeam.estimation._factor_analysis import common_factor
from robustbeam.estimation._group_delay import phase_slope
from robustbeam.estimation._welch import BINS_ALIKE, FRAMES_ALIKE, frame_hop, frame_spectra

_MOST_BINS = 256
_SAMPLES_A_BIN = 32  # At least, which gives 85 frames.
_FRAMES_AT_ONCE = 128  # Bounds the memory.
_BEYOND_CHANCE = 16  # Over the frames, a coherence that noise reaches once in millions of bins.
_MOST_COHERENCE = 1 - 1e-7  # Single precision has no more.
_SAME_SOURCE = 0.8  # The least squared cosine between one source's neighbouring bins.


class BinSignatures(NamedTuple):
    """The K bins in which the channels have a signal in common, in order of frequency."""

    frequencies: np.ndarray  # (K,) where each bin's power lies, in cycles a sample
    responses: np.ndarray  # (M, K) relative to channel 0
    coherences: np.ndarray  # (M, K) squared, with channel 0
    powers: np.ndarray  # (K,)
    runs: np.ndarray  # (K,) alike for bins that no gap or leap of the signature parts
    frames: float  # how many independent ones each bin is worth

    @property
    def variances(self) -> np.ndarray:
        """(M, K) of each response's phase, and of its gain in nepers."""
        return (1 - self.coherences) / (2 * self.frames * self.coherences)

    @property
    def centre(self) -> float:
        return float(np.average(self.frequencies, weights=self.powers))

    @property
    def width(self) -> float:
        """The standard deviation of the frequency."""
        return float(np.average((self.frequencies - self.centre) ** 2, weights=self.powers) ** 0.5)

    def strongest(self, share: float = 1.0) -> "BinSignatures":
        """Only the runs with this share of the strongest one's power. Others are other signals."""
        totals = np.bincount(self.runs, self.powers)
        return self.only(totals[self.runs] >= share * totals.max())

    def only(self, kept: np.ndarray) -> "BinSignatures":
        """The bins for which (K,) `kept` is true."""
        return BinSignatures._make([*(field[..., kept] for field in self[:-1]), self.frames])

    def delays(self) -> tuple[np.ndarray, np.ndarray]:
        """The (M,) samples by which the channels lag channel 0, and their standard errors."""
        radians = 2 * np.pi * self.frequencies
        fits = zip(self.responses[1:], 1 / self.variances[1:], strict=True)
        delays, errors = np.array([(0, 0), *(phase_slope(radians, *fit) for fit in fits)]).T
        return delays, errors

    def losses(self, delays: np.ndarray) -> np.ndarray:
        """(M,) the share of the signal that no single weight can match, behind such delays."""
        turns = np.exp(2j * np.pi * np.outer(delays, self.frequencies))
        return 1 - np.abs(np.average(turns, axis=1, weights=self.powers)) ** 2


def bin_signatures(x: np.ndarray, least_coherence: float = 0.0) -> BinSignatures | None:
    """Of finite (M, N) `x` without DC offsets, aligned to about a sample. None if none is common.

    A bin counts if the middle one of its channels has `least_coherence` with channel 0.
    """
    bins = min(_MOST_BINS, 1 << (max(x.shape[1] // _SAMPLES_A_BIN, 1).bit_length() - 1))
    covariances, frequencies, frames = _cross_spectra(x, bins)
    levels = np.sqrt(np.einsum("fmm->fm", covariances).real) + 1e-30
    correlations = covariances / (levels[:, :, None] * levels[:, None, :])
    coherences = np.clip(np.abs(correlations[:, :, 0]) ** 2, 1e-9, _MOST_COHERENCE)
    least = max(least_coherence, _BEYOND_CHANCE / frames)
    telling = np.flatnonzero(np.median(coherences[:, 1:], axis=1) > least)
    if not telling.size:
        return None
    shares = common_factor(correlations[telling])
    signatures = levels[telling] * shares
    units = shares / np.linalg.norm(shares, axis=1, keepdims=True)
    alike = np.abs(np.sum(units[1:] * units[:-1].conj(), axis=1)) ** 2 > _SAME_SOURCE
    return BinSignatures(
        frequencies[telling],
        (signatures / signatures[:, :1]).T,
        coherences[telling].T,
        np.sum(np.abs(signatures) ** 2, axis=1),
        np.cumsum([0, *(~alike | (np.diff(telling) > 1))]),
        frames / BINS_ALIKE,
    )


def _cross_spectra(x: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray, float]:
    """(F, M, M) covariances and (F,) frequencies from the lowest up, and the frames' worth."""
    x = (x / np.abs(x).max()).astype(np.complex64)
    covariances = np.zeros((bins, len(x), len(x)), complex)
    lagged = np.zeros((bins, len(x) - 1), complex)  # The others, a sample later, with channel 0.
    hop, frames = frame_hop(bins), 0
    for start in range(0, x.shape[1] - bins, _FRAMES_AT_ONCE * hop):
        part = x[:, start : start + (_FRAMES_AT_ONCE - 1) * hop + bins + 1]
        now, later = (frame_spectra(each.copy(), bins) for each in (part[:, :-1], part[:, 1:]))
        by_bin = np.ascontiguousarray(now.transpose(2, 0, 1), complex)
        covariances += by_bin @ by_bin.conj().swapaxes(1, 2)
        lagged += np.sum(later[1:] * now[0].conj(), axis=1).T
        frames += now.shape[1]
    # Where each bin's power really lies. A tone's leakage would otherwise pass for a bandwidth.
    frequencies = np.angle(np.sum(lagged * covariances[:, 1:, 0].conj(), axis=1)) / (2 * np.pi)
    # The bins at half the sample rate mix both of the band's edges.
    order = np.fft.fftshift(np.arange(bins))[2:-1]
    return covariances[order], frequencies[order], frames / FRAMES_ALIKE
