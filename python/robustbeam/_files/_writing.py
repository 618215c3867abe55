"""Writing a small file so that a failure leaves the old one as it was."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from robustbeam._errors import RobustbeamError
from robustbeam._files._home import user_path


@contextlib.contextmanager
def whole_or_nothing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write, which replaces `path` if the block ends without an exception."""
    target = user_path(path).resolve()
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


def output_folder(path: str | os.PathLike[str]) -> Path:
    """The folder at `path`, made if need be."""
    folder = user_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RobustbeamError(
            f"Cannot make the folder {path}: {error.strerror}. Choose another with -o."
        ) from error
    return folder
