"""Asks a Python, this one or the one behind Companion, what it sees."""

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from robustbeam._errors import RobustbeamError

GNURADIO = "gnuradio.gr"
_PROBE = Path(__file__).with_name("_probe.py")
_PROBE_SECONDS = 300
_COMPANION_PROGRAMS = ("grcc", "gnuradio-companion")
_PYTHONS = ("python3", "python", "python.exe")
# Where a conda environment has its programs. On Windows its Python lies above them all.
_CONDA_PROGRAM_FOLDERS = ("bin", "Scripts", "Library/bin")


@dataclass(frozen=True)
class Module:
    """The outcome of one import: a version and folder, or an error."""

    version: str = ""
    folder: str = ""
    error: str = ""
    absent: bool = False  # Not installed, as opposed to broken.


@dataclass(frozen=True)
class Interpreter:
    """What one Python imports. The last five are of Companion, if it has GNU Radio."""

    executable: str
    version: str
    user_site: str | None
    site_folders: list[str]
    refuses_pip: bool  # Its packages are the operating system's.
    modules: dict[str, Module]
    base_prefix: str = ""  # Of the installation that it is, or is a venv of.
    is_venv: bool = False
    user_blocks: str | None = None
    block_paths: list[str] = field(default_factory=list)
    ignored_block_paths: list[str] = field(default_factory=list)
    has_gtk: bool = False
    companion_error: str = ""  # Why its settings could not be read.

    @property
    def is_conda(self) -> bool:
        return is_conda_environment(self.base_prefix) and not self.is_venv

    def has_folder(self, folder: Path | str) -> bool:
        """Whether that is one of its own folders for packages."""
        own = filter(None, [*self.site_folders, self.user_site])
        return Path(folder).resolve() in [Path(each).resolve() for each in own]


def probe(python: str, modules: Sequence[str] = (), isolated: bool = False) -> Interpreter:
    """Import GNU Radio, NumPy and `modules` in another process, where a crash does no harm.

    An `isolated` Python sees neither PYTHONPATH nor the user's site-packages.
    """
    try:
        done = subprocess.run(
            [python, *["-I"] * isolated, str(_PROBE), *modules],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except OSError as error:
        cause = f"{python} cannot be started ({error.strerror})"
        raise RobustbeamError(f"{cause}: reinstall GNU Radio") from error
    except subprocess.TimeoutExpired as error:
        raise RobustbeamError(f"{python} hangs on importing GNU Radio: reinstall it") from error
    reports = [line for line in done.stdout.splitlines() if line.startswith('{"executable"')]
    if not reports:
        cause = (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
        raise RobustbeamError(
            f"{python} crashes on importing GNU Radio, NumPy or Numba ({cause}): "
            "remove any NumPy that pip installed over GNU Radio's, or else reinstall GNU Radio"
        )
    report = json.loads(reports[-1])
    report["modules"] = {name: Module(**found) for name, found in report["modules"].items()}
    return Interpreter(**report)


def is_conda_environment(prefix: str | Path) -> bool:
    return bool(prefix) and os.path.isdir(Path(prefix, "conda-meta"))


def companion_python() -> str | None:
    """The Python that Companion, `grcc` and their flowgraphs run in when no venv is active."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    if sys.prefix != sys.base_prefix:
        folders = [folder for folder in folders if folder != Path(sys.executable).parent]
    if is_conda_environment(sys.base_prefix):  # Active or not, its own Companion comes first.
        own = [Path(sys.base_prefix, name) for name in _CONDA_PROGRAM_FOLDERS]
        has_gnuradio = importlib.util.find_spec("gnuradio") is not None
        folders = own if has_gnuradio else own + folders
    names = [
        name + suffix for name in _COMPANION_PROGRAMS for suffix in ("", ".exe", ".bat", ".py")
    ]
    program = _first_file(folders, names)
    python = program and (_python_named_in(program, folders) or _python_near(program))
    return str(python) if python else None


def _first_file(folders: Sequence[Path], names: Sequence[str]) -> Path | None:
    return next(filter(os.path.isfile, (f / name for f in folders for name in names)), None)


def _python_named_in(program: Path, folders: list[Path]) -> Path | None:
    with open(program, "rb") as file:
        first_line = file.readline(1024)
    words = os.fsdecode(first_line[2:]).split() if first_line.startswith(b"#!") else []
    return _first_file(folders, [word for word in words if Path(word).name.startswith("python")])


def _python_near(program: Path) -> Path | None:
    """A wrapper, or a launcher on Windows, names no Python, but belongs to an environment."""
    for folder in (program.resolve().parent, program.parent):
        above = filter(is_conda_environment, folder.parents[:2])
        if python := _first_file([folder, *above], _PYTHONS):
            return python
    return None
