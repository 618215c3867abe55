"""The whole band as a receiver gave it, and reading a recording as one."""

import collections
import functools
import itertools
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robustbeam.recordings import Capture, Recording

# A short recording is cut finer, so that its status is seen often enough to draw.
_FEWEST_CHUNKS, _SMALLEST_CHUNK = 100, 1024
SHORT_CHUNK = 1024  # Fewer samples take less time than handing them to another thread.
_ARRIVALS_KEPT = 1 << 16  # For a reader that never asks for them.

Chunks = Generator[tuple[Capture, np.ndarray], None, None]
"""(M, n) samples with the capture that holds them. Each is valid until the next is taken."""


class Arrival(NamedTuple):
    """Where a radio's capture starts, the samples lost before it, and its Unix time."""

    start: int
    lost: int
    time: float


@dataclass
class Band:
    """A stream of chunks, and what is known of it beforehand."""

    # From one sample to another, or to the end. A radio starts at its next sample in any case.
    chunks: Callable[[int, int | None], Chunks]
    channels: int
    sample_rate: float | None
    # A radio's are known only as they come, so it has just the first.
    captures: tuple[Capture, ...]
    # None if it lasts until it is stopped. A radio that has ended says how many it gave.
    samples: int | None
    format: str
    labels: tuple[str, ...]
    recording: Recording | None = None
    # Lines for the summary, by their heading.
    report: dict[str, str] = field(default_factory=dict)
    # Of a radio's captures, as they come.
    arrivals: collections.deque[Arrival] = field(
        default_factory=lambda: collections.deque(maxlen=_ARRIVALS_KEPT)
    )


def band_of(recording: Recording) -> Band:
    """An open recording as a band."""
    return Band(
        functools.partial(_read_ahead, recording),
        recording.channels,
        recording.sample_rate,
        recording.captures,
        recording.samples,
        recording.format,
        recording.labels,
        recording,
    )


def _read_ahead(recording: Recording, start: int, stop: int | None) -> Chunks:
    """Each chunk is read while the one before it is being used."""
    stop = recording.samples if stop is None else min(stop, recording.samples)
    size = min(recording.chunk_size, max(recording.samples // _FEWEST_CHUNKS, _SMALLEST_CHUNK))
    buffers = itertools.cycle(np.empty((2, recording.channels, size), np.complex64))

    def read(capture: Capture, at: int, end: int) -> tuple[Capture, np.ndarray]:
        chunk = next(buffers)[:, : min(size, end - at, stop - at)]
        recording.read_into(at, chunk)
        return capture, chunk

    ends = [*(capture.start for capture in recording.captures[1:]), recording.samples]
    spans = (
        (capture, at, end)
        for capture, end in zip(recording.captures, ends, strict=True)
        for at in range(max(capture.start, start), min(end, stop), size)
    )
    with ThreadPoolExecutor(1, "reader") as reader:
        coming = None
        for span in spans:
            ready = coming and coming.result()
            is_short = span[2] - span[1] < SHORT_CHUNK
            coming = None if is_short else reader.submit(read, *span)
            if ready:
                yield ready
            if is_short:
                yield read(*span)
        if coming:
            yield coming.result()
