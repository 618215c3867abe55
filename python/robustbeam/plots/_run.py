"""The picture of a run: its beam pattern, spectra and status."""

from __future__ import annotations

import string
from typing import TYPE_CHECKING, Any

import numpy as np

from robustbeam.arrays import AZIMUTHS, beam_pattern_db, capon_db, decibels, response_db
from robustbeam.beamformers import POWER_INVERSION
from robustbeam.plots._figure import PathLike, legend_below, new_figure, save_figure
from robustbeam.plots._sources import strong_sources
from robustbeam.tracking import NULLED

if TYPE_CHECKING:
    from robustbeam.arrays import Array
    from robustbeam.beamformers import SelfTuned, Status

_BINS = 512
_SEGMENTS_PER_CHUNK = 32
_MOST_STATUSES = 2048
_PATTERN_RANGE_DB, _RIM_DB = 60, 8
_SOURCE = "tab:red"
_INPUT, _OUTPUT, _LOOK, _OTHER = "tab:orange", "tab:blue", "tab:green", "tab:purple"


class RunHistory:
    """The spectra before and after, and the status over time, in bounded memory."""

    def __init__(self, sample_rate: float | None = None) -> None:
        self.sample_rate = sample_rate
        self.statuses: list[tuple[int, Status]] = []
        self._samples = self._chunks = 0
        self._stride = 1
        self._unused = np.zeros((2, 0), complex)  # A narrow channel's chunks can be very short.
        self._power, self._segments = np.zeros((2, 2, _BINS)), [0, 0]  # the older, the newer
        self._newer_from = 0

    def add(self, x: np.ndarray, y: np.ndarray, status: Status) -> None:
        """Take in one chunk's (M, n) input, its (n,) output and the status after it."""
        self._samples += len(y)
        if self._chunks % self._stride == 0:
            self.statuses.append((self._samples, status))
        self._chunks += 1
        if len(self.statuses) > _MOST_STATUSES:
            self.statuses, self._stride = self.statuses[::2], 2 * self._stride
        self._add_spectra(x[0], y)

    def spectra_db(self) -> np.ndarray | None:
        """(2, bins) of antenna 0 and the output, where a full-scale tone is 0 dB.

        They leave out the first quarter to half of the run. Otherwise the jammers that passed
        while the beam was learning would outweigh all that followed.
        """
        if not any(self._segments):
            return None
        return decibels(np.fft.fftshift(self._power.sum(axis=0), axes=1) / sum(self._segments))

    def _add_spectra(self, antenna: np.ndarray, output: np.ndarray) -> None:
        most = _SEGMENTS_PER_CHUNK * _BINS
        both = np.hstack([self._unused, [antenna[-most:], output[-most:]]])[:, -most:]
        count = both.shape[1] // _BINS
        self._unused = both[:, count * _BINS :]
        segments = both[:, : count * _BINS].reshape(2, count, _BINS)
        segments = segments[:, np.isfinite(segments).all(axis=(0, 2))]
        if not segments.size:
            return
        if self._samples > 2 * self._newer_from:
            self._power = np.array([self._power[1], np.zeros((2, _BINS))])
            self._segments, self._newer_from = [self._segments[1], 0], self._samples
        window = np.blackman(_BINS)
        self._power[1] += np.sum(np.abs(np.fft.fft(segments * window / window.sum())) ** 2, axis=1)
        self._segments[1] += segments.shape[1]


def plot_run(
    path: PathLike,
    history: RunHistory,
    beamformer: SelfTuned,
    array: Array | None = None,
    azimuth: float | None = None,
    elevation: float = 0.0,
) -> None:
    """Draw the last beam pattern, the spectra before and after, and the status over time."""
    weights = beamformer.weights
    has_map = array is not None and weights.ndim > 1 and np.count_nonzero(weights.any(axis=0)) > 1
    figure = new_figure(12, 10 if has_map else 7)
    figure.suptitle(f"robustbeam: {beamformer.algorithm}")
    grid = figure.add_gridspec(2 + has_map, 2, width_ratios=[1, 1.35])
    polar = figure.add_subplot(grid[:2, 0], projection="polar")
    if array is None:
        _draw_weights(polar, weights.reshape(len(weights), -1).sum(axis=1))
    else:
        _draw_pattern(polar, beamformer, array, azimuth, elevation)
    _draw_spectra(figure.add_subplot(grid[0, 1]), history)
    _draw_status(figure.add_subplot(grid[1, 1]), history, beamformer.algorithm)
    if array is not None and has_map:
        gain_db = response_db(array, weights, AZIMUTHS[::5], elevation)
        _draw_response(figure.add_subplot(grid[2, :]), gain_db, history, azimuth)
    save_figure(figure, path)


def _band_span(history: RunHistory) -> tuple[float, str]:
    return (history.sample_rate / 1e3, "kHz") if history.sample_rate else (1, "cycles a sample")


def _draw_response(axes: Any, gain_db: np.ndarray, history: RunHistory, look: float | None) -> None:
    (span, unit), top = _band_span(history), gain_db.max()
    limits = {
        "vmin": top - _PATTERN_RANGE_DB,
        "vmax": top,
        "extent": (-180, 180, -span / 2, span / 2),
    }
    image = axes.imshow(gain_db, origin="lower", aspect="auto", cmap="Blues_r", **limits)
    axes.figure.colorbar(image, ax=axes, label="gain, dB", location="bottom", shrink=0.3)
    title = "Gain of the beam across the band: a null is dark"
    if look is not None:
        axes.axvline(180 - (180 - look) % 360, linestyle="--", color=_LOOK)
        title += ", and the look direction is dashed"
    axes.set(title=title, xlabel="azimuth, degrees", ylabel=f"offset, {unit}")
    axes.set_xticks(range(-180, 181, 30))


