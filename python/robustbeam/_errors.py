"""The one error that bad input raises, and imports that say what to install."""

import importlib
import sys
from types import ModuleType


class RobustbeamError(ValueError):
    """Bad input or set-up. The message is one line that names the cause and the remedy."""


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional library, or say which pip package `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        # Unless NumPy is held, pip may replace it with one that GNU Radio cannot use.
        numpy = sys.modules.get("numpy")
        held = f" numpy=={numpy.__version__}" if numpy else ""
        raise RobustbeamError(
            f"{purpose} needs {package}, which cannot be imported ({error}). "
            f"Install it with: pip install {package}{held} "
            "('robustbeam doctor' says how for this installation)"
        ) from error
