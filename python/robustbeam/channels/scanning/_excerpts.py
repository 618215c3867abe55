"""Short blocks of a long stream, kept for what a covariance cannot tell: when a signal is on.

Most are evenly spaced. The rest are those in which some frequency was at its loudest, so that a
rare burst is among them.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustbeam.estimation import frame_hop, frame_spectra

FRAMES_A_BLOCK = 8
_REGULAR, _LOUD = 72, 24  # blocks
_MOST_MIXED = 1 << 14  # samples, which are plenty to separate sources
_BINS_A_RECORD = 8
_NEW_RECORD = 1.5  # times the old power. Noise alone seldom does that twice.


def block_shape(bins: int) -> tuple[int, int]:
    """The samples from one block to the next, and in each. The overlap is for fading."""
    step = FRAMES_A_BLOCK * frame_hop(bins)
    return step, step + bins // 2 * 2


@dataclass(frozen=True)
class Excerpts:
    """The blocks' spectra, from the lowest frequency up, scaled as the survey's powers are."""

    spectra: np.ndarray  # (B, M, L), with the `regular` ones first and in order of time
    regular: int
    share: float  # of the whole stream's time that one block is
    bins: int  # of the survey

    def only(self, kept: np.ndarray) -> "Excerpts":
        """Those blocks for which the (B,) `kept` is true."""
        regular = int(kept[: self.regular].sum())
        share = self.share * self.regular / max(regular, 1)
        return Excerpts(self.spectra[kept], regular, share, self.bins)

    def without_mean(self) -> tuple["Excerpts", np.ndarray]:
        """The same without their (M,) mean, and that."""
        line = np.fft.fftshift(np.fft.fft(_fade(self.bins)))
        mean = self.spectra[:, :, len(line) // 2].mean(axis=0) / line[len(line) // 2]
        return replace(self, spectra=self.spectra - np.outer(mean, line).astype(np.complex64)), mean

    def beam(self, start: int, weights: np.ndarray) -> np.ndarray:
        """(B, n) spectra of the output of (bins, M) `weights`, which begin at bin `start`."""
        indices, bins = self._within(start, start + len(weights))
        each = weights[bins - start].conj().astype(np.complex64)
        return np.einsum("bmk,km->bk", self.spectra[:, :, indices], each)

    def mixed(self, start: int, stop: int, rows: np.ndarray) -> np.ndarray:
        """(K, n) samples of those bins times the (K, M) `rows`, one block after another."""
        indices, _ = self._within(start, stop)
        stride = max(1, len(self.spectra) * (indices.stop - indices.start) // _MOST_MIXED)
        blocks = self.in_time(rows @ self.spectra[::stride, :, indices])
        return blocks.swapaxes(0, 1).reshape(len(rows), -1)

    def in_time(self, spectra: np.ndarray, count: int | None = None) -> np.ndarray:
        """Samples from (..., n) `spectra`, without the blocks' faded ends.

        A whole block is n samples long, unless `count` asks for more.
        """
        count = count or spectra.shape[-1]
        step, length = block_shape(self.bins)
        faded = round(count * (length - step) / length / 2)
        return np.fft.ifft(spectra, count)[..., faded : count - faded] * count

    def frames(self, block: int) -> np.ndarray:
        """(F, M, T) spectra of one block's frames, like those of the survey."""
        from scipy import fft

        first = frame_hop(self.bins) // 2
        x = fft.ifft(fft.ifftshift(self.spectra[block], axes=1))[:, first:-1]
        frames = frame_spectra(x / _fade(self.bins)[first:-1], self.bins)[:, :FRAMES_A_BLOCK]
        return np.ascontiguousarray(fft.fftshift(frames, axes=2).transpose(2, 0, 1))

    def _within(self, start: int, stop: int) -> tuple[slice, np.ndarray]:
        fine = self.spectra.shape[2] // self.bins
        shift = fine // 2 if self.bins > 1 else 0  # A bin is centred on its frequency.
        first, last = max(0, start * fine - shift), stop * fine - shift
        return slice(first, last), (np.arange(first, last) + shift) // fine


class Keeper:
    """Chooses among the blocks that it is offered."""

    def __init__(self, channels: int, bins: int) -> None:
        self._bins = bins
        # Written now, so that the memory in use is the same for any length of input.
        self._blocks = np.full((_REGULAR + _LOUD, channels, block_shape(bins)[1]), 0j, np.complex64)
        self._times = np.full(_REGULAR + _LOUD, -1)
        self._offered, self._stride = 0, 1
        groups = max(1, bins // _BINS_A_RECORD)
        self._records, self._totals = np.zeros(groups), np.zeros(groups)
        self._holders = np.full(groups, -1)  # The time of the block that holds each record.

    def offer(self, block: np.ndarray, power: np.ndarray) -> None:
        """Consider the (M, L) `block`, whose frames have the (T, F) `power`."""
        time = self._offered
        self._offered += 1
        if time == _REGULAR * self._stride:
            self._stride *= 2
            self._times[:_REGULAR][self._times[:_REGULAR] % self._stride > 0] = -1
        if time % self._stride == 0:
            self._store(int(self._times[:_REGULAR].argmin()), block, time)
        grouped = power.reshape(len(power), len(self._records), -1)
        loudest = (grouped @ np.ones(grouped.shape[2])).max(axis=0)
        self._totals += loudest
        beaten = loudest > _NEW_RECORD * self._records
        if beaten.any():
            self._records[beaten], self._holders[beaten] = loudest[beaten], time
            rarity = self._records / np.maximum(self._totals, np.finfo(float).tiny)
            worth = ((self._times[_REGULAR:, None] == self._holders) * rarity).max(axis=1)
            if worth.min() < rarity[beaten].max():
                self._store(_REGULAR + int(worth.argmin()), block, time)

    def excerpts(self, constant: np.ndarray, alive: np.ndarray) -> Excerpts:
        """The `alive` channels' spectra, without the (M,) `constant`. This uses the blocks up."""
        from scipy import fft

        regular = np.flatnonzero(self._times[:_REGULAR] >= 0)
        loud = np.flatnonzero(~np.isin(self._times, [-1, *self._times[regular]]))
        order = [*regular[np.argsort(self._times[regular])], *loud]
        # In place and a little at a time, so that there is no second copy of them all.
        for part in np.array_split(self._blocks, len(self._blocks), axis=2):
            part[: len(order)] = part[order]
        spectra, fade = self._blocks[: len(order), : alive.sum()], _fade(self._bins)
        for block, spectrum in zip(self._blocks, spectra, strict=False):
            spectrum[:] = fft.fftshift(fft.fft((block - constant[:, None])[alive] * fade), axes=1)
        return Excerpts(spectra, len(regular), 1 / max(self._offered, 1), self._bins)

    def _store(self, slot: int, block: np.ndarray, time: int) -> None:
        self._blocks[slot], self._times[slot] = block, time


def _fade(bins: int) -> np.ndarray:
    """(L,) A block's ends are faded, so that a strong signal does not leak across the band."""
    step, length = block_shape(bins)
    rise = np.sin(np.linspace(0, np.pi / 2, (length - step) // 2, endpoint=False)) ** 2
    return (np.concatenate([rise, np.ones(step), rise[::-1]]) / length).astype(np.float32)
