"""`run --separate`: each source on a channel to its own file, with no aim at all."""

import argparse
import contextlib
import sys
import time
from collections import Counter
from collections.abc import Sequence

from robustbeam import beamformers
from robustbeam._errors import RobustbeamError
from robustbeam.arrays import Array
from robustbeam.cli._collection import Collection, check_space
from robustbeam.cli._input import find_array, open_stream
from robustbeam.cli._report import describe_length, print_rows, progress
from robustbeam.receiving import Stream
from robustbeam.recordings import Writer, check_output, open_writer

# How often the status is asked for: in a run of known length, and in samples in an endless one.
_STATUSES, _LIVE_STATUS_SAMPLES = 50, 1 << 16


def separate(args: argparse.Namespace) -> None:
    collection = Collection(args.output)
    check_output(collection.path)
    with open_stream(args) as source, contextlib.ExitStack() as files:
        if source.channels < 2:
            raise RobustbeamError(
                f"{args.inputs[0]} gives one channel, and separating needs at least two; name one "
                "file for each antenna, or give --num-channels for an interleaved raw file"
            )
        array = find_array(source, args)
        separator = beamformers.Separator(source.channels, args.separate)
        outputs = [collection.member(k + 1) for k in range(separator.outputs)]
        inputs = [*source.files, *([args.array] if args.array else [])]
        check_space(args.output, outputs[0], len(outputs) * (source.samples or 0))
        files.enter_context(collection.indexing(outputs, inputs))
        writers = [
            files.enter_context(
                open_writer(
                    output,
                    sample_rate=source.sample_rate,
                    frequency=source.frequency,
                    description=f"source {k} of those separated from {source.channels} channels",
                    protect=inputs,
                    frequency_in_wav=source.tuner is not None,
                )
            )
            for k, output in enumerate(outputs, 1)
        ]
        for note in writers[0].notes:
            print(f"Note: {note}.", file=sys.stderr)
        began = time.perf_counter()
        spent = _feed(separator, source, array, writers)
        seconds = time.perf_counter() - began

    taken, status = source.tuner.taken if source.tuner else writers[0].samples, separator.status
    length = describe_length(taken, source.band.sample_rate)
    rows = {"Input": f"{source.channels} channels, {length}", **source.report}
    azimuths = status.bearings(array, args.elevation) if array else [None] * len(outputs)
    for k, (output, now, azimuth) in enumerate(zip(outputs, status.outputs, azimuths, strict=True)):
        shares = [
            f"{name} {spent[k, name] / writers[k].samples:.0%}"
            for name in ("receiving", "mixed")
            if spent[k, name]
        ]
        parts = [
            f"{' and '.join(shares)} of the run" if shares else "silent; no source was found for it"
        ]
        parts += [f"SINR about {now.sinr_db:.0f} dB"] if now.sinr_db is not None else []
        parts += [f"azimuth {azimuth:.0f}°"] if azimuth is not None else []
        rows[f"Source {k + 1}"] = f"{output}: {', '.join(parts)}"
    faults = [f"channel {channel} is dead" for channel in status.dead_channels]
    if bad := status.bad_samples + int(source.bad_samples.sum()):
        faults.append(f"{bad:,} bad sample(s)")
    speed = f", at {taken / seconds / 1e6:.3g} MS/s" if source.files else ""
    print_rows(rows | {"Faults": ", ".join(faults) or "none", "Output": f"{collection}{speed}"})
    if advice := status.advice(first=1):
        sys.stdout.flush()  # So that it comes last in a log too.
        print(f"Warning: {advice}", file=sys.stderr)


def _feed(
    separator: "beamformers.Separator",
    source: Stream,
    array: Array | None,
    writers: Sequence[Writer],
) -> Counter[tuple[int, str]]:
    """Return how many samples each output has spent in each state."""
    spent: Counter[tuple[int, str]] = Counter()
    step = source.samples // _STATUSES if source.samples else _LIVE_STATUS_SAMPLES
    current, frequency, counted = None, source.frequency, 0

    def count() -> int:
        for k, output in enumerate(separator.status.outputs):
            spent[k, output.state] += writers[0].samples - counted
        return writers[0].samples

    with progress(source.samples) as advance:
        for x, capture, _ in source.pieces(array):
            if capture is not current:
                current, separator.frozen = capture, capture.calibration
                if (capture.frequency or frequency) != frequency:  # Other sources are on it.
                    frequency = capture.frequency
                    separator.reset()
                for writer in writers:
                    writer.begin(capture)
            for writer, y in zip(writers, separator.process(x), strict=True):
                writer.write(y)
            counted = count() if writers[0].samples >= counted + step else counted
            advance(x.shape[1])
    count()
    return spent
