"""Reading back what the beam-pattern display shows."""

import numpy as np
from PyQt5 import QtGui, QtWidgets
from waiting import wait_until


def until(condition):
    """`wait_until`, with Qt's timers and painting going on."""
    return wait_until(lambda: QtWidgets.QApplication.processEvents() or condition())


def text_of(label):
    return " ".join(QtGui.QTextDocumentFragment.fromHtml(label.text()).toPlainText().split())


def curve(item):
    """The azimuth and radius of each corner: up is 0°, and left is 90°."""
    x, y = np.array([(point.x(), point.y()) for point in item.polygon()]).T
    return np.degrees(np.arctan2(-x, -y)), np.hypot(x, y)


def deepest_azimuth(pattern, near):
    """The middle of the null that lies within 10° of `near`."""
    _, radii = curve(pattern)
    azimuths = np.linspace(-180, 180, len(radii), endpoint=False)  # The centre has no direction.
    around = np.abs(azimuths - near) <= 10
    return azimuths[around][radii[around] == radii[around].min()].mean()
