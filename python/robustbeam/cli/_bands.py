"""The whole band as a receiver gave it: from a recording, or from a live KrakenSDR."""

import argparse
import collections
import contextlib
import functools
import itertools
import math
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.cli._recording_options import recording_from
from robustbeam.network import KrakenClient
from robustbeam.recordings import Capture, Recording, choose_channels, in_samples

_FILE_OPTIONS: tuple[str, ...] = (
    "format",
    "variable",
    "channel_axis",
    "start",
    "sample_rate",
    "swap_iq",
)
_FILE_OPTIONS += ("frame_axis", "delays")
# A short recording is cut finer, so that its status is seen often enough to draw.
_FEWEST_CHUNKS, _SMALLEST_CHUNK = 100, 1024
SHORT_CHUNK = 1024  # Fewer samples take less time than handing them to another thread.
_LIVE_CHUNK = 1 << 16
_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 30.0  # With a silent radio, beyond a frame's time. Calibrating takes less.
# Left free for the metadata and for other programs; on a small disk, a share of it.
_DISK_RESERVE_BYTES, _DISK_RESERVE_SHARE = 1 << 26, 0.01
_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Besides Ctrl-C, where the system has them.
_ARRIVALS_KEPT = 1 << 16  # For a command that never asks for them.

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


def open_band(
    args: argparse.Namespace, listen: float | None, announce: bool
) -> contextlib.AbstractContextManager[Band]:
    """The recording or the radio that the command line names."""
    if not any(name.lower().startswith("kraken://") for name in args.inputs):
        return _open_recording(args, announce)
    if len(args.inputs) > 1:
        raise RobustbeamError("give one kraken:// address, and no files beside it")
    return _open_radio(args, listen)


def free_bytes(file: str | Path) -> int:
    """How much more may be written to a file without filling its disk to the brim."""
    usage = shutil.disk_usage(Path(file).expanduser().resolve().parent)
    return max(usage.free - min(_DISK_RESERVE_BYTES, int(_DISK_RESERVE_SHARE * usage.total)), 0)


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


@contextlib.contextmanager
def _on_signals(handler: Callable[..., object], *names: str) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    with contextlib.ExitStack() as stack:
        for number in numbers:
            if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextlib.contextmanager
def _open_recording(args: argparse.Namespace, announce: bool) -> Iterator[Band]:
    if args.gain is not None:
        raise RobustbeamError("--gain goes only with a radio, kraken://HOST")
    with (
        recording_from(args, announce) as recording,
        # Being killed clears away the unfinished output, as Ctrl-C does.
        _on_signals(signal.default_int_handler, *_ENDING_SIGNALS),
    ):
        yield band_of(recording)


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


@contextlib.contextmanager
def _open_radio(args: argparse.Namespace, listen: float | None) -> Iterator[Band]:
    for option in _FILE_OPTIONS:
        if getattr(args, option) is not None:
            raise RobustbeamError(f"--{option.replace('_', '-')} goes only with a recording")
    with (
        # Being killed on the spot would take the radio's server along.
        _on_signals(signal.default_int_handler, *_ENDING_SIGNALS),
        KrakenClient(args.inputs[0], args.frequency, args.gain, args.num_channels) as radio,
        contextlib.ExitStack() as while_streaming,
    ):
        print(f"Waiting for {radio.name} to synchronise.", file=sys.stderr)
        header = radio.open()
        chosen = choose_channels(args.channels, header.channels)
        rate, samples = float(header.sample_rate), None
        if (duration := listen if args.duration is None else args.duration) is not None:
            samples = in_samples("--duration", duration, rate, least=1)

        def stream(start: int, stop: int | None) -> Chunks:
            # From here on, a signal ends the stream, and what has come is used.
            signals: list[int] = []
            note = _on_signals(lambda n, _: signals.append(n), "SIGINT", *_ENDING_SIGNALS)
            while_streaming.enter_context(note)
            if listen is None:
                print("Receiving. Ctrl-C ends the recording.", file=sys.stderr)
            else:
                print(f"Listening for up to {(samples or 0) / rate:.3g} s.", file=sys.stderr)
            radio.begin_reading(warn_of_pauses=listen is None)
            output, count = args.output if listen is None else None, 0
            for capture, x in _live_chunks(radio, live, chosen, output, signals):
                count += x.shape[1]
                yield capture, x
            live.samples = count
            live.report["Radio"] = _describe_counts(radio, is_beamforming="adapt_every" in args)

        captures = (Capture(frequency=float(header.frequency) or None),)
        labels = tuple(f"{radio.name}[{channel}]" for channel in chosen)
        live = Band(stream, len(chosen), rate, captures, samples, "a live KrakenSDR", labels)
        yield live


def _live_chunks(
    radio: KrakenClient,
    live: Band,
    chosen: list[int],
    output: str | None,
    signals: list[int],
) -> Chunks:
    """What is being recorded to an `output` waits for the radio however long it is away.

    At the first of the `signals` it also takes what the radio has received until then.
    """

    def stopped() -> bool:
        if signals and output:
            radio.finish()
        return len(signals) > bool(output)

    position, capture, heard_at = 0, live.captures[0], time.monotonic()
    patience, has_explained = math.inf if output else _PATIENCE_SECONDS, False
    while not stopped() and position != live.samples:
        if (frame := radio.read(_POLL_SECONDS)) is None:
            if signals and radio.has_finished:
                return
            if signals and not has_explained:
                has_explained = True
                print("Ending with the frame under way.", file=sys.stderr)
            if time.monotonic() - heard_at > patience:
                live.report["Ended"] = "early, because the radio stopped sending"
                return
            continue
        if frame.header.sample_rate != live.sample_rate:
            live.report["Ended"] = "early, because the radio's sample rate changed"
            return
        tuned_to = float(frame.header.frequency) or None
        if frame.lost or tuned_to != capture.frequency:
            capture = Capture(position, tuned_to, gap=frame.lost > 0)
        if capture.start == position:
            live.arrivals.append(Arrival(position, frame.lost, frame.header.start_time))
        x = frame.samples if chosen == list(range(len(frame.samples))) else frame.samples[chosen]
        x = x[:, : live.samples - position] if live.samples else x
        for at in range(0, x.shape[1], _LIVE_CHUNK):
            if stopped():
                return
            chunk = x[:, at : at + _LIVE_CHUNK]
            if output and not free_bytes(output):
                live.report["Ended"] = "early, because the disk is nearly full"
                return
            yield capture, chunk
        position, heard_at = position + x.shape[1], time.monotonic()
        patience = max(patience, _PATIENCE_SECONDS + frame.header.duration)


def _describe_counts(radio: KrakenClient, is_beamforming: bool) -> str:
    counts = radio.counts
    lost = f"{counts.lost_samples:,} samples lost in {counts.gaps} gap(s)"
    parts = [f"{counts.frames} frame(s)", lost if counts.gaps else "no samples lost"]
    if counts.dropped_frames:
        remedy = " (raise --adapt-every)" if is_beamforming else ""
        parts.append(f"{counts.dropped_frames} dropped for lack of time{remedy}")
    if counts.clipped_frames:
        parts.append(f"{counts.clipped_frames} clipped (lower --gain)")
    if counts.reconnections:
        parts.append(f"{counts.reconnections} reconnection(s)")
    return ", ".join(parts)
