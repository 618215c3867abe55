"""How kernels are compiled: free of the GIL and of allocation, and cached on disk."""

import contextlib
import functools
import hashlib
import os
import stat
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending
from numba.core import event

# Parts of kernels. They are always inlined, so a cached kernel holds no symbol of theirs that
# could clash with the same part compiled for another array size.
_PART: dict[str, Any] = {
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
inline = numba.njit(fastmath=False, **_PART)
inline_fast = numba.njit(fastmath=True, **_PART)  # Assumes finite numbers.

# Numba drops the first parameter of an intrinsic, which type checkers cannot follow.
intrinsic: Callable[[Callable], Any] = numba.extending.intrinsic

_lock = threading.Lock()
_announced: set[str] = set()
_kernels: dict[tuple[Callable, str], Callable] = {}


def kernel(function: Callable, purpose: str, *example: Any, allocates: bool = False) -> Callable:
    """Compile `function` for arguments like `example`, or load it from the disk cache.

    `purpose` names this variant to the user, and must differ wherever the types do.
    """
    with _lock:
        if (function, purpose) not in _kernels:
            options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
            variant = _renamed(function, purpose)
            dispatcher = _cached(variant, options)
            files = _CacheFiles(dispatcher.stats.cache_path, variant.__qualname__)
            if not (files.are_sound() or files.remove()):
                dispatcher = numba.njit(**options)(variant)
            with event.install_listener("numba:compile", _Announcer(dispatcher, purpose)):
                _compile(dispatcher, tuple(map(numba.typeof, example)))
            if dispatcher.stats.cache_path and dispatcher.stats.cache_misses:
                files.seal()
            _kernels[function, purpose] = dispatcher
        return _kernels[function, purpose]


def cache_folder() -> str | None:
    """Where compiled kernels are kept, or None if nowhere can be written."""
    return _cached(kernel, {}).stats.cache_path


def _compile(dispatcher: Any, signature: tuple) -> None:
    try:
        dispatcher.compile(signature)
    except OSError:
        if not dispatcher.signatures:  # Otherwise only saving it failed.
            raise


def _renamed(function: Callable, purpose: str) -> Callable:
    """A copy whose name, and so its cache file, changes with its purpose and any kernel source.

    Numba itself watches only the file that holds the outermost function.
    """
    copy = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    variant = hashlib.sha256(_sources() + purpose.encode()).hexdigest()[:12]
    copy.__qualname__ = f"{function.__name__}_{variant}"
    return copy


@functools.cache
def _sources() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("_[!_]*.py")))


def _cached(function: Callable, options: dict[str, Any]) -> Any:
    """Numba tries the package's folder and the user's cache folder; the last resort is ours."""
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        folder = _private_temporary_folder()
    config: Any = numba.config
    configured, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        return numba.njit(cache=bool(folder), **options)(function)
    finally:
        config.CACHE_DIR = configured


def _private_temporary_folder() -> str:
    """A folder that only this user can write to, since a cache holds code; else ""."""
    try:
        folder = Path(tempfile.gettempdir(), f"robustbeam-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):
        return ""
    private = found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700
    return str(folder) if private else ""


class _CacheFiles:
    """One kernel's files, and their checksum. Numba would run damaged machine code, and crash."""

    def __init__(self, folder: str | None, name: str) -> None:
        self._folder, self._name = folder and Path(folder), name

    def are_sound(self) -> bool:
        try:
            return not self._paths() or self._seal.read_bytes() == self._checksum()
        except OSError:
            return False

    def remove(self) -> bool:
        """Whether they are gone."""
        try:
            for path in [*self._paths(), self._seal]:
                path.unlink(missing_ok=True)
        except OSError:
            return False
        return True

    def seal(self) -> None:
        with contextlib.suppress(OSError):  # The next run compiles again.
            self._seal.write_bytes(self._checksum())

    @property
    def _seal(self) -> Path:
        return Path(self._folder or "", f"{self._name}.sha256")

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ic]")) if self._folder else []

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in self._paths())).digest()


class _Announcer(event.Listener):
    """Explains the pause of a real compile. Loading from the cache raises no event."""

    def __init__(self, dispatcher: Any, purpose: str) -> None:
        self._dispatcher, self._purpose = dispatcher, purpose

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher and self._purpose not in _announced:
            _announced.add(self._purpose)
            print(f"robustbeam: compiling {self._purpose} (first use only)", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass
