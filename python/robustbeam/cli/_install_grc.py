"""`robustbeam install-grc`: make the stock Companion and grcc find the blocks."""

import argparse
from pathlib import Path

from robustbeam.installation import copy_examples, install, undo


def configure(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--examples",
        type=Path,
        metavar="FOLDER",
        help="also copy the example flowgraphs there, overwriting nothing",
    )
    choice.add_argument("--undo", action="store_true", help="remove what this command installed")


def execute(args: argparse.Namespace) -> None:
    if args.undo:
        removed = [f"Removed {path}" for path in undo()]
        print("\n".join(removed) or "Nothing to undo.")
        return
    for path in install():
        print(f"Wrote {path}")
    print("Restart gnuradio-companion: the blocks are under 'robustbeam'.")
    if args.examples is None:
        print("For the example flowgraphs, add --examples FOLDER.")
        return
    for path in copy_examples(args.examples):
        print(f"Kept your own {path}")
    print(f"The example flowgraphs are in {args.examples}")