def _draw_pattern(
    axes: Any, beamformer: SelfTuned, array: Array, azimuth: float | None, elevation: float
) -> None:
    angles = np.radians(AZIMUTHS)
    pattern = beam_pattern_db(array, beamformer.weights, AZIMUTHS, elevation)
    arriving = capon_db(array, beamformer.covariance, AZIMUTHS, elevation)
    top = 5 * np.ceil(pattern.max() / 5)
    floor = top - _PATTERN_RANGE_DB
    sources = strong_sources(array, beamformer.covariance, pattern, azimuth, elevation)
    _mark_sources(axes, sources, top)
    arriving = np.interp(
        arriving, [arriving.min(), max(arriving.max(), arriving.min() + 10)], [floor, top]
    )
    axes.fill(angles, arriving, color=_INPUT, alpha=0.25, label="input power (own scale)")
    axes.plot(angles, np.maximum(pattern, floor), color=_OUTPUT, label="gain of the beam, dB")
    if azimuth is not None:
        axes.plot(
            np.radians([azimuth] * 2), [floor, top], "--", color=_LOOK, label="look direction"
        )
    axes.set_theta_zero_location("N")
    axes.set_thetagrids(range(0, 360, 30), [f"{180 - (180 - t) % 360}°" for t in range(0, 360, 30)])
    axes.set_title("Beam pattern at the end, in the middle of the band", pad=14)
    axes.set_ylim(floor, top + _RIM_DB)
    axes.set_yticks(np.arange(20 * np.ceil(floor / 20 + 0.3), top, 20))
    legend_below(axes, points=22)


def _mark_sources(axes: Any, sources: list[list[float]], top: float) -> None:
    """Letter them on the rim, clear of the curves, and give their azimuths in the legend.

    Numbers would be taken for those of a scan.
    """
    for letter, azimuths in zip(string.ascii_uppercase, sources, strict=False):
        label = f"source {letter}, at " + " or ".join(f"{round(each)}°" for each in azimuths[:2])
        label += " or more" * (len(azimuths) > 2)
        rim = np.full(len(azimuths), top + _RIM_DB / 2)
        style = {"marker": f"${letter}$", "markersize": 9, "linestyle": "", "color": _SOURCE}
        axes.plot(np.radians(azimuths), rim, label=label, **style)


def _draw_weights(axes: Any, weights: np.ndarray) -> None:
    for channel, weight in enumerate(weights):
        tip = (np.angle(weight), abs(weight))
        axes.plot([tip[0]] * 2, [0, tip[1]], "o-", color=_OUTPUT, markevery=[1])
        axes.annotate(str(channel), tip, (6, 6), textcoords="offset points")
    axes.set_rmax(1.2 * np.abs(weights).max() or 1)
    axes.set_title("Each channel's weight, as its size and phase\n(a beam pattern needs --array)")


def _draw_spectra(axes: Any, history: RunHistory) -> None:
    axes.set_title("Spectrum, late in the run")
    spectra = history.spectra_db()
    if spectra is None:
        axes.text(0.5, 0.5, f"needs {_BINS} finite samples", ha="center", transform=axes.transAxes)
        return
    span, unit = _band_span(history)
    offsets = span * (np.arange(_BINS) / _BINS - 0.5)
    before, after = np.maximum(spectra, spectra.max() - 140)
    axes.plot(offsets, before, color=_INPUT, label="antenna 0")
    axes.plot(offsets, after, color=_OUTPUT, label="the output")
    axes.set(xlabel=f"offset from the centre, {unit}", ylabel="dBFS", xlim=(-span / 2, span / 2))
    legend_below(axes)


def _draw_status(axes: Any, history: RunHistory, algorithm: str) -> None:
    times = np.array([samples for samples, _ in history.statuses]) / (history.sample_rate or 1)
    statuses = [status for _, status in history.statuses]
    marker = "." if len(times) < 30 else None
    sinr = np.array([status.sinr_db for status in statuses], float)
    suppression = np.array([status.suppression_db for status in statuses], float)
    # Without an SINR, suppression is a ratio of total powers, and so another curve.
    of_jammers, of_all = (np.where(np.isnan(sinr) == case, suppression, np.nan) for case in (0, 1))
    rival = "one antenna" if algorithm == POWER_INVERSION else "the fixed beam"
    for label, style, color, values in (
        ("estimated SINR", "-", _OUTPUT, sinr),
        (f"suppression against {rival}", "-", _OTHER, of_jammers),
        (f"drop in total power against {rival}", "--", _OTHER, of_all),
    ):
        if not np.isnan(values).all():
            axes.plot(times, values, linestyle=style, color=color, marker=marker, label=label)
    for label, color, when in (
        ("locked on a steady amplitude", _LOOK, [status.locked for status in statuses]),
        ("a source nulled, nothing received", "black", [s.verdict == NULLED for s in statuses]),
        ("dead channel", "tab:red", [bool(status.dead_channels) for status in statuses]),
    ):
        if any(when):
            band = {"color": color, "alpha": 0.15, "step": "pre", "label": label, "linewidth": 0}
            axes.fill_between([0, *times], [0, *when], transform=axes.get_xaxis_transform(), **band)
    axes.set(title="Status", xlabel="seconds" if history.sample_rate else "samples", ylabel="dB")
    axes.set_xlim(0, times.max(initial=0) or 1)
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.1 * max(axes.get_ylim()[1], 1))
    if axes.get_legend_handles_labels()[0]:
        legend_below(axes)
