"""Finding the parts of a SigMF recording: beside each other in a folder, or in an archive."""

import gzip
import json
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._paths import in_any_case
from robustbeam.recordings._stored import DECOMPRESSION_ERRORS, Storage

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MAX_METADATA_BYTES = 1 << 28
_MAX_NESTING = 200  # Python's own limit is near 1000, and copying takes two calls a level.


class Folder:
    """Files on disk. `used` lists those that have been asked for."""

    def __init__(self) -> None:
        self.used: list[Path] = []

    def label(self, name: str) -> str:
        return name

    def find(self, name: str) -> Storage | None:
        path = in_any_case(Path(name))
        if path is None:
            return None
        self.used.append(path)
        return Storage.of(path)


class Archive:
    """The members of a tar or zip file, which are read in place and never unpacked."""

    def __init__(self, path: Path) -> None:
        self.used = [path]
        with path.open("rb") as file:
            head = file.read(6)
        try:
            self.members = self._list_zip() if head[:2] == b"PK" else self._list_tar(head)
        except (tarfile.TarError, gzip.BadGzipFile, *DECOMPRESSION_ERRORS) as error:
            raise RobustbeamError(
                f"{path} is truncated or is not a SigMF archive ({error}); copy it again"
            ) from error

    def label(self, name: str) -> str:
        return f"{self.used[0]}:{posixpath.basename(name)}"

    def find(self, name: str) -> Storage | None:
        """Members may lie in any folder, so a name that is unique in the archive will do."""
        if name in self.members:
            return self.members[name]
        base = posixpath.basename(name).lower()
        alike = [it for key, it in self.members.items() if posixpath.basename(key).lower() == base]
        return alike[0] if len(alike) == 1 else None

    def named(self, suffix: str) -> list[str]:
        """The members with an extension, without the hidden twins that macOS adds."""
        names = (name for name in self.members if name.lower().endswith(suffix))
        return [name for name in names if not posixpath.basename(name).startswith("._")]

    def _list_tar(self, head: bytes) -> dict[str, Storage]:
        opener: Callable[..., Any] = open
        if head.startswith(b"\x1f\x8b"):
            opener = gzip.open
        elif head == b"\xfd7zXZ\x00":
            opener = lzma.open

        def open_stream() -> Any:
            return opener(self.used[0], "rb")

        with open_stream() as stream, tarfile.open(fileobj=stream, mode="r:") as tar:
            members = [member for member in tar if member.isfile()]
        if any(member.issparse() for member in members):
            raise RobustbeamError(f"{self.used[0]} holds sparse files; unpack it with tar first")
        return {
            m.name: Storage(self.label(m.name), m.size, open_stream, m.offset_data) for m in members
        }

    def _list_zip(self) -> dict[str, Storage]:
        def opener(name: str) -> Callable[[], Any]:
            def open_member() -> Any:
                # The member keeps the file open until it is closed itself.
                with zipfile.ZipFile(self.used[0]) as archive:
                    try:
                        return archive.open(name)
                    except (RuntimeError, zipfile.BadZipFile) as error:
                        raise RobustbeamError(
                            f"cannot read {self.label(name)} ({error}); unpack the archive first"
                        ) from error

            return open_member

        with zipfile.ZipFile(self.used[0]) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
        return {name: Storage(self.label(name), size, opener(name)) for name, size in sizes.items()}


def read_bytes(storage: Storage) -> bytes:
    """The whole of a small part."""
    try:
        with storage.open() as file:
            file.seek(storage.offset)
            return file.read(storage.size)
    except DECOMPRESSION_ERRORS as error:
        raise RobustbeamError(f"{storage.name} is damaged ({error}); copy it again") from error


def read_json(storage: Storage) -> Any:
    """Parse metadata as editors save it: in UTF-8, 16 or 32, with or without a byte-order mark."""
    if storage.size > _MAX_METADATA_BYTES:
        raise RobustbeamError(
            f"{storage.name} has {storage.size} bytes; the limit for metadata is "
            f"{_MAX_METADATA_BYTES >> 20} MiB"
        )
    data = read_bytes(storage)
    too_deep = RobustbeamError(
        f"{storage.name} has lists or objects nested more than {_MAX_NESTING} deep, which is the "
        "limit; remove that field"
    )
    try:
        # A legacy code page can spoil only descriptions, which are not used.
        document = json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise RobustbeamError(f"{storage.name} is not valid JSON: {error}") from error
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(_MAX_NESTING):
        inner = (each.values() if type(each) is dict else each for each in level)
        level = [item for items in inner for item in items if type(item) in (dict, list)]
    if level:
        raise too_deep
    return document
