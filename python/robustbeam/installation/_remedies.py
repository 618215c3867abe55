"""Commands that cure a fault, for the system and the package manager that the user has."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from robustbeam.installation._interpreters import GNURADIO, Interpreter, is_conda_environment

_NOT_IN_DEBIAN = {"sigmf", "cvxpy"}
_NOT_IN_CONDA_FORGE = {"sigmf"}
_GNURADIO_WITH_COMPANION = "gnuradio gnuradio-grc"


def quoted(*words: str) -> str:
    """The words as the user's shell takes them."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def remove(files: Sequence[str]) -> str:
    return f"{'del' if sys.platform == 'win32' else 'rm -f'} {quoted(*files)}"


def remove_matching(folder: Path, pattern: str) -> str:
    if sys.platform == "win32":  # Its `del` expands the pattern itself, even in quotes.
        return remove([str(folder / pattern)])
    return f"{remove([str(folder)])}/{pattern}"


def pip(interpreter: Interpreter, arguments: str) -> str:
    insist = " --break-system-packages" if interpreter.refuses_pip else ""
    return f"{quoted(interpreter.executable)} -m pip {arguments}{insist}"


def conda(prefix: str, arguments: str) -> str:
    """Install into that environment, whether or not it is the active one."""
    activated_by = os.environ.get("CONDA_EXE") or os.environ.get("MAMBA_EXE") or ""
    tools = [os.path.splitext(os.path.basename(activated_by))[0]]
    tools += filter(shutil.which, ("conda", "mamba", "micromamba"))
    tool = next(filter(None, tools), "conda")
    return f"{tool} install -p {quoted(prefix)} -c conda-forge {arguments}"


def get_gnuradio() -> str:
    if is_conda_environment(sys.base_prefix):
        return conda(sys.base_prefix, _GNURADIO_WITH_COMPANION)
    if sys.platform == "linux":
        return "on Debian or Ubuntu, sudo apt install gnuradio"
    return "get it from conda-forge or radioconda, and install robustbeam into that environment"


def get_companion(interpreter: Interpreter) -> str:
    """Companion itself, or the Gtk for its window."""
    if is_conda_environment(interpreter.base_prefix):
        return conda(interpreter.base_prefix, "gnuradio-grc gtk3 pygobject")
    if sys.platform == "linux":
        return "on Debian or Ubuntu, sudo apt install gnuradio gir1.2-gtk-3.0 python3-gi-cairo"
    return "reinstall GNU Radio with Companion"


def get_library(name: str, package: str, interpreter: Interpreter) -> str:
    """Install or mend a library, and leave alone the NumPy that GNU Radio works with."""
    if interpreter.is_conda and name not in _NOT_IN_CONDA_FORGE:
        is_broken = name in interpreter.modules and not interpreter.modules[name].absent
        return conda(interpreter.base_prefix, "--force-reinstall " * is_broken + package)
    if interpreter.refuses_pip:
        in_debian = f"on Debian or Ubuntu, sudo apt install python3-{name}"
        return install_beside(interpreter) if name in _NOT_IN_DEBIAN else in_debian
    numpy, gnuradio = interpreter.modules["numpy"], interpreter.modules[GNURADIO]
    hold = "" if gnuradio.error else f" numpy=={numpy.version}"
    return pip(interpreter, f"install --upgrade {package}{hold}")


def install_beside(companion: Interpreter) -> str:
    """How to make an installation that is sure to fit GNU Radio."""
    hold = f"numpy=={companion.modules['numpy'].version}"
    if companion.is_conda:
        return (
            "install robustbeam into GNU Radio's own environment, with "
            f"`{pip(companion, f'install . {hold}')}` in its checkout"
        )
    return (
        f"make a venv with `{quoted(companion.executable)} -m venv --system-site-packages` and "
        f"install robustbeam there together with {hold}"
    )
