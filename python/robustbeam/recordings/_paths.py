"""From what the user typed to the files of a recording, in the order of their channels."""

import datetime
import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path

PathLike = str | os.PathLike[str]
DIGITAL_RF = "drf_properties.h5"  # It stands for the channel whose folder it is in.

_TIME_OF_DAY = r"(?P<hour>\d\d)[-_:]?(?P<minute>\d\d)[-_:]?(?P<second>\d\d)"
_TIMES_IN_NAMES = (
    re.compile(r"(?P<year>20\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)[-_T ]" + _TIME_OF_DAY),
    re.compile(_TIME_OF_DAY + r"_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>20\d\d)"),  # SDR++
)


def find_files(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    """Expand patterns and folders, and undo a shell's putting ch10 before ch2."""
    typed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not typed or not all(os.fspath(path) for path in typed):
        raise RobustbeamError("no recording was given; name its file or files")
    files = [file for path in typed for file in _expand(user_path(path))]
    seen = set()
    for file in files:
        if not file.is_file():
            raise RobustbeamError(f"{file} is neither an ordinary file nor a pipe")
        if file.resolve() in seen:
            raise RobustbeamError(f"{file} is given twice; name each channel's file once")
        seen.add(file.resolve())
    files = _without_companions(files)
    return sorted(files, key=by_number) if _in_shell_order(files) else files


def in_any_case(path: Path) -> Path | None:
    """The file of this name, or the only one whose name differs from it in case alone.

    Memory cards and Windows ignore case, so files that belong together often differ in it.
    """
    if path.is_file():
        return path
    try:
        alike = [file for file in path.parent.iterdir() if file.name.lower() == path.name.lower()]
    except OSError:
        return None
    return alike[0] if len(alike) == 1 and alike[0].is_file() else None


def _expand(path: Path) -> list[Path]:
    if path.is_dir() and (channels := _digital_rf_in(path)):
        found = channels
    elif path.is_dir():
        found = [file for file in path.iterdir() if file.is_file() and file.name[0] != "."]
        if not found:
            raise RobustbeamError(f"the folder {path} holds no files")
    elif path.exists():
        found = [path]
    else:
        found = [Path(name) for name in glob.glob(str(path))]
        found = [file for match in found for file in _digital_rf_in(match) or [match]]
    if not found:
        # SigMF recordings go by their base name.
        bases = [Path(f"{path}.sigmf-collection"), Path(f"{path}.sigmf-meta")]
        found = [file for base in bases if (file := in_any_case(base))][:1]
    if not found:
        raise RobustbeamError(f"{path}: no such file")
    return sorted(found, key=by_number)


def _digital_rf_in(folder: Path) -> list[Path]:
    own = folder / DIGITAL_RF
    return [own] if own.is_file() else list(folder.glob(f"*/{DIGITAL_RF}"))


def _without_companions(files: list[Path]) -> list[Path]:
    """Drop what a pattern matches besides: files that are opened through another of them."""
    given = {(file.with_suffix(""), file.suffix.lower()) for file in files}

    def is_companion(file: Path) -> bool:
        stem, suffix = file.with_suffix(""), file.suffix.lower()
        if suffix == ".hdr":
            return (stem.with_suffix(""), stem.suffix.lower()) in given
        if suffix == ".gains":  # An RSPduo's recorder lists its changes of gain there.
            return (stem, ".raw") in given or (stem, ".wav") in given
        return suffix == ".sigmf-data" and (stem, ".sigmf-meta") in given

    return [file for file in files if not is_companion(file)]


def _in_shell_order(files: list[Path]) -> bool:
    """Whether the names differ in their numbers alone and stand as a shell would sort them."""
    names = [str(file) for file in files]
    if len({re.sub(r"\d+", "0", name) for name in names}) > 1:
        return False
    # Outside the C locale, sorting may ignore punctuation.
    return names in (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name)))


def time_in_name(path: Path) -> float | None:
    """In seconds, by the recorder's clock."""
    for pattern in _TIMES_IN_NAMES:
        if named := pattern.search(path.name):
            fields = ("year", "month", "day", "hour", "minute", "second")
            return clock_time(*map(int, named.group(*fields)))
    return None


def clock_time(*fields: int) -> float | None:
    """From the year down to the second, if there is such a time."""
    try:
        moment = datetime.datetime(*fields)  # type: ignore[arg-type]
    except ValueError:
        return None
    return moment.replace(tzinfo=datetime.timezone.utc).timestamp()


def by_number(file: PathLike) -> list[int | str]:
    """A sort key that puts ch2 before ch10."""
    parts = re.split(r"(\d+)", str(file))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
