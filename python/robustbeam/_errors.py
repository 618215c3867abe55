"""The one error that bad input raises, and imports that say what to install."""

import importlib
from types import ModuleType


class RobustbeamError(ValueError):
    """Bad input or set-up. The message is one line that names the cause and the remedy."""


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional library, or say which pip package `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise RobustbeamError(
            f"{purpose} needs {package}, which cannot be imported ({error}). "
            f"Install it with: pip install {package}"
        ) from error
