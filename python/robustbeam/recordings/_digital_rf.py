"""Digital RF: a folder for each channel, of HDF5 files whose samples are numbered from 1970.

The format's own library would be one more to install, and the layout is plain.
"""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError, require
from robustbeam.recordings._fill import is_fill
from robustbeam.recordings._parts import Consecutive
from robustbeam.recordings._paths import DIGITAL_RF, by_number
from robustbeam.recordings._source import Capture, Rows, Source, real_valued

_MOST_FILES = 100_000  # Each is opened for its index, which takes about a millisecond.
_BLOCK = 1 << 16  # samples that are searched at a time for the end of the padding
_SAMPLE_FILE = re.compile(r"rf@\d+\.\d+\.h5")


class _Run(NamedTuple):
    """The samples numbered `first` to `end`, from `row` of a file on."""

    first: int
    end: int
    file: Path
    row: int

    def within(self, first: int, end: int) -> "_Run":
        first = max(first, self.first)
        return _Run(first, min(end, self.end), self.file, self.row + first - self.first)

    def cut_at(self, numbers: Iterable[int]) -> list["_Run"]:
        cuts = [self.first, *(at for at in numbers if self.first < at < self.end), self.end]
        return [self.within(*ends) for ends in itertools.pairwise(cuts)]


class _RunSamples:
    def __init__(self, run: _Run, channels: int) -> None:
        self._run, self.channels, self.count = run, channels, run.end - run.first
        self._file: Any = None

    def read_into(self, start: int, rows: Rows) -> None:
        at = self._run.row + start
        with _reading(self._run.file):
            self._file = self._file or _open(self._run.file)
            values = _scaled(self._file["rf_data"][at : at + len(next(iter(rows.values())))])
            for channel, row in rows.items():
                row[:] = values[:, channel]

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


def is_digital_rf(path: Path) -> bool:
    return path.name == DIGITAL_RF


def read_digital_rf(properties: Sequence[Path]) -> list[Source]:
    """The samples that all the channels have, with a gap wherever one of them lacks some."""
    folders = [path.parent for path in properties]
    runs = [_find_runs(folder) for folder in folders]
    shared = _shared(runs)
    if not shared:
        raise RobustbeamError(
            f"{', '.join(map(str, folders))} have no samples from the same time; name the "
            "channels of one recording"
        )
    return [
        _as_source(path, [each[index] for each in shared], runs[index])
        for index, path in enumerate(properties)
    ]


def _as_source(properties: Path, runs: list[_Run], all_runs: list[_Run]) -> Source:
    folder = properties.parent
    with _reading(properties), _open(properties) as file:
        facts = {name: np.ravel(value)[0] for name, value in file.attrs.items()}
        rate = int(facts["sample_rate_numerator"]) / int(facts["sample_rate_denominator"])
        channels = int(facts["num_subchannels"])
    tunings, notes = _find_tunings(folder)
    # A retune starts a capture too.
    runs = [piece for run in runs for piece in run.cut_at(tunings)]
    captures, start, end = [], 0, runs[0].first
    for run in runs:
        tuned_at = max((at for at in tunings if at <= run.first), default=min(tunings, default=0))
        captures.append(Capture(start, tunings.get(tuned_at), gap=run.first != end))
        start, end = start + run.end - run.first, run.end
    if unused := sum(run.end - run.first for run in all_runs) - start:
        notes.append(f"{unused:,} samples of {folder} are left out, as another channel lacks them")
    samples = Consecutive([_RunSamples(run, channels) for run in runs])
    files = [properties, *dict.fromkeys(run.file for run in all_runs)]
    return Source(str(folder), "Digital RF", samples, files, rate, captures, notes=notes)


