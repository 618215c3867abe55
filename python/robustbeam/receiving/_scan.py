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
from robustbeam.receiving._arguments import naming_keywords
from robustbeam.receiving._input import Input
from robustbeam.receiving._listing import listing, table
from robustbeam.receiving._opening import Openable, PathLike, open_input
from robustbeam.receiving._signal import Signal, signals_of
from robustbeam.receiving._stream import Stream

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

    def __init__(self, found: channels.Scan, source: Input, left_out: int) -> None:
        stream = source._stream
        self._found, self._files = found, stream.files
        self._axis = (source.sample_rate, stream.centre, _offset(stream))
        self._listing = listing(found, stream, _offset(stream), source.sample_rate is not None)
        self.signals: list[Signal] = signals_of(found, self._listing)
        self.samples = found.samples
        self.notes, self.warnings = list(found.notes), list(found.warnings)
        if left_out:
            self.notes.append(
                f"{left_out:,} samples of calibration or at other frequencies are left out."
            )
        if bad := int(stream.bad_samples.sum()):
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

    Parameters
    ----------
    source : Input, or what `open_input` takes
        A radio with no `duration` is heard for two seconds.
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
    with naming_keywords(), contextlib.ExitStack() as stack:
        if not isinstance(source, Input):
            source = stack.enter_context(open_input(source, array, **options))
        stream = source._stream
        if stream.channels < 2:
            raise RobustbeamError(
                "The input has one channel, and a scan needs at least two; name one file for "
                "each antenna, or give --num-channels for an interleaved raw file"
            )
        reading = _Reading(stream, source.array, progress)
        found = channels.find_signals(
            reading,
            source.array,
            sample_rate=stream.sample_rate,
            elevation=parse_angle(elevation),
            count=sources,
            width=stream.bandwidth / (stream.sample_rate or 1) if stream.bandwidth else 1.0,
            centred=stream.tuner is None or stream.tuner.is_centred,
        )
        return Scan(found, source, reading.left_out)


def _offset(stream: Stream) -> float:
    """Of the scanned samples' 0 Hz from the receiver's centre."""
    return 0.0 if stream.tuner is None or stream.tuner.is_centred else stream.offset


class _Reading:
    """The parts at the first frequency with no noise source on, with None for each break in time.

    They are moved so that the receiver's DC offsets are back on 0 Hz.
    """

    def __init__(
        self, stream: Stream, array: Array | None, progress: Callable[[int], object] | None
    ) -> None:
        self._stream, self._array, self._progress = stream, array, progress
        self.left_out = 0

    def __iter__(self) -> Iterator[np.ndarray | None]:
        stream, array, rate = self._stream, self._array, self._stream.sample_rate or 1
        # Channels that wait for a later one start with zeros.
        waiting = int(np.ptp(array.calibration.delays)) if array and array.calibration else 0
        waiting = stream.tuner.outputs_for(waiting) if stream.tuner else waiting
        shift, position, last = stream.offset - _offset(stream), 0, None
        stop = round(LISTEN_SECONDS * rate) if stream.samples is None else None
        for x, capture, centre in stream.pieces(array, 0, stop):
            count = x.shape[1]
            if capture.calibration or centre != stream.centre:
                self.left_out += count
            else:
                if capture is not last:
                    yield None
                if shift:
                    cycles = shift / rate * (position + np.arange(count))
                    x = x * np.exp(2j * np.pi * cycles)
                yield x[:, max(waiting - position, 0) :]
            position, last = position + count, capture
            if self._progress:
                self._progress(count)
