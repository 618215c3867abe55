"""A table of numbers as people save it: with any separator, decimal mark, title and header.

`numpy.loadtxt` and `csv` must be told all of those, and `csv.Sniffer` takes a decimal comma for
the separator.
"""

import collections
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._files._text import decode_text

_TYPOGRAPHY = str.maketrans("−–“”", '--""', "\ufeff\u200b")
_COMMENT = re.compile(r"\s*(?:%|//|#(?![A-Z/0]{3,6}[!?]|N/A))")  # but not #DIV/0!
_SUMMARY = re.compile(r"(?:grand )?totals?:?|sum:?|mean:?|average:?", re.I)
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 64, 1 << 12  # from which the layout is worked out
_LONGEST_PREAMBLE, _LONGEST_CELL = 1000, 200
_BLOCK_CELLS = 1 << 16

_REAL = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"\(?[-+]?{_REAL}(?:[ij]|[-+]{{1,2}}{_REAL}?[ij])?\)?", re.I | re.ASCII)
_WITH_UNIT = re.compile(rf"([-+]?(?!nan|inf){_REAL}) ?([^\W\d_]+)", re.I)
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([ ',.’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_IMAGINARY = re.compile(rf"(?<=[\d.fn]) {{1,8}}([-+]) {{1,8}}(?={_REAL}[ij])", re.I)
_PAIR_IN_BRACKETS = re.compile(r"\( ?([-+.\w]{1,40}) ?, ?([-+.\w]{1,40}) ?\)")  # C++ and Octave
_SPACED_UNIT = re.compile(r"(?<=\d) (?=(?:[mc]?m|in|ft|λ|wl)(?:\s|$))")


def read_table(path: Path, largest: int) -> "Table":
    """The table in a file of at most `largest` bytes. Errors leave it to the caller to name it."""
    with path.open("rb") as file:
        if path.stat().st_size > largest:
            size = f"{largest >> 20} MiB" if largest >> 20 else f"{largest >> 10} kB"
            raise RobustbeamError(f"it is larger than {size}, the limit for such a table.")
        return Table(decode_text(file.read(largest)))


class Table:
    """The columns that hold numbers. Those of text, such as labels and dates, are left out.

    Attributes
    ----------
    names : list of str
        Each column's heading, or "" without one.
    title : str
        The lines above the header, and the comments there.
    """

    def __init__(self, text: str) -> None:
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
        if "\0" in text.rstrip("\0"):
            raise RobustbeamError("it is not text. Save it as CSV or as plain text.")
        self._lines = text.rstrip("\0\x1a").splitlines()
        filled = (line for line in reversed(self._lines) if _is_filled(line))
        sample = [_start_of(line) for line in itertools.islice(filled, _SAMPLED_LINES)]
        self._separator = max((";", "\t", "|", ",", None), key=lambda s: _merit(sample, s))
        self._first, self._columns, self._width = self._find_rows()
        self.names, self.title = self._find_header()
        self._decimal: str | None = None
        self._doubtful: tuple[int, str] | None = None

    def numbers(self) -> np.ndarray:
        """(rows, columns) floats, or complex numbers if any is one."""
        blocks = []
        for lines, cells in self._blocks():
            values = self._plain(cells)
            if values is None:
                values = np.array([self._number(*each) for each in self._each(lines, cells)])
            blocks.append(values)
        self._refuse_doubt()
        return np.concatenate(blocks).reshape(-1, len(self._columns))

    def quantities(self) -> list[list[tuple[float | complex, str]]]:
        """Row by row, each number with the unit that follows it, or with ""."""
        found = []
        for lines, cells in self._blocks():
            for line, cell in self._each(lines, cells):
                parts = None if _NUMBER.fullmatch(cell) else _WITH_UNIT.fullmatch(cell)
                number, unit = parts.groups() if parts else (cell, "")
                found.append((self._number(line, number), unit))
        self._refuse_doubt()
        count = len(self._columns)
        return [found[at : at + count] for at in range(0, len(found), count)]

    def _cells(self, line: str) -> list[str]:
        return _split(line, self._separator)

    def _find_rows(self) -> tuple[int, list[int], int]:
        """The first line of numbers, the columns that have them, and how many cells a row has."""
        filled = (index for index, line in enumerate(self._lines) if _is_filled(line))
        rows: dict[int, list[str]] = {}
        kinds: dict[int, tuple[bool, ...]] = {}
        cells = 0
        for index in itertools.islice(filled, _LONGEST_PREAMBLE):
            rows[index] = self._cells(self._lines[index])
            kinds[index] = tuple(map(_is_number, rows[index]))
            if (cells := cells + len(rows[index])) > _BLOCK_CELLS and len(rows) > 2:
                break
        counts = collections.Counter(kind for kind in reversed(kinds.values()) if any(kind))
        if not counts:
            raise RobustbeamError("it has no rows of numbers. Save it as CSV or as plain text.")
        usual = max(counts, key=lambda kind: counts[kind] * sum(kind))
        # A column of numbers with many gaps must not pass for one of labels.
        alike = [kind for kind, count in counts.items() if len(kind) == len(usual) and count > 2]
        usual = tuple(map(any, zip(usual, *alike, strict=True)))
        columns = [column for column, is_number in enumerate(usual) if is_number]
        # A spoilt first row must not pass for a title, so any that starts like the others counts.
        like_rows = (
            index
            for index, kind in kinds.items()
            if kind[: columns[0] + 1] == usual[: columns[0] + 1]
            and (kind == usual or not self._heads(rows[index], columns))
        )
        first = next(like_rows, next(index for index, kind in kinds.items() if any(kind)))
        while (above := rows.get(first - 1)) and self._is_spoilt(above, columns, len(usual)):
            first -= 1
        return first, columns, len(usual)

    def _is_spoilt(self, cells: list[str], columns: list[int], width: int) -> bool:
        """Whether the line right above the rows is one of them with a bad cell, and no header."""
        numbers = sum(_is_number(cells[column]) for column in columns if column < len(cells))
        is_like_a_row = len(cells) == width and 2 * numbers >= len(columns)
        return is_like_a_row and not _is_counted(cells) and not cells[0].endswith((":", "="))

    def _heads(self, cells: list[str], columns: list[int]) -> bool:
        """Whether a line that starts with a number is a title or a header all the same."""
        numbers = [cell for cell in cells if _is_number(cell)]
        return _is_counted(cells) or (len(numbers) == 1 and len(cells) != len(columns) > 1)

    def _find_header(self) -> tuple[list[str], str]:
        above = [line.strip().lstrip("#%/ ") for line in self._lines[: self._first]]
        above = [line for line in above if _is_filled(line)]
        names = [""] * len(self._columns)
        # Units may have a line of their own, under the names.
        for _ in range(2):
            cells = self._header_cells(above[-1]) if above else []
            if not cells or cells[0].endswith((":", "=")):
                break
            names = [
                f"{cells[k]} {below}".strip() for k, below in zip(self._columns, names, strict=True)
            ]
            above.pop()
            if not all(re.fullmatch(r"[(\[].*|[mc]?m|s|in|ft|V|", name) for name in names):
                break
        return names, "\n".join(above)

    def _header_cells(self, line: str) -> list[str]:
        """A header in a comment need not have the rows' separator."""
        line = re.sub(r" {1,8}(?=[(\[])", "", line) if self._separator is None else line
        others = () if self._separator and self._separator in line else (",", ";", None)
        for separator in (self._separator, *others):
            cells = _split(line, separator)
            is_alike = separator is not None and separator == self._separator
            if len(cells) == self._width or (is_alike and len(cells) > self._columns[-1]):
                return cells
        if self._width == 2 and self._separator == "," and re.fullmatch(r"[xyz]\b.{0,14}", line):
            raise RobustbeamError(
                f"the header {line!r:.40} names one column, but the rows have commas. Write "
                "decimal points, or name every column."
            )
        return []

    def _blocks(self) -> Iterator[tuple[list[int], list[str]]]:
        """The lines' numbers, and their cells in one list."""
        lines: list[int] = []
        cells: list[str] = []
        is_all = len(self._columns) == self._width
        words, has_rows = 0, False  # The number of a line of text that may prove to be a footer.
        above = {line.strip() for line in self._lines[: self._first]}
        for number, line in enumerate(self._lines[self._first :], self._first + 1):
            row = self._cells(line) if _is_filled(line) else None
            if not row or line.strip() in above or _SUMMARY.fullmatch(row[0]):
                continue
            if not row[-1][-1].isdigit() and not any(map(_is_number, row)):
                words = words or number
                continue
            if words:
                raise RobustbeamError(
                    f"line {words} has no numbers, but rows follow it: "
                    f"{self._lines[words - 1].strip()!r:.50}. Remove it, or start it with #."
                )
            if len(row) != self._width:
                self._check_width(number, row)
                row = row[: self._width]
            lines.append(number)
            cells += row if is_all else [row[column] for column in self._columns]
            if len(cells) >= _BLOCK_CELLS:
                yield lines, cells
                lines, cells, has_rows = [], [], True
        if cells:
            yield lines, cells
        elif not has_rows:
            raise RobustbeamError("it has no rows of numbers. Save it as CSV or as plain text.")

    def _check_width(self, number: int, row: list[str]) -> None:
        """A remark at the end of a row is harmless."""
        if len(row) <= self._columns[-1] or any(map(_is_number, row[self._width :])):
            hint = " With commas between them, numbers need a decimal point." * (
                self._separator == ","
            )
            raise RobustbeamError(
                f"line {number} has {len(row)} value(s), and the other rows have {self._width}. "
                f"Complete or remove it.{hint}"
            )

    def _each(self, lines: list[int], cells: list[str]) -> Iterator[tuple[int, str]]:
        return ((lines[index // len(self._columns)], cell) for index, cell in enumerate(cells))

    def _plain(self, cells: list[str]) -> np.ndarray | None:
        """The quick way, for numbers as programs write them. None if any is not."""
        text = "\n".join(cells)
        marks = "".join(mark for mark in ".," if mark in text)
        if len(marks) == 1 and self._decimal is None:
            is_plain = any(marks in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)
            self._decimal = marks if is_plain else None
        if "_" in text or text.count("(") > text.count("j") or marks not in ("", self._decimal):
            return None
        text = text.replace(",", ".").replace("+-", "-")
        try:
            if "j" not in text and "i" not in text.replace("inf", ""):
                return np.array(list(map(float, text.split("\n"))))
            text = f"{text}\n".replace("i\n", "j\n")
            return np.array(list(map(complex, text[:-1].split("\n"))))
        except ValueError:
            return None

    def _number(self, line: int, cell: str) -> float | complex:
        text = cell.lower()
        if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
            text = f"-{negative[1] or negative[2]}"
        grouped = _GROUPED.fullmatch(text[:_LONGEST_CELL])
        if grouped and not _MAYBE_THOUSANDS.fullmatch(text):
            text = text.replace(grouped[1], "")
        if len(text) > _LONGEST_CELL or not _NUMBER.fullmatch(text):
            raise RobustbeamError(
                f"line {line} has {repr(cell)[:40] if cell else 'an empty cell'} where a number "
                "belongs. Correct or remove it."
            )
        self._note_decimal_mark(line, text)
        text = text.replace(",", ".").replace("d", "e").replace("+-", "-").strip("()")
        try:
            return complex(f"{text[:-1]}j") if text[-1] in "ij" else float(text)
        except ValueError:
            raise RobustbeamError(f"line {line} has {cell!r:.40}, which is no number.") from None

    def _note_decimal_mark(self, line: int, text: str) -> None:
        for mark in (mark for mark in ".," if mark in text):
            if _MAYBE_THOUSANDS.fullmatch(text):
                if self._doubtful is None or mark == ",":
                    self._doubtful = line, text
            elif self._decimal is None:
                self._decimal = mark

    def _refuse_doubt(self) -> None:
        """1,234 is a little over one only if other numbers show that the comma is decimal."""
        if self._doubtful is None:
            return
        line, text = self._doubtful
        mark = "," if "," in text else "."
        is_usual = mark == "." and self._separator != ";"
        if self._decimal != mark and (self._decimal or not is_usual):
            raise RobustbeamError(
                f"line {line} has {text}, in which {mark!r} may mark decimals or thousands. "
                "Save the numbers with a decimal point and without thousands separators."
            )


def _is_filled(line: str) -> bool:
    return bool(line.strip(' \t,;|"')) and not _COMMENT.match(line)


def _is_counted(cells: list[str]) -> bool:
    """Whether it is the header that pandas writes over its index and columns without names."""
    return cells == ["", *map(str, range(len(cells) - 1))]


def _start_of(line: str) -> str:
    return line[:_SAMPLED_CHARACTERS]


def _is_number(cell: str) -> bool:
    if len(cell) > _LONGEST_CELL:
        return False
    return any(form.fullmatch(cell) for form in (_NUMBER, _GROUPED, _WITH_UNIT, _ACCOUNTANTS_MINUS))


def _merit(lines: list[str], separator: str | None) -> float:
    """How much of the lines a separator turns into numbers. The first of equals is taken."""
    merit = 0.0
    for line in lines:
        cells = [cell for cell in _split(line, separator) if cell]
        if numbers := [cell for cell in cells if _is_number(cell)]:
            is_used = len(cells) > 1 or separator is None
            merit += is_used + sum(map(len, numbers)) / sum(map(len, cells))
    return merit


def _split(line: str, separator: str | None) -> list[str]:
    """The cells, without empty ones at the end. None stands for white space."""
    if "#" in line:
        line = line.partition(" #")[0]
    if " + " in line or " - " in line:
        line = _SPACED_IMAGINARY.sub(r"\1", line)
    if "(" in line and "," in line and "j" not in line:
        line = _PAIR_IN_BRACKETS.sub(r"\1+\2j", line)
    if separator is None:
        line = line if line[-1:].isdigit() else _SPACED_UNIT.sub("", line)
        return line.replace('"', "").split()
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip(" \t'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
