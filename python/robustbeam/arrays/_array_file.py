"""The array file: geometry and calibration as TOML that people can edit."""

import codecs
import os
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import whole_or_nothing
from robustbeam._quantities import parse_frequency
from robustbeam.arrays._correction import MAX_DELAY, Calibration

VERSION = 1
UNITS = ("wavelengths", "metres")
_LARGEST_FILE = 256 * 1024
_KEYS = ("version", "unit", "frequency", "calibrated_at", "antennas")
# What an antenna may hold, with the largest magnitude of each. All are 0 when left out.
_POSITION = {"x": 1e6, "y": 1e6, "z": 1e6}
_ERRORS = {"gain_db": 100, "phase_deg": 1e6, "delay": MAX_DELAY}
_TYPOGRAPHY = str.maketrans("“”„‘’−", '"""\'\'-')
_Array = TypeVar("_Array")


class Contents(NamedTuple):
    positions: np.ndarray  # (M, 3)
    unit: str
    frequency: float | None
    calibration: Calibration | None


def read_array(path: str | os.PathLike[str], build: Callable[[Contents], _Array]) -> _Array:
    """What `build` makes of the file's contents. Its refusals name the file too."""
    try:
        with open(Path(path).expanduser(), "rb") as file:
            return build(_contents_of(_parse(file.read(_LARGEST_FILE + 1))))
    except OSError as error:
        raise RobustbeamError(f"Cannot read the array file {path}: {error.strerror}.") from error
    except RobustbeamError as error:
        raise RobustbeamError(f"{path}: {error}") from error


def write_array(array: Contents, path: str | os.PathLike[str]) -> None:
    with whole_or_nothing(path) as draft:
        draft.write_text(_text_of(array), encoding="utf-8")


def _text_of(array: Contents) -> str:
    lines = [
        "# A robustbeam array file. +x is boresight, +y left, +z up.",
        f"version = {VERSION}",
        f'unit = "{array.unit}"',
    ]
    if array.frequency:
        lines.append(f"frequency = {array.frequency:.15g}  # Hz, where the samples name none")
    columns = dict(zip(_POSITION, array.positions.T.round(9), strict=True))
    if calibration := array.calibration:
        if calibration.frequency:
            lines.append(f"calibrated_at = {calibration.frequency:.15g}  # Hz")
        errors = (calibration.gain_db.round(3), calibration.phase_deg.round(2), calibration.delays)
        columns |= dict(zip(_ERRORS, errors, strict=True))
    lines += ["", "# One for each channel, in order.", "antennas = ["]
    for channel in range(len(array.positions)):
        fields = (f"{key} = {column[channel] + 0:.15g}" for key, column in columns.items())
        lines.append(f"  {{ {', '.join(fields)} }},")
    return "\n".join([*lines, "]", ""])


def _parse(content: bytes) -> dict[str, Any]:
    if len(content) > _LARGEST_FILE:
        raise RobustbeamError(f"this is no array file: those are under {_LARGEST_FILE // 1024} kB.")
    toml = require("tomllib" if sys.version_info >= (3, 11) else "tomli", "The array file")
    # Only comments can hold anything but ASCII, so an unknown code page changes no value.
    text = unicodedata.normalize("NFKC", content.decode(_encoding(content), "replace"))
    try:
        return dict(toml.loads("\n".join(text.translate(_TYPOGRAPHY).rstrip("\x1a").splitlines())))
    except (ValueError, RecursionError) as error:
        raise RobustbeamError(
            f"this is not TOML, as an array file is: {error}. Numbers take a decimal point and "
            "no unit, and text takes quotes."
        ) from error


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _contents_of(document: dict[str, Any]) -> Contents:
    version = document.get("version")
    if type(version) is not int:
        raise RobustbeamError(f"it needs the line version = {VERSION}, without quotes.")
    if version != VERSION:
        raise RobustbeamError(
            f"its version is {version!r:.40}, and this release reads version = {VERSION}. "
            "Upgrade robustbeam if a newer one wrote it."
        )
    _refuse_unknown(document, _KEYS, "the file")
    unit = str(document.get("unit")).strip().lower().replace("meters", "metres")
    if unit not in UNITS:
        raise RobustbeamError('it needs the line unit = "metres" or unit = "wavelengths".')
    antennas = document.get("antennas")
    if not (antennas and isinstance(antennas, list) and all(isinstance(a, dict) for a in antennas)):
        raise RobustbeamError("it needs a list like antennas = [{ y = 0 }, { y = 0.5 }].")
    table = np.array([_numbers_of(antenna, channel) for channel, antenna in enumerate(antennas)])
    array = Contents(table[:, :3], unit, document.get("frequency"), None)
    if not any(key in antenna for antenna in antennas for key in _ERRORS):
        return array
    gain_db, phase_deg, delays = table[:, 3:].T
    gains = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    frequency = parse_frequency(document["calibrated_at"]) if "calibrated_at" in document else None
    return array._replace(calibration=Calibration(gains, delays.astype(int), frequency))


def _numbers_of(antenna: dict[str, Any], channel: int) -> list[float]:
    limits = _POSITION | _ERRORS
    _refuse_unknown(antenna, tuple(limits), f"antenna {channel}")
    for key, value in antenna.items():
        is_number = type(value) in (int, float) and abs(value) <= limits[key]
        if not is_number or (key == "delay" and value % 1):
            raise RobustbeamError(
                f"antenna {channel}: {key} must be a {'whole ' * (key == 'delay')}number within "
                f"±{limits[key]:g}, without quotes, not {value!r:.40}."
            )
    return [float(antenna.get(key, 0)) for key in limits]


def _refuse_unknown(table: dict[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            raise RobustbeamError(f"{where} has the key {key!r:.40}. Use only {', '.join(known)}.")
