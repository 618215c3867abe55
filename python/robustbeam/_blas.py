"""Keeping the BLAS on one thread. Its others gain nothing here, and spin while blocks wait."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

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
    """None without threadpoolctl, which an install by CMake may lack."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    # SciPy may bring a BLAS of its own, and only those that are loaded are found.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api="blas")
