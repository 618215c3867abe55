"""`robustbeam run`: beamform a recording or a live KrakenSDR into a file for each signal."""

import argparse
import contextlib
import sys
import time
from collections.abc import Generator, Sequence
from pathlib import Path

from robustbeam.cli._aim import Aim, stated_aim
from robustbeam.cli._collection import Collection, check_space
from robustbeam.cli._feed import Feed
from robustbeam.cli._input import open_stream
from robustbeam.cli._picking import listen, picked_aims
from robustbeam.cli._report import describe_length, print_rows, progress
from robustbeam.cli._run_options import EVERY_SIGNAL, add_run_options, beamformer_settings
from robustbeam.cli._separating import separate
from robustbeam.cli._summary import describe_briefly, describe_following, describe_status, warnings
from robustbeam.plots import check_plot_path
from robustbeam.receiving import Stream
from robustbeam.recordings import Writer, check_output, open_writer, output_files


def configure(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)


def execute(args: argparse.Namespace) -> None:
    settings = beamformer_settings(args)
    if args.separate is not None:
        separate(args)
        return
    collection = Collection(args.output) if args.signal == EVERY_SIGNAL else None
    for file in [collection.path] if collection else output_files(args.output):
        check_output(file)
    picks = listen(args) if args.signal else []
    outputs = [collection.member(pick.number) for pick in picks] if collection else [args.output]

    with open_stream(args, announce=not picks) as source, contextlib.ExitStack() as files:
        aims = picked_aims(args, source.band, picks) if picks else [stated_aim(args, source)]
        inputs = [*source.files, *([args.array] if args.array else []), *aims[0].files]
        if args.plot:
            check_plot_path(args.plot, inputs)
        check_space(args.output, outputs[0], sum(aim.source.samples or 0 for aim in aims))
        if collection:
            files.enter_context(collection.indexing(outputs, inputs))
        writers = [
            files.enter_context(_open_output(output, aim, args, source, inputs))
            for output, aim in zip(outputs, aims, strict=True)
        ]
        for note in dict.fromkeys(note for writer in writers for note in writer.notes):
            print(f"Note: {note}.", file=sys.stderr)
        feeds = [Feed(aim, args, settings) for aim in aims]
        began = time.perf_counter()
        _feed_in_step(feeds, writers, source.band.samples)
        seconds = time.perf_counter() - began

    taken = feeds[0].taken
    length = describe_length(taken, source.band.sample_rate)
    # A radio sets its own pace, which says nothing about the beamformer's.
    speed = f", at {taken / seconds / 1e6:.3g} MS/s" if source.files else ""
    print_rows({"Input": f"{source.channels} channels, {length}", **source.report})
    if collection:
        for pick, feed, output in zip(picks, feeds, outputs, strict=True):
            print_rows({f"Signal {pick.number}": f"{output}: {_briefly(feed, args)}"})
        print_rows({"Output": f"{collection}{speed}"})
    else:
        _report(feeds[0], args, speed, mismatch_was_found=not (picks or "mismatch" in settings))


def _name(args: argparse.Namespace) -> str:
    return f"{args.algorithm}{' as published' * args.as_published}"


def _open_output(
    output: str, aim: Aim, args: argparse.Namespace, source: Stream, inputs: list[Path]
) -> contextlib.AbstractContextManager[Writer]:
    return open_writer(
        output,
        # A rate that was made up for tuning is not stated.
        sample_rate=aim.source.sample_rate if source.sample_rate else None,
        frequency=aim.source.frequency,
        description=f"{source.channels} channels beamformed with {_name(args)}, {aim.text}",
        protect=inputs,
        frequency_in_wav=aim.source.tuner is not None,
        live=source.is_live,
    )


def _feed_in_step(feeds: Sequence[Feed], writers: Sequence[Writer], total: int | None) -> None:
    """The feed that is furthest behind goes next, so that no input piles up for any."""
    with progress(total) as advance, contextlib.ExitStack() as stack:
        running: dict[Feed, Generator[None, None, None]] = {
            feed: stack.enter_context(contextlib.closing(feed.steps(writer)))
            for feed, writer in zip(feeds, writers, strict=True)
        }
        done = 0
        while running:
            feed = min(running, key=lambda feed: feed.taken)
            advance(feed.taken - done)
            done = feed.taken
            try:
                next(running[feed])
            except StopIteration:
                del running[feed]


def _briefly(feed: Feed, args: argparse.Namespace) -> str:
    following = describe_following(feed, args.elevation).get("Followed")
    return describe_briefly(feed.status, feed.shares) + (
        f"; followed {following}" if following else ""
    )


def _report(feed: Feed, args: argparse.Namespace, speed: str, mismatch_was_found: bool) -> None:
    status, azimuth = feed.status, feed.aim.azimuth
    print_rows(
        {
            **(feed.aim.source.report if args.signal else {}),
            "Beam": f"{_name(args)}, {feed.aim.text}",
            **describe_status(status, feed.shares),
            **describe_following(feed, args.elevation),
            "Output": args.output + speed,
        }
    )
    advice = status.advice(feed.array, azimuth, args.elevation)
    for warning in warnings(status, advice, mismatch_was_found and not args.follow):
        sys.stdout.flush()  # So that it comes last in a log too.
        print(f"Warning: {warning}", file=sys.stderr)
    if feed.plot:
        feed.plot.save(args.plot, feed.array, azimuth, args.elevation)
        print_rows({"Plot": args.plot})
