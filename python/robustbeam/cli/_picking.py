"""`run --signal`: scan the input as `scan` does, and aim at signals by their numbers."""

import argparse
import collections
import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.channels import Signal
from robustbeam.cli._aim import Aim
from robustbeam.cli._bands import Band, Chunks
from robustbeam.cli._input import Input, open_input
from robustbeam.cli._run_options import EVERY_SIGNAL
from robustbeam.cli._scan import LISTEN_SECONDS, print_remarks, scan_input
from robustbeam.cli._scan_listing import channel_for, table
from robustbeam.cli._tuning import Wish
from robustbeam.recordings import Capture

_MOST_SIGNALS = 128  # Each has an open file, a thread and a few megabytes.
# A measured signature is off by the first. The second is about the beam of two antennas.
_LEAST_MISMATCH, _MOST_MISMATCH = 0.15, 0.45
# A decimation from which the receiver's channels match across the signal, so taps cannot gain.
_NARROW = 10


class Pick(NamedTuple):
    """A signal of the scan."""

    number: int
    signature: np.ndarray
    azimuth: float | None
    wish: Wish | None  # its channel
    mismatch: float


def listen(args: argparse.Namespace) -> list[Pick]:
    """Scan, and return the signals that --signal names."""
    is_live = args.inputs[0].lower().startswith("kraken://")
    # A radio's --duration is that of the recording which follows.
    options = argparse.Namespace(**vars(args) | {"duration": None}) if is_live else args
    with open_input(options, LISTEN_SECONDS) as source:
        scan, found, _ = scan_input(args, source)
    print_remarks(found)
    if not scan.signals:
        raise RobustbeamError("the scan found no signal, so there is none to take")
    is_listed = args.signal == EVERY_SIGNAL or args.signal <= len(scan.signals)
    if is_live or args.signal == EVERY_SIGNAL or not is_listed:
        print("\n".join(table(found)), end="\n\n", flush=True)
    if not is_listed:
        raise RobustbeamError(
            f"there is no signal {args.signal}; the scan lists {len(scan.signals)}"
        )
    picks = [
        Pick(
            signal.number,
            signal.signature,
            signal.bearing.azimuth if signal.bearing else None,
            channel_for(entry, found),
            _mismatch(signal, scan.signals),
        )
        for signal, entry in zip(scan.signals, found["signals"], strict=True)
        if args.signal in (EVERY_SIGNAL, signal.number)
    ]
    if len(picks) > _MOST_SIGNALS:
        raise RobustbeamError(
            f"the scan lists {len(picks)} signals, and {_MOST_SIGNALS} can be written at once; "
            f"take the strongest with --sources {_MOST_SIGNALS}"
        )
    return picks


def _mismatch(signal: Signal, signals: list[Signal]) -> float:
    """A stronger source on its channel blurs its signature. None must come within the mismatch."""
    on_channel = [
        other
        for other in signals
        if other is not signal
        and abs(other.offset - signal.offset) < (other.bandwidth + signal.bandwidth) / 2
    ]
    if not any(other.power_db > signal.power_db for other in on_channel):
        return _LEAST_MISMATCH
    cosine = max(abs(np.vdot(other.signature, signal.signature)) for other in on_channel)
    distance = np.sqrt(max(1 - (cosine / len(signal.signature)) ** 2, 0))
    return float(np.clip(distance / 2, _LEAST_MISMATCH, _MOST_MISMATCH))


def picked_aims(args: argparse.Namespace, band: Band, picks: list[Pick]) -> list[Aim]:
    """Each has a branch of the one `band`, tuned to its own channel."""
    band.report.pop("Channel", None)  # That is the one that was scanned.
    fan, aims = _Fan(band, len(picks)), []
    for index, pick in enumerate(picks):
        branch = dataclasses.replace(band, sample_rate=band.sample_rate or 1.0, report={})
        if len(picks) > 1:
            branch.chunks = functools.partial(fan.branch, index)
        source = Input(branch, pick.wish)
        text = f"signal {pick.number} of the scan"
        if pick.azimuth is not None:
            text += f", from azimuth {pick.azimuth:g}°"
        settings: dict[str, float] = {} if args.as_published else {"mismatch": pick.mismatch}
        if source.tuner and source.tuner.channel.decimation >= _NARROW:
            settings["taps"] = 1
        array = source.find_array(args)
        aims.append(Aim(source, pick.signature, text, array, pick.azimuth, settings=settings))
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
