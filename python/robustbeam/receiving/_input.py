"""An open recording, radio or NumPy array, as a program sees it."""

import dataclasses
import functools
import logging
from collections.abc import Iterator

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_frequency, parse_offset
from robustbeam._warner import Warner
from robustbeam.arrays import Array
from robustbeam.receiving._arguments import naming_keywords, with_keywords
from robustbeam.receiving._faults import recording_faults
from robustbeam.receiving._radio import Radio
from robustbeam.receiving._signal import Signal
from robustbeam.receiving._stream import Stream
from robustbeam.receiving._tuner import Wish


class Input:
    """The samples of coherent antennas, read in chunks. `open_input` makes one.

    Attributes
    ----------
    channels : int
        How many antennas it has.
    sample_rate, frequency : float or None
        In hertz, where known. The frequency is that of its middle, at the start.
    samples : int or None
        For each antenna. A radio with no `duration` has None.
    """

    def __init__(self, stream: Stream, array: Array | None, radio: Radio | None = None) -> None:
        if array is not None and len(array) != stream.channels:
            raise RobustbeamError(
                f"The array has {len(array)} antennas but the input has {stream.channels} "
                "channels. Correct the array, or choose some with channels=[...]."
            )
        self._stream, self._array, self._radio = stream, array, radio
        self.channels, self.samples = stream.channels, stream.samples
        self.sample_rate, self.frequency = stream.sample_rate, stream.frequency
        if stream.band.recording and stream.band.recording.sample_rate is None:
            self.sample_rate = None  # One that was made up for tuning is not stated.

    @functools.cached_property
    def array(self) -> Array | None:
        """The geometry that was given, or else the recording's own, at this `frequency`."""
        array, positions = self._array, self._stream.positions
        if array is None and positions is not None and self.frequency:
            array = Array(positions, unit="metres")
        return array.at(self.frequency) if array and self.frequency else array

    @functools.cached_property
    def warnings(self) -> list[str]:
        """What is amiss with it, such as clipping or channels that are out of step."""
        stream, texts = self._stream, []
        calibration = self._array.calibration if self._array else None
        if recording := stream.band.recording:
            texts += [f"{note}." for note in recording.notes]
            texts += recording_faults(recording, calibration)
        if self.array is None and stream.positions is not None:
            texts.append("The recording's geometry is in metres, and needs --frequency to be used.")
        if calibration and stream.centre and (text := calibration.warning_at(stream.centre)):
            texts.append(text)
        return [with_keywords(text) for text in texts]

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield the samples as new (channels, n) complex64 arrays of a few megabytes at most.

        A recording starts afresh with each call, and a radio goes on. The delays in the array's
        calibration are taken out. Gaps, retunes and calibration signals are logged as warnings.
        """
        # A tuner of its own, so that two readings cannot disturb each other.
        tuner = self._stream.tuner
        stream = Stream(self._stream.band, tuner.wish if tuner else None)
        position, current, frequency = 0, None, self.frequency
        warners = {kind: Warner("input") for kind in ("gap", "retune", "calibration")}
        with naming_keywords():
            for x, capture, _ in stream.pieces(self._array):
                if capture is not current:
                    current, at = capture, f"at sample {position:,}"
                    if capture.gap:
                        warners["gap"](f"samples were lost {at}")
                    if capture.frequency not in (None, frequency):
                        frequency = capture.frequency
                        warners["retune"](f"retuned to {format_frequency(frequency or 0)} {at}")
                    if capture.calibration:
                        warners["calibration"](f"a calibration, or silence, begins {at}")
                position += x.shape[1]
                yield np.array(x, np.complex64, order="C")
        if bad := int(stream.bad_samples.sum()):
            logging.getLogger("robustbeam").warning(
                "input: %d sample(s) were not finite, and were taken as zero", bad
            )

    def tuned(
        self,
        signal: Signal | None = None,
        *,
        offset: float | str | None = None,
        bandwidth: float | str | None = None,
    ) -> "Input":
        """One channel of the receiver's band, shifted to 0 Hz, filtered and decimated.

        Give a `signal` of a scan, or a `bandwidth` and an `offset` from the receiver's centre, in
        hertz. The result shares this input's files or radio, and has no filter delay.
        """
        band = dataclasses.replace(self._stream.band, report={})
        with naming_keywords():
            if isinstance(signal, Signal) and offset is None and bandwidth is None:
                wish, band.sample_rate = signal._wish, band.sample_rate or 1.0
            elif signal is None and bandwidth is not None:
                wish = Wish(parse_frequency(bandwidth), parse_offset(offset or 0.0))
            else:
                raise RobustbeamError(
                    "Give either a signal, as in tuned(found.signal(3)), or a channel, as in "
                    "tuned(offset=300e3, bandwidth=12.5e3)."
                )
            return Input(Stream(band, wish), self._array, self._radio)

    def close(self) -> None:
        """Close the files, or leave the radio free for another program."""
        if self._radio:
            self._radio.close()
        elif self._stream.band.recording:
            self._stream.band.recording.close()

    def __enter__(self) -> "Input":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        names = ("channels", "samples", "sample_rate", "frequency")
        return f"Input({', '.join(f'{name}={getattr(self, name)}' for name in names)})"
