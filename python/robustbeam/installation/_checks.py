"""The checks of `robustbeam doctor`. They change nothing, and work in a broken installation."""

import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from robustbeam._errors import RobustbeamError
from robustbeam._version import __version__
from robustbeam.installation import _remedies as remedies
from robustbeam.installation._companion import NEEDED_BY_FLOWGRAPHS
from robustbeam.installation._interpreters import GNURADIO, Interpreter, companion_python, probe
from robustbeam.installation._layout import BLOCK_FILES, BLOCKS, PACKAGE

# Module: its pip package, and what needs it.
_OPTIONAL = {
    "sigmf": ("sigmf", "SigMF recordings"),
    "h5py": ("h5py", "Digital RF and v7.3 .mat recordings"),
    "soxr": ("soxr", "audio, rtl_tcp and other output rates"),
    "zmq": ("pyzmq", "weights over ZMQ"),
    "matplotlib": ("matplotlib", "plots"),
    "cvxpy": ("cvxpy", "the cvxpy solver"),
}
_NUMPY_MATCH = "NumPy match"
_QWT_FOR_QT5 = '"qwt=6.3.0=*_0"'
_INSTALL_GRC = "robustbeam install-grc"


@dataclass(frozen=True)
class Finding:
    """A fault stops something that is installed from working. A note only limits what does."""

    verdict: Literal["ok", "note", "FAULT"]
    topic: str
    text: str
    remedy: str = ""


def examine() -> Iterator[Finding]:
    """Run every check, giving each finding as soon as it is known."""
    version = sys.version.split()[0]
    yield Finding("ok", "robustbeam", f"{__version__} in {PACKAGE}")
    yield Finding("ok", "Python", f"{version} at {sys.executable}")
    try:
        ours = probe(sys.executable, ["numba", "scipy", *_OPTIONAL])
        yield from _required_libraries(ours)
        python = companion_python()
        companion = probe(python, NEEDED_BY_FLOWGRAPHS) if python else None
    except RobustbeamError as error:
        cause, _, remedy = str(error).rpartition(": ")
        yield Finding("FAULT", "Python", cause, remedy)
        return
    gnuradio = _gnuradio_here(ours, companion)
    yield gnuradio
    if gnuradio.topic != _NUMPY_MATCH:  # That breaks the others too, and one remedy cures all.
        yield from _other_libraries(ours)
    if not ours.modules["numba"].error:
        yield _kernel_cache()
    if companion:
        yield from _companion(companion)
    elif not ours.modules[GNURADIO].error:
        text = "not found; needed only to draw flowgraphs"
        yield Finding("note", "Companion", text, remedies.get_companion(ours))


def _required_libraries(ours: Interpreter) -> Iterator[Finding]:
    for name, title in (("numpy", "NumPy"), ("numba", "Numba")):
        module = ours.modules[name]
        if module.error:
            remedy = remedies.get_library(name, name, ours)
            yield Finding("FAULT", title, f"cannot be imported: {module.error}", remedy)
        else:
            yield Finding("ok", title, f"{module.version} in {module.folder}")


def _other_libraries(ours: Interpreter) -> Iterator[Finding]:
    if error := ours.modules["scipy"].error:
        remedy = remedies.get_library("scipy", "scipy", ours)
        yield Finding("FAULT", "SciPy", f"cannot be imported: {error}", remedy)
    for name, (package, feature) in _OPTIONAL.items():
        module, remedy = ours.modules[name], remedies.get_library(name, package, ours)
        if module.absent:
            yield Finding("note", package, f"not installed; needed only for {feature}", remedy)
        elif module.error:
            yield Finding("FAULT", package, f"cannot be imported: {module.error}", remedy)


def _kernel_cache() -> Finding:
    from robustbeam.kernels import cache_folder

    folder = cache_folder()
    if not folder:
        text = "no folder can be written to, so every start compiles anew"
        return Finding("FAULT", "Kernel cache", text, "set NUMBA_CACHE_DIR to a folder of your own")
    count = len(list(Path(folder).glob("*.nbc")))
    return Finding("ok", "Kernel cache", f"{count} compiled so far, in {folder}")


def _gnuradio_here(ours: Interpreter, companion: Interpreter | None) -> Finding:
    gnuradio = ours.modules[GNURADIO]
    if not gnuradio.error:
        return Finding("ok", "GNU Radio", f"{gnuradio.version}, and it works with this NumPy")
    works_elsewhere = companion and not companion.modules[GNURADIO].error
    if not gnuradio.absent:
        return _broken_gnuradio(ours, companion if works_elsewhere else None)
    if companion and works_elsewhere:
        text = f"only in {companion.executable}, so scripts run in this Python cannot use blocks"
        return Finding("note", "GNU Radio", text, remedies.install_beside(companion))
    text = "not installed; needed only for the blocks"
    return Finding("note", "GNU Radio", text, remedies.get_gnuradio())