def _find_runs(folder: Path) -> list[_Run]:
    files = [file for file in folder.glob("*/rf@*") if _SAMPLE_FILE.fullmatch(file.name)]
    if len(files) > _MOST_FILES:
        raise RobustbeamError(
            f"{folder} has {len(files):,} files, and the limit is {_MOST_FILES:,}; copy a part of "
            "it with 'drf cp'"
        )
    runs: list[_Run] = []
    for path in sorted(files, key=by_number):
        with _reading(path), _open(path) as file:
            data, index = file["rf_data"], file["rf_data_index"][:].tolist()
            if data.dtype.kind != "c" and data.dtype.names != ("r", "i"):
                raise real_valued(str(folder), data.dtype.name)
            stops = [*(row for _, row in index[1:]), len(data)]
            for (first, row), stop in zip(index, stops, strict=True):
                if not row < stop <= len(data) or (runs and first < runs[-1].end):
                    raise ValueError("its index is out of order")
                runs.append(_Run(first, first + stop - row, path, row))
    # Continuous recordings pad their first and last files.
    if runs:
        runs[0] = runs[0].within(runs[0].first + _padding(runs[0], 1), runs[0].end)
        runs[-1] = runs[-1].within(runs[-1].first, runs[-1].end - _padding(runs[-1], -1))
    if not (runs := [run for run in runs if run.first < run.end]):
        raise RobustbeamError(f"{folder} is a Digital RF channel, but holds no samples")
    return runs


def _padding(run: _Run, direction: int) -> int:
    """How many samples at the start of a run, or backwards from its end, only fill it."""
    count, stop = 0, run.row + run.end - run.first
    with _reading(run.file), _open(run.file) as file:
        for at in range(run.row, stop, _BLOCK)[::direction]:
            values = _scaled(file["rf_data"][at : min(at + _BLOCK, stop)])[::direction]
            is_sample = ~(np.isnan(values) | is_fill(values)).all(axis=1)
            if is_sample.any():
                return count + int(is_sample.argmax())
            count += len(values)
    return count


def _shared(channels: list[list[_Run]]) -> list[list[_Run]]:
    """Each channel's run, for every span of time in which all have one."""
    shared, waiting = [], [runs[::-1] for runs in channels]
    while all(waiting):
        runs = [each[-1] for each in waiting]
        first, end = max(run.first for run in runs), min(run.end for run in runs)
        if first < end:
            shared.append([run.within(first, end) for run in runs])
        next(each for each in waiting if each[-1].end == end).pop()
    return shared


def _find_tunings(folder: Path) -> tuple[dict[int, float], list[str]]:
    """The frequency from each sample's number on, as GNU Radio's sink and thor state it."""
    stated: dict[int, list[float]] = {}
    for path in folder.glob("metadata/*/metadata@*.h5"):
        with _reading(path), _open(path) as file:
            for number, fields in file.items():
                if "center_frequencies" in fields:
                    stated[int(number)] = np.ravel(fields["center_frequencies"]).tolist()
    if any(len(set(each)) > 1 for each in stated.values()):
        return {}, [f"the subchannels of {folder} are at different frequencies, so are no array"]
    known = [(at, float(stated[at][0])) for at in sorted(stated) if 0 < stated[at][0] < np.inf]
    changes = (next(alike) for _, alike in itertools.groupby(known, lambda each: each[1]))
    return dict(changes), []


def _scaled(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        if not values.dtype.names:
            return values.astype(np.complex64)
        x, kind = (values["r"] + 1j * values["i"]).astype(np.complex64), values.dtype["r"]
        if kind.kind == "f":
            return x
        return x / np.float32(2.0 ** (8 * kind.itemsize - 1)) - (1 + 1j) * (kind.kind == "u")


def _open(path: Path) -> Any:
    return require("h5py", "Reading Digital RF").File(path, "r")


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (RobustbeamError, MemoryError):
        raise
    except Exception as error:  # h5py raises errors of many kinds for a damaged file.
        raise RobustbeamError(
            f"{path} is truncated or damaged ({error}); copy it again, or move it away"
        ) from error
