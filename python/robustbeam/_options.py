"""An option's name in a message: a keyword for a program, and a flag while a command runs."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

_as_flags = False  # For every thread, as a command's helpers raise errors too.


def option(name: str, value: int | str | Sequence[int] | None = None) -> str:
    """`sample_rate="2M"` or `--sample-rate 2M`, and without a `value` just the name."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return flag if _as_flags else name
    if isinstance(value, int):
        return f"{flag} {value}" if _as_flags else f"{name}={value}"
    if isinstance(value, str):
        word = f"'{value}'" if "[" in value else value
        return f"{flag} {word}" if _as_flags else f'{name}="{value}"'
    if _as_flags and isinstance(value, range):
        return f"{flag} {value[0]}-{value[-1]}"
    listed = ",".join(map(str, value))
    return f"{flag}={listed}" if _as_flags else f"{name}=[{listed}]"


def named_channels(channels: Iterable[int]) -> str:
    numbers = list(channels)
    if len(numbers) > 2 and numbers[-1] - numbers[0] + 1 == len(numbers):
        return f"channels {numbers[0]} to {numbers[-1]}"
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


@contextlib.contextmanager
def spelt_as_flags() -> Iterator[None]:
    global _as_flags
    before, _as_flags = _as_flags, True
    try:
        yield
    finally:
        _as_flags = before
