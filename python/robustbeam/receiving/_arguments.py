"""The command line's options as keyword arguments: their values, and their names in errors."""

import contextlib
import re
from collections.abc import Iterator

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_count, parse_duration

_OPTION = re.compile(
    r"(?<![\w/\\-])--(format|num-channels|channels|variable|channel-axis|frame-axis|swap-iq|delays"
    r"|start|duration|sample-rate|frequency|gain|offset|bandwidth)(?![\w-])"
    r"(?:[ =](-?\d(?:[\w.,-]*\w)?)(?! [kMG]?Hz))?"
)


def parse_time(text: str) -> int | float:
    """Seconds as a float, or a count of samples as an int."""
    if count := re.fullmatch(r"(.*?)samples?", text.strip(), re.IGNORECASE):
        return parse_count(count[1])
    try:
        return float(parse_duration(text))
    except RobustbeamError as error:
        raise RobustbeamError(f"{error} Count samples like 4096samples.") from error


def with_keywords(text: str) -> str:
    """The text, with `--sample-rate 2M` as `sample_rate="2M"`."""

    def keyword(option: re.Match[str]) -> str:
        name, value = option[1].replace("-", "_"), option[2]
        if value is None:
            return name
        if name in ("channels", "delays"):
            return f"{name}=[{value}]"
        return f"{name}={value}" if value.isdigit() else f'{name}="{value}"'

    return _OPTION.sub(keyword, text)


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    """Reword errors for a caller in Python. The command line finds its own in `with_flags`."""
    try:
        yield
    except RobustbeamError as error:
        vars(error).setdefault("with_flags", str(error))
        error.args = (with_keywords(str(error)),)
        raise
