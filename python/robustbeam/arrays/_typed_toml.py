"""TOML as people type and save it: in any encoding, and with units that lack their quotes."""

import re
import sys
import unicodedata
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import decode_text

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

    text = unicodedata.normalize("NFKC", decode_text(content).translate(_TYPOGRAPHY))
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
