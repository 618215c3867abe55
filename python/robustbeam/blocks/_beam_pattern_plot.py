"""The polar plot of the beam-pattern display: boresight up, azimuth counter-clockwise.

It is a scene of stock items, so that Qt paints it without Python and without holding the GIL
that the stream's blocks need.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtCore import Qt

_PATTERN_COLOUR = "#1f77d0"
_SPECTRUM_COLOUR = "#f08a1c"
_LOOK_COLOUR = "#1fa055"
_MARK_COLOUR = "#9a55b8"
_JAMMER_COLOUR = "#d8383a"

# Radii in scene units, from the centre outwards.
_PATTERN_EDGE = 180.0
_ANGLE_LABELS = 192.0
_SPECTRUM_BASE = 204.0
_SPECTRUM_EDGE = 256.0
_MARK_LABELS = 260.0
_SCENE = QtCore.QRectF(-336, -284, 672, 568)

_LEAST_PEAK_DB = -150.0  # So that weights of zero are not drawn as a full circle.
_LEAST_SPECTRUM_SPAN_DB = 15.0  # So that the ripple of plain noise is not drawn as peaks.


def _scene_point(azimuth: float, radius: float) -> QtCore.QPointF:
    """Where an azimuth in degrees lies in the scene, whose y runs down."""
    angle = np.radians(azimuth)
    return QtCore.QPointF(-radius * np.sin(angle), -radius * np.cos(angle))


def _polygon(azimuths: NDArray, radii: ArrayLike) -> QtGui.QPolygonF:
    """`_scene_point` for a whole curve, written straight into the polygon's memory."""
    polygon = QtGui.QPolygonF(len(azimuths))
    memory: Any = polygon.data()
    memory.setsize(16 * len(azimuths))
    points = np.frombuffer(memory, np.float64).reshape(-1, 2)
    angles = np.radians(azimuths)
    points[:, 0] = -np.multiply(radii, np.sin(angles))
    points[:, 1] = -np.multiply(radii, np.cos(angles))
    return polygon


def _colour(name: str, opacity: float = 1.0) -> QtGui.QColor:
    colour = QtGui.QColor(name)
    colour.setAlphaF(opacity)
    return colour


