"""The receiver that the options of `run` and `serve` ask for."""

import argparse
import contextlib
from collections.abc import Iterator
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.cli._array_options import array_from_options
from robustbeam.cli._input import announce, listening, open_source
from robustbeam.cli._recording_options import layout_from
from robustbeam.cli._report import say
from robustbeam.cli._scan import scan_input
from robustbeam.cli._wanted_options import EVERY_SIGNAL
from robustbeam.receiving import (
    LISTEN_SECONDS,
    Input,
    Receiver,
    Signal,
    compile_for_signal,
    is_radio,
    listing_of,
    open_input,
    table,
)
from robustbeam.recordings import DamagedEnd, is_pipe

_MOST_SIGNALS = 128  # Each has an open file and a few megabytes.


@contextlib.contextmanager
def open_receiver(
    args: argparse.Namespace, settings: dict[str, Any], audio: str | None = None
) -> Iterator[tuple[Receiver, Input, list[Signal]]]:
    """The receiver, its input, and the signals of a scan that it is aimed at, if any."""
    # A scanned signal has a channel of its own.
    with (
        open_source(args, None if args.signal else audio) as source,
        contextlib.ExitStack() as stack,
    ):
        if args.signal and source.is_live and source.channels > 1:
            compile_for_signal(source.channels, args.algorithm, settings)
        signals = _listen(source, args) if args.signal else []
        if not signals:
            announce(source, args)
        # With no direction the geometry is not needed, so one that cannot be tuned is no obstacle.
        positions = (
            source.origin.positions if source.frequency or args.azimuth is not None else None
        )
        facts = source.channels, source.frequency, positions
        if source.channels > 1:
            source = source.with_array(array_from_options(args, *facts, centre=source.centre))
        if args.noise_from:
            settings = settings | {
                "noise_from": stack.enter_context(_open_alone(args, "noise_from"))
            }
        receiver = Receiver(
            source,
            azimuth=args.azimuth,
            elevation=args.elevation,
            signal=signals if args.signal == EVERY_SIGNAL else next(iter(signals), None),
            steering_from=args.steering_from
            and stack.enter_context(_open_alone(args, "steering_from")),
            separate=args.separate,
            clean=args.clean,
            algorithm=args.algorithm,
            report=say,
            **settings,
        )
        yield receiver, source, signals


def _open_alone(args: argparse.Namespace, name: str) -> Input:
    """The whole of the recording that this option names, which is laid out like the input."""
    paths = getattr(args, name)
    if any(is_radio(path) or is_pipe(path) for path in paths):
        raise RobustbeamError(
            f"{option(name)} takes a recording; make one with 'robustbeam record'"
        )
    try:
        alone = open_input(paths, **layout_from(args), quiet=True)
    except RobustbeamError as error:
        cause = error.damage if isinstance(error, DamagedEnd) else error
        raise RobustbeamError(f"{option(name)}: {cause}") from error
    announce(alone, args)
    return alone


def _listen(source: Input, args: argparse.Namespace) -> list[Signal]:
    """Scan as `scan` does, and return the signals that --signal names."""
    # A radio's --duration is that of the recording which follows.
    with listening(source, LISTEN_SECONDS, overrides_duration=True) as part:
        scan, _ = scan_input(args, part)
    if not scan.signals:
        raise RobustbeamError("the scan found no signal, so there is none to take")
    is_listed = args.signal == EVERY_SIGNAL or args.signal <= len(scan.signals)
    if source.is_live or args.signal == EVERY_SIGNAL or not is_listed:
        print("\n".join(table(listing_of(scan))), end="\n\n", flush=True)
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
