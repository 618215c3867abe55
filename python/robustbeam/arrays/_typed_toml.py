"""TOML as people type and save it: in any encoding, and with units that lack their quotes."""

import codecs
import re
import sys
import unicodedata
from typing import Any

from robustbeam._errors import RobustbeamError, require

_TYPOGRAPHY = str.maketrans("“”„‘’−º", '"""\'\'-°')
# A short value with no quotes, after "=" or in a list.
_BARE_VALUE = re.compile(r"""([=\[,]\s{0,64})([-+.\w][^][{},=#"'\n]{0,63})(?=[]},#\n])""")
_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d+)?", re.ASCII)


def read_toml(content: bytes) -> dict[str, Any]:
    """The document. A value such as ``433.92 MHz`` reads as the text that it was meant to be."""
    toml = require("tomllib" if sys.version_info >= (3, 11) else "tomli", "The array file")

    def quoted(match: re.Match[str]) -> str:
        try:
            if not _PLAIN_NUMBER.fullmatch(match[2]):
                toml.loads(f"value = {match[2]}")
        except ValueError:
            return f"{match[1]}'{match[2].strip()}'"
        return match[0]

    text = unicodedata.normalize("NFKC", _decoded(content).translate(_TYPOGRAPHY))
    text = "".join(f"{line}\n" for line in text.rstrip("\x1a").splitlines())
    try:
        try:
            return dict(toml.loads(text))
        except ValueError:
            return dict(toml.loads(_BARE_VALUE.sub(quoted, text)))
    except (ValueError, RecursionError) as error:
        raise RobustbeamError(
            f"this is not TOML, as an array file is: {error}. Numbers take a decimal point, and "
            "commas go between values."
        ) from error


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if 0 in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # The wrong code page can only spoil a comment, or a unit, which is then refused.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