def _pen(
    colour: QtGui.QColor, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine
) -> QtGui.QPen:
    return QtGui.QPen(colour, width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


class PolarPlot(QtWidgets.QGraphicsView):
    """The beam pattern in a disc, and the input's spatial spectrum in a ring around it.

    Parameters
    ----------
    azimuths : (K,) array
        Degrees, once round the circle, at which every curve is given.
    range_db : float
        How far below the pattern's peak the centre of the disc lies.
    """

    def __init__(self, azimuths: NDArray, range_db: float) -> None:
        super().__init__()
        self._azimuths = azimuths
        self._range_db = range_db
        self._scene = QtWidgets.QGraphicsScene(_SCENE, self)
        self._scene.setItemIndexMethod(QtWidgets.QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setScene(self._scene)
        self.setRenderHints(QtGui.QPainter.Antialiasing | QtGui.QPainter.TextAntialiasing)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setInteractive(False)
        self.setMinimumSize(280, 280)

        self._draw_grid()
        self.spectrum = self._add_curve(_SPECTRUM_COLOUR, fill=0.55, width=1.2)
        self.pattern = self._add_curve(_PATTERN_COLOUR, fill=0.22, width=2.4)
        self.look = self._add_curve(_LOOK_COLOUR, fill=1.0, width=1.0)
        self.jammers = self._scene.addPath(
            QtGui.QPainterPath(), _pen(_colour(_JAMMER_COLOUR), 1.0), _colour(_JAMMER_COLOUR)
        )
        self._marks: list[QtWidgets.QGraphicsItem] = []
        self._marked: dict[str, float] = {}

    def sizeHint(self) -> QtCore.QSize:
        return self.minimumSize()

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        self.fitInView(_SCENE, Qt.AspectRatioMode.KeepAspectRatio)

    def show_pattern(self, gain_db: NDArray) -> None:
        """Draw a pattern with its peak on the disc's edge."""
        peak_db = max(gain_db.max(), _LEAST_PEAK_DB)
        height = np.clip(1 + (gain_db - peak_db) / self._range_db, 0, 1)
        self.pattern.setPolygon(_polygon(self._azimuths, _PATTERN_EDGE * height))

    def show_spectrum(self, power_db: NDArray) -> None:
        """Draw a spatial spectrum, stretched to fill the ring."""
        above_floor = power_db - power_db.min()
        height = above_floor / max(above_floor.max(), _LEAST_SPECTRUM_SPAN_DB)
        crest = _SPECTRUM_BASE + (_SPECTRUM_EDGE - _SPECTRUM_BASE) * height
        # Out along the crest and back along the base, each closed, leaves the disc unfilled.
        round_trip = np.r_[self._azimuths, self._azimuths[0]]
        radii = np.r_[crest, crest[0], np.full(len(round_trip), _SPECTRUM_BASE)]
        self.spectrum.setPolygon(_polygon(np.r_[round_trip, round_trip[::-1]], radii))

    def show_look(self, azimuth: float) -> None:
        """Draw an arrow from the centre in the look direction."""
        neck = _PATTERN_EDGE - 18
        offsets = np.array([90, 0.3, 2.2, 0, -2.2, -0.3, -90])
        radii = [0.8, neck, neck, _PATTERN_EDGE, neck, neck, 0.8]
        self.look.setPolygon(_polygon(azimuth + offsets, radii))

    def show_jammers(self, azimuths: Sequence[float]) -> None:
        """Draw an arrowhead that points inwards from each azimuth."""
        path = QtGui.QPainterPath()
        radii = [_PATTERN_EDGE - 22, _PATTERN_EDGE, _PATTERN_EDGE]
        for azimuth in azimuths:
            path.addPolygon(_polygon(azimuth + np.array([0, 2.5, -2.5]), radii))
            path.closeSubpath()
        self.jammers.setPath(path)

    def show_marks(self, marks: Mapping[str, float]) -> None:
        """Draw a labelled, dashed line at each azimuth, in place of the earlier ones."""
        if marks == self._marked:
            return
        self._marked = dict(marks)
        while self._marks:
            self._scene.removeItem(self._marks.pop())
        pen = _pen(_colour(_MARK_COLOUR), 1.4, Qt.PenStyle.DashLine)
        for name, azimuth in marks.items():
            end = _scene_point(azimuth, _MARK_LABELS)
            label = self._add_label(name, end, _colour(_MARK_COLOUR), 15, bold=True)
            # Push the label outwards until it clears the line's end, but not out of view.
            box, outwards = label.sceneBoundingRect(), _scene_point(azimuth, 1)
            box.translate(outwards.x() * box.width() * 0.6, outwards.y() * box.height() * 0.7)
            box.moveLeft(max(min(box.left(), _SCENE.right() - box.width()), _SCENE.left()))
            label.setPos(box.topLeft())
            self._marks += [label, self._scene.addLine(QtCore.QLineF(QtCore.QPointF(), end), pen)]

    def legend(self) -> str:
        """Qt rich text that names the curves drawn so far."""
        names = {
            "beam pattern": self.pattern,
            "input power by direction": self.spectrum,
            "look direction": self.look,
            "jammers": self.jammers,
        }
        return " &nbsp; ".join(
            f'<span style="color: {curve.pen().color().name()}">■</span> {name}'
            for name, curve in names.items()
            if not curve.boundingRect().isEmpty()
        )

    def _draw_grid(self) -> None:
        # Grey reads on light and dark themes alike.
        pen, ink = _pen(_colour("gray", 0.35), 0.8), _colour("gray")
        for azimuth in range(-150, 181, 30):
            edge = _scene_point(azimuth, _PATTERN_EDGE)
            self._scene.addLine(QtCore.QLineF(QtCore.QPointF(), edge), pen)
            label = self._add_label(f"{azimuth}°", _scene_point(azimuth, _ANGLE_LABELS), ink, 12)
            label.setTransformOriginPoint(label.boundingRect().center())
            label.setRotation(-azimuth if abs(azimuth) <= 90 else 180 - azimuth)
        step = 10 if self._range_db <= 60 else 20
        for depth in np.arange(0, self._range_db, step):
            radius = _PATTERN_EDGE * (1 - depth / self._range_db)
            self._scene.addEllipse(-radius, -radius, 2 * radius, 2 * radius, pen)
            self._add_label(f"{0 - depth:.0f} dB", _scene_point(165, radius - 9), ink, 11)

    def _add_curve(self, colour: str, fill: float, width: float) -> QtWidgets.QGraphicsPolygonItem:
        pen, brush = _pen(_colour(colour), width), _colour(colour, fill)
        return self._scene.addPolygon(QtGui.QPolygonF(), pen, brush)

    def _add_label(
        self, text: str, centre: QtCore.QPointF, ink: QtGui.QColor, size: int, bold: bool = False
    ) -> QtWidgets.QGraphicsSimpleTextItem:
        font = QtGui.QFont()
        font.setPixelSize(size)
        font.setBold(bold)
        label = self._scene.addSimpleText(text, font)
        label.setBrush(ink)
        label.setPos(centre - label.boundingRect().center())
        label.setZValue(1)
        return label
