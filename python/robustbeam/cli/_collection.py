"""The files of `run --signal all` and `--separate`: a recording a signal, and their index."""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import whole_or_nothing
from robustbeam.recordings import check_output, output_files

_INDEX, _META = ".sigmf-collection", ".sigmf-meta"


class Collection:
    """NAME.sigmf-collection lists NAME-1.sigmf-meta and so on. Other formats have no index."""

    def __init__(self, output: str) -> None:
        path = Path(os.path.expanduser(output))
        if path.is_dir():
            path /= f"signals{_INDEX}"
        self._is_indexed = path.suffix.lower() in (_INDEX, _META, ".sigmf-data", "")
        if not self._is_indexed:
            try:
                output_files(path)
            except RobustbeamError:
                raise RobustbeamError(
                    f"cannot tell which format to write from the name {path}; "
                    f"end it in {_INDEX}, .cf32, .npy or .wav"
                ) from None
        self.path = path.with_suffix(_INDEX) if self._is_indexed else path

    def __str__(self) -> str:
        return str(self.path) if self._is_indexed else self.member("N")

    def member(self, number: int | str) -> str:
        """The name of that signal's recording."""
        suffix = _META if self._is_indexed else self.path.suffix
        return str(self.path.with_name(f"{self.path.stem}-{number}{suffix}"))

    @contextlib.contextmanager
    def indexing(self, members: Sequence[str], protect: Sequence[Path]) -> Iterator[None]:
        """Write the index once the `members` have been written within this block."""
        if not self._is_indexed:
            yield
            return
        check_output(self.path, protect)
        version = require("sigmf", "Writing SigMF").__specification__
        with whole_or_nothing(self.path) as draft:
            yield
            streams = [
                {"name": meta.stem, "hash": hashlib.sha512(meta.read_bytes()).hexdigest()}
                for meta in map(Path, members)
            ]
            fields = {
                "core:version": version,
                "core:description": "The signals of one band, each with the others nulled",
                "core:streams": streams,
            }
            draft.write_text(json.dumps({"collection": fields}, indent=4) + "\n", encoding="utf-8")


def check_space(name: str, first_output: str, samples: int) -> None:
    free = shutil.disk_usage(output_files(first_output)[0].resolve().parent).free
    if 8 * samples > free:
        raise RobustbeamError(
            f"{name} needs {8 * samples / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB "
            "free; make room, or shorten it with --duration"
        )
