"""The flags that describe the antennas and a direction, shared by the subcommands."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING, Any

from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam._quantities import (
    parse_angle,
    parse_count,
    parse_length,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from robustbeam.arrays import Array

_FLAGS_OF_SHAPE = {
    "ula": ("spacing",),
    "uca": ("spacing", "radius", "clockwise"),
    "ura": ("spacing", "rows"),
    "kraken": ("spacing", "radius"),
}
_SURELY_WAVELENGTHS = 3
_KRAKEN_ANTENNAS = 5


class _Direction(argparse.Action):
    """Keeps `azimuth` in step with --bearing and --heading, in whatever order they come."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        has_azimuth = args.azimuth is not None and args.bearing is None
        if (
            has_azimuth
            if self.dest == "bearing"
            else self.dest == "azimuth" and args.bearing is not None
        ):
            parser.error("give --azimuth or --bearing, not both")
        setattr(args, self.dest, value)
        _follow_bearing(args)


def take_heading(args: argparse.Namespace, heading: float | None) -> None:
    """Use the heading that a recording states, if --bearing has none."""
    if getattr(args, "bearing", None) is not None and args.heading is None and heading is not None:
        print(f"Note: the recording gives the array's heading as {heading:g}°.", file=sys.stderr)
        args.heading = heading
        _follow_bearing(args)


def _follow_bearing(args: argparse.Namespace) -> None:
    from robustbeam.arrays import Array

    if args.bearing is not None:
        args.azimuth = Array.azimuth_of(args.bearing, args.heading or 0)


def _check_compass(args: argparse.Namespace) -> None:
    bearing, heading = getattr(args, "bearing", None), getattr(args, "heading", None)
    if bearing is not None and heading is None:
        raise RobustbeamError(
            "--bearing needs --heading: the compass direction of the array's boresight, which on "
            "a circle is towards antenna 0. Give --heading 0 if that points north."
        )
    if heading is not None and bearing is None:
        raise RobustbeamError(
            "--heading goes only with --bearing; --azimuth counts from boresight."
        )


def add_array_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("antennas")
    group.add_argument(
        "--array",
        metavar="SHAPE|FILE",
        help="ula (a line), uca (a circle), ura (a panel), kraken (its circle of five), "
        "an array file, or a CSV file of x, y and z (default: the geometry in the recording)",
    )
    for flag, meaning in (
        ("--spacing", "between neighbouring antennas: 17cm, or 0.5 for wavelengths"),
        ("--radius", "of a circle, instead of --spacing"),
    ):
        group.add_argument(flag, type=_checked_length, metavar="LENGTH", help=meaning)
    group.add_argument("--rows", type=parse_count, metavar="N", help="of a panel")
    group.add_argument(
        "--clockwise",
        action="store_true",
        default=None,
        help="the uca is numbered clockwise, seen from above",
    )


def add_direction_options(
    parser: argparse.ArgumentParser, subject: str = "the wanted signal", azimuth: bool = True
) -> None:
    group = parser.add_argument_group("direction")
    if azimuth:
        group.add_argument(
            "--azimuth",
            action=_Direction,
            type=parse_angle,
            metavar="DEGREES",
            help=f"of {subject}, counter-clockwise from boresight",
        )
        for flag, meaning in (
            ("--bearing", f"of {subject} by the compass, instead of --azimuth"),
            ("--heading", "of boresight by the compass, which --bearing needs"),
        ):
            group.add_argument(
                flag, action=_Direction, type=parse_angle, metavar="DEGREES", help=meaning
            )
    group.add_argument(
        "--elevation",
        type=parse_angle,
        default=0.0,
        metavar="DEGREES",
        help=f"of {subject}, above the horizon (default: 0)",
    )


