"""The Qt block that shows what a beamformer is doing."""

import time
from collections.abc import Mapping
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam._quantities import parse_angle
from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._beam_pattern_status import output_marks
from robustbeam.blocks._combiner import STATUS_PORT, WEIGHTS_PORT
from robustbeam.blocks._messages import from_pmt, weights_from_pmt
from robustbeam.receiving import ArrayOrFile, as_array

_REDRAW_MILLISECONDS = 100
_SILENCE_SECONDS = 3


class beam_pattern(Block):
    """A live polar plot of a beamformer's pattern, look direction and input, with its status.

    Message ports: `weights` and `status` in, from the beamformer's ports of the same names.
    It takes no samples and keeps only the newest messages, so the stream never waits for it.
    Make it on the thread that runs Qt, and place `qwidget()` in a layout.

    Parameters
    ----------
    array : Array or path
        The antennas, or an array file.
    title : str
    marks : mapping of str to float, optional
        Azimuths in degrees to mark, by their labels.
    range_db : float
        How far below the pattern's peak the centre of the plot lies, from 10 to 120.
    """

    def __init__(
        self,
        array: ArrayOrFile,
        *,
        title: str = "",
        marks: Mapping[str, float] | None = None,
        range_db: float = 40.0,
    ) -> None:
        qt = require("PyQt5.Qt", "The beam_pattern block")
        from robustbeam.blocks._beam_pattern_window import PatternWindow

        if not isinstance(qt.QCoreApplication.instance(), qt.QApplication):  # Qt would abort.
            raise RobustbeamError(
                "The beam_pattern block needs a QApplication. Make one first or, in Companion, "
                "set Generate Options to QT GUI."
            )
        if not isinstance(range_db, int | float) or not 10 <= range_db <= 120:
            raise RobustbeamError(f"range_db must be from 10 to 120, not {range_db!r:.40}.")
        super().__init__("beam_pattern", 0, 0)
        # Other threads only replace these; the timer's thread alone reads them and draws.
        self._weights_message = self._status_message = None
        self._heard_at: float | None = None
        self._changed = False
        self._problem = ""
        self.set_array(array)
        self.set_marks(marks)
        self._window = PatternWindow(str(title), range_db)
        self._timer = qt.QTimer(self._window, timeout=self._refresh)
        self._timer.start(_REDRAW_MILLISECONDS)
        for port, handler in ((WEIGHTS_PORT, self._on_weights), (STATUS_PORT, self._on_status)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def qwidget(self) -> Any:
        """The display, a QWidget."""
        return self._window

    @setter
    def set_array(self, array: ArrayOrFile) -> None:
        """Draw for another array or array file."""
        self._array, self._changed = as_array(array), True

    @setter
    def set_marks(self, marks: Mapping[str, float] | None) -> None:
        """Mark these azimuths instead."""
        if not isinstance(marks, Mapping | None):
            raise RobustbeamError('Give the marks as a dict of azimuths, such as {"Jammer": -40}.')
        self._marks = {str(name): parse_angle(angle) for name, angle in (marks or {}).items()}
        self._changed = True

    def _on_weights(self, message: Any) -> None:
        self._weights_message, self._heard_at, self._changed = message, time.monotonic(), True

    def _on_status(self, message: Any) -> None:
        self._status_message, self._heard_at, self._changed = message, time.monotonic(), True

    def _refresh(self) -> None:
        if not self._window.isVisible():
            return
        if self._changed:
            self._changed = False
            try:
                self._draw()
                self._problem = ""
            # A message can hold anything, and an exception in a Qt slot aborts the program.
            except Exception as error:
                self._problem = _reason(error)
        self._window.show_note(self._problem or self._silence())

    def _draw(self) -> None:
        weights, message, marks = self._weights_message, self._status_message, self._marks
        try:
            status: dict[str, Any] = {} if message is None else from_pmt(message)
            marks = marks | output_marks(status)
        finally:
            self._window.plot.show_marks(marks)
        self._window.show_reports(
            self._array,
            None if weights is None else weights_from_pmt(weights).weights,
            status,
        )

    def _silence(self) -> str:
        if self._heard_at is None:
            return "Waiting for weights and status messages."
        seconds = time.monotonic() - self._heard_at
        return f"No message for {seconds:.0f} s." if seconds > _SILENCE_SECONDS else ""


def _reason(error: Exception) -> str:
    if isinstance(error, RobustbeamError):
        return f"Bad message: {error}"
    return "Bad message: it is no status for this array."
