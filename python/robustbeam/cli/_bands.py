"""The band that a command line names, with what only a command needs: signals and disk space."""

import argparse
import contextlib
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from robustbeam.cli._array_options import take_heading
from robustbeam.cli._recording_options import announce_recording, layout_from, time_text
from robustbeam.network import KrakenClient
from robustbeam.receiving import Band, Chunks, Radio, is_radio, open_input

# Left free for the metadata and for other programs; on a small disk, a share of it.
_DISK_RESERVE_BYTES, _DISK_RESERVE_SHARE = 1 << 26, 0.01
_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Besides Ctrl-C, where the system has them.


@contextlib.contextmanager
def open_band(args: argparse.Namespace, listen: float | None, announce: bool) -> Iterator[Band]:
    """The recording or the radio that the command line names."""
    duration = args.duration
    if len(args.inputs) == 1 and is_radio(args.inputs[0]):
        print(f"Waiting for {KrakenClient(args.inputs[0]).name} to synchronise.", file=sys.stderr)
        duration = listen if duration is None else duration
    with (
        # Being killed on the spot would leave unfinished output, or take the radio's server along.
        _on_signals(signal.default_int_handler, *_ENDING_SIGNALS),
        open_input(
            args.inputs,
            **layout_from(args),
            start=time_text(args.start),
            duration=time_text(duration),
            sample_rate=args.sample_rate,
            frequency=args.frequency,
            gain=args.gain,
            quiet=True,
        ) as opened,
        contextlib.ExitStack() as while_streaming,
    ):
        band, radio = opened._stream.band, opened._radio
        if radio:
            band.chunks = lambda start, stop: _live_chunks(radio, args, listen, while_streaming)
        elif band.recording:
            take_heading(args, band.recording.heading)
            if announce:
                announce_recording(band.recording, args)
        yield band


def free_bytes(file: str | Path) -> int:
    """How much more may be written to a file without filling its disk to the brim."""
    usage = shutil.disk_usage(Path(file).expanduser().resolve().parent)
    return max(usage.free - min(_DISK_RESERVE_BYTES, int(_DISK_RESERVE_SHARE * usage.total)), 0)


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


def _live_chunks(
    radio: Radio, args: argparse.Namespace, listen: float | None, streaming: contextlib.ExitStack
) -> Chunks:
    """From here on, a signal ends the stream, and what has come is used.

    What is being recorded waits for the radio however long it is away. At the first signal it also
    takes what the radio has received until then.
    """
    live, output = radio.band, args.output if listen is None else None
    signals: list[int] = []
    streaming.enter_context(_on_signals(lambda n, _: signals.append(n), "SIGINT", *_ENDING_SIGNALS))
    count, has_explained = 0, False

    def stopped() -> bool:
        if signals and output:
            radio.client.finish()
        return len(signals) > bool(output)

    def explain() -> None:
        nonlocal has_explained
        if signals and not has_explained:
            has_explained = True
            print("Ending with the frame under way.", file=sys.stderr)

    if listen is None:
        print("Receiving. Ctrl-C ends the recording.", file=sys.stderr)
    else:
        seconds = (live.samples or 0) / (live.sample_rate or 1)
        print(f"Listening for up to {seconds:.3g} s.", file=sys.stderr)
    radio.client.begin_reading(warn_of_pauses=listen is None)
    for capture, x in radio.chunks(live.samples, stopped, bool(output), explain):
        if output and not free_bytes(output):
            live.report["Ended"] = "early, because the disk is nearly full"
            break
        count += x.shape[1]
        yield capture, x
    live.samples = count
    live.report["Radio"] = _describe_counts(radio.client, is_beamforming="adapt_every" in args)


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
