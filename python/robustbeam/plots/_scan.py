"""The picture of a scan: the spectrum with its signals, and their directions."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from robustbeam.arrays import decibels
from robustbeam.plots._figure import PathLike, new_figure, save_figure

if TYPE_CHECKING:
    from robustbeam.channels import Scan, Signal

_TRACE, _NOISE, _SIGNAL, _UNFIT = "tab:gray", "black", "tab:blue", "tab:red"
_MOST_AZIMUTHS_WRITTEN = 8  # With more signals, only their numbers fit beside the marks.
_BELOW_NOISE_DB = 15
_LABEL_SIZE = (0.012, 0.035)  # of a number, as shares of the axes' width and height

Place = Callable[[Any], Any]  # From cycles a sample to the horizontal axis.


def plot_scan(
    path: PathLike, scan: Scan, sample_rate: float | None, centre: float | None, offset: float = 0
) -> None:
    """Draw the spectrum and, if the signals have bearings, azimuth against frequency under it.

    The scanned samples lie `offset` hertz from the receiver's `centre`.
    """
    if not sample_rate:
        zero, span, label = 0.0, 1.0, "offset from the centre, cycles a sample"
    elif centre:
        zero, span, label = (centre + offset) / 1e6, sample_rate / 1e6, "frequency, MHz"
    else:
        zero, span, label = offset / 1e3, sample_rate / 1e3, "offset from the centre, kHz"

    def place(cycles: Any) -> Any:
        return zero + span * cycles

    located = [signal for signal in scan.signals if signal.bearing]
    figure = new_figure(12, 7.5 if located else 4.5)
    panels = figure.subplots(1 + bool(located), sharex=True, squeeze=False)[:, 0]
    _draw_spectrum(panels[0], scan, place)
    if located:
        _draw_azimuths(panels[1], located, place)
    panels[-1].set(xlabel=label, xlim=(place(-scan.width / 2), place(scan.width / 2)))
    panels[-1].ticklabel_format(axis="x", useOffset=False)
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "fontsize": "small"}
        _join_close_labels(axes)
        axes.legend(once.values(), once.keys(), **beside)
    save_figure(figure, path)


def _draw_spectrum(axes: Any, scan: Scan, place: Place) -> None:
    bins = len(scan.spectrum)
    # The spectrum wraps round, which also gives a single bin a line.
    cycles = (np.arange(-1, bins + 1) - bins // 2) / bins
    spectrum, noise = (np.pad(decibels(each), 1, "edge") for each in (scan.spectrum, scan.noise))
    axes.plot(place(cycles), spectrum, color=_TRACE, lw=0.8, label="mean over time\nand antennas")
    axes.plot(place(cycles), noise, color=_NOISE, lw=0.6, label="noise")
    for signal in scan.signals:
        level = signal.power_db - 10 * np.log10(signal.bandwidth * bins)
        label = "a signal's number, band\nand mean level while on"
        _mark(axes, signal, place, level, str(signal.number), color=_SIGNAL, label=label)
    axes.margins(y=0.1)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], np.median(noise) - 2 * _BELOW_NOISE_DB))
    axes.set(title="Spectrum, without DC offsets", ylabel=f"dBFS in each of {bins} bins")


def _draw_azimuths(axes: Any, signals: list[Signal], place: Place) -> None:
    for signal in signals:
        assert signal.bearing
        azimuth, text = signal.bearing.azimuth, str(signal.number)
        if len(signals) <= _MOST_AZIMUTHS_WRITTEN:
            text += f": {azimuth:.1f}°"
        color, label = _SIGNAL, "a signal's number, band\nand azimuth"
        if not signal.bearing.fits_well:
            color, label = _UNFIT, "a signal that fits\nno direction well"
        _mark(axes, signal, place, azimuth, text, color=color, label=label)
        for alike in signal.bearing.look_alikes:
            label = "an azimuth that looks\nthe same to this array"
            _mark(
                axes, signal, place, alike, str(signal.number), color=_TRACE, label=label, mfc="w"
            )
    axes.set(title="Directions", ylim=(-190, 205), yticks=range(-180, 181, 60))
    axes.set_ylabel("azimuth, degrees counter-clockwise")


def _mark(axes: Any, signal: Signal, place: Place, height: float, text: str, **style: Any) -> None:
    band = place(signal.offset + signal.bandwidth * np.array([-0.5, 0, 0.5]))
    axes.plot(band, [height] * 3, "o-", markevery=[1], markersize=4, **style)
    behind = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
    font = {"color": style["color"], "ha": "center", "fontsize": "small", "bbox": behind}
    axes.annotate(text, (band[1], height), (0, 5), textcoords="offset points", **font)


def _join_close_labels(axes: Any) -> None:
    """Labels that would hide one another become one, such as "1, 2"."""
    reach = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) * _LABEL_SIZE
    kept: list[Any] = []
    for label in list(axes.texts):
        close = (each for each in kept if np.all(np.abs(np.subtract(each.xy, label.xy)) < reach))
        if first := next(close, None):
            first.set_text(f"{first.get_text()}, {label.get_text()}")
            label.remove()
        else:
            kept.append(label)
