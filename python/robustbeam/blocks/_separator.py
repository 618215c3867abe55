"""The block that gives each source its own output."""

import ctypes
import math
import numbers
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle, parse_duration, parse_frequency
from robustbeam._warner import Warner
from robustbeam.arrays import Array
from robustbeam.beamformers import Separator, SeparatorStatus
from robustbeam.blocks._adaptive import as_flag, is_incoherent
from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._combiner import STATUS_PORT
from robustbeam.blocks._look import ArrayOrFile, as_array
from robustbeam.blocks._messages import from_pmt, to_pmt

_COMMAND_PORT = pmt.intern("command")


class separator(Block):
    """M complex streams in, and a stream for each source out. It needs no calibration.

    Message ports: `command` in, `status` out. The tags of input 0 go to every output.

    Parameters
    ----------
    array : int, Array or path
        The number of antennas; or their geometry, which adds bearings to the status.
    outputs : int, optional
        As for `robustbeam.Separator`.
    elevation : float
        At which the bearings are sought, in degrees.
    frozen : bool
        Start with the weights held.
    report_interval : float
        Seconds between messages on `status`.
    """

    def __init__(
        self,
        array: int | ArrayOrFile,
        outputs: int | None = None,
        *,
        elevation: float = 0.0,
        frozen: bool = False,
        report_interval: float = 0.1,
    ) -> None:
        self._array, antennas = _geometry(array)
        self._separator = Separator(antennas, outputs)
        super().__init__("separator", antennas, self._separator.outputs)
        self._antennas, self._elevation = antennas, parse_angle(elevation)
        self._report_interval, self._reported_at = parse_duration(report_interval), -math.inf
        self._samples = self._reported_samples = 0
        self._frequency: float | None = None
        self._is_corrected = False  # by a Calibrate block in front
        self._holds: set[str] = set()  # Why it does not learn, if it does not.
        self._hold("user", as_flag(frozen))
        self._warn_tag, self._warn_failed = Warner("separator"), Warner("separator")
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(STATUS_PORT)
        self.message_port_register_in(_COMMAND_PORT)
        self.set_msg_handler(_COMMAND_PORT, self._on_command)

    @property
    def weights(self) -> np.ndarray:
        """(outputs, M) current weights: a row w for each output, with y = w^H x."""
        return self._separator.weights

    @property
    def status(self) -> SeparatorStatus:
        """What each output carries."""
        return self._separator.status

    @setter
    def set_array(self, array: int | ArrayOrFile) -> None:
        """Give the bearings by another geometry with as many antennas."""
        geometry, antennas = _geometry(array)
        if antennas != self._antennas:
            raise RobustbeamError(
                f"The block has {self._antennas} inputs, so it cannot take {antennas} antennas. "
                "Make a new block."
            )
        self._array = geometry

    @setter
    def set_frozen(self, frozen: bool) -> None:
        """Hold the weights, or let them adapt again."""
        self._hold("user", as_flag(frozen))

    @setter
    def reset(self) -> None:
        """Forget every source, and free the outputs."""
        self._separator.reset()

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        gateway, done = self.gateway, 0
        for tag in sorted(gateway.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset):
            index = tag.offset - gateway.nitems_read(0)
            for port in range(len(outputs)):
                at = gateway.nitems_written(port) + index
                gateway.add_item_tag(port, at, tag.key, tag.value, tag.srcid)
            self._separate(inputs, outputs, done, index)
            done = index
            try:
                self._obey(str(tag.key), tag.value)
            except RobustbeamError as error:
                self._warn_tag(f"{tag.key} tag ignored: {error}")
        self._separate(inputs, outputs, done, count)
        self._samples += count
        self._report_if_due()
        return count

    def _separate(self, inputs: list[int], outputs: list[int], start: int, stop: int) -> None:
        skip = start * gr.sizeof_gr_complex
        inputs, outputs = ([address + skip for address in each] for each in (inputs, outputs))
        try:
            self._separator._process_at(inputs, outputs, stop - start)
        except Exception as error:  # It would end this thread and stall the flowgraph, unseen.
            for address in outputs:
                ctypes.memset(address, 0, (stop - start) * gr.sizeof_gr_complex)
            self._separator.reset()
            self._warn_failed(f"muted {stop - start} samples and started afresh after {error!r}")

    def _obey(self, name: str, value: Any) -> None:
        if name == "noise_source":
            self._hold(name, as_flag(from_pmt(value)))
        elif name == "phase_state":
            self._hold(name, is_incoherent(from_pmt(value)))
        elif name in ("rx_freq", "calibrated"):
            before = self._frequency
            if name == "rx_freq":
                self._frequency = parse_frequency(from_pmt(value))
            self._is_corrected |= name == "calibrated"
            # The sources are others now, or reach it through other phases.
            is_stale = name == "calibrated" or before not in (None, self._frequency)
            if is_stale and "user" not in self._holds:
                self._separator.reset()

    def _hold(self, reason: str, held: bool) -> None:
        self._holds = self._holds | {reason} if held else self._holds - {reason}
        self._separator.frozen = bool(self._holds)

    def _on_command(self, message: Any) -> None:
        def reset(value: Any) -> None:
            if value is None or as_flag(value):
                self.reset()

        self._obey_command(message, {"freeze": self.set_frozen, "reset": reset})

    def _report_if_due(self) -> None:
        now = time.monotonic()
        # Also each time that the stream has doubled, or a quick replay would report only its start.
        doubled = self._samples >= 2 * self._reported_samples
        is_due = doubled or now - self._reported_at >= self._report_interval
        if is_due and not pmt.is_null(self.gateway.message_subscribers(STATUS_PORT)):
            self._reported_at, self._reported_samples = now, self._samples
            try:
                self.gateway.message_port_pub(STATUS_PORT, to_pmt(self._fields()))
            except Exception as error:  # The stream matters more than the report.
                self._warn_failed(f"a report failed: {error!r}")

    def _fields(self) -> dict[str, Any]:
        status, array = self.status, self._array
        outputs, silent = status.outputs, (0j,) * self._antennas
        fields = {
            "algorithm": "separator",
            "snapshots": status.snapshots,
            "states": ",".join(output.state for output in outputs),
            "sinrs_db": np.array([output.sinr_db for output in outputs], np.float32),
            "steerings": np.array([output.steering or silent for output in outputs], "c8").ravel(),
            "sources": status.sources,
            "spare_antennas": status.spare_antennas,
            "dead_channels": np.array(status.dead_channels, np.int32),
            "bad_samples": status.bad_samples,
            "frozen": self._separator.frozen,
        }
        if array is not None:
            array = array.at(self._frequency) if self._frequency and array.frequency else array
            array = array.uncalibrated() if self._is_corrected else array
            fields["azimuths"] = np.array(status.bearings(array, self._elevation), np.float32)
        return fields | ({"advice": advice} if (advice := status.advice()) else {})


def _geometry(array: int | ArrayOrFile) -> tuple[Array | None, int]:
    if isinstance(array, numbers.Real):
        return None, array  # type: ignore[return-value]  # The separator checks the number.
    geometry = as_array(array)  # type: ignore[arg-type]
    return geometry, len(geometry)
