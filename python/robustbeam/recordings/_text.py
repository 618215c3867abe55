"""Samples as text: complex numbers, or columns of I and Q.

Any usual separator, decimal mark and encoding is read. Titles, comments, and columns of text, row
numbers or times are left out. A spoilt row is refused, and so is `1,234` if no other number shows
what the comma means.
"""

import re
from pathlib import Path

import numpy as np

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._files import Table, decode_text, read_table
from robustbeam._options import option
from robustbeam.recordings._paths import by_number
from robustbeam.recordings._raw import raw_type
from robustbeam.recordings._source import Layout, Rows, Source, find_channel_axis, real_valued

_LARGEST_FILE = 1 << 28
_SUFFIXES = (".txt", ".csv", ".tsv")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]")
_OF_NUMBERS = re.compile(r"[-+\d.,;|eEij()\s\"]")
_MOSTLY = 0.7
_COUNTER = re.compile(
    r"(t|n|k|#|no|nr|id|row|idx|index|time\w*|seconds?|sample([ _]?(index|number|no|time))?)"
    r"\.?([ _]*[(\[/].*)?",
    re.IGNORECASE,
)
_PARTS = dict.fromkeys(("i", "re", "real", "inphase"), "I")
_PARTS |= dict.fromkeys(("q", "im", "imag", "imaginary", "quad", "quadrature"), "Q")
_POLAR = {"mag", "magnitude", "abs", "amp", "amplitude", "phase", "angle", "arg", "db"}


class _Loaded:
    def __init__(self, x: np.ndarray) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            self._x = np.ascontiguousarray(x, np.complex64)
        self.channels, self.count = x.shape

    def read_into(self, start: int, rows: Rows) -> None:
        for channel, row in rows.items():
            row[:] = self._x[channel, start : start + len(row)]

    def close(self) -> None:
        """No file is open."""


def is_text(path: Path, head: bytes, layout: Layout) -> bool:
    """By its content, or else by its name unless it is said to be raw."""
    text = decode_text(head)
    if not _CONTROL.search(text) and len(_OF_NUMBERS.findall(text)) > _MOSTLY * len(text):
        # A few raw bytes may happen to be digits.
        return len(head) > 64 or not raw_type(layout.format or path.suffix)
    return path.suffix.lower() in _SUFFIXES and not layout.format


def read_text(path: Path, layout: Layout) -> Source:
    """Load a table of samples whole. Its numbers are not scaled."""
    try:
        table = read_table(path, _LARGEST_FILE)
        x, names = _without_counters(table, table.numbers())
    except RobustbeamError as error:
        raise RobustbeamError(f"{path}: {error}") from error
    if x.dtype.kind == "c":
        is_headed = any(names) and x.shape[1] <= MAX_CHANNELS and layout.channel_axis is None
        x = x.T if is_headed or find_channel_axis(str(path), x.shape, layout) else x
        return Source(str(path), "text, complex numbers", _Loaded(x), [path])
    if layout.channel_axis == 0:
        if x.shape[1] % 2:
            raise real_valued(str(path), f"its rows of {x.shape[1]} numbers are not I/Q pairs")
        return Source(
            str(path),
            "text, rows of I and Q",
            _Loaded(x.copy().view(complex)),
            [path],
            is_paired=True,
        )
    if x.shape[1] > 2 * MAX_CHANNELS:
        raise RobustbeamError(
            f"{path} has {x.shape[1]:,} real numbers in a row; if each row is a channel, as I, Q, "
            f"I, Q and so on, add {option('channel_axis', 0)}, or else save a row for each sample"
        )
    named = _named_pairs(path, names)
    if not named and x.shape[1] % 2:
        raise real_valued(str(path), f"its {x.shape[1]} column(s) are not I/Q pairs")
    order = named or range(x.shape[1])
    samples = _Loaded(np.ascontiguousarray(x[:, order]).view(complex).T)
    return Source(str(path), "text, columns of I and Q", samples, [path], is_paired=not named)


def _without_counters(table: Table, x: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The samples and their columns' names, without the row numbers and times beside them."""
    names = table.names
    # pandas numbers the columns that have no names.
    if len(x) > 1 < x.shape[1] and np.array_equal(x[0], range(x.shape[1])) and (x.real % 1).any():
        x, names = x[1:], [str(k) for k in range(x.shape[1])]
    kept = list(range(x.shape[1]))
    if any(names):
        kept = [k for k in kept if not _COUNTER.fullmatch(names[k]) or x[:, k].imag.any()]
    while len(kept) > 1 and _counts(x[:, kept[0]]) and not _part_of(names[kept[0]]):
        kept.pop(0)
    if not kept:
        raise RobustbeamError("it has only a column of times or row numbers, and no samples.")
    if len({re.sub(r"\d+", "", names[k]) for k in kept}) == 1:
        kept.sort(key=lambda k: by_number(names[k]))
    return x[:, kept], [names[k] for k in kept]


def _counts(column: np.ndarray) -> bool:
    """Whether it rises evenly, as far as its digits show."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(column.real)
        is_even = len(steps) > 2 and steps.min() >= 0 and steps.max() < 10 * steps.mean()
    return bool(is_even and not column.imag.any() and (len(steps) > 16 or np.ptp(steps) < 1e-9))


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("n-p", "np").replace("nP", "np"))
    return re.findall(r"[a-z]+|\d+", spaced.lower())


def _part_of(name: str) -> str | None:
    parts = {_PARTS[word] for word in _words(name) if word in _PARTS}
    return parts.pop() if len(parts) == 1 else None


def _named_pairs(path: Path, names: list[str]) -> list[int]:
    """The columns in the order I, Q, I, Q, where the header says which they are."""
    parts = [_part_of(name) for name in names]
    i, q = ([k for k, part in enumerate(parts) if part == wanted] for wanted in "IQ")
    if not i and not q:
        if polar := [name for name in names if _POLAR.intersection(_words(name))]:
            raise RobustbeamError(
                f"{path} has the column {polar[0]!r:.40}, so it does not hold I and Q; save the "
                "real and imaginary parts"
            )
        return []
    if len(i) != len(q):
        raise RobustbeamError(
            f"{path} has {len(i)} column(s) of I and {len(q)} of Q; save both for every channel"
        )
    # Each I goes with the Q of the same name, wherever that stands.
    rest = {k: tuple(w for w in _words(names[k]) if w not in _PARTS) for k in i + q}
    by_name = {rest[k]: k for k in q}
    if len(by_name) == len(i) and set(by_name) == {rest[k] for k in i}:
        if len({re.sub(r"\d+", "", names[k]) for k in i}) == 1:
            i.sort(key=lambda k: by_number(names[k]))
        q = [by_name[rest[k]] for k in i]
    return [k for pair in zip(i, q, strict=True) for k in pair]
