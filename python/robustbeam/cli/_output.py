"""Where `run` and `record` write: the options, and writing as a command does."""

import argparse
import contextlib
import sys
from collections.abc import Iterator

from robustbeam._quantities import parse_frequency
from robustbeam.cli._input import parse_gain, stopped_by_signals
from robustbeam.cli._report import progress, say
from robustbeam.conversion import AUDIO_RATE, MODES
from robustbeam.receiving import (
    Input,
    Output,
    Receiver,
    Summary,
    check_destination,
    is_standard_output,
)
from robustbeam.recordings import WRITTEN_FORMATS

_USUAL_SQUELCH_DB = 6.0


def add_output_options(parser: argparse.ArgumentParser, audio: bool) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help=".sigmf-meta, .npy, .wav, or a sample type such as .cf32; - or a FIFO for a pipe",
    )
    add(
        "--output-format",
        metavar="TYPE",
        help=f"{', '.join(WRITTEN_FORMATS)}; integers find their own level (default: as OUT is "
        "named, or cf32)",
    )
    add(
        "--output-rate",
        type=parse_frequency,
        metavar="RATE",
        help=f"resample to this (default: do not{f', or {AUDIO_RATE} for audio' * audio})",
    )
    if not audio:
        parser.set_defaults(audio=None, squelch=None, plot=None)
        return
    add(
        "--audio",
        type=str.lower,
        choices=MODES,
        help="demodulate to 16-bit mono, for a .wav or a pipe; --bandwidth is then optional",
    )
    add(
        "--squelch",
        type=parse_gain,
        nargs="?",
        const=_USUAL_SQUELCH_DB,
        metavar="DB",
        help="silence the audio unless the channel is so far above its noise (%(const)g if alone)",
    )


@contextlib.contextmanager
def open_output(args: argparse.Namespace, several: bool = False) -> Iterator[Output]:
    """Refuse what cannot be written. While samples go to standard output, nothing else does."""
    forms = {"sample_rate": args.output_rate, "audio": args.audio, "squelch": args.squelch}
    output = Output(args.output, args.output_format, **forms)
    check_destination(output, several)
    with contextlib.redirect_stdout(sys.stderr if is_standard_output(args.output) else sys.stdout):
        yield output


def write(receiver: Receiver, source: Input, output: Output, args: argparse.Namespace) -> Summary:
    """Ctrl-C is the usual end of what is live, and an interruption of anything else."""
    if source.is_live:
        say(f"Receiving. Ctrl-C ends {'it' if output.is_pipe else 'the recording'}.")
    # A pipe has nothing to keep whole, and its reader may have stopped reading.
    is_kept = source.is_live and not output.is_pipe
    with (
        stopped_by_signals(source) if is_kept else contextlib.nullcontext(),
        # A bar would garble what the pipe's reader prints on the same terminal.
        progress(receiver.samples, is_shown=not output.is_pipe) as advance,
    ):
        try:
            protect = [args.array] if args.array else []
            return receiver.write(output, plot=args.plot, progress=advance, protect=protect)
        except KeyboardInterrupt:
            if is_kept or not source.is_live:
                raise
            return receiver.summary
