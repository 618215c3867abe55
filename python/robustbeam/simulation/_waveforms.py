"""Endless baseband waveforms of unit mean power."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Blocks = Iterator[np.ndarray]

_QAM_LEVELS = np.array([-3, -1, 1, 3]) / np.sqrt(10)
CONSTELLATIONS = {
    "bpsk": np.array([1, -1], complex),
    "qpsk": np.exp(0.5j * np.pi * (np.arange(4) + 0.5)),
    "8psk": np.exp(0.25j * np.pi * np.arange(8)),
    "qam16": np.add.outer(_QAM_LEVELS, 1j * _QAM_LEVELS).ravel(),
}
MODULATIONS = (*CONSTELLATIONS, "msk", "fm", "tone", "noise", "am", "usb", "lsb", "gps")

_BLOCK = 4096
_PULSE_SYMBOLS = 16
_NOISE_ROLLOFF = 0.25
# Narrow FM as shares of its bandwidth: in a 16 kHz channel, 3.2 kHz of audio and 2 kHz RMS.
_FM_AUDIO = 1 / 5
_FM_DEVIATION = 1 / 8


class Waveform:
    """One signal, made in fixed blocks so that it is the same however it is taken."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._left = np.empty(0, np.complex64)

    def take(self, count: int) -> np.ndarray:
        """The next `count` samples."""
        parts, available = [self._left], len(self._left)
        while available < count:
            parts.append(next(self._blocks))
            available += len(parts[-1])
        joined = np.concatenate(parts) if len(parts) > 1 else self._left
        self._left = joined[count:]
        return joined[:count]


def complex_noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """White Gaussian complex64 noise of unit power."""
    pairs = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(np.sqrt(0.5))
    return pairs.view(np.complex64)[..., 0]


def modulated(
    modulation: str, oversampling: int, rolloff: float | None, rng: np.random.Generator
) -> Blocks:
    """A waveform of `oversampling` samples a symbol. AM, SSB and GPS are made elsewhere."""
    sizes = repeat(max(_BLOCK // oversampling, _PULSE_SYMBOLS))
    if modulation == "tone":
        return repeat(np.full(_BLOCK, np.exp(2j * np.pi * rng.random())))
    if modulation == "noise":
        noise = (complex_noise(rng, size) for size in sizes)
        return _shaped(noise, oversampling, _NOISE_ROLLOFF if oversampling > 1 else None)
    if modulation == "fm":
        speech = (rng.standard_normal(size) for size in sizes)
        audio = _shaped(speech, round(oversampling / (2 * _FM_AUDIO)), _NOISE_ROLLOFF)
        return frequency_modulated(audio, _FM_DEVIATION / oversampling)
    if modulation == "msk":
        bits = (rng.choice([-1.0, 1.0], size) for size in sizes)
        return frequency_modulated(_shaped(bits, oversampling, None), 0.25 / oversampling)
    symbols = (rng.choice(CONSTELLATIONS[modulation], size) for size in sizes)
    return _shaped(symbols, oversampling, rolloff)


def _shaped(symbols: Blocks, oversampling: int, rolloff: float | None) -> Blocks:
    """Rectangular pulses, or root raised cosines that peak on every `oversampling`th sample."""
    if rolloff is None:
        yield from (block.repeat(oversampling) for block in symbols)
        return
    phases = _root_raised_cosine(oversampling, rolloff).reshape(_PULSE_SYMBOLS, -1)[::-1]
    history = next(symbols)
    for block in symbols:
        history = np.concatenate([history[1 - _PULSE_SYMBOLS :], block])
        yield (sliding_window_view(history, _PULSE_SYMBOLS) @ phases).ravel()


def _root_raised_cosine(oversampling: int, rolloff: float) -> np.ndarray:
    # The small shift steps past the formula's removable singularities.
    t = np.arange(_PULSE_SYMBOLS * oversampling) / oversampling - _PULSE_SYMBOLS / 2 + 1e-7
    pulse = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    pulse /= np.pi * t * (1 - (4 * rolloff * t) ** 2)
    return pulse * np.sqrt(oversampling / np.sum(pulse**2))


def frequency_modulated(message: Blocks, cycles_per_sample: float) -> Blocks:
    start = 0.0
    for block in message:
        cycles = start + cycles_per_sample * np.cumsum(block)
        start = cycles[-1] % 1
        yield np.exp(2j * np.pi * cycles)
