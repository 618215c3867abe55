"""The picture of a cleaned band: one antenna's waterfall beside the output's."""

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.estimation import frame_window
from robustbeam.plots._figure import PathLike, new_figure, save_figure

_BINS = 512
_MOST_ROWS = 600  # When they are full, pairs are joined, so a run of any length fits.
_MOST_FRAMES = 256  # transformed at a time
_LARGEST = 1e15  # Beyond this a sample's power overflows, so it is drawn as zero.
_FLOOR_QUANTILE, _TOP_QUANTILE = 0.2, 0.999
_BELOW_FLOOR_DB, _LEAST_RANGE_DB = 3, 20


class Waterfalls:
    """Collects a run in bounded memory, and draws it.

    `centre` is the radio's frequency, if known, and `antenna` the row of the input that is drawn.
    """

    def __init__(self, sample_rate: float, centre: float | None = None, antenna: int = 0) -> None:
        self._sample_rate, self._centre, self._antenna = sample_rate, centre, antenna
        self._sums = np.zeros((2, _MOST_ROWS, _BINS))
        self._rests = [np.zeros(0, np.complex64)] * 2
        self._frames, self._frames_a_row = [0, 0], 1

    def add(self, x: np.ndarray, y: np.ndarray) -> None:
        """The next (M, N) input, and the next output without its delay. Lengths may differ."""
        for side, samples in enumerate((x[self._antenna], y)):
            for start in range(0, len(samples), _MOST_FRAMES * _BINS):
                self._add_samples(side, samples[start : start + _MOST_FRAMES * _BINS])

    def save(self, path: PathLike) -> None:
        frames = min(self._frames)
        if not frames:
            raise RobustbeamError(f"Cannot draw {path}: a waterfall needs {_BINS} samples or more.")
        rows = frames // self._frames_a_row or 1
        power = np.fft.fftshift(self._sums[:, :rows], axes=2) / self._frames_a_row
        levels = 10 * np.log10(np.maximum(power, 1e-300))
        shown = levels[1][power[1] > 0] if power[1].any() else np.zeros(1)
        low = np.quantile(shown, _FLOOR_QUANTILE) - _BELOW_FLOOR_DB
        high = max(np.quantile(levels, _TOP_QUANTILE), low + _LEAST_RANGE_DB)
        unit, label = (
            (1e6, "frequency, MHz") if self._centre else (1e3, "offset from the centre, kHz")
        )
        edges = (self._centre or 0) + self._sample_rate * (np.array([-0.5, 0.5]) - 0.5 / _BINS)
        seconds = rows * self._frames_a_row * _BINS / self._sample_rate
        figure = new_figure(12, 6.5)
        panels = figure.subplots(1, 2, sharey=True)
        titles = f"Antenna {self._antenna}", "Cleaned"
        for axes, side, title in zip(panels, levels, titles, strict=True):
            extent = (*(edges / unit), seconds, 0)
            image = axes.imshow(side, aspect="auto", extent=extent, vmin=low, vmax=high)
            axes.set(title=title, xlabel=label)
            axes.ticklabel_format(axis="x", useOffset=False)
        panels[0].set_ylabel("time, s")
        figure.colorbar(image, ax=panels, label="power in a bin, dB")
        save_figure(figure, path)

    def _add_samples(self, side: int, samples: np.ndarray) -> None:
        from scipy import fft

        with np.errstate(all="ignore"):
            good = np.where(np.abs(samples) < _LARGEST, samples, 0).astype(np.complex64)
        stream = np.concatenate([self._rests[side], good])
        count = len(stream) // _BINS
        self._rests[side] = stream[count * _BINS :].copy()
        if not count:
            return
        spectra = fft.fft(stream[: count * _BINS].reshape(count, _BINS) * frame_window(_BINS))
        frames = self._frames[side] + np.arange(count)
        while frames[-1] >= _MOST_ROWS * self._frames_a_row:
            joined = self._sums[:, ::2] + self._sums[:, 1::2]
            self._sums = np.concatenate([joined, np.zeros_like(joined)], axis=1)
            self._frames_a_row *= 2
        rows, starts = np.unique(frames // self._frames_a_row, return_index=True)
        self._sums[side, rows] += np.add.reduceat(np.abs(spectra).astype(float) ** 2, starts)
        self._frames[side] += count
