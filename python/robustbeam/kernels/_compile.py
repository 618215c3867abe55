"""How kernels are compiled: free of the GIL and of allocation, and cached on disk."""

import contextlib
import ctypes
import functools
import gc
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
import numpy as np
from llvmlite import ir
from numba.core import event

from robustbeam.kernels._parts import parts

# Parts of kernels. They are always inlined, so a cached kernel holds no symbol of theirs that
# could clash with the same part compiled for another array size.
inline = parts(forceinline=True, fastmath=False)
inline_fast = parts(forceinline=True, fastmath=True)  # Assumes finite numbers.
# Large parts that serve one record type need not be inlined.
part = parts(fastmath={"reassoc", "contract", "arcp", "nsz"})

# Numba drops the first parameter of an intrinsic, which type checkers cannot follow.
intrinsic: Callable[[Callable], Any] = numba.extending.intrinsic

_lock = threading.Lock()
_announced: set[str] = set()
_kernels: dict[tuple[Callable, str], Callable] = {}


def kernel(function: Callable, purpose: str, *example: Any) -> Callable:
    """Compile `function` for arguments like `example`, or load it from the disk cache.

    `purpose` names this variant to the user, and must differ wherever the types do.
    """
    signature = tuple(map(numba.typeof, example))
    return _kernel(function, purpose, signature, nogil=True, no_cfunc_wrapper=True)


@functools.cache
def linked(function: Callable, purpose: str, record: np.dtype) -> int:
    """The address of a kernel that takes a `record`, for `call` and `caller`."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": False}
    (code,) = _kernel(function, purpose, (numba.from_dtype(record),), **options).overloads.values()
    return code.library.get_pointer_to_function(code.fndesc.llvm_cfunc_wrapper_name)


@intrinsic
def call(_: Any, address: Any, record: Any) -> Any:
    """Run a `linked` kernel from another, on a record that begins with the fields that it takes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [args[1].type])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return numba.void(numba.intp, record), emit


def caller(address: int, record: Any) -> Callable[[], None]:
    """The same from Python, which must keep the record alive."""
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)
    return functools.partial(function, record.base.ctypes.data)


def _kernel(function: Callable, purpose: str, signature: tuple, **options: Any) -> Any:
    with _lock:
        if (function, purpose) not in _kernels:
            options |= {"error_model": "numpy", "_nrt": False}
            variant = _renamed(function, purpose)
            dispatcher = _cached(variant, options)
            files = _CacheFiles(dispatcher.stats.cache_path, variant.__qualname__)
            if not (files.are_sound() or files.remove()):
                dispatcher = numba.njit(**options)(variant)
            with event.install_listener("numba:compile", _Announcer(dispatcher, purpose)):
                _compile(dispatcher, signature)
            if dispatcher.stats.cache_path and dispatcher.stats.cache_misses:
                files.seal()
            _kernels[function, purpose] = dispatcher
        return _kernels[function, purpose]


def cache_folder() -> str | None:
    """Where compiled kernels are kept, or None if nowhere can be written."""
    return _cached(kernel, {}).stats.cache_path


def _compile(dispatcher: Any, signature: tuple) -> None:
    collects = gc.isenabled()
    gc.disable()  # It would take a tenth of the time, over objects that are nearly all in use.
    try:
        dispatcher.compile(signature)
    except OSError:
        if not dispatcher.signatures:  # Otherwise only saving it failed.
            raise
    finally:
        if collects:
            gc.enable()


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
