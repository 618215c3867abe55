"""Scanning an input: the signals that are on the air."""

import contextlib
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from robustbeam import channels
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle
from robustbeam.arrays import Array
from robustbeam.plots import check_plot_path, plot_scan
from robustbeam.receiving._input import Input, excerpt
from robustbeam.receiving._listing import Listing, listing, table
from robustbeam.receiving._opening import Openable, PathLike, open_input
from robustbeam.receiving._signal import Signal, signals_of
from robustbeam.receiving._summary import Summary

LISTEN_SECONDS = 2.0  # to a radio that has no duration


class Scan:
    """What `scan` found. Printing it gives the table of `robustbeam scan`.

    Attributes
    ----------
    signals : list of Signal
        From the lowest frequency up, and on one channel the strongest first.
    samples : int
        How many of each antenna's were scanned.
    notes, warnings : list of str
        What is worth knowing, and what may make the list wrong.
    """

    def __init__(self, found: channels.Scan, source: Input, parts: "_Parts") -> None:
        self._found, self._files, self._summary = found, source.origin.files, parts.reading.summary
        self._axis = (source.sample_rate, source.centre, parts.offset)
        self._listing = listing(found, parts.rate, source._band.sample_rate, *self._axis[1:])
        self.signals: list[Signal] = signals_of(found, self._listing)
        self.samples = found.samples
        self.notes, self.warnings = list(found.notes), list(found.warnings)
        if self._summary.ended:
            self.warnings.append(f"The samples ended early, because {self._summary.ended}.")
        if parts.left_out:
            self.notes.append(
                f"{parts.left_out:,} samples of calibration or at other frequencies are left out."
            )
        if bad := int(parts.reading.bad_samples().sum()):
            self.warnings.append(f"{bad:,} sample(s) are not finite, and were taken as zero.")

    def signal(self, number: int) -> Signal:
        """The signal with that number in the table, which counts from 1."""
        if not (isinstance(number, numbers.Integral) and 1 <= number <= len(self.signals)):
            raise RobustbeamError(
                f"There is no signal {number!r:.40}. The scan lists {len(self.signals)}, from 1 up."
            )
        return self.signals[number - 1]

    def plot(self, path: PathLike) -> None:
        """Draw the spectrum and the directions to a .png, .svg or .pdf file."""
        check_plot_path(path, self._files)
        plot_scan(path, self._found, *self._axis)

    def __repr__(self) -> str:
        lines = table(self._listing) if self.signals else ["No source was found."]
        lines += [f"Note: {text}" for text in self.notes]
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


def scan(
    source: Input | Openable,
    array: Array | PathLike | None = None,
    *,
    elevation: float = 0.0,
    sources: int | None = None,
    progress: Callable[[int], object] | None = None,
    **options: Any,
) -> Scan:
    """List the signals in an input, as `robustbeam scan` does, in one pass and bounded memory.

    On a few thousand samples a signal needs 4 dB more to be found, and half a sample of skew can
    add false signals beside a very strong one. The very start and end, under 1 ms at 2.4 MS/s,
    count for little. Of stations that take turns, one that is in no excerpt is missed. Key clicks
    may hide a weak neighbour. Fewer than five wide pulses are taken for static, which can make a
    rare burst seem to be on for longer. After a step in one channel's gain, only the excerpts
    between the steps are used, and a signature is that of the longest stretch that has the signal.
    Offsets are from the receiver's centre, even in a tuned input.

    Parameters
    ----------
    source : Input, or what `open_input` takes
        A radio with no `duration` is heard for two seconds. Of a pipe, the start is scanned, and
        kept for whoever reads on.
    array, **options
        For `open_input`, if the source is not open yet. A geometry gives the signals azimuths.
    elevation : float
        Of the sources, in degrees.
    sources : int, optional
        How many to list. By default they are counted.
    progress : callable, optional
        It is called with the length of each chunk that has been read.
    """
    if isinstance(source, Input) and (array is not None or options):
        name = next(iter(options), "array")
        raise RobustbeamError(f"The input is open already, so give {name} to open_input instead.")
    if not isinstance(sources, numbers.Integral | None):
        raise RobustbeamError(f"sources takes a whole number, not {sources!r:.40}.")
    with contextlib.ExitStack() as stack:
        if not isinstance(source, Input):
            source = stack.enter_context(open_input(source, array, **options))
        source._require_antennas("a scan")
        told, source = source.origin.notes, excerpt(source, LISTEN_SECONDS)
        parts = _Parts(source, progress)
        found = channels.find_signals(
            parts,
            source.array,
            sample_rate=source.sample_rate,
            elevation=parse_angle(elevation),
            count=sources,
            width=source._width,
            centred=source._is_centred,
        )
        result = Scan(found, source, parts)
        result.notes += [f"{n[0].upper()}{n[1:]}." for n in source.origin.notes if n not in told]
        return result


def listing_of(found: Scan) -> Listing:
    return found._listing


def summary_of(found: Scan) -> Summary:
    return found._summary


class _Parts:
    """The parts at the first frequency with no noise source on, with None for each break in time.

    They are moved so that the receiver's DC offsets are back on 0 Hz. That lies `offset` hertz
    from the receiver's centre.
    """

    def __init__(self, source: Input, progress: Callable[[int], object] | None) -> None:
        self._source, self._progress, tuner = source, progress, source._tuner
        self.rate = tuner.channel.output_rate if tuner else source.sample_rate or 1.0
        self.offset = tuner.offset if tuner and not tuner.is_centred else 0.0
        self.reading, self.left_out = source._read(), 0

    def __iter__(self) -> Iterator[np.ndarray | None]:
        source, array, tuner = self._source, self._source.array, self._source._tuner
        # Channels that wait for a later one start with zeros.
        waiting = int(np.ptp(array.calibration.delays)) if array and array.calibration else 0
        waiting = tuner.outputs_for(waiting) if tuner else waiting
        shift, position, last = tuner.offset - self.offset if tuner else 0, 0, None
        for capture, x in self.reading.chunks():
            count = x.shape[1]
            if capture.calibration or (capture.centre or capture.frequency) != source.centre:
                self.left_out += count
            else:
                if capture is not last:
                    yield None
                if shift:
                    cycles = shift / self.rate * (position + np.arange(count))
                    x = x * np.exp(2j * np.pi * cycles)
                yield x[:, max(waiting - position, 0) :]
            position, last = position + count, capture
            if self._progress:
                self._progress(count)
