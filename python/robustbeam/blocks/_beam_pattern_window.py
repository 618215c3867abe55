"""The beam-pattern display's widget: from a beamformer's reports to curves and readouts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PyQt5 import QtWidgets
from PyQt5.QtCore import Qt

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle
from robustbeam.arrays import Array, beam_pattern_db, capon_db, response_db
from robustbeam.blocks._beam_pattern_map import ResponseMap
from robustbeam.blocks._beam_pattern_plot import PolarPlot
from robustbeam.blocks._beam_pattern_status import BAD_COLOUR, as_table, readouts, warning

_AZIMUTHS = np.arange(-180, 180, 0.5)
_READOUT_CHARACTERS = 78
_PLAIN, _RICH = Qt.TextFormat.PlainText, Qt.TextFormat.RichText


class PatternWindow(QtWidgets.QWidget):
    """A title, the polar plot, its legend, and the readouts."""

    def __init__(self, title: str, range_db: float) -> None:
        super().__init__()
        self.plot = PolarPlot(_AZIMUTHS, range_db)
        self.map = ResponseMap(range_db)
        heading = _label(_PLAIN, title, "font-weight: bold; font-size: 12pt")
        self._legend = _label(_RICH)
        self.readouts = _label(_RICH)
        self.note = _label(_PLAIN, "", f"color: {BAD_COLOUR}")
        # It lies over the plot and in no layout, so that nothing moves when it appears.
        self.advice = _label(_PLAIN, "", f"color: white; background: {BAD_COLOUR}; padding: 4px")
        self.advice.setWordWrap(True)
        self.advice.setParent(self.plot)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        for widget in (heading, self.plot, self._legend, self.note, self.map, self.readouts):
            layout.addWidget(widget, stretch={self.plot: 3, self.map: 1}.get(widget, 0))
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * _READOUT_CHARACTERS)
        heading.setHidden(not title)
        self.note.hide()
        self.map.hide()
        self.advice.hide()

    def show_reports(
        self, array: Array, weights: np.ndarray | None, status: Mapping[str, Any]
    ) -> None:
        """Draw the (M,) or (M, taps) `weights`, if any, and whatever `status` holds."""
        if status:
            self.readouts.setText(as_table(readouts(status)))
            self._show_advice(warning(status))
        if "frequency" in status:
            array = array.at(status["frequency"])
        if status.get("corrected"):
            array = array.uncalibrated()
        elevation = parse_angle(status.get("elevation", 0.0))
        if weights is None and "steering" in status and not status.get("received", True):
            weights = status["steering"]  # apply_weights holds the fixed beam until others come.
        if weights is not None:
            if len(weights) != len(array):
                raise RobustbeamError(f"{len(weights)} weights for {len(array)} antennas.")
            self.plot.show_pattern(beam_pattern_db(array, weights, _AZIMUTHS, elevation))
            self.map.setVisible(weights.ndim > 1)
            if weights.ndim > 1:
                self.map.show_response(response_db(array, weights, _AZIMUTHS[::2], elevation))
        if "covariance" in status:
            covariance = np.reshape(status["covariance"], (len(array), len(array)))
            covariance = _without(
                covariance, [*status["dead_channels"], *status.get("late_channels", ())]
            )
            self.plot.show_spectrum(capon_db(array, covariance, _AZIMUTHS, elevation))
        if "azimuth" in status:
            self.plot.show_look(parse_angle(status.get("followed_azimuth", status["azimuth"])))
        if status:
            self.plot.show_jammers([parse_angle(a) for a in status.get("jammer_azimuths", ())])
        self._legend.setText(self.plot.legend())

    def _show_advice(self, text: str) -> None:
        self.advice.setText(text)
        width = self.plot.width()
        height = self.advice.heightForWidth(width)
        self.advice.setGeometry(0, self.plot.height() - height, width, height)
        self.advice.setVisible(bool(text))

    def show_note(self, text: str) -> None:
        """Say what is amiss, in the legend's place so that nothing else moves."""
        self.note.setText(text)
        self.note.setVisible(bool(text))
        self._legend.setHidden(bool(text))


def _without(covariance: np.ndarray, dead: list[int]) -> np.ndarray:
    """Dead channels as loud noise, which Capon ignores. A silent one would flatten its spectrum."""
    masked = covariance.copy()
    masked[dead, :] = masked[:, dead] = 0
    masked[dead, dead] = 10 * covariance.trace()
    return masked


def _label(text_format: Qt.TextFormat, text: str = "", style: str = "") -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(text_format)
    label.setAlignment(Qt.AlignmentFlag.AlignCenter)
    label.setStyleSheet(style)
    # Or each change of the text would resize every plot in the window.
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
    return label
