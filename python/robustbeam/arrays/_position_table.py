"""Antenna positions as a table: a row for each antenna, with x, y and perhaps z."""

import re
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._files import read_table
from robustbeam._quantities import Length, unit_of_length

_LARGEST_FILE = 256 * 1024
_AXES = "xyz"
_COUNTER = re.compile(r"|#|n|no|nr|id|index|idx|(ant|antenna|element|ch|chan|channel|port)\b.*")
_UNIT_IN_TITLE = re.compile(r"(?:\bin |\bunits? ?[:=] ?|[(\[])([^\W\d_]+)\b", re.IGNORECASE)


def read_positions(path: Path) -> tuple[np.ndarray, str | None]:
    """The (M, 3) positions, and "metres" or "wavelengths" if the table names a unit."""
    table = read_table(path, _LARGEST_FILE)
    cells = table.quantities()
    if any(isinstance(number, complex) for row in cells for number, _ in row):
        raise RobustbeamError("it holds complex numbers, and positions are real.")
    values = np.array([[number for number, _ in row] for row in cells])
    words = [
        re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[XYZ])", " ", n).lower())
        for n in table.names
    ]
    columns = _find_columns(table.names, words, values)
    _check_order(table.names, words, values, columns)

    in_title = _last_unit(_UNIT_IN_TITLE.findall(table.title))
    in_header = {column: _last_unit(words[column]) for column in columns.values()}
    named = {unit for unit in in_header.values() if unit}
    named |= {_unit(row[column][1]) for row in cells for column in in_header if row[column][1]}
    common = next(iter(named)) if len(named) == 1 else None if named else in_title
    positions = np.zeros((len(cells), 3))
    for antenna, row in enumerate(cells):
        for axis, column in columns.items():
            number, suffix = row[column]
            unit = _unit(suffix) if suffix else in_header[column] or common
            if named and number and unit is None:
                raise RobustbeamError(
                    f"{number:g} has no unit, and the others differ. Give it one."
                )
            positions[antenna, axis] = float(f"{number.real * (unit.value if unit else 1):.15g}")
    kinds = {unit.in_metres for unit in (*named, common) if unit}
    if len(kinds) > 1:
        raise RobustbeamError("it mixes wavelengths with other lengths. Use one or the other.")
    return positions, ("metres" if kinds.pop() else "wavelengths") if kinds else None


def _unit(name: str) -> Length:
    if unit := unit_of_length(name):
        return unit
    raise RobustbeamError(f"{name!r:.40} is no unit of length. Use m, cm, mm, in, ft or λ.")


def _last_unit(words: list[str]) -> Length | None:
    return next(filter(None, map(unit_of_length, reversed(words))), None)


def _find_columns(names: list[str], words: list[list[str]], values: np.ndarray) -> dict[int, int]:
    """The column of each axis."""
    named = [(_AXES.index(w), k) for k, its in enumerate(words) for w in its if w in tuple(_AXES)]
    if len(dict(named)) < len(named):
        raise RobustbeamError("its header names an axis twice. Keep one column each of x, y and z.")
    if named:
        for column in dict(named).values():
            if stated := re.search(r"[(\[]\s*([^\W\d_]+)\s*[)\]]", names[column]):
                _unit(stated[1])
        return dict(named)
    if any(names):
        raise RobustbeamError(
            f"its columns are named {', '.join(names):.60}. Name the positions x, y and z: +x is "
            "boresight, +y left and +z up."
        )
    count = values.shape[1]
    if count in (3, 4) and _is_numbering(values[:, 0]):
        if count == 4:
            return {0: 1, 1: 2, 2: 3}
        raise RobustbeamError(
            "its first column may be x or the antennas' numbers. Add a header, such as x,y,z or "
            "antenna,x,y."
        )
    if count not in (2, 3):
        raise RobustbeamError(
            f"it has {count} column(s) and no header. Give each antenna a row, under a header "
            "such as x,y or x,y,z."
        )
    return {axis: axis for axis in range(count)}


def _is_numbering(column: np.ndarray) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _check_order(
    names: list[str], words: list[list[str]], values: np.ndarray, columns: dict[int, int]
) -> None:
    """Rows go with the channels in their order, so numbers that say otherwise are a mistake."""
    for column in set(range(len(names))) - set(columns.values()):
        is_counter = names[column] and _COUNTER.fullmatch(" ".join(words[column]))
        if is_counter and (np.diff(values[:, column]) <= 0).any():
            raise RobustbeamError(
                f"its column {names[column]!r:.40} does not count upwards. Put the rows in the "
                "order of the channels."
            )
