"""The base of the blocks that combine M streams into fewer: their tags, commands and reports."""

import ctypes
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_duration
from robustbeam._warner import Warner
from robustbeam.arrays import Array
from robustbeam.blocks._base import COMMAND_PORT, Block, setter
from robustbeam.blocks._messages import from_pmt, to_pmt
from robustbeam.blocks._stream_tags import StreamState, as_flag
from robustbeam.receiving import Aim, Controller, Retune

WEIGHTS_PORT, STATUS_PORT = pmt.intern("weights"), pmt.intern("status")
_OBEYED = ("rx_rate", "rx_freq", "noise_source", "phase_state", "calibrated")


class Combiner(Block):
    """Passes each tag on once, gives some to its controller at their very sample, and reports.

    Subclasses give `_combine` and `_report`.

    If several inputs have the same tag, the lowest input's passes. A report is also sent whenever
    the count of samples has doubled, so that a quick replay reports more than its start.
    """

    def __init__(
        self, name: str, inputs: int, outputs: int, controller: Controller, report_interval: float
    ) -> None:
        self._report_interval = parse_duration(report_interval)
        super().__init__(name, inputs, outputs)
        self._controller, self._stream = controller, StreamState(controller.sample_rate, None)
        self._warn_tag, self._warn_report, self._warn_failed = (Warner(name) for _ in range(3))
        self._samples = self._reported_samples = self._delay = 0
        self._reported_at = -math.inf
        self._set_delay(controller.processor.delay)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(STATUS_PORT)

    @property
    def delay(self) -> int:
        """How many samples late the output is. Tags are moved by as many."""
        return self._delay

    def _set_delay(self, delay: int) -> None:
        if delay != self._delay:
            self._delay = delay
            self.gateway.declare_sample_delay(delay)

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        raise NotImplementedError

    def _report(self) -> None:
        raise NotImplementedError

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        done = 0
        for index, tag in self._pass_tags(len(inputs), count):
            if (name := str(tag.key)) in _OBEYED:
                self._combine_part(inputs, outputs, done, done := index)
                self._obey(name, tag.value)
        self._combine_part(inputs, outputs, done, count)
        if not self._samples and (aim := self._controller.aim) and aim.has_uncorrected_delays:
            self._warn_tag("the array's calibration has delays; put a Calibrate block in front")
        self._samples += count
        self._report_if_due()
        return count

    def _combine_part(self, inputs: list[int], outputs: list[int], start: int, stop: int) -> None:
        stream = self._stream
        for first, end in stream.cuts(start, stop):
            is_guarded = stream.guard > 0
            self._combine_safely(inputs, outputs, first, end)
            stream.advance(end - first)
            if is_guarded and not stream.guard:
                self._controller.follow(replace(stream.capture(), frequency=None))

    def _combine_safely(self, inputs: list[int], outputs: list[int], start: int, stop: int) -> None:
        if start:
            skip = start * gr.sizeof_gr_complex
            inputs, outputs = ([address + skip for address in each] for each in (inputs, outputs))
        try:
            self._combine(inputs, outputs, stop - start)
        except Exception as error:  # It would end this thread and stall the flowgraph, unseen.
            for address in outputs:
                ctypes.memset(address, 0, (stop - start) * gr.sizeof_gr_complex)
            self._controller.processor.reset()
            self._warn_failed(f"muted {stop - start} samples and started afresh after {error!r}")

    def _pass_tags(self, inputs: int, count: int) -> list[tuple[int, Any]]:
        """Copy the tags to every output, and return them in order with their indices in this call.

        Of those with one key at one sample, the lowest input's are kept.
        """
        gateway, delay = self.gateway, self._delay
        kept: list[tuple[int, Any]] = []
        owners: dict[tuple[int, str], int] = {}
        for port in range(inputs):
            # The scheduler shows each tag later by the delay that was declared.
            if tags := gateway.get_tags_in_window(port, delay, count + delay):
                first = gateway.nitems_read(port) + delay
                for tag in tags:
                    index = tag.offset - first
                    if owners.setdefault((index, str(tag.key)), port) == port:
                        kept.append((index, tag))
        kept.sort(key=lambda entry: entry[0])
        for index, tag in kept:
            for port in range(self._outputs):
                at = gateway.nitems_written(port) + index + delay
                gateway.add_item_tag(port, at, tag.key, tag.value, tag.srcid)
        return kept

    def _obey(self, name: str, value: Any) -> None:
        controller, stream = self._controller, self._stream
        try:
            if name == "calibrated":
                controller.take_calibration()
                return
            stream.take(name, from_pmt(value))
            controller.sample_rate, capture = stream.sample_rate, stream.capture()
            # Other tags must not take back a frequency that a setter has given since.
            news = capture if name == "rx_freq" else replace(capture, frequency=None)
            if controller.follow(news) is Retune.UNSTEERED:
                self._warn_tag(
                    "the beam cannot follow the frequency. Give the block an array in metres."
                )
        except RobustbeamError as error:
            self._warn_tag(f"{name} tag ignored: {error}")

    def _report_if_due(self) -> None:
        now = time.monotonic()
        # Also each time that the stream has doubled, or a quick replay would report only its start.
        doubled = self._samples >= 2 * self._reported_samples
        if doubled or now - self._reported_at >= self._report_interval:
            self._reported_at, self._reported_samples = now, self._samples
            try:
                self._report()
            except Exception as error:  # The stream matters more than the report.
                self._warn_report(f"a report failed: {error!r}")

    def _is_connected(self, port: Any) -> bool:
        return not pmt.is_null(self.gateway.message_subscribers(port))

    def _publish_status(self, fields: dict[str, Any]) -> None:
        known = {name: value for name, value in fields.items() if value is not None}
        self.gateway.message_port_pub(STATUS_PORT, to_pmt(known))


class Learner(Combiner):
    """A combiner that can be held and reset, by its setters and on its `command` port."""

    def __init__(
        self,
        name: str,
        inputs: int,
        outputs: int,
        controller: Controller,
        frozen: bool,
        report_interval: float,
    ) -> None:
        super().__init__(name, inputs, outputs, controller, report_interval)
        controller.freeze(as_flag(frozen))
        self.message_port_register_in(COMMAND_PORT)
        self.set_msg_handler(COMMAND_PORT, self._on_command)

    @setter
    def set_frozen(self, frozen: bool) -> None:
        """Hold what it has learnt, or let it adapt again."""
        self._controller.freeze(as_flag(frozen))

    @setter
    def reset(self) -> None:
        """Forget what it has learnt, and start again."""
        self._controller.processor.reset()

    def _commands(self) -> dict[str, Callable[[Any], None]]:
        """What each name on the `command` port does, in the order of doing."""
        return {
            "freeze": self.set_frozen,
            "reset": lambda value: self.reset() if value is None or as_flag(value) else None,
        }

    def _on_command(self, message: Any) -> None:
        self._obey_command(message, self._commands())


def aim_fields(aim: Aim) -> dict[str, Any]:
    """Its part of a status message."""
    fields = {"steering": aim.steering.astype(np.complex64), "corrected": aim.corrected}
    if isinstance(aim.target, Array):
        fields.update(azimuth=aim.azimuth, elevation=aim.elevation, frequency=aim.frequency)
    return fields
