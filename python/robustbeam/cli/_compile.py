"""`robustbeam compile`: wait for the kernels now, and not when a radio is first used."""

import argparse
import contextlib
import io
import sys

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count
from robustbeam.cli._report import progress
from robustbeam.kernels import cache_folder
from robustbeam.receiving import compile_steps


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "They are kept until robustbeam, Numba or Python is upgraded."
    parser.add_argument(
        "antennas", type=parse_count, nargs="+", metavar="ANTENNAS", help="5 for a KrakenSDR"
    )


def execute(args: argparse.Namespace) -> None:
    steps = [step for antennas in args.antennas for step in compile_steps(antennas)]
    if not (folder := cache_folder()):
        raise RobustbeamError(
            "no folder can be written to, so the kernels could not be kept; set NUMBA_CACHE_DIR "
            "to a folder of your own"
        )
    # On a terminal, the bar takes the place of each kernel's own line.
    lines = io.StringIO() if sys.stderr.isatty() else sys.stderr
    with progress(len(steps), "step") as advance, contextlib.redirect_stderr(lines):
        for step in steps:
            step()
            advance(1)
    print(f"The kernels for {' and '.join(map(str, args.antennas))} antennas are in {folder}.")
