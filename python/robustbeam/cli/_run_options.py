"""The options of `robustbeam run`, and what is wrong with them whatever the input."""

import argparse
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count
from robustbeam.beamformers import ALGORITHMS, POWER_INVERSION
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.cli._input import add_input_options
from robustbeam.tracking import LARGE_ARRAY, TRIAL_TAPS

EVERY_SIGNAL, AUTOMATIC = "all", "auto"

_DEFAULT_ALGORITHM = "rccm-mcg"
_CONE_SETTINGS = ("solve_every", "solver")
# A measured steering vector is off only by noise and drift, so a source further away is a jammer.
_MEASURED_MISMATCH = 0.15


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s IN... -o OUT [options]\n"
        "      (--signal N | --azimuth DEGREES | --steering-from WANTED... | --separate K)"
    )
    add_input_options(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT", help=".sigmf-meta, .cf32, .npy or .wav")
    add("--plot", metavar="FILE", help="draw pattern, spectra and status: .png, .svg or .pdf")
    add(
        "--signal",
        type=_parse_signal,
        metavar="N|all",
        help="the signal that 'robustbeam scan' lists as N, with no need of a geometry or a "
        "direction; or all, each to its own file, with OUT a .sigmf-collection",
    )
    add(
        "--separate",
        type=parse_count,
        metavar="K",
        help="with no aim at all: K sources of one channel, each to its own file, as they come",
    )
    add("--sources", type=parse_count, metavar="N", help="with --signal, as it was given to scan")
    add(
        "--steering-from",
        nargs="+",
        metavar="WANTED",
        help="a recording of the wanted signal alone, in place of --array and --azimuth",
    )
    add_array_options(parser)
    add_direction_options(parser)
    add = parser.add_argument_group("beamformer").add_argument
    add(
        "--algorithm", choices=ALGORITHMS, default=_DEFAULT_ALGORITHM, help="(default: %(default)s)"
    )
    add(
        "--mismatch",
        type=float,
        help="how far off the steering vector may be, from 0 to 1 (default: found from the data, "
        f"or {_MEASURED_MISMATCH} with --steering-from)",
    )
    add(
        "--taps",
        type=_parse_taps,
        default=AUTOMATIC,
        metavar="N|auto",
        help="of a filter on each antenna, for wide signals (default: auto, which uses up to "
        f"{TRIAL_TAPS} where they gain)",
    )
    add("--follow", action="store_true", help="stay on the source as it moves")
    add("--memory", type=parse_count, metavar="N", help="snapshots over which it averages")
    add("--adapt-every", type=parse_count, metavar="K", help="adapt on every Kth snapshot only")
    add("--solve-every", type=parse_count, metavar="N", help="snapshots between solves (wc-*)")
    add("--solver", choices=("direct", "cvxpy"), help="of the cone program (wc-*)")
    add("--as-published", action="store_true", help="run the paper's table exactly as printed")
    add("--constants", type=_parse_constants, metavar="LIST", help="for that: epsilon=1,mu=0.999")


def beamformer_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Refuse what is wrong whatever the input, and return the beamformer's settings."""
    _check_aim(args)
    names = ("mismatch", "memory", "adapt_every", *_CONE_SETTINGS)
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if args.follow:
        settings["follow"] = True
    if not args.algorithm.startswith("wc-") and settings.keys() & _CONE_SETTINGS:
        raise RobustbeamError("--solver and --solve-every go only with wc-ccm and wc-cmv")
    if args.separate is not None:
        asked = [*settings, *(name for name in ("plot", "as_published") if getattr(args, name))]
        asked += ["taps"] * (args.taps not in (AUTOMATIC, 1))
        if asked := asked + ["algorithm"] * (args.algorithm != _DEFAULT_ALGORITHM):
            raise RobustbeamError(f"--{asked[0].replace('_', '-')} does not go with --separate")
    if args.constants and not args.as_published:
        raise RobustbeamError("--constants goes only with --as-published")
    if args.taps != AUTOMATIC:
        settings["taps"] = args.taps
    if args.as_published:
        return settings | {"as_published": args.constants or True}
    if args.steering_from:
        settings.setdefault("mismatch", _MEASURED_MISMATCH)
    return settings


def automatic_taps(args: argparse.Namespace, channels: int) -> int:
    """A beamformer uses its taps only where they gain, so it is given them unless they cannot."""
    return 1 if args.as_published or args.follow or channels > LARGE_ARRAY else TRIAL_TAPS


def _check_aim(args: argparse.Namespace) -> None:
    aims = {
        "--azimuth": args.azimuth,
        "--steering-from": args.steering_from,
        "--signal": args.signal,
        "--separate": args.separate,
    }
    given = [flag for flag, value in aims.items() if value is not None]
    if args.algorithm == POWER_INVERSION:
        others = {"--mismatch": args.mismatch is not None, "--follow": args.follow}
        others["--as-published"] = args.as_published
        if unused := given + [flag for flag, is_given in others.items() if is_given]:
            raise RobustbeamError(
                f"{POWER_INVERSION} nulls all that is above the noise, and takes no {unused[0]}"
            )
    elif len(given) > 1:
        raise RobustbeamError(f"give {given[0]} or {given[1]}, not both")
    elif not given:
        raise RobustbeamError(
            "say which signal is wanted: 'robustbeam scan' lists them, and --signal N takes one "
            "(or --signal all); or say where it is with --azimuth, or give a recording of it alone "
            f"with --steering-from. A signal under the noise needs --algorithm {POWER_INVERSION}"
        )
    if args.sources is not None and not args.signal:
        raise RobustbeamError("--sources goes only with --signal")
    if args.plot and args.signal == EVERY_SIGNAL:
        raise RobustbeamError("--plot draws one signal; give its number with --signal")


def _parse_taps(text: str) -> int | str:
    try:
        return AUTOMATIC if text.strip().lower() == AUTOMATIC else parse_count(text)
    except RobustbeamError:
        raise RobustbeamError(
            f"{text!r:.40} is neither a number of taps nor {AUTOMATIC}."
        ) from None


def _parse_signal(text: str) -> int | str:
    if text.strip().lower() == EVERY_SIGNAL:
        return EVERY_SIGNAL
    number = text.strip().removeprefix("#")
    if not (number.isascii() and number.isdigit() and 0 < len(number.lstrip("0")) < 10):
        raise RobustbeamError(
            f"{text!r:.40} is no signal. Give its number from 'robustbeam scan', from 1 up, or all."
        )
    return int(number)


def _parse_constants(text: str) -> dict[str, float]:
    try:
        pairs = (part.split("=") for part in text.split(",") if part.strip())
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise RobustbeamError(
            f"{text!r:.60} is not a list of constants. Write it like epsilon=1,mu=0.999."
        ) from None
