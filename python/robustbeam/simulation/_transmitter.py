"""The state behind a source: its waveform, its carrier's phase and its clock."""

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.simulation._audio import as_audio
from robustbeam.simulation._gps import gps
from robustbeam.simulation._narrowband import narrowband, programme
from robustbeam.simulation._source import Source
from robustbeam.simulation._upconverter import Upconverter
from robustbeam.simulation._waveforms import Blocks, Waveform, modulated

_NARROWEST = 1e-5  # Of the sample rate. The interpolator's length grows with the inverse.


def check_fit(source: Source, sample_rate: float | None) -> None:
    """Refuse a source that a scene of this rate cannot hold."""
    if not (source.offset_hz or source.bandwidth_hz):
        return
    if sample_rate is None:
        raise RobustbeamError("A source in hertz needs the scene's rate. Give sample_rate=.")
    middle, width = source.offset_hz or source.offset * sample_rate, source.bandwidth_hz or 0
    if abs(middle) + width / 2 > sample_rate / 2:
        raise RobustbeamError(
            f"A source {format_frequency(width)} wide at {format_frequency(middle)} reaches "
            f"outside the band of ±{format_frequency(sample_rate / 2)}. Move it, or raise the "
            "sample rate."
        )
    if 0 < width < _NARROWEST * sample_rate:
        raise RobustbeamError(
            f"At this sample rate a bandwidth is at least "
            f"{format_frequency(_NARROWEST * sample_rate)}. For a bare carrier, send a tone."
        )
    if source.audio is not None:
        programme(as_audio(source.audio), source.modulation, width)


class Transmitter:
    """Sends a source, which may differ from one call to the next."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kind: tuple[object, ...] | None = None
        self._upconverter: Upconverter | None = None
        self._clock = 0
        self._offset, self._tuned_at, self._cycles_then = 0.0, 0, 0.0

    def send(
        self, source: Source, sample_rate: float | None, count: int, given: ArrayLike | None
    ) -> np.ndarray:
        """(count,) complex64 at the source's offset: its own waveform, or the one `given`."""
        rate = sample_rate if sample_rate and (source.offset_hz or source.bandwidth_hz) else 1.0
        self._modulate(source, rate if source.bandwidth_hz else 1.0, given is not None)
        offset = source.offset or source.offset_hz / rate
        if self._upconverter:
            self._upconverter.set(offset, source.duty, source.period)
            samples = self._waveform.take(count)
        else:
            samples = self._waveform.take(count) if given is None else np.asarray(given)
            samples = self._shifted_and_keyed(samples, offset, source)
        if source.sweep:
            samples = samples * _sweep(source, self._clock + np.arange(count))
        self._clock += count
        return samples

    def _modulate(self, source: Source, rate: float, is_given: bool) -> None:
        """Start another waveform, if the source now needs one."""
        shape = (source.modulation, source.samples_per_symbol, source.rolloff)
        is_narrowband = source.bandwidth_hz is not None or source.modulation in ("am", "usb", "lsb")
        upconverted = is_narrowband and not is_given
        kind = (*shape, source.bandwidth_hz, source.audio, source.prn, rate, upconverted)
        if kind == self._kind:
            return
        self._kind, self._upconverter = kind, None
        if upconverted:
            signal = narrowband(source, rate, self._clock, self._rng)
            self._upconverter = Upconverter(signal, self._clock)
            blocks: Blocks = self._upconverter
        elif source.modulation == "gps":
            blocks = gps(source.prn, shape[1], self._clock, self._rng, main_lobe=False)
        else:
            blocks = modulated(*shape, self._rng)
        self._waveform = Waveform(blocks)

    def _shifted_and_keyed(self, samples: np.ndarray, offset: float, source: Source) -> np.ndarray:
        if offset != self._offset:
            self._cycles_then += self._offset * (self._clock - self._tuned_at)
            self._offset, self._tuned_at = offset, self._clock
        times = self._clock + np.arange(len(samples))
        if self._offset or self._cycles_then:
            cycles = self._cycles_then + self._offset * (times - self._tuned_at)
            samples = samples * np.exp(2j * np.pi * (cycles % 1))
        if source.duty < 1:
            samples = samples * (times % source.period < source.duty * source.period)
        return samples.astype(np.complex64)


def _sweep(source: Source, times: np.ndarray) -> np.ndarray:
    """A carrier whose frequency is a sawtooth about zero, and whose phase never jumps."""
    within = times % source.sweep_period
    cycles = source.sweep / 2 * within * (within / source.sweep_period - 1)
    return np.exp(2j * np.pi * cycles).astype(np.complex64)
