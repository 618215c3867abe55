import shutil

import pytest
from newcomer import ROOT, Newcomer

_NOT_SOURCE = (
    ".git",
    ".venv",
    ".conda-forge",
    ".oldest",
    "__pycache__",
    ".*_cache",
    ".hypothesis",
    "build",
    "dist",
)


@pytest.fixture
def user(tmp_path):
    return Newcomer(tmp_path)


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project, in a folder whose name needs quoting."""
    copy = tmp_path / "my checkout"
    return shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(*_NOT_SOURCE))
