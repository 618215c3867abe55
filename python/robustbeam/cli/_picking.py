"""`run --signal`: scan the input as `scan` does, and aim at signals by their numbers."""

import argparse
import collections
import dataclasses
import functools

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.cli._aim import Aim
from robustbeam.cli._input import find_array, open_stream
from robustbeam.cli._run_options import EVERY_SIGNAL
from robustbeam.cli._scan import scan_input
from robustbeam.receiving import LISTEN_SECONDS, Band, Chunks, Signal, Stream, is_radio, table
from robustbeam.recordings import Capture

_MOST_SIGNALS = 128  # Each has an open file, a thread and a few megabytes.
# A decimation from which the receiver's channels match across the signal, so taps cannot gain.
_NARROW = 10


def listen(args: argparse.Namespace) -> list[Signal]:
    """Scan, and return the signals that --signal names."""
    is_live = is_radio(args.inputs[0])
    # A radio's --duration is that of the recording which follows.
    options = argparse.Namespace(**vars(args) | {"duration": None}) if is_live else args
    with open_stream(options, LISTEN_SECONDS) as source:
        scan, _ = scan_input(args, source)
    if not scan.signals:
        raise RobustbeamError("the scan found no signal, so there is none to take")
    is_listed = args.signal == EVERY_SIGNAL or args.signal <= len(scan.signals)
    if is_live or args.signal == EVERY_SIGNAL or not is_listed:
        print("\n".join(table(scan._listing)), end="\n\n", flush=True)
    if not is_listed:
        raise RobustbeamError(
            f"there is no signal {args.signal}; the scan lists {len(scan.signals)}"
        )
    picks = [each for each in scan.signals if args.signal in (EVERY_SIGNAL, each.number)]
    if len(picks) > _MOST_SIGNALS:
        raise RobustbeamError(
            f"the scan lists {len(picks)} signals, and {_MOST_SIGNALS} can be written at once; "
            f"take the strongest with --sources {_MOST_SIGNALS}"
        )
    return picks


def picked_aims(args: argparse.Namespace, band: Band, picks: list[Signal]) -> list[Aim]:
    """Each has a branch of the one `band`, tuned to its own channel."""
    band.report.pop("Channel", None)  # That is the one that was scanned.
    fan, aims = _Fan(band, len(picks)), []
    for index, pick in enumerate(picks):
        branch = dataclasses.replace(band, sample_rate=band.sample_rate or 1.0, report={})
        if len(picks) > 1:
            branch.chunks = functools.partial(fan.branch, index)
        source = Stream(branch, pick._wish)
        text = f"signal {pick.number} of the scan"
        if pick.azimuth is not None:
            text += f", from azimuth {pick.azimuth:g}°"
        settings: dict[str, float] = {} if args.as_published else {"mismatch": pick.mismatch}
        if source.tuner and source.tuner.channel.decimation >= _NARROW:
            settings["taps"] = 1
        array = find_array(source, args)
        aims.append(Aim(source, pick.steering, text, array, pick.azimuth, settings=settings))
    return aims


class _Fan:
    """Reads a band once for several readers. It keeps each chunk until the last has had it."""

    def __init__(self, band: Band, readers: int) -> None:
        self._chunks = band.chunks(0, None)
        self._queues: list[collections.deque[tuple[Capture, np.ndarray]]] = [
            collections.deque() for _ in range(readers)
        ]

    def branch(self, reader: int, start: int, stop: int | None) -> Chunks:
        assert not start and stop is None, "A branch is read once, and whole."
        queue = self._queues[reader]
        while queue or self._read():
            yield queue.popleft()

    def _read(self) -> bool:
        if (chunk := next(self._chunks, None)) is None:
            return False
        kept = chunk[0], chunk[1].copy()
        for queue in self._queues:
            queue.append(kept)
        return True
