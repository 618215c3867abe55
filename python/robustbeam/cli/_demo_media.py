"""The demo's sounds and its picture."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal
from scipy.io import wavfile

from robustbeam._files import whole_or_nothing
from robustbeam.plots import legend_below, new_figure, save_figure

_FULL_SCALE_HZ = 5e3  # Twice the station's deviation, which leaves room for noise.
_VOICE_HZ = (200, 3000)
_STAGES = (("one antenna", "tab:orange"), ("the beam", "tab:blue"))
_CHANNEL_RANGE_DB, _AUDIO_RANGE_DB = 60, 45


def demodulate_fm(samples: np.ndarray, rate: float) -> np.ndarray:
    """The audio, from -1 to 1, of a narrow FM channel at 0 Hz."""
    hertz = np.angle(samples[1:] * samples[:-1].conj()) * rate / (2 * np.pi)
    voice = signal.butter(6, _VOICE_HZ, "bandpass", output="sos", fs=rate)
    return np.clip(signal.sosfiltfilt(voice, hertz) / _FULL_SCALE_HZ, -1, 1)


def write_wav(path: Path, audio: np.ndarray, rate: float) -> None:
    with whole_or_nothing(path) as draft:
        wavfile.write(draft, round(rate), np.rint(audio * np.iinfo(np.int16).max).astype(np.int16))


def draw(
    path: Path,
    band: np.ndarray,
    band_rate: float,
    offset: float,
    bandwidth: float,
    before_and_after: list[tuple[np.ndarray, np.ndarray]],
    channel_rate: float,
    names: dict[float, str],
) -> None:
    """Draw the band and, for one antenna and for the beam, the channel and its audio.

    `names` says what is at each offset in the band, in hertz.
    """
    figure = new_figure(12, 7.2)
    grid = figure.add_gridspec(2, 3)
    whole, channel = figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, 0])
    _draw_spectrum(whole, band, band_rate, *_STAGES[0])
    edges = (offset - bandwidth / 2) / 1e3, (offset + bandwidth / 2) / 1e3
    whole.axvspan(*edges, color="tab:green", alpha=0.2, linewidth=0, label="the jammed channel")
    whole.set(title="The band", xlabel="kHz from the centre")
    top = whole.dataLim.y1
    whole.set_ylim(top=top + 18)
    for hertz, name in names.items():
        whole.text(hertz / 1e3, top + 3, name, ha="center", va="bottom", fontsize="small")
    for column, (samples, audio) in enumerate(before_and_after):
        label, color = _STAGES[column]
        _draw_spectrum(channel, samples, channel_rate, label, color)
        _draw_audio(figure.add_subplot(grid[1, 1 + column]), audio, channel_rate, label)
    top = channel.dataLim.y1 + 5
    channel.set(title="The channel", xlabel="kHz from its middle")
    channel.set_ylim(top - _CHANNEL_RANGE_DB, top)
    for axes in (whole, channel):
        legend_below(axes)
    save_figure(figure, path)


def _draw_spectrum(axes: Any, samples: np.ndarray, rate: float, label: str, color: str) -> None:
    spectrum = signal.welch(
        samples, rate, "blackmanharris", round(rate / 200), detrend=False, return_onesided=False
    )
    hertz, density = np.fft.fftshift(spectrum, axes=1)
    axes.plot(hertz / 1e3, 10 * np.log10(density), color=color, label=label)
    axes.set(xlim=(-rate / 2e3, rate / 2e3), ylabel="dBFS/Hz")


def _draw_audio(axes: Any, audio: np.ndarray, rate: float, label: str) -> None:
    length = round(rate / 25)
    hertz, seconds, power = signal.spectrogram(
        audio, rate, "hann", length, 3 * length // 4, scaling="spectrum"
    )
    shown = hertz <= _VOICE_HZ[1]
    levels = {"vmin": -10 - _AUDIO_RANGE_DB, "vmax": -10, "cmap": "magma", "shading": "auto"}
    axes.pcolormesh(seconds, hertz[shown] / 1e3, 10 * np.log10(power[shown] + 1e-20), **levels)
    axes.set(title=f"What {label} hears (bright is loud)", xlabel="seconds", ylabel="audio, kHz")
