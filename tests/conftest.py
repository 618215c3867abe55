"""Tests that need GNU Radio are skipped where it is missing, except in CI, where that fails."""

import importlib.util
import os
import signal
from pathlib import Path

import pytest

FOLDERS_NEEDING_GNURADIO = {"blocks", "companion"}


def pytest_configure(config):
    config.addinivalue_line("markers", "gnuradio: needs GNU Radio")
    # Started in the background, pytest and its children would ignore the tests' Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def require_gnuradio():
    # An installed GNU Radio that cannot be imported is a fault, and fails the tests themselves.
    if importlib.util.find_spec("gnuradio") is None:
        if os.environ.get("CI"):
            pytest.fail("GNU Radio is missing, and CI must test the blocks", pytrace=False)
        pytest.skip("GNU Radio is not installed")


class ModuleNeedingGnuradio(pytest.Module):
    def collect(self):
        require_gnuradio()
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    tests = Path(__file__).parent
    if module_path.parent in {tests / name for name in FOLDERS_NEEDING_GNURADIO}:
        return ModuleNeedingGnuradio.from_parent(parent, path=module_path)
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("gnuradio"):
        require_gnuradio()
