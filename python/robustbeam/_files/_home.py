"""Paths as people type them."""

import os
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ for a home folder. `Path.expanduser` would raise an error for "~places.csv"."""
    return Path(os.path.expanduser(path))
