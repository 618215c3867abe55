"""Scenes in which anything may happen at once. A seed decides what does."""

from typing import NamedTuple

import numpy as np
from ordinary import (
    COUNT,
    TIME,
    Site,
    am,
    fm,
    hiss,
    noise,
    programme,
    spoken_am,
    ssb,
    stretch_energies,
)

SAMPLE = np.arange(COUNT)


class Drawn(NamedTuple):
    x: np.ndarray
    sent: np.ndarray
    look: np.ndarray
    options: dict


def qpsk(rng):
    symbols = np.exp(0.5j * np.pi * rng.integers(4, size=COUNT // 4))
    return np.convolve(symbols.repeat(4), np.ones(3) / 3, "same")


def narrow_fm(rng):
    return np.exp(0.15j * np.cumsum(programme(rng)) + 2j * np.pi * rng.uniform(-0.1, 0.1) * SAMPLE)


def transmission(rng):
    """Half are steady. The others start late, end, pause or come in bursts."""
    waveforms = fm, fm, am, lambda rng: am(rng, 0), spoken_am, ssb, hiss, hiss, qpsk, narrow_fm
    at, period = rng.uniform(0.1, 0.6) * COUNT, rng.integers(800, 8000)
    pause = (at > SAMPLE) | (at + rng.uniform(2000, 12_000) < SAMPLE)
    bursts = SAMPLE % period < period * rng.uniform(0.1, 0.6)
    on = [1, 1, 1, 1, at < SAMPLE, at + 12_000 > SAMPLE, pause, bursts][rng.integers(8)]
    return waveforms[rng.integers(len(waveforms))](rng) * on


def jamming(site, snr_db):
    """Up to three at once, or more that take turns."""
    rng, antennas, x = site.rng, len(site.look), 0
    take_turns, turn = rng.random() < 0.15, rng.integers(500, 6000)
    count = min(rng.integers(4), antennas - 1) + take_turns * rng.integers(1, 3)
    for k in range(count):
        on = SAMPLE // turn % count == k if take_turns else 1
        waveform = on * transmission(rng) * np.exp(2j * np.pi * rng.uniform(-0.05, 0.05) * SAMPLE)
        azimuth = (
            rng.uniform(55, 320) if antennas > 3 else rng.choice([-90, 48]) + rng.uniform(0, 42)
        )
        x = x + site.arriving(waveform, max(snr_db + rng.uniform(-10, 25), 0), azimuth)
    return x


def received(site, x, is_skewed):
    """Through a receiver that may have any of the usual faults."""
    rng, antennas = site.rng, len(site.look)
    if is_skewed:
        delays = np.outer(rng.uniform(-0.2, 0.2, antennas), np.fft.fftfreq(COUNT))
        x = np.fft.ifft(np.fft.fft(x) * np.exp(2j * np.pi * delays))
    is_weak, is_noisy, has_offsets, dies, has_nans = rng.random(5) < 0.12
    x[rng.integers(antennas)] *= 10 ** -(is_weak * rng.uniform(0.3, 1))
    x += site.hiss * 10 ** (is_noisy * rng.uniform(0, 0.5, (antennas, 1)))
    x += has_offsets * 10 ** rng.uniform(-0.5, 1.2) * noise(rng, antennas, 1)
    if dies and antennas > 2:
        x[rng.integers(antennas), rng.integers(COUNT // 2) :][: rng.choice([8000, COUNT])] = 0
    x[rng.integers(antennas), rng.integers(COUNT, size=100 * has_nans)] = np.nan
    return x.astype(np.complex64)


def draw(seed, skewed=0.1):
    """That share of the receivers has channels that differ by a fraction of a sample."""
    site = Site([2, 3, 4, 5, 5, 8][seed % 6], seed)
    rng, antennas = site.rng, len(site.look)
    sent, snr_db = transmission(rng), rng.uniform(-3, 35)
    fades, moves, crashes, follows, is_told = rng.random(5) < [0.2, 0.15, 0.12, 0.1, 0.15]
    if fades:
        x = site.fading(sent, snr_db, rng.uniform(0.2, 2))
    else:
        azimuths = 13 - moves * rng.uniform(5, 40 if antennas > 3 else 15) * TIME
        x = 10 ** (snr_db / 20) * site.errors * site.array.steering(azimuths) * sent
    x = x + jamming(site, snr_db) + crashes * site.static()
    options = {
        "follow": bool(moves or follows),
        "mismatch": rng.uniform(0.2, 0.5) if is_told else None,
    }
    return Drawn(received(site, x, rng.random() < skewed), sent, site.look, options)


def typical_db(y, sent):
    """The mean SINR of the 40 ms stretches that have the signal, after the first quarter."""
    is_on = sent != 0
    kept, rest = stretch_energies(y * is_on[: len(y)], sent, COUNT // 4)
    has_it = is_on[COUNT // 4 : COUNT - 1024].reshape(-1, 1024).sum(axis=1) > 64
    return np.mean(10 * np.log10(kept[has_it] / (rest[has_it] + 1e-30) + 0.01))
