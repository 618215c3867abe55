"""The block that measures and corrects each channel's gain, phase and delay."""

import logging
import numbers
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam._quantities import parse_angle, parse_count, parse_frequency
from robustbeam._warner import Warner
from robustbeam.arrays import (
    LEAST_SAMPLES,
    Array,
    Calibration,
    Corrector,
    measure_calibration,
    most_samples,
    unit_vectors,
)
from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._messages import FROM_CHANNEL, from_pmt, to_pmt
from robustbeam.receiving import ArrayOrFile, as_array
from robustbeam.recordings import check_output

_TRIGGER_PORT, _RESULT_PORT = pmt.intern("calibrate"), pmt.intern("calibration")
_CALIBRATED, _RX_FREQ = pmt.intern("calibrated"), pmt.intern("rx_freq")
_RX_RATE = pmt.intern("rx_rate")
_log = logging.getLogger("robustbeam")


class calibrate(Block):
    """M streams in, and the same with each channel's gain, phase and delay corrected out.

    Any message on the port ``calibrate`` starts a measurement on the next `samples` samples.
    The stream goes on meanwhile, and a measurement that fails keeps the calibration as it was.
    The port ``calibration`` reports each: ``ok``, then ``gain_db``, ``phase_deg``, ``delay`` and
    ``snr_db``, with an equaliser also ``skew`` and ``ripple_db``, or else ``error``. The tag
    ``calibrated`` marks where a calibration takes effect.

    The stream is delayed by the spread of the delays, but tags keep their sample numbers. Measuring
    an equaliser holds it up for some tenths of a second. The tag `rx_rate` gives the rate to which
    a calibration is converted. Behind a Channel block, a calibration holds until the offset
    changes, and only if the delays are far below one sample of the channel.

    Parameters
    ----------
    array : Array, path of an array file, or int
        A calibration in it is used from the start. With a common reference and nothing to save,
        the number of channels is enough.
    azimuth, elevation : float, optional
        The reference's direction in degrees. Leave `azimuth` out if a splitter feeds every channel.
    samples : int
        The length of a measurement. Delays are found up to a quarter of it, and 24,576 at most.
    at_start : bool, optional
        Measure on the first samples. By default it does unless `array` holds a calibration.
    save_to : path, optional
        An array file to write after each good measurement.
    equalise : bool, optional
        Also measure each channel's response across the band, and correct it with a filter that
        delays the stream by 16 samples. By default it does if `array` holds an equaliser.
    """

    def __init__(
        self,
        array: ArrayOrFile | int,
        azimuth: float | None = None,
        elevation: float = 0.0,
        samples: int = 65_536,
        at_start: bool | None = None,
        save_to: str | os.PathLike[str] | None = None,
        equalise: bool | None = None,
    ) -> None:
        self._array: Array | None = None
        if isinstance(array, int | numbers.Integral):
            channels = int(array)
        else:
            self._array = as_array(array)
            channels = len(self._array)
        samples = parse_count(samples)
        _check_sizes(channels, samples)
        if save_to:
            self._geometry("Saving an array file")
            check_output(user_path(save_to))
        self._save_to = save_to
        self._aim(azimuth, elevation)
        super().__init__("calibrate", channels, channels)
        self._frequency = None if self._array is None else self._array.frequency
        self._calibration = None if self._array is None else self._array.calibration
        self._corrector = Corrector(self._calibration or Calibration.ideal(channels))
        self._sample_rate: float | None = None
        has_equaliser = bool(self._calibration and self._calibration.equaliser)
        self._equalise = has_equaliser if equalise is None else bool(equalise)
        self._tag_is_due = self._calibration is not None
        self._reference = np.empty((channels, samples), np.complex64)
        # How much of the reference has arrived, or None while no measurement runs.
        self._collected: int | None = None
        if self._calibration is None if at_start is None else at_start:
            self._collected = 0
        self._warn_tag, self._warn_rate, self._warn_retune = (Warner("calibrate") for _ in range(3))
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.message_port_register_out(_RESULT_PORT)
        self.message_port_register_in(_TRIGGER_PORT)
        self.set_msg_handler(_TRIGGER_PORT, self._on_trigger)

    @property
    def calibration(self) -> Calibration | None:
        """The calibration in force, as `Array.calibration` has it."""
        return self._calibration

    @setter
    def recalibrate(self) -> None:
        """Measure on the samples that come next."""
        self._collected = 0

    @setter
    def set_direction(self, azimuth: float | None, elevation: float = 0.0) -> None:
        """Say where the reference of later measurements is."""
        self._aim(azimuth, elevation)

    @setter
    def set_array(self, array: ArrayOrFile) -> None:
        """Give later measurements another geometry or frequency. The calibration stays."""
        new = as_array(array)
        if len(new) != len(self._reference):
            raise RobustbeamError(
                f"The block has {len(self._reference)} inputs, not {len(new)}. Make a new one."
            )
        self._array = new
        if frequency := new.frequency or self._frequency:
            self._retune(frequency)

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = self._until_tag(_RX_RATE, self._change_rate, len(output_items[0]))
        count = self._until_tag(_RX_FREQ, self._retune, count)
        if not self.nitems_read(0):
            self._check_order()
        if self._collected is not None:
            count = min(count, self._reference.shape[1] - self._collected)
        if self._tag_is_due:
            self._tag_is_due = False
            for port in range(len(output_items)):
                self.add_item_tag(port, self.nitems_written(port), _CALIBRATED, pmt.PMT_T)
        rows = [row[:count] for row in input_items]
        self._corrector.process(rows, [row[:count] for row in output_items])
        if self._collected is not None:
            self._reference[:, self._collected : self._collected + count] = rows
            self._collected += count
            if self._collected == self._reference.shape[1]:
                self._collected = None
                self._measure()
        return count

    def _on_trigger(self, _: Any) -> None:
        self.recalibrate()

    def _aim(self, azimuth: float | None, elevation: float) -> None:
        if azimuth is None:
            self._direction = None
        else:
            self._geometry("A reference's azimuth")
            direction = (parse_angle(azimuth), parse_angle(elevation))
            unit_vectors(*direction)  # Refuse an impossible one now, not when measuring.
            self._direction = direction

    def _geometry(self, purpose: str) -> Array:
        if self._array is None:
            raise RobustbeamError(f"{purpose} needs the geometry. Give the block an Array.")
        return self._array.uncalibrated()

    def _check_order(self) -> None:
        is_tuned = any(pmt.eq(tag.srcid, FROM_CHANNEL) for tag in self.get_tags_in_window(0, 0, 1))
        if not is_tuned or self._calibration is None:
            return
        equaliser = self._calibration.equaliser
        is_the_bands = equaliser is not None and equaliser.sample_rate != self._sample_rate
        if is_the_bands or self._calibration.delays.any():
            self._warn_tag(
                "delays or a response that were measured on the band are wrong for one channel "
                "of it; this block belongs in front of a Channel block"
            )

    def _until_tag(self, key: Any, obey: Callable[[float], None], count: int) -> int:
        """Obey a tag at the first of `count` samples, and count those before the next one."""
        for tag in self.get_tags_in_window(0, 0, count, key):
            if index := tag.offset - self.nitems_read(0):
                count = min(count, index)
                continue
            try:
                obey(parse_frequency(from_pmt(tag.value)))
            except RobustbeamError as error:
                self._warn_tag(f"{key} tag ignored: {error}")
        return count

    def _change_rate(self, sample_rate: float) -> None:
        if sample_rate == self._sample_rate:
            return
        if self._collected is not None and self._sample_rate is not None:
            self._collected = 0
        self._sample_rate = sample_rate
        if self._calibration and self._calibration.equaliser:
            converted, warning = self._calibration.at_rate(sample_rate)
            if converted is not self._corrector.calibration:
                self._corrector = Corrector(converted)
            if warning:
                self._warn_rate(warning)

    def _retune(self, frequency: float) -> None:
        if self._collected is not None and frequency != self._frequency:
            self._collected = 0
        self._frequency = frequency
        if self._array is not None:
            self._array = self._array.at(frequency)
        if self._calibration and (warning := self._calibration.warning_at(frequency)):
            self._warn_retune(warning)

    def _measure(self) -> None:
        try:
            expected = None
            if self._direction is not None:
                expected = self._geometry("A reference's azimuth").steering(*self._direction)
            found, snr_db, notes = measure_calibration(
                self._reference, expected, self._frequency, self._equalise, self._sample_rate
            )
        except RobustbeamError as error:
            _log.warning("calibrate: not calibrated. %s", error)
            self.message_port_pub(_RESULT_PORT, to_pmt({"ok": False, "error": str(error)}))
            return
        self._calibration, self._tag_is_due = found, True
        self._corrector = Corrector(found, history=self._reference)
        if self._save_to:
            try:
                self._geometry("Saving")._with_calibration(found).save(self._save_to)
            except RobustbeamError as error:
                notes.append(str(error))
        for note in notes:
            _log.warning("calibrate: %s", note)
        result = {"gain_db": found.gain_db, "phase_deg": found.phase_deg, "snr_db": snr_db}
        if found.equaliser:
            result["skew"], result["ripple_db"] = found.equaliser.skew_and_ripple()
        self.message_port_pub(
            _RESULT_PORT, to_pmt({"ok": True, "delay": found.delays.astype(np.int32), **result})
        )


def _check_sizes(channels: int, samples: int) -> None:
    if not 2 <= channels <= MAX_CHANNELS:
        raise RobustbeamError(f"Calibration takes 2 to {MAX_CHANNELS} channels, not {channels}.")
    if not LEAST_SAMPLES <= samples <= most_samples(channels):
        raise RobustbeamError(
            f"samples must be from {LEAST_SAMPLES} to {most_samples(channels)}, not {samples}."
        )
