"""What the commands take their samples from, and how a signal to the program ends them."""

import argparse
import contextlib
import re
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from robustbeam import kernels
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count, parse_frequency, parse_offset
from robustbeam.arrays import Array
from robustbeam.cli._array_options import array_from_options, take_heading
from robustbeam.cli._recording_options import add_recording_options, layout_from, time_text
from robustbeam.cli._report import say
from robustbeam.receiving import Input, excerpt, faults_of, is_radio, open_input

_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Besides Ctrl-C, where the system has them.
_PATIENT_SIGNALS = 2  # The first ends a radio with the frame under way, and the second at once.


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add the positional `inputs`, and all that `open_source` reads."""
    add_recording_options(
        parser, also="; - or a FIFO for raw samples; kraken://HOST; or soapy://ARGS"
    )
    parser.add_argument(
        "--gain", type=parse_gain, metavar="DB", help="set a radio's gain; --frequency tunes it"
    )
    add = parser.add_argument_group("one channel of the band").add_argument
    add("--bandwidth", type=parse_frequency, metavar="HZ", help="its full width, as in 12.5k")
    add("--offset", type=parse_offset, metavar="HZ", help="from the band's centre, as in -300k")
    add("--tune", type=parse_frequency, metavar="HZ", help="its frequency instead, as in 446.1M")
    add(
        "--decimation",
        type=parse_count,
        metavar="N",
        help="input samples for each of its own (default: a rate of twice the bandwidth)",
    )


def parse_gain(text: str) -> float:
    """A gain in dB, with or without its unit."""
    with contextlib.suppress(ValueError):
        return float(re.sub(r"(?i)db\s*$", "", text).replace("−", "-"))
    hint = ", with a decimal point" * ("," in text)
    raise RobustbeamError(f"{text!r:.40} is not a gain. Write it like 20.7 or 20.7dB{hint}.")


@contextlib.contextmanager
def open_source(args: argparse.Namespace, audio: str | None = None) -> Iterator[Input]:
    """The input that the command line names, tuned to its channel, or to one for that `audio`."""
    tuning = {name: getattr(args, name) for name in ("offset", "tune", "decimation")}
    is_tuned = args.bandwidth is not None or audio is not None
    for name, value in tuning.items():
        if value is not None and not is_tuned:
            raise RobustbeamError(
                f"--{name} needs the channel's width; add --bandwidth, such as 12.5k, "
                "at most the sample rate"
            )
    if len(args.inputs) == 1 and is_radio(args.inputs[0]):
        say(f"Waiting for {args.inputs[0]} to synchronise.")
    with (
        # Being killed on the spot would leave unfinished output, or take the radio's server along.
        _on_signals(signal.default_int_handler, *_ENDING_SIGNALS),
        open_input(
            args.inputs,
            **layout_from(args),
            start=time_text(args.start),
            duration=time_text(args.duration),
            sample_rate=args.sample_rate,
            frequency=args.frequency,
            gain=args.gain,
            quiet=True,
        ) as source,
    ):
        take_heading(args, source.origin.heading)
        yield source.tuned(**tuning, bandwidth=args.bandwidth, audio=audio) if is_tuned else source


def with_geometry(source: Input, args: argparse.Namespace, keep_calibration: bool = True) -> Input:
    """With the array of the options, or else of the recording."""
    facts = source.channels, source.frequency, source.origin.positions
    return source.with_array(array_from_options(args, *facts, keep_calibration, source.centre))


def announce(source: Input, args: argparse.Namespace, measures_delays: bool = False) -> None:
    """Print the channel order, where the files do not fix it, the notes, and any faults."""
    labels = source.origin.labels
    if len({label.partition("[")[0] for label in labels}) > 1:
        say(f"Channels  {', '.join(f'{index}: {label}' for index, label in enumerate(labels))}")
    for note in source.origin.notes:
        say(f"Note: {note}.")
    calibration = None
    if args.array and Path(args.array).suffix.lower() == ".toml":
        with contextlib.suppress(RobustbeamError):  # The command will end with that error.
            calibration = Array.load(args.array).calibration
    for fault in faults_of(source, calibration, measures_delays):
        say(f"Warning: {fault}")


@contextlib.contextmanager
def listening(source: Input, seconds: float, overrides_duration: bool = False) -> Iterator[Input]:
    """The part of it to look at. If it is live, a signal ends that, and what has come is used."""
    if source.is_live:
        kernels.compile_estimators()  # As `excerpt` would, but while Ctrl-C still ends the program.
    with stopped_by_signals(source) if source.is_live else contextlib.nullcontext():
        part = excerpt(source, seconds, overrides_duration)
        if part.is_live:
            say(f"Listening for up to {(part.samples or 0) / (part.sample_rate or 1):.3g} s.")
            yield part
            return
    yield part


@contextlib.contextmanager
def stopped_by_signals(source: Input, at_once: bool = False) -> Iterator[None]:
    """Ctrl-C and its kin end the input, and if that does not help, the program."""
    count = 0

    def stop(*signal_and_frame: object) -> None:
        nonlocal count
        if count >= _PATIENT_SIGNALS:
            raise KeyboardInterrupt
        for _ in range(_PATIENT_SIGNALS if at_once else 1):
            count += 1
            source.stop()

    with _on_signals(stop, "SIGINT", *_ENDING_SIGNALS):
        yield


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
