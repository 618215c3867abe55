"""An open recording, radio, pipe or NumPy array, as a program sees it."""

import functools
import logging
from collections.abc import Iterator, Sequence

import numpy as np

from robustbeam import kernels
from robustbeam._checks import count
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency, parse_frequency, parse_offset
from robustbeam._warner import Warner
from robustbeam.arrays import Array, Calibration
from robustbeam.conversion import check_mode
from robustbeam.receiving._band import Band
from robustbeam.receiving._reading import Reading
from robustbeam.receiving._signal import Signal
from robustbeam.receiving._tuner import Tuner, Wish
from robustbeam.recordings import recording_faults


class Input:
    """The samples of coherent antennas, read in chunks. `open_input` makes one.

    Attributes
    ----------
    channels : int
        How many antennas it has.
    sample_rate, frequency : float or None
        In hertz, where known. The frequency is that of its middle, at the start.
    samples : int or None
        For each antenna. A radio or a pipe with no `duration` has None.
    centre : float or None
        The receiver's own frequency, which differs from `frequency` once it is `tuned`.
    bandwidth : float or None
        Of the channel that it is tuned to.
    is_live : bool
        Its samples come from a radio or a pipe, and cannot be had again.
    origin : Origin
        Its `format`, `files`, channels' `labels`, and any `positions`, `heading` and `notes`.
    """

    def __init__(self, band: Band, array: Array | None = None, wish: Wish | None = None) -> None:
        if array is not None and len(array) != band.channels:
            raise RobustbeamError(
                f"The array has {len(array)} antennas but the input has {band.channels} "
                f"channels. Correct the array, or choose some with {option('channels')}."
            )
        self._band, self._array, self._wish = band, array, wish
        self.channels, self.is_live, self.origin = band.channels, band.is_live, band.origin
        self.sample_rate, self.samples = band.sample_rate, band.samples
        self.frequency = self.centre = band.captures[0].frequency
        self.bandwidth: float | None = None
        self._tuner = tuner = Tuner(wish, band) if wish else None  # Each reading has its own.
        if tuner:
            self.frequency, self.centre = tuner.frequency, tuner.centre
            self.sample_rate = band.sample_rate and tuner.channel.output_rate
            self.bandwidth = band.sample_rate and tuner.channel.bandwidth
            self.samples = band.samples and tuner.outputs_for(band.samples)

    @functools.cached_property
    def array(self) -> Array | None:
        """The geometry that was given, or else the recording's own, at this `frequency`."""
        array, positions = self._array, self.origin.positions
        if array is None and positions is not None and self.frequency:
            array = Array(positions, unit="metres")
        return array.at(self.frequency) if array and self.frequency else array

    @functools.cached_property
    def warnings(self) -> list[str]:
        """What is amiss with it, such as clipping or channels that are out of step."""
        calibration = self._array.calibration if self._array else None
        texts = [f"{note}." for note in self.origin.notes]
        texts += faults_of(self, calibration, measures_delays=False)
        if self.array is None and self.origin.positions is not None:
            texts.append(
                f"The recording's geometry is in metres, and needs {option('frequency')} to be "
                "used."
            )
        if calibration and self.centre and (text := calibration.warning_at(self.centre)):
            texts.append(text)
        return texts

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield the samples as new (channels, n) complex64 arrays of a few megabytes at most.

        A recording starts afresh with each call, and a radio goes on. The delays in the array's
        calibration are taken out. Gaps, retunes and calibration signals are logged as warnings; a
        `Receiver` acts on them.

        It is an error if a radio is silent for half a minute.
        """
        reading, current, frequency = self._read(), None, self.frequency
        warners = {kind: Warner("input") for kind in ("gap", "retune", "calibration")}
        for capture, x in reading.chunks():
            if capture is not current:
                current, at = capture, f"at sample {capture.start:,}"
                if capture.gap:
                    warners["gap"](f"samples were lost {at}")
                if capture.frequency not in (None, frequency):
                    frequency = capture.frequency
                    warners["retune"](f"retuned to {format_frequency(frequency or 0)} {at}")
                if capture.calibration:
                    warners["calibration"](f"a calibration, or silence, begins {at}")
            yield np.array(x, np.complex64, order="C")
        if bad := int(reading.bad_samples().sum()):
            logging.getLogger("robustbeam").warning(
                "input: %d sample(s) were not finite, and were taken as zero", bad
            )
        if self._band.ended:  # There is no summary in which to say so.
            raise RobustbeamError(f"The samples ended early, because {self._band.ended}.")

    def tuned(
        self,
        signal: Signal | None = None,
        *,
        offset: float | str | None = None,
        bandwidth: float | str | None = None,
        tune: float | str | None = None,
        decimation: int | None = None,
        audio: str | None = None,
    ) -> "Input":
        """One channel of the receiver's band, shifted to 0 Hz, filtered and decimated.

        Give a `signal` of a scan; or a `bandwidth`, with an `offset` from the receiver's centre or
        a radio frequency to `tune` to, in hertz. With the kind of `audio`, the bandwidth is by
        default the usual one, and a sideband is given by its carrier, as on a dial. The result
        shares this input's files or radio, and has no filter delay.
        """
        stated = (offset, bandwidth, tune, decimation, audio)
        if isinstance(signal, Signal) and all(value is None for value in stated):
            return Input(self._band, self._array, signal._wish)
        if signal is not None or (bandwidth is None and audio is None):
            raise RobustbeamError(
                "Give either a signal, as in tuned(found.signal(3)), or a channel, as in "
                "tuned(offset=300e3, bandwidth=12.5e3)."
            )
        if offset is not None and tune is not None:
            raise RobustbeamError(
                f"give {option('offset')} (from the band's centre) or {option('tune')} (a radio "
                "frequency), not both"
            )
        usual, side = (0.0, 0) if audio is None else check_mode(audio)
        usual = min(usual, (self._band.sample_rate or np.inf) / (1 + abs(side)))
        width = usual if bandwidth is None else parse_frequency(bandwidth)
        step = None if decimation is None else count(decimation, "The decimation", 1)
        if tune is None:
            wish = Wish(width, parse_offset(offset or 0.0) + side * width / 2, None, step)
        else:
            wish = Wish(width, 0.0, parse_frequency(tune) + side * width / 2, step)
        return Input(self._band, self._array, wish)

    def with_array(self, array: Array | None) -> "Input":
        """The same samples with another geometry and calibration."""
        return Input(self._band, array, self._wish)

    def stop(self) -> None:
        """End the reading that is under way, from another thread or a signal's handler.

        A `Receiver` still takes what a radio has received until then, unless this is called twice.
        """
        self._band.stop()

    def close(self) -> None:
        """Close the files, or leave the radio free for another program."""
        self._band.close()

    def __enter__(self) -> "Input":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        names = ("channels", "samples", "sample_rate", "frequency")
        return f"Input({', '.join(f'{name}={getattr(self, name)}' for name in names)})"

    @property
    def _decimation(self) -> int:
        return self._tuner.channel.decimation if self._tuner else 1

    @property
    def _width(self) -> float:
        """The share of its sample rate that is flat."""
        tuner = self._tuner
        return tuner.channel.bandwidth / tuner.channel.output_rate if tuner else 1.0

    @property
    def _is_centred(self) -> bool:
        """Whether the receiver's DC offsets are on 0 Hz."""
        return self._tuner is None or self._tuner.is_centred

    def _read(self, aligned: bool = True, others: Sequence["Input"] = ()) -> Reading:
        """It also cuts out the `others`, which are channels of the same band."""
        calibration = self._array.calibration if self._array and aligned else None
        return Reading(self._band, [each._wish for each in (self, *others)], calibration)

    def _require_antennas(self, purpose: str) -> None:
        if self.channels < 2:
            raise RobustbeamError(
                f"{self.origin.labels[0]} gives one channel, and {purpose} needs at least two; "
                f"name one file for each antenna, or give {option('num_channels')} for an "
                "interleaved raw file"
            )


def excerpt(source: Input, seconds: float, overrides_duration: bool = False) -> Input:
    """What there is to look at: a recording, the start of a pipe, or `seconds` of a radio."""
    if source.is_live:
        kernels.compile_estimators()
    listened = seconds if source.samples is None or overrides_duration else None
    return Input(source._band.excerpt(listened), source._array, source._wish)


def faults_of(source: Input, calibration: Calibration | None, measures_delays: bool) -> list[str]:
    """Its clipping and the like. Delays are no fault if they are calibrated, or being measured."""
    recording = source._band.recording
    return recording_faults(recording, calibration, measures_delays) if recording else []
