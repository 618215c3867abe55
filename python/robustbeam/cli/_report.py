"""What the subcommands print: progress, and summaries with headings."""

from __future__ import annotations

import contextlib
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from robustbeam._quantities import format_frequency

if TYPE_CHECKING:
    from robustbeam.beamformers._interface import Status


@contextlib.contextmanager
def progress(total: int | None, unit: str = "S") -> Iterator[Callable[[int], object]]:
    """Yield what advances a bar on the terminal. A log, or a system without tqdm, does without."""
    bar = None
    if sys.stderr.isatty():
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
        print(f"{heading:<13}{text}")


def describe_length(samples: int, sample_rate: float | None) -> str:
    if not sample_rate:
        return f"{samples:,} samples"
    seconds, rate = samples / sample_rate, format_frequency(sample_rate, "S/s")
    return f"{samples:,} samples, {seconds:{',.0f' if seconds >= 100 else '.3g'}} s at {rate}"


def describe_status(status: Status, share_locked: float) -> dict[str, str]:
    """A beamformer's status at the end of a run, without what it cannot know."""
    rows = {}
    if share_locked:
        now = "yes" if status.locked else "not at the end"
        rows["Locked"] = (
            f"{now}; on a constant-modulus signal for about {share_locked:.0%} of the run"
        )
    else:
        rows["Locked"] = "no; steering by minimum variance"
    if status.sinr_db is not None:
        rows["SINR"] = f"{status.sinr_db:.1f} dB, estimated"
    if status.suppression_db is not None:
        rows["Suppression"] = f"{status.suppression_db:.1f} dB against the fixed beam"
    rows["Mismatch"] = f"{status.mismatch:.2f}"
    faults = [f"channel {channel} is dead" for channel in status.dead_channels]
    if status.bad_samples:
        faults.append(f"{status.bad_samples:,} bad sample(s)")
    rows["Faults"] = ", ".join(faults) or "none"
    return rows