def _broken_gnuradio(broken: Interpreter, working: Interpreter | None) -> Finding:
    numpy, error = broken.modules["numpy"], broken.modules[GNURADIO].error
    text = f"cannot be imported by {broken.executable} with NumPy {numpy.version}: {error}"
    if working and working.modules["numpy"].version != numpy.version:
        fitting = working.modules["numpy"].version
        remedy = remedies.pip(broken, f"install numpy=={fitting}")
        return Finding("FAULT", _NUMPY_MATCH, f"GNU Radio needs NumPy {fitting}; it {text}", remedy)
    if broken.is_conda:  # There pip writes over conda's files, so no folder tells who made them.
        again = remedies.conda(broken.base_prefix, "--force-reinstall numpy gnuradio-core")
        return Finding("FAULT", _NUMPY_MATCH, f"GNU Radio {text}", again)
    # Debian's own NumPy lies beside GNU Radio. One anywhere else came from pip.
    if numpy.folder and not Path(numpy.folder).with_name("gnuradio").is_dir():
        remedy = f"{remedies.pip(broken, 'uninstall numpy')}, to remove the one in {numpy.folder}"
        return Finding("FAULT", _NUMPY_MATCH, f"GNU Radio {text}", remedy)
    return Finding("FAULT", "GNU Radio", text, "reinstall GNU Radio")


def _companion(companion: Interpreter) -> Iterator[Finding]:
    if companion.modules[GNURADIO].error:
        yield _broken_gnuradio(companion, None)
        return
    if companion.user_blocks is None:
        text = f"does not say where its blocks go: {companion.companion_error}"
        yield Finding("FAULT", "Companion", text, remedies.get_companion(companion))
        return
    if not companion.has_gtk:
        remedy = remedies.get_companion(companion)
        yield Finding("note", "Companion", "cannot open its window without Gtk", remedy)
    yield from _qt_sinks(companion)
    yield _companion_imports(companion)
    for path in companion.ignored_block_paths:
        text = f"Companion skips {path}, which is no folder (it does not expand ~)"
        remedy = "give the full path in GRC_BLOCKS_PATH or local_blocks_path, or remove it there"
        yield Finding("note", "Block paths", text, remedy)
    yield from _block_descriptions(companion)


def _qt_sinks(companion: Interpreter) -> Iterator[Finding]:
    """Conda-forge has one version of Qwt built for two of Qt, and may pick the wrong one."""
    prefix = companion.base_prefix
    if "qt-main" in _needs("gnuradio-qtgui", prefix) and "qt6-main" in _needs("qwt", prefix):
        text = "they abort, as GNU Radio is built for Qt 5 and this Qwt for Qt 6"
        yield Finding("note", "Qt sinks", text, remedies.conda(prefix, _QWT_FOR_QT5))


def _needs(package: str, prefix: str) -> set[str]:
    """The names of what a conda package depends on, if it is installed there."""
    for record in Path(prefix, "conda-meta").glob(f"{package}-[0-9]*.json"):
        with contextlib.suppress(OSError, ValueError, KeyError):
            return {entry.split()[0] for entry in json.loads(record.read_bytes())["depends"]}
    return set()


def _companion_imports(companion: Interpreter) -> Finding:
    runs_on = f"runs on {companion.executable}, which"
    for name in NEEDED_BY_FLOWGRAPHS:
        if error := companion.modules[name].error:
            is_its_own = companion.has_folder(PACKAGE.parent)
            remedy = remedies.get_library(name, name, companion) if is_its_own else _INSTALL_GRC
            return Finding("FAULT", "Companion", f"{runs_on} cannot import {name}: {error}", remedy)
    theirs = companion.modules["robustbeam"]
    if _fingerprint(Path(theirs.folder)) != _fingerprint(PACKAGE):
        text = f"Companion imports another robustbeam, {theirs.version} in {theirs.folder}"
        return Finding("FAULT", "Stale copy", text, f"{_INSTALL_GRC}, or uninstall that copy")
    return Finding("ok", "Companion", f"{runs_on} imports robustbeam from {theirs.folder}")


def _fingerprint(package: Path) -> bytes:
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()


def _block_descriptions(companion: Interpreter) -> Iterator[Finding]:
    current = _descriptions_in(BLOCKS)
    # os.walk skips symlinked folders, here as in Companion.
    folders = [Path(folder) for path in companion.block_paths for folder, _, _ in os.walk(path)]
    copies = {folder: found for folder in folders if (found := _descriptions_in(folder))}
    if not copies:
        searched = ", ".join(companion.block_paths)
        yield Finding("FAULT", "Blocks", f"not in Companion's paths: {searched}", _INSTALL_GRC)
    for folder, found in copies.items():
        if found == current:
            yield Finding("ok", "Blocks", f"{len(found)} descriptions in {folder}")
            continue
        ours = folder == Path(str(companion.user_blocks), "robustbeam")
        remedy = _INSTALL_GRC if ours else remedies.remove_matching(folder, BLOCK_FILES)
        yield Finding("FAULT", "Stale copy", f"{folder} has another version's blocks", remedy)
    if len(copies) > 1:
        text = "Companion finds more than one copy, warns of it, and uses the last"
        yield Finding("note", "Blocks", text, f"keep one: {_INSTALL_GRC} --undo removes its own")


def _descriptions_in(folder: Path) -> dict[str, bytes | None]:
    return {
        path.name: path.read_bytes() if os.access(path, os.R_OK) else None
        for path in folder.glob(BLOCK_FILES)
    }
