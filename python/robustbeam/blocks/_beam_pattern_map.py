"""The display's map of a filter's gain over azimuth and frequency."""

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtCore import Qt

_DARK, _BRIGHT = np.array([8, 16, 40]), np.array([150, 205, 255])


class ResponseMap(QtWidgets.QWidget):
    """Azimuth across and frequency up. A null is a dark line."""

    def __init__(self, range_db: float) -> None:
        super().__init__()
        self._range_db, self._image = range_db, QtGui.QImage()
        self.setMinimumHeight(150)

    def show_response(self, gain_db: np.ndarray) -> None:
        """(frequencies, azimuths), each ascending, over the whole band and the whole circle."""
        height = np.clip(1 + (gain_db[::-1] - gain_db.max()) / self._range_db, 0, 1)
        pixels = np.ascontiguousarray(_DARK + height[..., None] * (_BRIGHT - _DARK), np.uint8)
        rows, columns, _ = pixels.shape
        data = pixels.tobytes()
        image = QtGui.QImage(data, columns, rows, 3 * columns, QtGui.QImage.Format_RGB888)
        self._image = image.copy()
        self.update()

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        line = self.fontMetrics().height()  # The margins hold the labels in any size of font.
        painter, area = (
            QtGui.QPainter(self),
            self.rect().adjusted(3 * line, line, -2 * line, -2 * line),
        )
        painter.setRenderHint(QtGui.QPainter.SmoothPixmapTransform)
        painter.drawImage(area, self._image)
        painter.setPen(QtGui.QColor("gray"))

        def label(x: float, y: float, text: str) -> None:
            box = QtCore.QRectF(x - self.width(), y - line / 2, 2 * self.width(), line)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

        for azimuth in range(-180, 181, 90):
            x = area.left() + area.width() * (azimuth + 180) / 360
            label(x, area.bottom() + line / 2, f"{azimuth}°")
        for offset in (-0.4, 0, 0.4):
            label(1.5 * line, area.center().y() - area.height() * offset, f"{offset:+.1f}")
        label(
            area.center().x(),
            line / 2,
            f"Gain across the band: dark is {self._range_db:g} dB down",
        )
        label(
            area.center().x(),
            area.bottom() + 1.5 * line,
            "across: azimuth; up: frequency, as a share of the sample rate",
        )
        painter.end()
