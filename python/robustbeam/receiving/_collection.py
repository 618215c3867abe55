"""The files of several streams: a recording for each, and their index."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import user_path, whole_or_nothing
from robustbeam.recordings import check_output, output_files

_INDEX, _META = ".sigmf-collection", ".sigmf-meta"


class Collection:
    """NAME.sigmf-collection lists NAME-1.sigmf-meta and so on. Other formats have no index."""

    def __init__(self, output: str) -> None:
        path = user_path(output)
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
        self._has_index = False
        self.path = path.with_suffix(_INDEX) if self._is_indexed else path

    def __str__(self) -> str:
        return str(self.path) if self._is_indexed else self.member("N")

    def member(self, number: int | str) -> str:
        """The name of that signal's recording."""
        suffix = _META if self._is_indexed else self.path.suffix
        return str(self.path.with_name(f"{self.path.stem}-{number}{suffix}"))

    @contextlib.contextmanager
    def indexing(
        self, members: Sequence[str], protect: Sequence[Any], live: bool
    ) -> Iterator[None]:
        """Index the `members` once they are written in this block: if `live`, however it ends."""
        if self._is_indexed:
            check_output(self.path, protect)
        try:
            yield
        except BaseException:
            if live and self._has_index:
                with contextlib.suppress(
                    RobustbeamError
                ):  # The first failure is the one to report.
                    self.index(members)
            raise
        self.index(members)

    def index(self, members: Sequence[str]) -> None:
        """List those that are there, as they are now."""
        if not self._is_indexed:
            return
        fields = {
            "core:version": require("sigmf", "Writing SigMF").__specification__,
            "core:description": "The signals of one band, each with the others nulled",
            "core:streams": [
                {"name": meta.stem, "hash": hashlib.sha512(meta.read_bytes()).hexdigest()}
                for meta in map(Path, members)
                if meta.exists()
            ],
        }
        with whole_or_nothing(self.path) as draft:
            draft.write_text(json.dumps({"collection": fields}, indent=4) + "\n", encoding="utf-8")
        self._has_index = True
