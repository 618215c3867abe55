"""Run as a script by any Python, to print what it can import as one line of JSON.

It imports in a flowgraph's order, GNU Radio first, and uses nothing else of this package.
"""

import importlib
import inspect
import json
import os
import site
import sys
import sysconfig
from typing import Any


def _attempt(name: str) -> dict[str, Any]:
    try:
        module = importlib.import_module(name)
    except Exception as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        absent = isinstance(error, ModuleNotFoundError) and error.name == name.partition(".")[0]
        return {"error": lines[0] if lines else repr(error), "absent": absent}
    version = module.version() if name == "gnuradio.gr" else getattr(module, "__version__", "")
    return {"version": version, "folder": os.path.dirname(module.__file__ or "")}


def _has_gtk() -> bool:
    try:
        gi = importlib.import_module("gi")
        gi.require_version("Gtk", "3.0")
        gi.require_version("PangoCairo", "1.0")
        gi.require_foreign("cairo", "Context")
    except (ImportError, ValueError):
        return False
    return True


def _companion_settings() -> dict[str, Any]:
    gr = sys.modules["gnuradio.gr"]
    make = importlib.import_module("gnuradio.grc.core.Config").Config
    # Which of these it takes depends on the release.
    known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
    config = make(
        **{name: known[name] for name in known.keys() & inspect.signature(make).parameters}
    )
    asked = os.environ.get("GRC_BLOCKS_PATH", "").split(os.pathsep)
    asked += gr.prefs().get_string("grc", "local_blocks_path", "").split(os.pathsep)
    return {
        "user_blocks": config.hier_block_lib_dir,
        "block_paths": config.block_paths,
        "ignored_block_paths": [path for path in asked if path and not os.path.exists(path)],
        "has_gtk": _has_gtk(),
    }


def _report(modules: list[str]) -> dict[str, Any]:
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [folder for folder in sys.path if os.path.realpath(folder) != here]
    managed_mark = os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    report: dict[str, Any] = {
        "executable": sys.executable,
        "version": f"{sys.version_info.major}.{sys.version_info.minor}",
        "user_site": site.getusersitepackages() if site.ENABLE_USER_SITE else None,
        "site_folders": site.getsitepackages(),
        "refuses_pip": sys.prefix == sys.base_prefix and os.path.exists(managed_mark),
        "base_prefix": sys.base_prefix,
        "is_venv": sys.prefix != sys.base_prefix,
    }
    report["modules"] = {name: _attempt(name) for name in ["gnuradio.gr", "numpy", *modules]}
    try:
        report |= _companion_settings()
    except Exception as error:  # GNU Radio can be built without Companion, and Companion changes.
        report["companion_error"] = f"{type(error).__name__}: {error}".splitlines()[0]
    return report


if __name__ == "__main__":
    print("\n" + json.dumps(_report(sys.argv[1:])))
