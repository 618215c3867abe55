"""`robustbeam reproduce`: the paper's simulation studies, as pictures and tables."""

import argparse
import csv

from robustbeam._errors import RobustbeamError
from robustbeam._files import output_folder, whole_or_nothing
from robustbeam._quantities import parse_count
from robustbeam.cli._report import progress

_MOST_TRIALS = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="robustbeam-paper",
        metavar="FOLDER",
        help="for a picture and a CSV table of each study (default: %(default)s)",
    )
    parser.add_argument(
        "--trials",
        type=parse_count,
        default=40,
        metavar="N",
        help="random scenes behind each point (default: %(default)s)",
    )


def execute(args: argparse.Namespace) -> None:
    from robustbeam.paper import STUDIES
    from robustbeam.plots import check_plot_path

    if not 1 <= args.trials <= _MOST_TRIALS:
        raise RobustbeamError(f"--trials must be from 1 to {_MOST_TRIALS}, not {args.trials}.")
    folder = output_folder(args.output)
    for number, study in enumerate(STUDIES, 1):
        picture = folder / f"{number}-{study.name}.png"
        check_plot_path(picture)
        print(f"Study {number} of {len(STUDIES)}. {study.title}", flush=True)
        with progress(args.trials, "trial") as advance:
            curves = study.run(args.trials, advance)
        study.draw(curves, picture)
        with (
            whole_or_nothing(picture.with_suffix(".csv")) as draft,
            draft.open("w", newline="", encoding="utf-8") as file,
        ):
            table = csv.writer(file, lineterminator="\n")
            table.writerow([study.x_label, *curves])
            for x, *sinr_db in zip(study.x, *curves.values(), strict=True):
                table.writerow([x, *(f"{value:.2f}" for value in sinr_db)])
    print(f"The pictures and their SINR tables are in {folder}")
