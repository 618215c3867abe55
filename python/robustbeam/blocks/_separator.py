"""The block that gives each source its own output."""

import numbers
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle
from robustbeam.arrays import Array
from robustbeam.beamformers import Separator, SeparatorStatus
from robustbeam.blocks._base import setter
from robustbeam.blocks._combiner import STATUS_PORT, Learner
from robustbeam.receiving import ArrayOrFile, Controller, as_array


class separator(Learner):
    """M complex streams in, and a stream for each source out. It needs no calibration.

    Message ports: `command` in, `status` out. Each tag goes to every output, once.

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
        self._antennas, self._elevation = antennas, parse_angle(elevation)
        ports, controller = (antennas, self._separator.outputs), Controller(self._separator)
        super().__init__("separator", *ports, controller, frozen, report_interval)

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

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        self._separator._process_at(inputs, outputs, count)

    def _report(self) -> None:
        if self._is_connected(STATUS_PORT):
            self._publish_status(self._fields())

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
            frequency = self._controller.frequency
            array = array.at(frequency) if frequency and array.frequency else array
            array = array.uncalibrated() if self._controller.is_corrected else array
            fields["azimuths"] = np.array(status.bearings(array, self._elevation), np.float32)
        return fields | {"advice": status.advice() or None}


def _geometry(array: int | ArrayOrFile) -> tuple[Array | None, int]:
    if isinstance(array, numbers.Real):
        return None, array  # type: ignore[return-value]  # The separator checks the number.
    geometry = as_array(array)  # type: ignore[arg-type]
    return geometry, len(geometry)
