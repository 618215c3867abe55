"""Signals that keep to a channel as real ones do, each made at a few times its own bandwidth."""

import functools
import itertools
import math

import numpy as np

from robustbeam._errors import require
from robustbeam.simulation._audio import Audio, Loop, as_audio
from robustbeam.simulation._gps import gps
from robustbeam.simulation._source import ANALOGUE, Source
from robustbeam.simulation._upconverter import LEAD, Narrowband
from robustbeam.simulation._waveforms import (
    CONSTELLATIONS,
    Blocks,
    complex_noise,
    frequency_modulated,
    modulated,
)

_OVERSAMPLING = 4  # The least rate over bandwidth that the upconverter keeps clean.
_BLOCK = 4096
_ROLLOFF = 0.35
_RATE_ERROR = 0.03  # A symbol rate may be this much lower than its bandwidth allows.
# The audio's lowest and highest frequencies, as shares of the bandwidth. FM in 12.5 kHz, AM in
# 6 kHz and SSB in 3 kHz all reach 3 kHz. FM's lowest keeps its carrier from wandering.
_AUDIO_BAND = {"fm": (0.002, 0.24), "am": (0, 0.5), "usb": (0.1, 1), "lsb": (0.1, 1)}
_HIGHEST_AUDIO_HZ = 15e3
# By Carson's rule FM fills this share of its channel. That gives the usual peak deviations:
# 2.5 kHz in 12.5 kHz, 5 kHz in 25 kHz and 73 kHz in 200 kHz.
_CARSON_SHARE = 0.88
_AM_DEPTH = 0.9
_NOISE_LOOP = 2**17  # Samples of the noise that stands for audio where none is given.
_GMSK_BT = 0.5
_GMSK_WIDTH = 1.3  # Bit rates. They hold 99.9% of the power.
_NOISE_EDGE = 0.1  # The share of the bandwidth in which noise falls away, on each side,
_NOISE_STOP_DB = 80  # and how far it falls.


def narrowband(source: Source, rate: float, clock: int, rng: np.random.Generator) -> Narrowband:
    """The source's signal at unit power, for a scene of `rate` that has reached sample `clock`."""
    width = (source.bandwidth_hz or 1 / source.samples_per_symbol) / rate
    factor = max(int(1 / (_OVERSAMPLING * width)), 1)
    if source.modulation in ANALOGUE:
        blocks = _analogue(source, width * rate, rate / factor, clock / factor - LEAD, rng)
    elif source.modulation == "noise":
        blocks = _noise(width * factor, rng)
    elif source.modulation in CONSTELLATIONS:
        rolloff = _ROLLOFF if source.rolloff is None else source.rolloff
        factor, per_symbol = _split((1 + rolloff) / width, _OVERSAMPLING * (1 + rolloff))
        blocks = modulated(source.modulation, per_symbol, rolloff, rng)
    elif source.modulation == "msk":
        factor, per_symbol = _split(_GMSK_WIDTH / width, _OVERSAMPLING * _GMSK_WIDTH)
        blocks = _gmsk(per_symbol, rng)
    elif source.modulation == "gps":
        blocks = gps(source.prn, 2 / (width * factor), clock / factor - LEAD, rng, main_lobe=True)
    else:
        blocks = modulated("tone", 1, None, rng)
    return Narrowband(blocks, factor, width)


@functools.lru_cache(256)
def programme(audio: Audio, modulation: str, bandwidth: float) -> Loop:
    """The part of `audio` that a station of this modulation and bandwidth sends."""
    band = _audio_band(modulation, bandwidth)
    return Loop(audio.samples, audio.sample_rate, *band, modulation.endswith("sb"))


def _audio_band(modulation: str, bandwidth: float) -> tuple[float, float]:
    low, high = _AUDIO_BAND[modulation]
    highest = min(high * bandwidth, _HIGHEST_AUDIO_HZ)
    return highest * low / high, highest


def _analogue(
    source: Source, bandwidth: float, rate: float, first: float, rng: np.random.Generator
) -> Blocks:
    modulation = source.modulation
    if source.audio is None:
        low, highest = (share * bandwidth for share in _AUDIO_BAND[modulation])
        # Random signs have lower peaks than Gaussian noise, and so modulate more deeply.
        noise = rng.choice(np.array([-1, 1], np.float32), _NOISE_LOOP)
        loop = Loop(noise, 2 * highest, low, highest, modulation.endswith("sb"))
    else:
        highest = _audio_band(modulation, bandwidth)[1]
        loop = programme(as_audio(source.audio), modulation, bandwidth)
    times = ((start + np.arange(_BLOCK)) / rate for start in itertools.count(first, _BLOCK))
    carrier = np.exp(2j * np.pi * rng.random())
    if modulation == "fm":
        # Each step of the phase takes the audio from halfway through that step.
        audio = (loop.at(t - 0.5 / rate).astype(float) for t in times)
        deviation = _CARSON_SHARE * bandwidth / 2 - highest
        return (carrier * block for block in frequency_modulated(audio, deviation / rate))
    if modulation == "am":
        carrier /= math.sqrt(1 + _AM_DEPTH**2 * loop.power)
        return (carrier * (1 + _AM_DEPTH * loop.at(t)) for t in times)
    # The suppressed carrier lies at the channel's edge.
    carrier /= math.sqrt(loop.power)
    upper = (carrier * loop.at(t) * np.exp(-1j * np.pi * bandwidth * t) for t in times)
    return upper if modulation == "usb" else (block.conj() for block in upper)


def _split(per_symbol: float, least: float) -> tuple[int, int]:
    """The upconverter's factor and the samples a symbol before it, as whole numbers.

    Their product is just above `per_symbol`, so the signal is never too wide.
    """
    counts = range(math.ceil(least), 4 * math.ceil(least))
    if per_symbol <= counts[-1]:
        return 1, max(math.ceil(per_symbol), 2)
    splits = [(math.ceil(per_symbol / count), count) for count in counts]
    # The first that is near enough has the fewest samples to make.
    return min(splits, key=lambda split: max(math.prod(split), (1 + _RATE_ERROR) * per_symbol))


def _gmsk(per_symbol: int, rng: np.random.Generator) -> Blocks:
    t = np.arange(-2 * per_symbol, 2 * per_symbol + 1) / per_symbol
    pulse = np.exp(-2 * (np.pi * _GMSK_BT * t) ** 2 / np.log(2))
    bits = _BLOCK // per_symbol
    steps = (rng.choice([-1.0, 1.0], bits).repeat(per_symbol) for _ in itertools.count())
    return frequency_modulated(_filtered(steps, pulse / pulse.sum()), 0.25 / per_symbol)


def _noise(width: float, rng: np.random.Generator) -> Blocks:
    signal = require("scipy.signal", "Simulating a station")
    length, beta = signal.kaiserord(_NOISE_STOP_DB, 2 * _NOISE_EDGE * width)
    taps = signal.firwin(length, (1 - _NOISE_EDGE) * width, window=("kaiser", beta))
    white = (complex_noise(rng, _BLOCK) for _ in itertools.count())
    return _filtered(white, (taps / np.linalg.norm(taps)).astype(np.float32))


def _filtered(blocks: Blocks, taps: np.ndarray) -> Blocks:
    convolve = require("scipy.signal", "Simulating a station").fftconvolve
    history = next(blocks)
    for block in blocks:
        history = np.concatenate([history[1 - len(taps) :], block])
        yield convolve(history, taps, "valid")
