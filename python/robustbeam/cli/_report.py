"""What the subcommands print: progress, and summaries with headings."""

import contextlib
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence

from robustbeam._quantities import format_frequency


@contextlib.contextmanager
def progress(
    total: int | None, unit: str = "S", is_shown: bool = True
) -> Iterator[Callable[[int], object]]:
    """Yield what advances a bar on the terminal. A log, or a system without tqdm, does without."""
    bar = None
    if is_shown and sys.stderr.isatty():
        with contextlib.suppress(ImportError):
            from tqdm import tqdm

            # Left to itself, tqdm draws nothing on a terminal that reports no size.
            width, height = shutil.get_terminal_size()
            size = {"ncols": (width or 80) - 1, "nrows": height or 24}
            bar = tqdm(total=total, unit=unit, unit_scale=unit == "S", leave=False, **size)
    with contextlib.nullcontext() if bar is None else bar:
        yield (lambda samples: None) if bar is None else bar.update


def print_rows(rows: Mapping[str, str]) -> None:
    """Print each text beside its heading."""
    for heading, text in rows.items():
        print(f"{heading:<13}{text}".replace("\n", "\n" + 13 * " "))


def say(text: str) -> None:
    """Print a note or an event. Names come from files too, and must not control the terminal."""
    sys.stdout.flush()  # So that a log of both streams is in order.
    print(printable(text), file=sys.stderr)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.splitlines()))


def command_line(words: Sequence[str]) -> str:
    """The words as a line to paste into this system's shell."""
    return " ".join(map(_for_cmd, words)) if sys.platform == "win32" else shlex.join(words)


def _for_cmd(word: str) -> str:
    """cmd knows only double quotes, and expands %NAME% even within them."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    # Backslashes before a quote are doubled, and a quote is written twice.
    parts = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def describe_length(samples: int, sample_rate: float | None) -> str:
    if not sample_rate:
        return f"{samples:,} samples"
    seconds, rate = samples / sample_rate, format_frequency(sample_rate, "S/s")
    return f"{samples:,} samples, {seconds:{',.0f' if seconds >= 100 else '.3g'}} s at {rate}"
