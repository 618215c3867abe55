"""Keeping the BLAS on one thread. Its others gain nothing here, and spin while blocks wait."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

# Older ones list the libraries under the loader's lock, and deadlock with another block's NumPy.
_SAFE_VERSION = 3, 8

_is_limited = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's. If two threads set it, the later would never lift it."""
    with contextlib.ExitStack() as stack:
        if _libraries() and _is_limited.acquire(blocking=False):
            stack.callback(_is_limited.release)
            stack.enter_context(_libraries().limit(limits=1))
        yield


@functools.cache
def _libraries() -> Any:
    """None without a safe threadpoolctl, which an install by CMake may lack."""
    try:
        import threadpoolctl
    except ImportError:
        return None
    if tuple(map(int, threadpoolctl.__version__.split(".")[:2])) < _SAFE_VERSION:
        return None
    # SciPy may bring a BLAS of its own, and only those that are loaded are found.
    import scipy.linalg  # noqa: F401

    return threadpoolctl.ThreadpoolController().select(user_api="blas")
