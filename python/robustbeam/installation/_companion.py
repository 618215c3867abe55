"""Makes the stock Companion find this installation, with two things in the user's home.

One is a folder of block descriptions. The other is a module `robustbeam.py` for Companion's
Python, which forwards to this package. A `.pth` file would do that too, but it would put this
installation's NumPy and SciPy in the way of every other program.
"""

import contextlib
import os
import shutil
import sys
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam.installation import _remedies as remedies
from robustbeam.installation._interpreters import GNURADIO, Interpreter, companion_python, probe
from robustbeam.installation._layout import BLOCK_FILES, BLOCKS, EXAMPLES, PACKAGE

NEEDED_BY_FLOWGRAPHS = ("robustbeam", "numba", "scipy")
_FORWARDER = Path(__file__).with_name("_forwarder.py")
_FORWARDER_MARK = b'"""Written by `robustbeam install-grc`'


def install() -> list[Path]:
    """Return what was written. If flowgraphs would not run, raise and leave all as it was."""
    companion = _find_companion()
    _refuse_misfit(companion)
    descriptions = sorted(BLOCKS.glob(BLOCK_FILES))
    if not descriptions:
        raise RobustbeamError(f"{BLOCKS} holds no block descriptions: reinstall robustbeam")
    forwarder = _install_forwarder(companion)
    folder = _blocks_folder(companion)
    _remove_descriptions(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for description in descriptions:
        # With a new modification time, which is what Companion's cache goes by.
        shutil.copyfile(description, folder / description.name)
    return [folder, *forwarder]


def undo() -> list[Path]:
    """Remove what `install` wrote, and nothing else. Return what there was."""
    companion = _find_companion()
    folder = _blocks_folder(companion)
    removed = [folder] if _remove_descriptions(folder) else []
    return removed + _remove_forwarder(companion)


def copy_examples(folder: Path) -> list[Path]:
    """Copy the example flowgraphs, and return those left alone because the name was taken."""
    folder.mkdir(parents=True, exist_ok=True)
    kept = []
    for example in sorted(EXAMPLES.glob("*.grc")):
        copy = folder / example.name
        if not os.path.lexists(copy):
            shutil.copyfile(example, copy)
        elif not copy.is_file() or copy.read_bytes() != example.read_bytes():
            kept.append(copy)
    return kept


def _find_companion() -> Interpreter:
    python = companion_python()
    if python is None:
        raise RobustbeamError(
            "neither grcc nor gnuradio-companion is on the PATH: activate the conda environment "
            f"that has GNU Radio, or install it ({remedies.get_gnuradio()})"
        )
    companion = probe(python)
    if error := companion.modules[GNURADIO].error:
        raise RobustbeamError(
            f"GNU Radio does not work in its own Python, {python} ({error}): "
            "run `robustbeam doctor` for the remedy"
        )
    if companion.user_blocks is None:
        raise RobustbeamError(
            f"Companion does not say where its blocks go ({companion.companion_error}): "
            f"{remedies.get_companion(companion)}, or add {BLOCKS} to GRC_BLOCKS_PATH"
        )
    return companion


def _refuse_misfit(companion: Interpreter) -> None:
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    if companion.version != ours:
        raise RobustbeamError(
            f"Companion runs on Python {companion.version} and cannot load libraries installed "
            f"for Python {ours}: {remedies.install_beside(companion)}"
        )


def _blocks_folder(companion: Interpreter) -> Path:
    return Path(str(companion.user_blocks), "robustbeam")


def _remove_descriptions(folder: Path) -> bool:
    descriptions = list(folder.glob(BLOCK_FILES))
    for description in descriptions:
        description.unlink()
    with contextlib.suppress(OSError):  # It is absent, or holds files of the user's.
        folder.rmdir()
    return bool(descriptions)


def _is_installed_in(companion: Interpreter) -> bool:
    """Whether Companion's Python has this very package, copied there or linked by `pip -e`."""
    if companion.has_folder(PACKAGE.parent):
        return True
    if sys.prefix != sys.base_prefix:
        return False
    found = probe(companion.executable, ["robustbeam"], isolated=True).modules["robustbeam"]
    return not found.error and Path(found.folder).resolve() == PACKAGE


def _install_forwarder(companion: Interpreter) -> list[Path]:
    """Write it, unless Companion's Python has the package already, and try it out."""
    if _is_installed_in(companion):
        try:
            _check_imports(companion)
        except RobustbeamError:  # A forwarder may be in the way. If not, it is another Python's.
            if not _remove_forwarder(companion):
                raise
            _check_imports(companion)
        return []
    if companion.user_site is None:
        raise RobustbeamError(
            f"{companion.executable} ignores the user's site-packages: unset PYTHONNOUSERSITE, "
            "or install robustbeam into that Python itself"
        )
    forwarder = Path(companion.user_site, "robustbeam.py")
    before = forwarder.read_bytes() if forwarder.exists() else None
    if before is not None and not before.startswith(_FORWARDER_MARK):
        raise RobustbeamError(f"{forwarder} was not written by this command: move it away first")
    forwarder.parent.mkdir(parents=True, exist_ok=True)
    try:
        _write_forwarder(forwarder, _forwarder_source(companion))
        _check_imports(companion)
    except BaseException:
        _write_forwarder(forwarder, before)
        raise
    return [forwarder]


def _forwarder_source(companion: Interpreter) -> bytes:
    libraries = [
        os.path.abspath(path)
        for path in sys.path
        if path.endswith("-packages") and not companion.has_folder(path)
    ]
    # Libraries chosen to fit some other NumPy than GNU Radio's only fill in what it lacks.
    fit = probe(sys.executable).modules["numpy"].version == companion.modules["numpy"].version
    first, last = (libraries, []) if fit else ([], libraries)
    call = f"\n\n_forward({str(PACKAGE)!a}, {first!a}, {last!a}, {companion.base_prefix!a})\n"
    return _FORWARDER.read_bytes() + call.encode()


def _write_forwarder(forwarder: Path, source: bytes | None) -> None:
    """Write it, or with None remove it. Its bytecode would outlive a change within a second."""
    cache = forwarder.with_name("__pycache__")
    for bytecode in cache.glob("robustbeam.*.pyc"):
        bytecode.unlink()
    with contextlib.suppress(OSError):
        cache.rmdir()
    if source is None:
        forwarder.unlink(missing_ok=True)
    else:
        forwarder.write_bytes(source)


def _remove_forwarder(companion: Interpreter) -> list[Path]:
    if companion.user_site is not None:
        forwarder = Path(companion.user_site, "robustbeam.py")
        if forwarder.is_file() and forwarder.read_bytes().startswith(_FORWARDER_MARK):
            _write_forwarder(forwarder, None)
            return [forwarder]
    return []


def _check_imports(companion: Interpreter) -> None:
    found = probe(companion.executable, NEEDED_BY_FLOWGRAPHS).modules
    for name in NEEDED_BY_FLOWGRAPHS:
        if found[name].error:
            raise RobustbeamError(
                f"Companion's Python cannot import {name} ({found[name].error}), so nothing "
                f"was installed: {remedies.install_beside(companion)}"
            )
    if Path(found["robustbeam"].folder).resolve() != PACKAGE:
        raise RobustbeamError(
            f"Companion's Python imports another robustbeam, from {found['robustbeam'].folder}: "
            "uninstall that one, or take it off PYTHONPATH"
        )