def array_from_options(
    args: argparse.Namespace,
    channels: int,
    frequency: float | None,
    positions: ArrayLike | None = None,
    keep_calibration: bool = True,
    centre: float | None = None,
) -> Array | None:
    """The array that the flags describe, else the one at the recording's `positions` in metres.

    It is tuned to the recording's `frequency`, and has as many antennas as there are `channels`.
    `centre` is the receiver's own frequency, where `frequency` is that of a channel in its band.
    """
    from robustbeam.arrays import Array

    _check_compass(args)
    shape = args.array.lower() if args.array else None
    if shape in _FLAGS_OF_SHAPE:
        _refuse_unused_flags(args, _FLAGS_OF_SHAPE[shape])
        array = _regular_array(shape, args, channels)
    elif args.array is not None:
        if not user_path(args.array).exists():
            raise RobustbeamError(
                f"--array {args.array} is neither a file nor one of {', '.join(_FLAGS_OF_SHAPE)}."
            )
        _refuse_unused_flags(args, ())
        array = Array.load(args.array)
    else:
        _refuse_unused_flags(args, ())
        if positions is None:
            return None
        array = Array(positions, unit="metres")
    if len(array) != channels:
        raise RobustbeamError(
            f"The array has {len(array)} antennas but the recording has {channels} channels. "
            "Correct --array, or choose channels with --channels."
        )
    return _tuned(array if keep_calibration else array.uncalibrated(), frequency, centre)


def _checked_length(text: str) -> str:
    parse_length(text)
    return text


def _note_missing_unit(text: str, frequency_is_given: bool) -> None:
    """A bare number is in wavelengths, which is worth saying where it looks like something else."""
    length = parse_length(text)
    is_bare = length != parse_length(text, bare_is_metres=True)
    if is_bare and (frequency_is_given or length.value > _SURELY_WAVELENGTHS):
        print(
            f"Note: {text} is taken as wavelengths. Otherwise write {text}m or {text}cm.",
            file=sys.stderr,
        )


def _refuse_unused_flags(args: argparse.Namespace, used: tuple[str, ...]) -> None:
    for flag in ("spacing", "radius", "rows", "clockwise"):
        if getattr(args, flag) is not None and flag not in used:
            shapes = [shape for shape, flags in _FLAGS_OF_SHAPE.items() if flag in flags]
            raise RobustbeamError(f"--{flag} goes only with --array {' or '.join(shapes)}.")


def _regular_array(shape: str, args: argparse.Namespace, channels: int) -> Array:
    from robustbeam.arrays import Array

    if (args.spacing is None) == (args.radius is None):
        size = "either --radius or --spacing" if shape in ("uca", "kraken") else "--spacing"
        raise RobustbeamError(f"--array {shape} needs {size}, such as 17cm, or 0.5 wavelengths.")
    _note_missing_unit(args.spacing or args.radius, args.frequency is not None)
    if shape == "ula":
        return Array.ula(channels, args.spacing)
    if shape == "uca":
        return Array.uca(channels, args.radius, spacing=args.spacing, clockwise=args.clockwise)
    if shape == "kraken":
        if channels != _KRAKEN_ANTENNAS:
            raise RobustbeamError(_instead_of_kraken(args, channels))
        return Array.kraken(args.radius, spacing=args.spacing)
    if not args.rows or channels % args.rows:
        raise RobustbeamError(f"--array ura needs --rows, a divisor of the {channels} channels.")
    return Array.ura(args.rows, channels // args.rows, args.spacing)


def _instead_of_kraken(args: argparse.Namespace, channels: int) -> str:
    size = f"--radius {args.radius}" if args.radius else f"--spacing {args.spacing}"
    remedy = (
        f"For {channels} antennas spread evenly round a circle and numbered as a Kraken's are, use "
        f"--array uca --clockwise {size}; for a line, --array ula."
    )
    if channels < _KRAKEN_ANTENNAS:
        remedy += " For a circle of five with gaps, give --array a CSV file of their positions."
    return (
        f"--array kraken is a circle of {_KRAKEN_ANTENNAS} antennas but the recording has "
        f"{channels} channels. {remedy}"
    )


def _tuned(array: Array, frequency: float | None, centre: float | None) -> Array:
    if not frequency:
        if array.unit == "metres" and array.frequency is None:
            raise RobustbeamError(
                "The array is measured in metres but the recording names no centre frequency. "
                "Give it, such as --frequency 433.92M."
            )
        return array
    if array.calibration:
        # One that a flowgraph measured behind a Channel block names the channel's frequency.
        warnings = [array.calibration.warning_at(at) for at in (centre or frequency, frequency)]
        if all(warnings):
            print(f"Warning: {warnings[0]}", file=sys.stderr)
    return array.at(frequency)
