"""Several files of one recording: which are antennas side by side, and which follow each other."""

import bisect
import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.channels import share_a_signal
from robustbeam.recordings._source import Rows, Samples, Source

# A recorder reads the computer's clock when it opens a file, and some keep only the seconds.
_CLOCK_JITTER, _CLOCK_DRIFT = 0.05, 1e-4  # in seconds, and as a share of a part's length
_COMPARED = 1 << 16  # samples

_Take = list[Source]
"""Files that were recorded at the same time."""


class Consecutive:
    """Samples that follow each other, of which one part is open at a time."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self._parts, self._open = parts, parts[0]
        self._starts = [0, *itertools.accumulate(part.count for part in parts)]
        self.channels, self.count = parts[0].channels, self._starts[-1]

    def read_into(self, start: int, rows: Rows) -> None:
        done, wanted = 0, len(next(iter(rows.values())))
        while done < wanted:
            index = bisect.bisect_right(self._starts, start + done) - 1
            if self._parts[index] is not self._open:
                self._open.close()
                self._open = self._parts[index]
            end = min(wanted, self._starts[index + 1] - start)
            parts = {channel: row[done:end] for channel, row in rows.items()}
            self._open.read_into(start + done - self._starts[index], parts)
            done = end

    def close(self) -> None:
        self._open.close()


def join_parts(sources: list[Source], num_channels: int | None) -> list[Source]:
    """The sources of several files, with those that follow each other joined in time.

    The files' times decide, unless `num_channels` says otherwise.
    """
    total, counts = _channels(sources), {source.samples.channels for source in sources}
    if num_channels == total or any(source.first_element is not None for source in sources):
        return sources
    takes, each_alone = _by_time(sources), [[source] for source in sources]
    if counts == {num_channels} and not (takes and _channels(takes[0]) == num_channels):
        takes = each_alone
    elif takes is None and len(counts) == 1 and min(counts) > 1:
        if not _are_split_wavs(sources):
            sources[0].notes.append(
                f"the {len(sources)} files are taken as {total} antennas side by side; if they "
                f"follow each other in time, add {option('num_channels', min(counts))}"
            )
            return sources
        takes = each_alone
    if takes is None or len(takes) == 1:
        return sources
    _check_alike(takes)
    # What comes after a damaged part cannot be reached by a shorter duration.
    whole = next((k for k, take in enumerate(takes) if any(s.damage for s in take)), len(takes))
    joined = [_joined(parts) for parts in zip(*takes[: whole + 1], strict=True)]
    gaps = sum(_is_apart(early[0], late[0]) for early, late in itertools.pairwise(takes))
    with_gaps = f", with {gaps} gap(s) between" if gaps else ""
    joined[0].notes.append(
        f"the files are joined in time, as {len(takes)} parts{with_gaps}; if they are antennas "
        f"side by side, give their total as {option('num_channels')}"
    )
    return joined


def _channels(sources: Sequence[Source]) -> int:
    return sum(source.samples.channels for source in sources)


def _seconds(source: Source) -> float:
    return source.samples.count / (source.sample_rate or np.inf)


def _by_time(sources: list[Source]) -> list[_Take] | None:
    """Files that overlap for the most part are one take. None if any does not give its time."""
    if not all(source.time and source.sample_rate for source in sources):
        return None
    takes: list[list[int]] = []
    middle = -np.inf
    for time, index in sorted((source.time or 0, index) for index, source in enumerate(sources)):
        if time > middle:
            takes.append([])
            middle = time + _seconds(sources[index]) / 2
        takes[-1].append(index)
    return [[sources[index] for index in sorted(take)] for take in takes]


def _are_split_wavs(sources: list[Source]) -> bool:
    """Long WAV files get cut up. The antennas in a part then share a signal, and parts do not."""
    names = {re.sub(r"\d+", "0", source.name).lower() for source in sources}
    if len(names) > 1 or not names.pop().endswith(".wav"):
        return False
    first, second = sources[0].samples, sources[1].samples
    x = np.empty((3, min(first.count, _COMPARED)), np.complex64)
    x[2] = 0
    first.read_into(0, {0: x[0], 1: x[1]})
    second.read_into(0, {0: x[2, : second.count]})
    return share_a_signal(x[0], x[1]) and not share_a_signal(x[0], x[2])


def _check_alike(takes: list[_Take]) -> None:
    def shape(take: _Take) -> list[tuple[int, float | None, bool]]:
        return [(s.samples.channels, s.sample_rate, s.is_mirrored) for s in take]

    for early, late in itertools.pairwise(takes):
        if shape(early) != shape(late):
            raise RobustbeamError(
                f"{late[0].name} comes after {early[0].name}, but with another channel count or "
                "sample rate; name the files of one recording only"
            )
        if len({s.samples.count for s in early}) > 1 and not any(s.damage for s in early):
            raise RobustbeamError(
                f"{early[0].name} and the files beside it have unequal lengths, so the parts after "
                "them would be out of step; name the files of one part only"
            )


def _is_apart(early: Source, late: Source) -> bool:
    if early.time is None or late.time is None:
        return False
    grain = 1 if early.time % 1 == late.time % 1 == 0 else _CLOCK_JITTER
    return abs(late.time - early.time - _seconds(early)) > grain + _CLOCK_DRIFT * _seconds(early)


def _joined(parts: Sequence[Source]) -> Source:
    captures, start = list(parts[0].captures), 0
    for early, late in itertools.pairwise(parts):
        start += early.samples.count
        captures += [
            replace(c, start=start + c.start, gap=c.gap if c.start else _is_apart(early, late))
            for c in late.captures
        ]
    return replace(
        parts[0],
        name=f"{parts[0].name}…{parts[-1].files[0].name}" if parts[1:] else parts[0].name,
        samples=Consecutive([part.samples for part in parts]),
        files=[file for part in parts for file in part.files],
        captures=captures,
        notes=[note for part in parts for note in part.notes],
        damage=parts[-1].damage,
    )
