"""The options that say which signal is wanted, and what is wrong with them whatever the input."""

import argparse
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import parse_count, parse_duration, parse_frequency
from robustbeam.beamformers import ALGORITHMS, POWER_INVERSION
from robustbeam.cli._array_options import add_array_options, add_direction_options
from robustbeam.receiving import DEFAULT_ALGORITHM, MEASURED_MISMATCH
from robustbeam.recordings import is_pipe
from robustbeam.tracking import TRIAL_TAPS

EVERY_SIGNAL, AUTOMATIC = "all", "auto"
AIMS = "--clean | --signal N | --azimuth DEGREES | --steering-from WANTED... | --separate K"

_NO_LIMIT = "none"
_CONE_SETTINGS = ("solve_every", "solver")


def add_wanted_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is wanted").add_argument
    add(
        "--clean",
        action="store_true",
        help="every transmitter in the band, without the interference; it needs no geometry",
    )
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
    add_cleaning_options(parser).add_argument(
        "--noise-from",
        nargs="+",
        metavar="NOISE",
        help="a recording of the noise alone: that is nulled, and nothing else",
    )
    add_array_options(parser)
    add_direction_options(parser)
    add = parser.add_argument_group("beamformer").add_argument
    add("--algorithm", choices=ALGORITHMS, default=DEFAULT_ALGORITHM, help="(default: %(default)s)")
    add(
        "--mismatch",
        type=float,
        help="how far off the steering vector may be, from 0 to 1 (default: found from the data, "
        f"or {MEASURED_MISMATCH} with --steering-from)",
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


def add_cleaning_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("cleaning")
    add = group.add_argument
    add(
        "--signal-width",
        type=parse_frequency,
        metavar="HZ",
        help="about how wide the wanted signals are; what is far wider is nulled (default: as "
        "suits the frequency)",
    )
    add(
        "--longest",
        type=_parse_longest,
        metavar="TIME|none",
        help="whatever stays on for longer is nulled too, as in 3s (default: as suits the "
        "frequency)",
    )
    return group


def cleaning_from(args: argparse.Namespace) -> dict[str, Any]:
    """The cleaner's settings that were given."""
    for name in ("signal_width", "longest", "noise_from"):
        if getattr(args, name) is not None and not args.clean:
            raise RobustbeamError(f"{option(name)} goes only with --clean")
    settings = {"signal_width": args.signal_width} if args.signal_width else {}
    if args.longest is not None:
        settings["longest"] = None if args.longest == _NO_LIMIT else args.longest
    return settings


def settings_from(args: argparse.Namespace) -> dict[str, Any]:
    """Refuse what is wrong whatever the input, and return the beamformer's settings."""
    cleaning = cleaning_from(args)
    _check_aim(args)
    names = ("mismatch", "memory", "adapt_every", *_CONE_SETTINGS)
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if args.follow:
        settings["follow"] = True
    if not args.algorithm.startswith("wc-") and settings.keys() & _CONE_SETTINGS:
        raise RobustbeamError("--solver and --solve-every go only with wc-ccm and wc-cmv")
    if args.separate is not None or args.clean:
        others = ("as_published",) if args.clean else ("plot", "as_published")
        asked = [*settings, *(name for name in others if getattr(args, name))]
        asked += ["taps"] * (args.taps not in (AUTOMATIC, 1))
        if asked := asked + ["algorithm"] * (args.algorithm != DEFAULT_ALGORITHM):
            aim = "--clean" if args.clean else "--separate"
            raise RobustbeamError(f"{option(asked[0])} does not go with {aim}")
    if args.constants and not args.as_published:
        raise RobustbeamError("--constants goes only with --as-published")
    if args.clean:
        settings |= cleaning
    elif args.taps != AUTOMATIC and args.separate is None:
        settings["taps"] = args.taps
    if args.as_published:
        return settings | {"as_published": args.constants or True}
    return settings


def is_several(args: argparse.Namespace) -> bool:
    """Whether it gives numbered streams. One source alone can go down a pipe."""
    most = 1 if is_pipe(args.output) else 0
    return args.signal == EVERY_SIGNAL or (args.separate or 0) > most


def given_aims(args: argparse.Namespace) -> list[str]:
    """The flags that each say what is wanted."""
    aims = {
        "--clean": args.clean or None,
        "--azimuth": args.azimuth,
        "--steering-from": args.steering_from,
        "--signal": args.signal,
        "--separate": args.separate,
    }
    return [flag for flag, value in aims.items() if value is not None]


def _check_aim(args: argparse.Namespace) -> None:
    given = given_aims(args)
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
            "say what is wanted: --clean keeps every signal in the band. 'robustbeam scan' lists "
            "them, and --signal N takes one (or --signal all); or say where it is with --azimuth, "
            "or give a recording of it alone with --steering-from. A signal under the noise needs "
            f"--algorithm {POWER_INVERSION}"
        )
    if args.sources is not None and not args.signal:
        raise RobustbeamError("--sources goes only with --signal")
    if args.plot and args.signal == EVERY_SIGNAL:
        raise RobustbeamError("--plot draws one signal; give its number with --signal")


def _parse_longest(text: str) -> float | str:
    try:
        return _NO_LIMIT if text.strip().lower() == _NO_LIMIT else parse_duration(text)
    except RobustbeamError as error:
        raise RobustbeamError(f"{error} For no limit, give {_NO_LIMIT}.") from None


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
