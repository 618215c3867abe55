"""Synthesised sounds, so that a simulated station has something to say."""

import numpy as np

RATE = 8000

# Beethoven's "Ode to Joy", as semitones above the key note and lengths in beats.
_OPENING = [(pitch, 1.0) for pitch in (4, 4, 5, 7, 7, 5, 4, 2, 0, 0, 2, 4)]
_NOTES = [*_OPENING, (4, 1.5), (2, 0.5), (2, 2), *_OPENING, (2, 1.5), (0, 0.5), (0, 2)]
_KEY_NOTE_HZ = 523.25  # The C above middle C, well inside a voice channel.
_BEAT_SECONDS = 0.3
_HARMONICS = (1, 0.5, 0.3)
_DECAY_SECONDS = 0.8

# The first three resonances of the mouth, roughly, for "ah", "eh", "ee", "aw" and "oo".
_FORMANTS_HZ = [
    (730, 1100, 2450),
    (530, 1850, 2500),
    (280, 2300, 3000),
    (570, 850, 2400),
    (310, 880, 2250),
]
_FORMANT_WIDTH_HZ = 90
_SYLLABLES = 20
_FADE_SECONDS = 0.02


def tune() -> np.ndarray:
    """A melody of 9.6 s, on something like a bell."""
    notes = []
    for pitch, beats in _NOTES:
        t = np.arange(round(beats * _BEAT_SECONDS * RATE)) / RATE
        note = _harmonics(_KEY_NOTE_HZ * 2 ** (pitch / 12) * t, np.array(_HARMONICS))
        notes.append(_faded(note * np.exp(-t / _DECAY_SECONDS)))
    return np.concatenate(notes)


def speech(rng: np.random.Generator) -> np.ndarray:
    """About five seconds of babble: a gliding pitch through the formants of random vowels."""
    voice_hz, parts = rng.uniform(100, 220), []
    for _ in range(_SYLLABLES):
        length = round(rng.uniform(0.12, 0.28) * RATE)
        pitch_hz = voice_hz * np.linspace(rng.uniform(0.85, 1.2), rng.uniform(0.85, 1.2), length)
        overtones_hz = pitch_hz.mean() * np.arange(1, int(RATE / 2 / pitch_hz.max()))
        detuning = (overtones_hz[:, None] - rng.choice(_FORMANTS_HZ)) / _FORMANT_WIDTH_HZ
        vowel = _harmonics(np.cumsum(pitch_hz) / RATE, 1 / (1 + detuning**2) @ [1, 0.6, 0.3])
        parts.append(_faded(vowel * rng.uniform(0.6, 1) / np.abs(vowel).max()))
        parts.append(np.zeros(round(rng.choice([0, 0, 0.04, 0.2]) * RATE)))
    return np.concatenate(parts)


def _harmonics(cycles: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    orders = np.arange(1, len(amplitudes) + 1)[:, None]
    # Schroeder's phases keep the peaks low, as a transmitter's compressor would.
    phases = 2 * np.pi * orders * (cycles % 1) + np.pi * orders**2 / len(orders)
    return np.sum(amplitudes[:, None] * np.sin(phases.astype(np.float32)), axis=0)


def _faded(sound: np.ndarray) -> np.ndarray:
    from_edge = np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1]) / RATE
    return sound * np.sin(np.pi / 2 * np.minimum(from_edge / _FADE_SECONDS, 1)) ** 2
