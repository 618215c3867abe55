"""What `robustbeam run` takes its samples from: a recording, or a live KrakenSDR."""

import argparse
import contextlib
import itertools
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.cli._recording_options import recording_from
from robustbeam.network._kraken import KrakenClient
from robustbeam.recordings._recording import choose_channels, in_samples
from robustbeam.recordings._source import Capture

_FILE_OPTIONS = ("format", "variable", "channel_axis", "start", "sample_rate")
# A short recording is cut finer, so that its status is seen often enough to draw.
_FEWEST_CHUNKS, _SMALLEST_CHUNK = 100, 1024
_LIVE_CHUNK = 1 << 16
_POLL_SECONDS = 0.1
_DISK_RESERVE_BYTES = 1 << 26


@dataclass
class Input:
    """A stream of (M, n) chunks, each valid until the next is taken, and what is known of it."""

    chunks: Iterator[np.ndarray]
    channels: int
    sample_rate: float | None
    frequency: float | None
    # None if it lasts until it is stopped.
    samples: int | None
    # By their first sample, which is always a chunk's first. A radio adds to them as it goes.
    captures: dict[int, Capture] = field(default_factory=dict)
    positions: np.ndarray | None = None
    files: tuple[Path, ...] = ()
    # Lines for the summary, by their heading.
    report: dict[str, str] = field(default_factory=dict)


def open_input(args: argparse.Namespace) -> contextlib.AbstractContextManager[Input]:
    """The input that the command line names."""
    if not any(name.lower().startswith("kraken://") for name in args.inputs):
        return _open_recording(args)
    if len(args.inputs) > 1:
        raise RobustbeamError("give one kraken:// address, and no files beside it")
    return _open_radio(args)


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
def _open_recording(args: argparse.Namespace) -> Iterator[Input]:
    if args.gain is not None:
        raise RobustbeamError("--gain goes only with a radio, kraken://HOST")
    with (
        recording_from(args) as recording,
        ThreadPoolExecutor(1, "reader") as reader,
        # Being killed clears away the unfinished output, as Ctrl-C does.
        _on_signals(signal.default_int_handler, "SIGTERM", "SIGHUP"),
    ):
        captures = {capture.start: capture for capture in recording.captures}
        size = min(recording.chunk_size, max(recording.samples // _FEWEST_CHUNKS, _SMALLEST_CHUNK))
        buffers = itertools.cycle(np.empty((2, recording.channels, size), np.complex64))

        def read(start: int, end: int) -> np.ndarray:
            chunk = next(buffers)[:, : min(size, end - start)]
            recording.read_into(start, chunk)
            return chunk

        def read_ahead() -> Iterator[np.ndarray]:
            """Each chunk is read while the one before it is being beamformed."""
            stretches = itertools.pairwise([*captures, recording.samples])
            spans = ((at, end) for first, end in stretches for at in range(first, end, size))
            coming = reader.submit(read, *next(spans))
            for span in spans:
                chunk, coming = coming.result(), reader.submit(read, *span)
                yield chunk
            yield coming.result()

        yield Input(
            read_ahead(),
            recording.channels,
            recording.sample_rate,
            recording.frequency,
            recording.samples,
            captures,
            recording.positions,
            recording.files,
        )


@contextlib.contextmanager
def _open_radio(args: argparse.Namespace) -> Iterator[Input]:
    for option in _FILE_OPTIONS:
        if getattr(args, option) is not None:
            raise RobustbeamError(f"--{option.replace('_', '-')} goes only with a recording")
    with (
        KrakenClient(args.inputs[0], args.frequency, args.gain, args.num_channels) as radio,
        contextlib.ExitStack() as while_streaming,
    ):
        print(f"Waiting for {radio.name} to synchronise.", file=sys.stderr)
        header = radio.open()
        chosen = choose_channels(args.channels, header.channels)
        rate, samples = float(header.sample_rate), None
        if args.duration is not None:
            samples = in_samples("--duration", args.duration, rate, least=1)
        live = Input(iter(()), len(chosen), rate, float(header.frequency) or None, samples)

        def stream() -> Iterator[np.ndarray]:
            # From here on, a signal ends the stream and the output is kept.
            signals: list[int] = []
            names = ("SIGINT", "SIGTERM", "SIGHUP")
            while_streaming.enter_context(_on_signals(lambda n, _: signals.append(n), *names))
            print("Receiving. Ctrl-C ends the recording.", file=sys.stderr)
            folder = Path(args.output).expanduser().resolve().parent
            yield from _live_chunks(radio, live, chosen, folder, lambda: bool(signals))
            live.report["Radio"] = _describe_counts(radio)

        live.chunks = stream()
        yield live


def _live_chunks(
    radio: KrakenClient, live: Input, chosen: list[int], folder: Path, stopped: Callable[[], bool]
) -> Iterator[np.ndarray]:
    position, frequency = 0, live.frequency
    while not stopped() and position != live.samples:
        if (frame := radio.read(_POLL_SECONDS)) is None:
            continue
        if frame.header.sample_rate != live.sample_rate:
            live.report["Ended"] = "early, because the radio's sample rate changed"
            return
        if shutil.disk_usage(folder).free < _DISK_RESERVE_BYTES + frame.samples[0].nbytes:
            live.report["Ended"] = "early, because the disk is nearly full"
            return
        tuned_to = float(frame.header.frequency) or None
        if frame.lost or tuned_to != frequency:
            frequency = tuned_to
            live.captures[position] = Capture(position, frequency, gap=frame.lost > 0)
        x = frame.samples if chosen == list(range(len(frame.samples))) else frame.samples[chosen]
        x = x[:, : live.samples - position] if live.samples else x
        for at in range(0, x.shape[1], _LIVE_CHUNK):
            if stopped():
                return
            yield x[:, at : at + _LIVE_CHUNK]
        position += x.shape[1]


def _describe_counts(radio: KrakenClient) -> str:
    counts = radio.counts
    lost = f"{counts.lost_samples:,} samples lost in {counts.gaps} gap(s)"
    parts = [f"{counts.frames} frame(s)", lost if counts.gaps else "no samples lost"]
    if counts.dropped_frames:
        parts.append(f"{counts.dropped_frames} dropped for lack of time (raise --adapt-every)")
    if counts.clipped_frames:
        parts.append(f"{counts.clipped_frames} clipped (lower --gain)")
    if counts.reconnections:
        parts.append(f"{counts.reconnections} reconnection(s)")
    return ", ".join(parts)
