"""The one chunked reader: the sources of a recording side by side, whatever their format."""

import bisect
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._corrections import Corrections, Shifter
from robustbeam.recordings._fill import FillFinder
from robustbeam.recordings._source import Capture, Source

_CHUNK_BYTES = 1 << 23
_STRETCHES, _LOOKED_AT = 64, 1 << 19  # of all stretches and channels
_Self = TypeVar("_Self", bound="Recording")


class DamagedEnd(RobustbeamError):
    """The recording's end cannot be trusted, though the `intact` samples before it can be read."""

    def __init__(self, damage: str, intact: int) -> None:
        remedy = f"; to use it as far as it goes, add {option('duration', f'{intact}samples')}"
        super().__init__(damage + remedy if intact > 0 else damage)
        self.damage = damage


class Recording:
    """Coherent channels of equal length, read in chunks. `open_recording` makes one.

    Attributes
    ----------
    channels, samples : int
        M and N, of the chosen channels and time range. Sample 0 is the range's first.
    sample_rate, frequency : float or None
        In hertz, where known. The frequency is that at the first sample.
    captures : tuple of Capture
        Where the frequency changes, samples were lost or calibration runs. The first starts at 0.
    positions : ndarray, shape (M, 3), or None
        The antennas' positions in metres, where the recording gives them.
    heading : float or None
        The compass bearing of the array's boresight in degrees, where the recording gives one.
    given : Corrections
        What the user has had put right, to which a remedy must add.
    fill : FillFinder
        It turns what a recorder filled in for lost samples into NaN.
    paired : tuple of int
        The channels whose I and Q are only presumed to be such.
    format : str
        The file format and sample type, in words.
    files : tuple of Path
        Every file that belongs to it.
    labels : tuple of str
        Where each channel comes from.
    notes : tuple of str
        What the user should be told about it.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        channels: Sequence[int] | None,
        start: float | None,
        duration: float | None,
        sample_rate: float | None,
        frequency: float | None,
        corrections: Corrections,
    ) -> None:
        self._sources = sources
        self._lock = threading.Lock()
        self._origins = _find_origins(sources, channels)
        used = list({id(source): source for source, _ in self._origins}.values())
        self.channels = len(self._origins)
        self._corrections = self.given = corrections = corrections.for_channels(self.channels)
        self._stored = min(source.samples.count for source in used)
        self.fill = FillFinder(self._read_stored, self._stored, self._look_at_stored)
        self._shifter = Shifter(corrections.delays, self.fill.read_into)
        self._mirrored = [m for m, (source, _) in enumerate(self._origins) if source.is_mirrored]
        self.paired = tuple(m for m, (source, _) in enumerate(self._origins) if source.is_paired)
        self.heading = next((s.heading for s in used if s.heading is not None), None)
        self.files = tuple(dict.fromkeys(path for source in sources for path in source.files))
        self.format = ", ".join(dict.fromkeys(source.format for source in used))
        self.labels = tuple(
            source.name if source.samples.channels == 1 else f"{source.name}[{channel}]"
            for source, channel in self._origins
        )
        self.notes = tuple(dict.fromkeys(note for source in used for note in source.notes))
        self.sample_rate = sample_rate or _agreed(
            [(source.name, source.sample_rate) for source in used], "sample_rate"
        )
        self._first, self.samples = self._choose_range(used, start, duration)
        self.captures = _merge_captures(used, self._first, self.samples, frequency)
        if len({tuple(c.start for c in source.captures if c.gap) for source in used}) > 1:
            self.notes += (
                "the channels lost samples at different times and are no longer aligned",
            )
        self.frequency = self.captures[0].frequency
        known = [s.positions[channel] for s, channel in self._origins if s.positions is not None]
        self.positions = np.array(known) if len(known) == self.channels else None

    def read_into(self, start: int, rows: Any) -> None:
        """Fill M contiguous complex64 rows of one length with the samples from `start` on."""
        if not 0 <= start <= self.samples - len(rows[0]):
            raise IndexError(f"{len(rows[0])} samples from {start} lie outside the recording")
        with self._lock:
            self._shifter.read_into(self._first + start, rows)
        self._corrections.swap(rows, self._mirrored)

    def look(self) -> NDArray[np.complex64]:
        """About half a million samples, shape (M, n), from stretches that are spread over it."""
        return self._spread(self.read_into, self.samples)

    def _look_at_stored(self) -> NDArray[np.complex64]:
        return self._spread(self._read_stored, self._stored)

    def _spread(self, read_into: Callable[[int, Any], None], count: int) -> NDArray[np.complex64]:
        length = _LOOKED_AT // self.channels // _STRETCHES
        stretches, length = (_STRETCHES, length) if count > length * _STRETCHES else (1, count)
        x = np.empty((self.channels, length * stretches), np.complex64)
        starts = np.linspace(0, count - length, stretches).astype(int)
        for start, stretch in zip(starts.tolist(), np.hsplit(x, stretches), strict=True):
            read_into(start, stretch)
        return x

    def _read_stored(self, start: int, rows: Any) -> None:
        for source in self._sources:
            its_rows = {
                channel: row
                for (origin, channel), row in zip(self._origins, rows, strict=True)
                if origin is source
            }
            if its_rows:
                source.samples.read_into(start, its_rows)

    def read(self, start: int, count: int) -> NDArray[np.complex64]:
        """The samples from `start` on, shape (M, count), or fewer where the recording ends."""
        start = min(start, self.samples)
        chunk = np.empty((self.channels, min(count, self.samples - start)), np.complex64)
        self.read_into(start, chunk)
        return chunk

    @property
    def chunk_size(self) -> int:
        """How many samples make a chunk of a few megabytes."""
        return _CHUNK_BYTES // (8 * self.channels)

    def chunks(self, size: int | None = None) -> Iterator[NDArray[np.complex64]]:
        """The whole recording as new arrays of shape (M, size), the last one shorter."""
        size = size or self.chunk_size
        return (self.read(start, size) for start in range(0, self.samples, size))

    @property
    def first_sample(self) -> int:
        """Where the chosen range starts in the files."""
        return self._first

    def close(self) -> None:
        """Close its files. Reading opens them again."""
        with self._lock:
            for source in self._sources:
                source.samples.close()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _choose_range(
        self, sources: Sequence[Source], start: float | None, duration: float | None
    ) -> tuple[int, int]:
        length = self._stored
        first, count = in_samples("start", start or 0, self.sample_rate), None
        if duration is not None:
            count = in_samples("duration", duration, self.sample_rate, least=1)
        damage = _find_damage(sources)
        if damage and (count is None or first + count > length):
            raise DamagedEnd(damage, length - first)
        if length == 0:
            raise RobustbeamError(f"{sources[0].name} holds no samples")
        # Only samples that every channel has are used.
        delays, stored = self._corrections.delays, length
        first, length = max(first, -min(delays)), length - max(*delays, 0)
        if first >= length and any(delays):
            raise RobustbeamError(
                f"{option('delays')} leaves none of the recording's {stored} samples"
            )
        if first >= length:
            raise RobustbeamError(
                f"{option('start')} is sample {first}, but the recording has {length}"
            )
        if count is not None and first + count > length:
            self.notes += (f"only {length - first} of the {count} samples asked for are there",)
        return first, min(length - first, count or length)


def in_samples(name: str, time: float, sample_rate: float | None, least: int = 0) -> int:
    """A time as a count of samples. An int is one already, and a float is seconds."""
    if isinstance(time, float) and time:
        if sample_rate is None:
            raise RobustbeamError(
                f"{option(name)} is in seconds, but the recording does not give its sample rate; "
                f"add {option('sample_rate')}, or count samples, as in "
                f"{option(name, '4096samples')}"
            )
        time *= sample_rate
    if not (abs(time) < 2**63 and round(time) >= least):
        raise RobustbeamError(f"{option(name)} must be from {least} to 9e18 samples, not {time:g}")
    return round(time)


def choose_channels(chosen: Sequence[int] | None, total: int) -> list[int]:
    """The chosen ones of `total` channels, by default all."""
    chosen = list(range(total) if chosen is None else chosen)
    if not 0 < len(chosen) == len(set(chosen)) or not all(0 <= index < total for index in chosen):
        raise RobustbeamError(
            f"{option('channels')} must name different channels from 0 to {total - 1}, "
            f"not {chosen!s:.60}"
        )
    return chosen


def _find_origins(
    sources: Sequence[Source], chosen: Sequence[int] | None
) -> list[tuple[Source, int]]:
    total = sum(source.samples.channels for source in sources)
    widest = max(source.samples.channels for source in sources)
    if max(widest, total if chosen is None else len(chosen)) > MAX_CHANNELS:
        raise RobustbeamError(
            f"{sources[0].name} makes a recording of {total} channels; the limit is {MAX_CHANNELS}"
        )
    origins = [(s, channel) for s in sources for channel in range(s.samples.channels)]
    return [origins[index] for index in choose_channels(chosen, total)]


def _find_damage(sources: Sequence[Source]) -> str | None:
    for source in sources:
        if source.damage:
            return source.damage
    shortest = min(sources, key=lambda source: source.samples.count)
    longest = max(sources, key=lambda source: source.samples.count)
    if shortest.samples.count == longest.samples.count:
        return None
    return (
        f"the channels have unequal lengths: {shortest.name} has {shortest.samples.count} "
        f"samples and {longest.name} has {longest.samples.count}"
    )


def _agreed(values: Sequence[tuple[str, float | None]], what: str) -> float | None:
    """The value that all the named sources give, leaving out those that give none."""
    known = [(name, value) for name, value in values if value is not None]
    for name, value in known[1:]:
        if not math.isclose(value, known[0][1], rel_tol=1e-6):
            raise RobustbeamError(
                f"the channels differ in {what.replace('_', ' ')}: {known[0][0]} has "
                f"{known[0][1]:.10g} Hz and {name} has {value:.10g} Hz; if they are one array "
                f"all the same, give {option(what)}"
            )
    return known[0][1] if known else None


def _merge_captures(
    sources: Sequence[Source], first: int, count: int, frequency: float | None
) -> tuple[Capture, ...]:
    """All the sources' captures as one list, counted from `first`, without empty changes."""
    # The files of one recording mostly have the same list, which need be gone through only once.
    sources = [
        source
        for index, source in enumerate(sources)
        if not index or source.captures != sources[0].captures
    ]
    starts = [[capture.start for capture in source.captures] for source in sources]
    changes = {start for its in starts for start in its if first < start < first + count}
    merged: list[Capture] = []
    state = None
    for at in [first, *sorted(changes)]:
        current = [
            source.captures[bisect.bisect_right(its, at) - 1]
            for source, its in zip(sources, starts, strict=True)
        ]
        tunings = [(s.name, c.frequency) for s, c in zip(sources, current, strict=True)]
        tuned_to = frequency or _agreed(tunings, "frequency")
        gap = at > first and any(c.gap and c.start == at for c in current)
        held = [c.unsettled for c in current if c.calibration]
        before, state = state, (tuned_to, bool(held), bool(held) and all(held))
        if gap or state != before:
            merged.append(Capture(at - first, tuned_to, gap, *state[1:]))
    return tuple(merged)
