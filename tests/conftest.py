"""Tests that need GNU Radio or a decoder are skipped without it, except in CI, where they fail.

With --conda-forge, only those run that `./run test` repeats on GNU Radio from conda-forge.
"""

import importlib.util
import os
import shutil
import signal
from pathlib import Path

import pytest

FOLDERS_NEEDING_GNURADIO = {"blocks", "companion"}
TESTS = Path(__file__).parent
ONLY_ON_CONDA_FORGE = TESTS / "install/test_conda_forge.py"
ALSO_ON_CONDA_FORGE = [
    TESTS / "blocks",
    TESTS / "kraken/test_kraken_source.py",
]


def pytest_addoption(parser):
    parser.addoption("--conda-forge", action="store_true", help="this Python is conda-forge's")


def pytest_ignore_collect(collection_path, config):
    if not config.getoption("--conda-forge"):
        return collection_path == ONLY_ON_CONDA_FORGE or None
    chosen = [ONLY_ON_CONDA_FORGE, *ALSO_ON_CONDA_FORGE]
    is_chosen = any(map(collection_path.is_relative_to, chosen))
    return (collection_path.is_file() and not is_chosen) or None


def pytest_configure(config):
    config.addinivalue_line("markers", "gnuradio: needs GNU Radio")
    config.addinivalue_line("markers", "soapy: needs SoapySDR's binding and headers")
    config.addinivalue_line("markers", "needs(program): runs a program that Debian has")
    # Started in the background, pytest and its children would ignore the tests' Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def require(is_there, name):
    if not is_there:
        if os.environ.get("CI"):
            pytest.fail(f"{name} is missing, and CI must test with it", pytrace=False)
        pytest.skip(f"{name} is not installed")


def require_gnuradio():
    # An installed GNU Radio that cannot be imported is a fault, and fails the tests themselves.
    require(importlib.util.find_spec("gnuradio"), "GNU Radio")


class ModuleNeedingGnuradio(pytest.Module):
    def collect(self):
        require_gnuradio()
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    if module_path.parent in {TESTS / name for name in FOLDERS_NEEDING_GNURADIO}:
        return ModuleNeedingGnuradio.from_parent(parent, path=module_path)
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("gnuradio"):
        require_gnuradio()
    if item.get_closest_marker("soapy"):
        require(importlib.util.find_spec("SoapySDR"), "python3-soapysdr")
        require(Path("/usr/include/SoapySDR").exists(), "libsoapysdr-dev")
    for program in (name for marker in item.iter_markers("needs") for name in marker.args):
        require(shutil.which(program), program)
