"""Delays between the channels of a recording, where they are large against its signal's width."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robustbeam.arrays._calibration import LEAST_SAMPLES, SURE, overlapping
from robustbeam.arrays._correction import MAX_DELAY
from robustbeam.arrays._equaliser import REACH
from robustbeam.estimation import bin_signatures, find_delay

_STRETCH = 4 * MAX_DELAY
# The share of a channel's signal that no single weight can match. Below it the covariance's
# eigenvector is within 3% of the signature at the centre.
_MATTERING_LOSS = 0.05
_MOST_NAMED = 8


class StrongestStretch:
    """Keeps the stretch of a stream that holds the most energy, however the stream is cut."""

    def __init__(self) -> None:
        self.samples: np.ndarray | None = None  # (M, n), finite and without its mean
        self._energy = 0.0

    def watching(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The same (M, n) `blocks`, none of which is longer than a stretch."""
        held: list[np.ndarray] = []
        count = 0
        for block in blocks:
            held.append(block.astype(np.complex128))
            count += block.shape[1]
            if count >= _STRETCH:
                joined = np.hstack(held)
                self._consider(joined[:, :_STRETCH])
                held, count = [joined[:, _STRETCH:].copy()], count - _STRETCH
            yield block
        if count >= LEAST_SAMPLES:
            self._consider(np.hstack(held))

    def _consider(self, x: np.ndarray) -> None:
        finite = np.isfinite(x).all(axis=0)
        x[:, ~finite] = 0
        x -= finite * x.sum(axis=1, keepdims=True) / max(finite.sum(), 1)
        if (energy := float(np.linalg.norm(x))) > self._energy:
            self.samples, self._energy = x, energy


class Skew(NamedTuple):
    """Delays that matter, and the samples without them."""

    reference: int  # the first live channel
    delays: dict[int, float]  # samples by which each channel that matters lags it
    aligned: np.ndarray  # (M, n), with the phases that the signal has at its centre

    def __str__(self) -> str:
        named = [
            f"channel {channel} {'lags' if delay > 0 else 'leads'} by {abs(delay):.2f} samples"
            for channel, delay in list(self.delays.items())[:_MOST_NAMED]
        ]
        if len(self.delays) > _MOST_NAMED:
            named.append(f"{len(self.delays) - _MOST_NAMED} more differ")
        remedy = "remove the delays with 'robustbeam calibrate --equalise'"
        if max(map(abs, self.delays.values())) < REACH / 2:  # Within reach of the usual taps.
            remedy = f"give the beamformer taps, or {remedy}"
        return (
            f"against channel {self.reference}, {', '.join(named)} (counted after any "
            f"decimation). One weight an antenna cannot match that across this signal, so the "
            f"steering vector is that of its centre; {remedy}"
        )


def find_skew(x: np.ndarray) -> Skew | None:
    """The delays of the strongest signal in finite (M, N) `x` with no mean, if any matters."""
    live = np.flatnonzero(x.any(axis=1))
    if len(live) < 2:
        return None
    delays = np.zeros(len(x))
    lags = [find_delay(x[live[0]], row, MAX_DELAY) for row in x[live[1:]]]
    delays[live[1:]] = [lag.whole * lag.is_coherent for lag in lags]
    whole = delays.astype(int)
    x = overlapping(x, whole)
    if (measured := bin_signatures(x[live])) is None:
        return None
    # A delay can also line up two signals' phases, but not the slopes within each.
    measured = measured.strongest()
    fractions, errors = measured.delays()
    delays[live] += fractions
    delays[live] *= np.abs(delays[live]) > SURE * errors
    if not (mattering := np.flatnonzero(measured.losses(delays) > _MATTERING_LOSS)).size:
        return None
    cycles = np.outer(delays - whole, np.fft.fftfreq(x.shape[1], 1))
    cycles -= delays[:, None] * measured.centre
    aligned = np.fft.ifft(np.fft.fft(x) * np.exp(2j * np.pi * cycles))
    return Skew(int(live[0]), {int(channel): delays[channel] for channel in mattering}, aligned)
