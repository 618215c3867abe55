"""The picture of a run, gathered while a program feeds its beamformer."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.plots import RunHistory, check_plot_path, plot_run

if TYPE_CHECKING:
    import os

    from robustbeam.arrays import Array
    from robustbeam.beamformers import SelfTuned, Status

# A status takes time to compute, so one is asked for when the run has grown by this share.
_GROWTH = 0.02


class RunPlot:
    """The picture of `robustbeam run --plot`: the beam, the spectra and the status over time.

    Its memory is bounded, however long the run.

    Parameters
    ----------
    beamformer : Beamformer
        One that has a `status`.
    sample_rate : float, optional
        Of its input, in hertz. Without it, the axes count samples.
    """

    def __init__(self, beamformer: SelfTuned, sample_rate: float | None = None) -> None:
        if not all(hasattr(type(beamformer), name) for name in ("status", "covariance")):
            raise RobustbeamError(
                "RunPlot draws a beamformer that has a status, such as RccmMcg. It was given: "
                f"{type(beamformer).__name__}."
            )
        self._beamformer, self._channels = beamformer, len(beamformer.weights)
        self._history = RunHistory(None if sample_rate is None else parse_frequency(sample_rate))
        self._status: Status | None = None
        self._samples = self._status_due = 0

    def add(self, x: np.ndarray, y: np.ndarray, status: Status | None = None) -> None:
        """Take in the (M, n) `x` that the beamformer has just processed, and its (n,) output `y`.

        A caller that has the beamformer's `status` already can save time by passing it.
        """
        if np.ndim(y) != 1 or np.shape(x) != (self._channels, len(y)):
            raise RobustbeamError(
                f"Give the beamformer's input, of shape ({self._channels}, n), and then its "
                f"output, of shape (n,), not {np.shape(x)} and {np.shape(y)}."
            )
        if not len(y):
            return
        self._samples += len(y)
        status = status or (self._status if self._samples < self._status_due else None)
        if status is None:
            status = self._beamformer.status
            self._status_due = round(self._samples * (1 + _GROWTH))
        self._status = status
        self._history.add(x, y, status)

    def save(
        self,
        path: str | os.PathLike[str],
        array: Array | None = None,
        azimuth: float | None = None,
        elevation: float = 0.0,
    ) -> None:
        """Draw it to a .png, .svg or .pdf file.

        With the `array` it shows the beam pattern at `elevation`, and marks the look `azimuth`,
        both in degrees. Without, it shows the weights.
        """
        check_plot_path(path)
        if not self._samples:
            raise RobustbeamError("There is nothing to draw yet. Call add(x, y) for each chunk.")
        if array is not None and len(array) != self._channels:
            raise RobustbeamError(
                f"The array has {len(array)} antennas but the beamformer has {self._channels}."
            )
        status = self._beamformer.status
        if array is not None and status.followed_steering:
            azimuth = status.bearings(array, azimuth or 0, elevation).source
        plot_run(path, self._history, self._beamformer, array, azimuth, elevation)
