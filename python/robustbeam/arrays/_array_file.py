"""The array file: geometry and calibration as TOML that people can edit."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._files import decode_text, user_path, whole_or_nothing
from robustbeam._quantities import parse_angle, parse_frequency, parse_length, parse_radio_frequency
from robustbeam.arrays._correction import MAX_DELAY, Calibration
from robustbeam.arrays._equaliser_table import KEYS, equaliser_of, lines_of
from robustbeam.arrays._typed_toml import read_toml

# A file states the earliest version that can hold it, so that earlier releases read what they can.
_PLAIN, _WITH_EQUALISER = 1, 2
UNITS = ("wavelengths", "metres")
_LARGEST_FILE = 256 * 1024
_KEY_AND_VALUE = re.compile(r"(?im)^[^#\n]{0,9}(version[^\n]{0,9}=|antennas[^\n]{0,9}[=\]])")
_KEYS = ("version", "unit", "frequency", "calibrated_at", "antennas", "equaliser")
# What an antenna may hold, with the largest magnitude of each. All are 0 when left out.
_POSITION = {"x": 1e6, "y": 1e6, "z": 1e6}
_ERRORS = {"gain_db": 100, "phase_deg": 1e6, "delay": MAX_DELAY}
_OWN_UNITS = {"gain_db": "db", "delay": "samples?"}
_Array = TypeVar("_Array")


class Contents(NamedTuple):
    positions: np.ndarray  # (M, 3)
    unit: str
    frequency: float | None
    calibration: Calibration | None


def is_position_table(path: str | os.PathLike[str]) -> bool:
    """Whether the file is text that neither by name nor by content means to be an array file."""
    try:
        with user_path(path).open("rb") as file:
            text = _as_text(file.read(_LARGEST_FILE))
    except OSError:
        return False  # `read_array` names the cause.
    is_other_text = "\0" not in text and Path(path).suffix.lower() != ".toml"
    return is_other_text and not _KEY_AND_VALUE.search(text)


def read_array(path: str | os.PathLike[str], build: Callable[[Contents], _Array]) -> _Array:
    """What `build` makes of the file's contents. Its refusals name the file too."""
    try:
        with open(user_path(path), "rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        array, text = _contents_of(_parse(content)), _as_text(content)
        calibrated_at = array.calibration.frequency if array.calibration else None
        _refuse_bare_megahertz(text, "calibrated_at", calibrated_at)
        frequency = _refuse_bare_megahertz(text, "frequency", array.frequency)
        return build(array._replace(frequency=frequency))
    except OSError as error:
        raise RobustbeamError(f"Cannot read the array file {path}: {error.strerror}.") from error
    except RobustbeamError as error:
        raise RobustbeamError(f"{path}: {error}") from error


def write_array(array: Contents, path: str | os.PathLike[str]) -> None:
    with whole_or_nothing(path) as draft:
        draft.write_text(_text_of(array), encoding="utf-8")


def _text_of(array: Contents) -> str:
    equaliser = array.calibration and array.calibration.equaliser
    lines = [
        "# A robustbeam array file. +x is boresight, +y left, +z up.",
        f"version = {_WITH_EQUALISER if equaliser else _PLAIN}",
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
    return "\n".join([*lines, "]", "", *(lines_of(equaliser) if equaliser else [])])


def _as_text(content: bytes) -> str:
    return "\n".join(decode_text(content).splitlines())


def _parse(content: bytes) -> dict[str, Any]:
    if len(content) > _LARGEST_FILE:
        raise RobustbeamError(f"this is no array file: those are under {_LARGEST_FILE // 1024} kB.")
    return read_toml(content)


def _contents_of(document: dict[str, Any]) -> Contents:
    version = document.get("version")
    if type(version) is not int:
        raise RobustbeamError(f"it needs the line version = {_PLAIN}, without quotes.")
    if version not in (_PLAIN, _WITH_EQUALISER):
        raise RobustbeamError(
            f"its version is {version!r:.40}, and this release reads {_PLAIN} and "
            f"{_WITH_EQUALISER}. Upgrade robustbeam if a newer one wrote it."
        )
    _refuse_unknown(document, _KEYS, "the file")
    unit = str(document.get("unit")).strip().lower().replace("meters", "metres")
    if unit not in UNITS:
        raise RobustbeamError('it needs the line unit = "metres" or unit = "wavelengths".')
    antennas = document.get("antennas")
    if not (antennas and isinstance(antennas, list) and all(isinstance(a, dict) for a in antennas)):
        raise RobustbeamError("it needs a list like antennas = [{ y = 0 }, { y = 0.5 }].")
    table = np.array([_numbers_of(each, channel, unit) for channel, each in enumerate(antennas)])
    array = Contents(table[:, :3], unit, document.get("frequency"), None)
    equaliser = None
    if (stored := document.get("equaliser")) is not None:
        if version < _WITH_EQUALISER or not isinstance(stored, dict):
            raise RobustbeamError(
                f"an equaliser needs version = {_WITH_EQUALISER}, and a table under [equaliser]."
            )
        _refuse_unknown(stored, KEYS, "the equaliser")
        equaliser = equaliser_of(stored, len(antennas))
    elif not any(key in antenna for antenna in antennas for key in _ERRORS):
        return array
    gain_db, phase_deg, delays = table[:, 3:].T
    gains = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    frequency = parse_frequency(document["calibrated_at"]) if "calibrated_at" in document else None
    return array._replace(calibration=Calibration(gains, delays.astype(int), frequency, equaliser))


def _refuse_bare_megahertz(text: str, key: str, value: float | str | None) -> float | None:
    """An array file's frequency. `save` writes the unit in a comment, which counts as one."""
    if value is None:
        return None
    if re.search(rf"(?m)^{key} = \S+  # Hz", text) and not isinstance(value, str):
        value = f"{value}Hz"
    try:
        return parse_radio_frequency(value)
    except RobustbeamError as error:
        raise RobustbeamError(f"{key}: {error}") from error


def _numbers_of(antenna: dict[str, Any], channel: int, unit: str) -> list[float]:
    limits = _POSITION | _ERRORS
    _refuse_unknown(antenna, tuple(limits), f"antenna {channel}")
    numbers = dict.fromkeys(limits, 0.0)
    for key, given in antenna.items():
        try:
            value = _without_unit(key, given, unit) if isinstance(given, str) else given
        except RobustbeamError as error:
            raise RobustbeamError(f"antenna {channel}: {key}: {error}") from error
        is_number = type(value) in (int, float) and abs(value) <= limits[key]
        if not is_number or (key == "delay" and value % 1):
            raise RobustbeamError(
                f"antenna {channel}: {key} must be a {'whole ' * (key == 'delay')}number within "
                f"±{limits[key]:g}, not {given!r:.40}."
            )
        numbers[key] = float(value)
    return list(numbers.values())


def _without_unit(key: str, text: str, unit: str) -> float:
    """The number in a value such as "-17cm" or "1.5 dB", or NaN if it does not suit the key."""
    if key == "phase_deg":
        return parse_angle(text)
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)", text[:80].lower())
    if not match:
        return np.nan
    number, its_unit = float(match[1]), match[2].strip()
    if not its_unit:
        return number
    if key not in _POSITION:
        return number if re.fullmatch(_OWN_UNITS[key], its_unit) else np.nan
    length = parse_length(f"{abs(number) or 1:.15g} {its_unit}")
    if length.in_metres != (unit == "metres"):
        raise RobustbeamError(
            f'{text!r:.40} does not suit unit = "{unit}". Give every position in {unit}, or '
            "change that line."
        )
    return float(np.sign(number)) * length.value


def _refuse_unknown(table: dict[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            raise RobustbeamError(f"{where} has the key {key!r:.40}. Use only {', '.join(known)}.")
