"""The `robustbeam` command: picks a subcommand and turns its failures into one line."""

import argparse
import importlib
import io
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from robustbeam._errors import RobustbeamError
from robustbeam._options import spelt_as_flags
from robustbeam._version import __version__
from robustbeam.cli._report import printable

# Each is the module cli/_NAME.py, with `configure(parser)` and `execute(args)`. Only the one
# that is asked for is imported, so `--help` is quick and `doctor` runs in a broken install.
COMMANDS = {
    "demo": "rescue a jammed station, and a band of aircraft, from simulations",
    "run": "get a signal from a recording, a pipe or a radio, as samples or audio",
    "serve": "give that signal to SDR programs, as an RTL-SDR on rtl_tcp",
    "record": "record every antenna of a radio, to beamform later",
    "info": "say what a recording holds and whether its channels are coherent",
    "scan": "list the signals on the air, with their frequencies and directions",
    "calibrate": "measure each channel's gain, phase and delay",
    "watch": "print the weights that a flowgraph publishes",
    "bench": "measure the sample rate that this machine sustains",
    "compile": "compile the kernels for a number of antennas now, and not on first use",
    "reproduce": "run the paper's simulation studies and draw them",
    "install-grc": "make GNU Radio Companion find the blocks",
    "doctor": "check the installation and name the remedy for each fault",
}
_FAILED = 1
_USAGE = 2
_INTERRUPTED = 128 + signal.SIGINT
_PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes -1e3 or -30deg as a value, not as an option."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(_USAGE, f"{self.prog}: error: {message} (see '{self.prog} --help')\n")

    def _get_value(self, action: argparse.Action, arg_string: str) -> Any:
        try:
            return super()._get_value(action, arg_string)
        except argparse.ArgumentError as error:
            # argparse replaces the message of any ValueError by "invalid value".
            if isinstance(error.__context__, RobustbeamError):
                raise argparse.ArgumentError(action, str(error.__context__)) from None
            raise


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments:
        _build_parser(None).print_help()
        return _USAGE
    logging.basicConfig(format="robustbeam: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name in another encoding, or a "λ" piped on Windows, must not spoil a run.
        is_lossless = sys.stdout.errors != "strict" and sys.stdout.encoding.lower() == "utf-8"
        sys.stdout.reconfigure(errors=sys.stdout.errors if is_lossless else "backslashreplace")
    try:
        args = _build_parser(arguments[0]).parse_args(arguments)
        with spelt_as_flags():
            status = args.execute(args) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("robustbeam: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # As in `robustbeam watch ... | head`. Keep Python from flushing into the pipe at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (RobustbeamError, OSError, MemoryError, ImportError) as error:
        print(f"robustbeam: error: {_one_line(error)}", file=sys.stderr)
        return _FAILED


def _build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="robustbeam",
        description="Robust adaptive beamforming for coherent multi-antenna receivers.",
        epilog="'robustbeam COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"robustbeam {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if name == chosen:
            module = importlib.import_module(f"robustbeam.cli._{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(execute=module.execute)
    return parser


def _one_line(error: Exception) -> str:
    text = str(error)
    if isinstance(error, MemoryError):
        text = "out of memory; use a shorter part of the recording or fewer channels"
    elif isinstance(error, ImportError):
        text = f"the installation is broken ({text}); 'robustbeam doctor' names the remedy"
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return printable(text)
