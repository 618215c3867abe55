"""A folder's names, imported on first use, so that a command loads only what it needs."""

import ast
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def on_first_use(package: str) -> Callable[[str], Any]:
    """A `__getattr__` for the names that the package's `__init__.py` imports for type checkers.

    That one list then serves the checkers, import-linter and the running program alike.
    """
    module = sys.modules[package]
    statements = ast.parse(Path(str(module.__file__)).read_bytes()).body
    homes = {
        alias.name: str(line.module)
        for block in statements
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(module, name, getattr(importlib.import_module(homes[name]), name))
        return getattr(module, name)

    return find
