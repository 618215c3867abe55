"""Written by `robustbeam install-grc`, so that GNU Radio's Python can import robustbeam.

It has no effect on a program that does not import robustbeam.
Remove it with `robustbeam install-grc --undo`, or just delete it.
"""

import importlib.machinery
import importlib.util
import os
import sys


def _forward(
    package: str, libraries_first: list[str], libraries_last: list[str], python_home: str
) -> None:
    # Every Python of one version reads this folder. Another, such as conda's, keeps its own copy.
    elsewhere = [path for path in sys.path if path != os.path.dirname(__file__)]
    own = importlib.machinery.PathFinder.find_spec("robustbeam", elsewhere)
    if sys.base_prefix != python_home and own and own.origin:
        package, libraries_first, libraries_last = os.path.dirname(own.origin), [], []
    start = os.path.join(package, "__init__.py")
    spec = importlib.util.spec_from_file_location("robustbeam", start)
    if not (os.path.exists(start) and spec and spec.loader):
        raise ImportError(
            f"robustbeam is no longer in {package}. Run `robustbeam install-grc` again from "
            f"where it is now, or delete {__file__}"
        )
    # Where a venv would have them: after the standard library, before other packages.
    is_site = [path.endswith("-packages") for path in sys.path]
    position = is_site.index(True) if any(is_site) else len(sys.path)
    sys.path[position:position] = libraries_first
    sys.path += libraries_last
    sys.modules["robustbeam"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
