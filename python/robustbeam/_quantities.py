"""Quantities as radio people type them: 433.92M, 2.4e6, 17cm, 20°, 200ms."""

import contextlib
import math
import numbers
import re
from typing import NamedTuple

from robustbeam._errors import RobustbeamError

_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\D*)", re.ASCII)
_LONGEST_TEXT = 64
_TYPOGRAPHY = str.maketrans("−–ºµ", "--°μ", "_")

# Case is ignored, so "m" is mega here: nobody tunes in millihertz.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_HERTZ = {
    prefix + unit: scale
    for prefix, scale in _PREFIXES.items()
    for unit in ("", "hz", "s/s", "sps", "sa/s")
}
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "ft": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("in", "inch", "inches"), 0.0254) | {
    prefix + name: scale
    for prefix, scale in (("", 1.0), ("centi", 1e-2), ("milli", 1e-3))
    for name in ("metre", "metres", "meter", "meters")
}
_WAVELENGTHS = dict.fromkeys(("λ", "wl", "lambda", "wavelength", "wavelengths"), 1.0)
_DEGREES = dict.fromkeys(("", "°", "deg", "degree", "degrees"), 1.0) | {"rad": math.degrees(1)}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "min": 60.0, "h": 3600.0}

# Bare numbers below these are megahertz far more often than hertz. VLF stations start at 10 kHz.
LOWEST_BARE_FREQUENCY, LOWEST_BARE_RATE = 1e4, 1e3


class _Stated(float):
    """A number of hertz that came with a unit or a prefix, and so is meant however low it is."""


class Length(NamedTuple):
    """A length in metres, or else in wavelengths."""

    value: float
    in_metres: bool


def parse_frequency(text: str | float) -> float:
    """A frequency or a sample rate, in hertz."""
    value, unit = _parse(text, _HERTZ, "a frequency or rate", "433.92M or 2.4e6")
    if value <= 0:
        raise RobustbeamError(f"A frequency or rate must be above zero, not {text}.")
    is_stated = unit or isinstance(text, _Stated)
    return _Stated(value) if is_stated and value < LOWEST_BARE_FREQUENCY else value


def parse_radio_frequency(text: str | float) -> float:
    """The frequency to which a radio is tuned, in hertz. A low one needs its unit."""
    value = parse_frequency(text)
    if lacks_prefix(value):
        raise RobustbeamError(
            f"A frequency of {value:.10g} would be in hertz. Was {value:.10g}M meant? Write that, "
            f"or else {value:.10g}Hz."
        )
    return value


def lacks_prefix(hertz: float | None, least: float = LOWEST_BARE_FREQUENCY) -> bool:
    """Whether a frequency is suspiciously low, and no unit vouched for it in `parse_frequency`."""
    return hertz is not None and hertz < least and not isinstance(hertz, _Stated)


def parse_offset(text: str | float) -> float:
    """A difference of frequencies, in hertz, of either sign."""
    return _parse(text, _HERTZ, "an offset in hertz", "-300k, 0 or 12.5e3")[0] + 0.0  # Never -0.


def parse_length(text: str | float, bare_is_metres: bool = False) -> Length:
    """A positive length. One without a unit is in wavelengths, unless `bare_is_metres`."""
    units = {"": 1.0} | _METRES | _WAVELENGTHS
    value, unit = _parse(text, units, "a length", "17cm, 0.17m or 0.5 (wavelengths)")
    if value <= 0:
        raise RobustbeamError(f"A length must be above zero, not {text}.")
    return Length(value, unit in _METRES if unit else bare_is_metres)


def unit_of_length(name: str) -> Length | None:
    """The length that a unit such as "cm" stands for, or None if it is no such unit."""
    name = name.strip().lower()
    scale = _METRES.get(name) or _WAVELENGTHS.get(name)
    return Length(scale, name in _METRES) if scale else None


def parse_angle(text: str | float) -> float:
    """An angle, in degrees."""
    return _parse(text, _DEGREES, "an angle", "20 or -7.5 (degrees)")[0]


def parse_duration(text: str | float) -> float:
    """A time of zero or more, in seconds."""
    value, _ = _parse(text, _SECONDS, "a time", "1.5s, 200ms or 2min")
    if value < 0:
        raise RobustbeamError(f"A time cannot be negative: {text}.")
    return value


def parse_count(text: str | float) -> int:
    """A whole number of zero or more. The prefixes are decimal: 64k is 64000."""
    value, _ = _parse(text, _PREFIXES, "a count", "4096, 100k or 1e6")
    if value < 0 or not math.isclose(value, round(value), rel_tol=1e-14):
        raise RobustbeamError(f"A count must be a whole number of zero or more, not {text}.")
    return round(value)


def format_frequency(hertz: float, unit: str = "Hz") -> str:
    """433920000.0 as "433.92 MHz"."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(hertz) >= scale:
            return f"{hertz / scale:.10g} {prefix}{unit}"
    return f"{hertz:.10g} {unit}"


def _parse(text: object, units: dict[str, float], kind: str, examples: str) -> tuple[float, str]:
    """The value scaled by its unit, and that unit as `units` spells it."""
    value, unit, hint = math.nan, "", ""
    if isinstance(text, numbers.Real) and not isinstance(text, bool):
        with contextlib.suppress(OverflowError):
            value = float(text)
    elif isinstance(text, str) and len(text) <= _LONGEST_TEXT:
        # Text pasted from a data sheet has typographic signs and spaces.
        plain = " ".join(text.translate(_TYPOGRAPHY).split())
        match = _NUMBER_AND_UNIT.fullmatch(plain.lower())
        if match and match[2] in units:
            unit = match[2]
            value = float(match[1]) if units[unit] == 1 else _scaled(match[1], units[unit])
        elif "," in plain:
            hint = ", with a decimal point and no commas"
    if not math.isfinite(value):
        raise RobustbeamError(f"{text!r:.70} is not {kind}. Write it like {examples}{hint}.")
    return value, unit


def _scaled(number: str, scale: float) -> float:
    """The product, rounded so that 433.92M is the very same number as 433.92e6."""
    return float(f"{float(number) * scale:.15g}")
