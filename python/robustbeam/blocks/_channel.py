"""The block that cuts one channel out of every antenna's band."""

import math
import numbers
from typing import Any

import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_frequency
from robustbeam._warner import Warner
from robustbeam.blocks._base import COMMAND_PORT, Block, setter
from robustbeam.blocks._messages import FROM_CHANNEL, from_pmt
from robustbeam.channels import Channel
from robustbeam.receiving import ArrayOrFile, as_array

# On the first sample these describe the whole stream, so they do not wait for the filter's delay.
_STATE_TAGS = ("rx_freq", "rx_rate", "rx_time", "calibrated", "noise_source", "phase_state")
_RATE_TOLERANCE = 1e-6  # A radio reports the rate that its clock gives, not the one asked for.


class channel(Block):
    """M streams of a band in, and M streams of one channel of it out, all filtered alike.

    Each input's tags come out on its own output, at the sample that the filter's delay takes them
    to. `rx_freq`, `rx_rate`, `rx_time` and `gap` are changed to describe the channel. The port
    ``command`` takes a dict or a pair with ``offset`` or ``frequency``, in Hz.

    The filter's delay is not removed, so the last `delay` samples of a file stay inside. A new
    `rx_freq` marks each change of offset, and a channel outside the band is logged and ignored. On
    the stream's very first sample, the tags for rate, frequency, time and calibration are not
    delayed, so that they apply from the start.

    Parameters
    ----------
    array : int, Array, or path of an array file
        The number of antennas. The frequency of an array in metres is taken for the centre of the
        band, until an `rx_freq` tag gives it.
    sample_rate, offset, bandwidth, decimation
        As for `robustbeam.Channel`.
    """

    def __init__(
        self,
        array: ArrayOrFile | int,
        sample_rate: float,
        offset: float = 0.0,
        bandwidth: float | None = None,
        decimation: int | None = None,
    ) -> None:
        self._antennas, self._array_frequency = _antennas_and_frequency(array)
        self._tuner = Channel(self._antennas, sample_rate, offset, bandwidth, decimation)
        super().__init__("channel", self._antennas, self._antennas, self._tuner.decimation)
        self._centre, self._input_rate = self._array_frequency, self._tuner.sample_rate
        self._description_is_due = True
        # Tags that wait for their output sample. Those that describe the channel go on every port.
        self._passing: list[tuple[int, int, Any, Any, Any]] = []
        self._describing: dict[tuple[int, str], float] = {}
        self._warn_tag = Warner("channel")
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(COMMAND_PORT)
        self.set_msg_handler(COMMAND_PORT, self._on_command)

    @property
    def decimation(self) -> int:
        """Input samples for each output sample."""
        return self._tuner.decimation

    @property
    def output_rate(self) -> float:
        """In Hz."""
        return self._tuner.output_rate

    @property
    def delay(self) -> int:
        """Of the filter, in output samples."""
        return self._tuner.delay

    @property
    def offset(self) -> float:
        """From the centre of the band to the middle of the channel, in Hz."""
        return self._tuner.offset

    @setter
    def set_offset(self, offset: float) -> None:
        """Move the channel, in Hz from the centre of the band."""
        self._move(offset)

    @setter
    def set_frequency(self, frequency: float) -> None:
        """Move the channel to a radio frequency in the band, in Hz."""
        if self._centre is None:
            raise RobustbeamError(
                "The band's frequency is not known, as no rx_freq tag or array in metres has "
                "given it. Set the offset instead."
            )
        self._move(self._tuner._offset_of(parse_frequency(frequency), self._centre))

    @setter
    def set_array(self, array: ArrayOrFile | int) -> None:
        """Take a new frequency of the array for the centre of the band."""
        antennas, frequency = _antennas_and_frequency(array)
        if antennas != self._antennas:
            raise RobustbeamError(
                f"The block has {self._antennas} inputs, not {antennas}. Make a new one."
            )
        if frequency is not None:
            if frequency != self._array_frequency:
                self._centre = self._array_frequency = frequency
            self._description_is_due = True  # The beamformers have been given that array too.

    def start(self) -> bool:
        self._description_is_due = True
        return super().start()

    def _move(self, offset: float) -> None:
        before, self._tuner.offset = self._tuner.offset, offset
        self._description_is_due |= self._tuner.offset != before

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        first_in, first_out = self._tuner._taken, self._tuner._outputs_after(self._tuner._taken)
        if self._description_is_due:
            self._description_is_due = False
            self._describe(first_in, "rx_rate", "rx_freq")
        self._take_tags(first_in, count)
        made = self._tuner._process_at(inputs, outputs, count)
        if self._passing or self._describing:
            self._give_tags(first_out, made)
        return made

    def _output_for(self, sample: int, name: str) -> int:
        """The first output that is not earlier than this input sample."""
        if sample == 0 and name in _STATE_TAGS:
            return 0
        return -(-sample // self.decimation) + self.delay

    def _describe(self, sample: int, *names: str) -> None:
        values = {"rx_rate": self._input_rate / self.decimation}
        if self._centre is not None:
            shift = self.offset * (self._input_rate / self._tuner.sample_rate)
            values["rx_freq"] = self._centre + shift
        for name in values.keys() & names:
            self._describing[self._output_for(sample, name), name] = values[name]

    def _take_tags(self, first: int, count: int) -> None:
        gateway = self.gateway
        arrived = [
            (first + tag.offset - gateway.nitems_read(port), -port, tag)
            for port in range(self._antennas)
            for tag in gateway.get_tags_in_window(port, 0, count)
        ]
        # Where the inputs disagree about the band, the lowest has the last word.
        for sample, negated_port, tag in sorted(arrived, key=lambda entry: entry[:2]):
            name = str(tag.key)
            try:
                if name in ("rx_freq", "rx_rate"):
                    self._on_band(name, from_pmt(tag.value))
                    self._describe(sample, name)
                    continue
            except RobustbeamError as error:
                self._warn_tag(f"{name} tag ignored: {error}")
                continue
            at = self._output_for(sample, name)
            value = self._translated(name, tag.value, (at - self.delay) * self.decimation - sample)
            self._passing.append((at, -negated_port, tag.key, value, tag.srcid))

    def _on_band(self, name: str, value: Any) -> None:
        if name == "rx_freq":
            self._centre = parse_frequency(value)
            return
        self._input_rate, stated = parse_frequency(value), self._tuner.sample_rate
        if not math.isclose(self._input_rate, stated, rel_tol=_RATE_TOLERANCE):
            self._warn_tag(
                f"the stream has {format_frequency(self._input_rate, 'S/s')}, not "
                f"{format_frequency(stated, 'S/s')}, so the offset and the bandwidth are wrong; "
                "correct the block's sample rate"
            )

    def _translated(self, name: str, value: Any, samples_later: int) -> Any:
        """A tag's value for the output sample that carries it."""
        if name == "gap" and pmt.is_uint64(value):
            return pmt.from_uint64(-(-pmt.to_uint64(value) // self.decimation))
        if name == "rx_time" and pmt.is_tuple(value) and pmt.length(value) == 2:
            seconds, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
            if pmt.is_uint64(seconds) and pmt.is_real(fraction):
                carry, rest = divmod(pmt.to_double(fraction) + samples_later / self._input_rate, 1)
                if math.isfinite(carry) and (whole := pmt.to_uint64(seconds) + int(carry)) >= 0:
                    return pmt.make_tuple(pmt.from_uint64(whole % 2**64), pmt.from_double(rest))
        return value

    def _give_tags(self, first: int, count: int) -> None:
        gateway, end = self.gateway, first + count
        shift = gateway.nitems_written(0) - first
        for at, name in sorted(key for key in self._describing if key[0] < end):
            value = pmt.from_double(self._describing.pop((at, name)))
            for port in range(self._antennas):
                gateway.add_item_tag(port, at + shift, pmt.intern(name), value, FROM_CHANNEL)
        for at, port, *content in self._passing:
            if at < end:
                gateway.add_item_tag(port, at + shift, *content)
        self._passing = [entry for entry in self._passing if entry[0] >= end]

    def _on_command(self, message: Any) -> None:
        actions = {
            "offset": self.set_offset,
            "frequency": self.set_frequency,
            "freq": self.set_frequency,  # As GNU Radio's own sources and Qt sinks spell it.
        }
        self._obey_command(message, actions)


def _antennas_and_frequency(array: ArrayOrFile | int) -> tuple[int, float | None]:
    if isinstance(array, int | numbers.Integral):
        return int(array), None
    array = as_array(array)
    return len(array), array.frequency
