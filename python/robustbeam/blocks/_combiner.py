"""The base of the blocks that make one stream out of M: their tags and their reports."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_duration, parse_frequency
from robustbeam._warner import Warner
from robustbeam.blocks._base import Block
from robustbeam.blocks._look import Look
from robustbeam.blocks._messages import from_pmt, to_pmt

WEIGHTS_PORT, STATUS_PORT = pmt.intern("weights"), pmt.intern("status")
# As a share of the frequency. It turns the phase across a wavelength by less than 4°.
_NEGLIGIBLE_RETUNE = 0.01


class Combiner(Block):
    """Passes each tag on once, obeys some at their very sample, and reports now and then.

    Subclasses give `_combine`, `_steer` and `_report`, and may add to `_tag_actions`.
    """

    def __init__(self, name: str, look: Look, report_interval: float) -> None:
        self._report_interval = parse_duration(report_interval)
        super().__init__(name, len(look.steering), 1)
        self._look = look
        self._tagged_frequency: float | None = None
        self._tag_actions: dict[str, Callable[[Any], None]] = {
            "rx_freq": self._on_rx_freq,
            "calibrated": self._on_calibrated,
        }
        self._warn_tag, self._warn_report = Warner(name), Warner(name)
        self._samples = self._reported_samples = self._delay = 0
        self._reported_at = -math.inf
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(WEIGHTS_PORT)
        self.message_port_register_out(STATUS_PORT)

    @property
    def delay(self) -> int:
        """How many samples late the output is. Tags are moved by as many."""
        return self._delay

    def _set_delay(self, delay: int) -> None:
        if delay != self._delay:
            self._delay = delay
            self.gateway.declare_sample_delay(delay)

    def _combine(self, inputs: list[int], output: int, count: int) -> None:
        raise NotImplementedError

    def _steer(self, look: Look) -> None:
        raise NotImplementedError

    def _report(self) -> None:
        raise NotImplementedError

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        done = 0
        for index, tag in self._pass_tags(len(inputs), count):
            name = str(tag.key)
            if name in self._tag_actions:
                self._combine_part(inputs, outputs[0], done, index)
                done = index
                self._obey(name, tag.value)
        self._combine_part(inputs, outputs[0], done, count)
        if not self._samples and self._look.has_uncorrected_delays:
            self._warn_tag("the array's calibration has delays; put a Calibrate block in front")
        self._samples += count
        self._report_if_due()
        return count

    def _combine_part(self, inputs: list[int], output: int, start: int, stop: int) -> None:
        if stop > start:
            skip = start * gr.sizeof_gr_complex
            self._combine([address + skip for address in inputs], output + skip, stop - start)

    def _pass_tags(self, inputs: int, count: int) -> list[tuple[int, Any]]:
        """Copy the tags to the output, and return them in order with their indices in this call.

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
            gateway.add_item_tag(
                0, gateway.nitems_written(0) + index + delay, tag.key, tag.value, tag.srcid
            )
        return kept

    def _obey(self, name: str, value: Any) -> None:
        try:
            self._tag_actions[name](from_pmt(value))
        except RobustbeamError as error:
            self._warn_tag(f"{name} tag ignored: {error}")

    def _on_rx_freq(self, value: Any) -> None:
        before, self._tagged_frequency = self._tagged_frequency, parse_frequency(value)
        # An array in wavelengths suits the first frequency, so a far retune earns a warning.
        current = self._look.frequency or before or self._tagged_frequency
        tolerance = 0 if self._look.frequency else _NEGLIGIBLE_RETUNE
        if not math.isclose(self._tagged_frequency, current, rel_tol=tolerance):
            self._steer(self._look.at(self._tagged_frequency))

    def _on_calibrated(self, _: Any) -> None:
        self._steer(replace(self._look, corrected=True))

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
