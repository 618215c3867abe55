"""The chain that cleans a whole band, with the settings that suit its frequency."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam import cleaning
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency, parse_duration, parse_frequency
from robustbeam.plots import Waterfalls
from robustbeam.receiving._band import Chunks
from robustbeam.receiving._beams import tuned_like
from robustbeam.receiving._chain import Chain
from robustbeam.receiving._controller import Retune
from robustbeam.receiving._input import Input
from robustbeam.receiving._reading import Reading
from robustbeam.receiving._summary import Summary
from robustbeam.recordings import Capture

CLEANER_SETTINGS = ("signal_width", "longest", "noise_from")


class Cleaning(Chain):
    """A channel is cut out afterwards, as only the whole band shows what is wide.

    `settings` has those of `CLEANER_SETTINGS` that the user gave.
    """

    def __init__(
        self, source: Input, settings: dict[str, Any], report: Callable[[str], object]
    ) -> None:
        band = Input(source._band, source._array)
        if band.sample_rate is None:
            raise RobustbeamError(
                "cleaning needs the input's sample rate, which it does not give; add "
                f"{option('sample_rate')}, such as 2.4M"
            )
        self._rate, self._wish, self._report = band.sample_rate, source._wish, report
        self._given, self._antennas = settings, band.channels
        self._centre, self._chosen = band.frequency, self._settings_at(band.frequency)
        self._taught: tuple[float | None, Any] = None, None  # a recorded noise's centre and cleaner
        self._waterfalls: Waterfalls | None = None
        cleaner = self._new_cleaner()
        if (noise := settings.get("noise_from")) is not None:
            teach_noise(cleaner, tuned_like(band, noise, "noise_from"), self._rate, self._centre)
            self._taught = self._centre, cleaner
        super().__init__(band, cleaner, None, self._announced(), watched=False)

    @property
    def summary(self) -> Summary:
        cut = self._cutting.summary
        of_channel = ("channel", "has_been_outside", "frequencies")
        return replace(super().summary, **{name: getattr(cut, name) for name in of_channel})

    def begin(self, reading: Reading, index: int, is_endless: bool) -> None:
        super().begin(reading, index, is_endless)
        cleaned = copy.copy(self.source._band)
        cleaned.channels = 1
        self._cutting = Reading(cleaned, [self._wish], None)

    def begin_plot(self, is_wanted: bool) -> None:
        self._waterfalls = Waterfalls(self._rate, self.source.frequency) if is_wanted else None

    def save_plot(self, path: Any) -> None:
        assert self._waterfalls
        self._waterfalls.save(path)

    def take(self, capture: Capture, x: np.ndarray) -> Chunks:
        if capture.frequency not in (None, self._centre):
            self._centre = capture.frequency
            yield from self._cut(self._follow_settings())
        if self._waterfalls:
            self._waterfalls.add(x, np.zeros(0))
        yield from self._cut(super().take(capture, x))

    def flush(self) -> Chunks:
        yield from self._cut(super().flush())
        yield from (piece[1:] for piece in self._cutting.flush())

    def _cut(self, chunks: Chunks) -> Chunks:
        for capture, y in chunks:
            if self._waterfalls:
                self._waterfalls.add(np.zeros((1, 0)), y[0])
            yield from (piece[1:] for piece in self._cutting.take(capture, y))

    def _follow_settings(self) -> Chunks:
        """Recorded nulls hold only at their own frequency. Elsewhere it learns from the air."""
        before, self._chosen = self._chosen, self._settings_at(self._centre)
        home, taught = self._taught
        is_home = taught is not None and _is_same(home, self._centre)
        was_home = self.controller.processor is taught
        if is_home == was_home and (is_home or self._chosen[:2] == before[:2]):
            return
        yield from self._replace(taught if is_home else self._new_cleaner(), self._centre)
        self.method, self._retune = self._announced(), Retune.AFRESH
        if was_home:
            self._report("Note: the noise was recorded at another frequency, so it is learnt anew.")

    def _settings_at(self, centre: float | None) -> cleaning.Settings:
        wish = self._wish
        frequency = (wish and (wish.frequency or (centre and centre + wish.offset))) or centre
        chosen = cleaning.settings_for(frequency, self._rate)
        if (width := self._given.get("signal_width")) is not None:
            chosen = chosen._replace(signal_width=parse_frequency(width))
        if "longest" in self._given:
            longest = self._given["longest"]
            chosen = chosen._replace(longest=None if longest is None else parse_duration(longest))
        return chosen

    def _new_cleaner(self) -> "cleaning.Cleaner":
        return cleaning.Cleaner(self._antennas, self._rate, *self._chosen[:2])

    def _announced(self) -> str:
        """The settings in words. What the user did not choose is said at once."""
        width, longest, name = self._chosen
        lasting = "however long they last" if longest is None else f"of up to {longest:g} s"
        method = f"signals about {format_frequency(width)} wide, {lasting}"
        if guessed := [
            option(key) for key in ("signal_width", "longest") if key not in self._given
        ]:
            self._report(
                f"Note: for {name}, cleaning keeps {method}. "
                f"To choose, give {' or '.join(guessed)}."
            )
        return method


def teach_noise(
    cleaner: "cleaning.Cleaner", noise: Input, sample_rate: float, centre: float | None = None
) -> None:
    """Raises RobustbeamError if it is known to have been recorded at another rate or centre."""
    for what, its, ours in (
        ("sample rate", noise.sample_rate, sample_rate),
        ("frequency", noise.frequency, centre),
    ):
        if not _is_same(its, ours):
            raise RobustbeamError(
                f"{option('noise_from')}: its {what} is {format_frequency(its or 0)}, and "
                f"the input's {format_frequency(ours or 0)}; record it with the same settings"
            )
    chunks = (x for capture, x in noise._read().chunks() if not capture.calibration)
    try:
        cleaner.learn_noise(chunks)
    except RobustbeamError as error:
        raise RobustbeamError(f"{option('noise_from')}: {error}") from error


def _is_same(first: float | None, second: float | None) -> bool:
    """As far as they are known. Radios report what their dividers really give."""
    return not (first and second) or math.isclose(first, second, rel_tol=1e-5)
