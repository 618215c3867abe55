"""Writing a small file so that a failure leaves the old one as it was."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from robustbeam._errors import RobustbeamError


@contextlib.contextmanager
def whole_or_nothing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write, which replaces `path` if the block ends without an exception."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise RobustbeamError(f"Cannot write {path}: it is not an ordinary file.")
    draft = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise RobustbeamError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
