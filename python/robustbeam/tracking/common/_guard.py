"""The reviews' log, and what happens when samples defeat one."""

import contextlib
import logging
from collections.abc import Callable, Iterator

import numpy as np

from robustbeam._blas import one_blas_thread

log = logging.getLogger("robustbeam.review")  # At DEBUG, what each review saw and decided.


@contextlib.contextmanager
def guarded(warn: Callable[[str], object], kept: str) -> Iterator[None]:
    """No failure of a review may end a live stream. What was `kept` still serves."""
    try:
        with one_blas_thread(), np.errstate(all="raise", under="ignore"):
            yield
    except Exception as error:
        warn(f"kept the last {kept}, as these samples gave no usable ones ({error})")
