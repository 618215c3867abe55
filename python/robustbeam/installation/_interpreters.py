"""Asks a Python, this one or the one behind Companion, what it sees."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from robustbeam._errors import RobustbeamError

GNURADIO = "gnuradio.gr"
_PROBE = Path(__file__).with_name("_probe.py")
_PROBE_SECONDS = 300


@dataclass(frozen=True)
class Module:
    """The outcome of one import: a version and folder, or an error."""

    version: str = ""
    folder: str = ""
    error: str = ""
    absent: bool = False  # Not installed, as opposed to broken.


@dataclass(frozen=True)
class Interpreter:
    """What one Python imports. The last four are Companion's settings, if it has GNU Radio."""

    executable: str
    version: str
    user_site: str | None
    site_folders: list[str]
    refuses_pip: bool  # Its packages are the operating system's.
    modules: dict[str, Module]
    user_blocks: str | None = None
    block_paths: list[str] = field(default_factory=list)
    ignored_block_paths: list[str] = field(default_factory=list)
    has_gtk: bool = False


def probe(python: str, modules: Sequence[str] = ()) -> Interpreter:
    """Import GNU Radio, NumPy and `modules` in another process, where a crash does no harm."""
    try:
        done = subprocess.run(
            [python, str(_PROBE), *modules],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired as error:
        raise RobustbeamError(f"{python} hangs on importing GNU Radio: reinstall it") from error
    reports = [line for line in done.stdout.splitlines() if line.startswith('{"executable"')]
    if not reports:
        cause = (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
        raise RobustbeamError(
            f"{python} crashes on importing GNU Radio, NumPy or Numba ({cause}): "
            "remove any NumPy that pip installed over the system's"
        )
    report = json.loads(reports[-1])
    report["modules"] = {name: Module(**found) for name, found in report["modules"].items()}
    return Interpreter(**report)


def companion_python() -> str | None:
    """The Python that Companion, `grcc` and their flowgraphs run in when no venv is active."""
    folders = os.get_exec_path()
    if sys.prefix != sys.base_prefix:
        folders = [folder for folder in folders if Path(folder) != Path(sys.executable).parent]
    path = os.pathsep.join(folders)
    script = shutil.which("grcc", path=path) or shutil.which("gnuradio-companion", path=path)
    if script is None:
        return None
    with open(script, "rb") as file:
        first_line = os.fsdecode(file.readline(1024))
    words = first_line[2:].split() if first_line.startswith("#!") else []
    named = [word for word in words if Path(word).name.startswith("python")]
    # A wrapper names none. Conda's is one, and sits beside its Python.
    beside = shutil.which("python3", path=str(Path(script).parent))
    return shutil.which(named[0], path=path) if named else beside
