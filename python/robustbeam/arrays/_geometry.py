"""Where the antennas are, and the steering vectors that follow."""

from __future__ import annotations

import copy
import logging
import numbers
import os

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam._quantities import (
    format_frequency,
    lacks_prefix,
    parse_angle,
    parse_frequency,
    parse_length,
    parse_radio_frequency,
)
from robustbeam.arrays._array_file import (
    UNITS,
    Contents,
    is_position_table,
    read_array,
    write_array,
)
from robustbeam.arrays._calibration import measure_calibration
from robustbeam.arrays._correction import Aligner, Calibration
from robustbeam.arrays._position_table import read_positions
from robustbeam.arrays._snapshots import as_snapshots

SPEED_OF_LIGHT = 299_792_458.0
# In wavelengths. Across less, the phases differ by under a degree: the frequency lacks its prefix.
_LEAST_SPAN = 0.002

Quantity = float | str


class Array:
    """The positions of M antennas and, once measured, the errors of their channels.

    +x is boresight, +y left and +z up. Azimuth runs counter-clockwise from +x and elevation up
    from the horizon, both in degrees. An array never changes: its methods return new ones.

    In every constructor a length is a number of wavelengths or, if `frequency` is given, of
    metres. Text carries its own unit: ``"17cm"``, ``"0.5λ"``.

    One that spans under 0.002 wavelengths cannot tell directions apart, and gets a warning.

    Parameters
    ----------
    positions : (M, 2) or (M, 3) array_like
        x, y and optionally z of each antenna, in the order of the channels. M is 2 to 128.
    frequency : float or str, optional
        The centre frequency in Hz, such as ``433.92e6`` or ``"433.92M"``.
    unit : {"wavelengths", "metres"}, optional
        The unit of `positions`, where the rule above does not give it. An array in metres
        without a frequency gets one later, from `at`.
    """

    def __init__(
        self, positions: ArrayLike, frequency: Quantity | None = None, *, unit: str | None = None
    ) -> None:
        if unit not in (None, *UNITS):
            raise RobustbeamError(f"The unit must be 'wavelengths' or 'metres', not {unit!r:.40}.")
        self._positions = _checked_positions(positions)
        self._frequency = None if frequency is None else parse_frequency(frequency)
        self._unit = unit or ("wavelengths" if frequency is None else "metres")
        if self._unit == "wavelengths" and self._frequency is not None:
            self._positions *= SPEED_OF_LIGHT / self._frequency
            self._unit = "metres"
        self._extent = float(np.linalg.norm(np.ptp(self._positions, axis=0)))
        if frequency is not None and self._is_too_small():
            parse_radio_frequency(frequency)
            self._warn_too_small()
        self._positions.flags.writeable = False
        self._calibration: Calibration | None = None

    @classmethod
    def ula(
        cls, elements: int, spacing: Quantity = 0.5, frequency: Quantity | None = None
    ) -> Array:
        """A line along +y, with antenna 0 at the origin. Azimuth 0 is broadside."""
        return cls.ura(1, elements, spacing, frequency)

    @classmethod
    def ura(
        cls, rows: int, columns: int, spacing: Quantity = 0.5, frequency: Quantity | None = None
    ) -> Array:
        """An upright panel that faces +x, numbered along +y, row by row from the bottom."""
        _check_count(rows, columns)
        row, column = np.divmod(np.arange(rows * columns), columns)
        return cls._scaled(np.column_stack([0 * row, column, row]), spacing, frequency)

    @classmethod
    def uca(
        cls,
        elements: int,
        radius: Quantity | None = None,
        frequency: Quantity | None = None,
        *,
        spacing: Quantity | None = None,
        clockwise: bool = False,
    ) -> Array:
        """A level circle with antenna 0 on +x, numbered counter-clockwise seen from above.

        Give its `radius`, or the `spacing` between neighbours in a straight line.
        """
        _check_count(1, elements)
        angles = (-2 if clockwise else 2) * np.pi * np.arange(elements) / elements
        circle = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
        if radius is not None and spacing is None:
            return cls._scaled(circle, radius, frequency)
        if spacing is not None and radius is None:
            return cls._scaled(circle / (2 * np.sin(np.pi / elements)), spacing, frequency)
        raise RobustbeamError("A circle needs its radius or its spacing: give one of the two.")

    @classmethod
    def kraken(
        cls,
        radius: Quantity | None = None,
        frequency: Quantity | None = None,
        *,
        spacing: Quantity | None = None,
    ) -> Array:
        """The KrakenSDR's circle of five: antenna 0 on +x, numbered clockwise seen from above."""
        return cls.uca(5, radius, frequency, spacing=spacing, clockwise=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Array:
        """Read an array file, or a table of positions such as a CSV file.

        A table has a row for each antenna, with x, y and perhaps z. Unless it names another unit,
        they are in metres.
        """
        if is_position_table(path):
            return _load_table(path)

        def build(file: Contents) -> Array:
            array = Array(file.positions, file.frequency, unit=file.unit)
            return array._with_calibration(file.calibration)

        return read_array(path, build)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the geometry and the calibration as an array file, which is TOML."""
        write_array(Contents(self._positions, self._unit, self._frequency, self._calibration), path)

    @property
    def positions(self) -> np.ndarray:
        """(M, 3) x, y and z, in `unit`."""
        return self._positions

    @property
    def unit(self) -> str:
        """``"wavelengths"`` or ``"metres"``."""
        return self._unit

    @property
    def frequency(self) -> float | None:
        """The centre frequency in Hz of an array in metres, if known."""
        return self._frequency

    @property
    def calibration(self) -> Calibration | None:
        """The channels' (M,) complex `gains`, (M,) whole-sample `delays`, and `frequency`."""
        return self._calibration

    def steering(self, azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> np.ndarray:
        """The response exp(+j2π p·u) to a plane wave, times the calibration's gains if any.

        Parameters
        ----------
        azimuth, elevation : float or (K,) array_like
            Where the wave comes from, in degrees.

        Returns
        -------
        (M,) or (M, K) complex128
        """
        path = np.tensordot(self._in_wavelengths(), unit_vectors(azimuth, elevation), axes=1)
        response = np.exp(2j * np.pi * path)
        return response if self._calibration is None else (response.T * self._calibration.gains).T

    def at(self, frequency: Quantity) -> Array:
        """The same antennas at another centre frequency. One in wavelengths stays as it is."""
        hertz = parse_frequency(frequency)
        if self._unit == "wavelengths":
            return self
        retuned = copy.copy(self)
        retuned._frequency = hertz
        if retuned._is_too_small() and not self._is_too_small():
            retuned._warn_too_small()
        return retuned

    @staticmethod
    def azimuth_of(bearing: Quantity, heading: Quantity) -> float:
        """The azimuth of a source at a compass `bearing`, if boresight points at `heading`.

        Both are in degrees clockwise from north. The result is from -180 to 180.
        """
        return 180 - (parse_angle(bearing) - parse_angle(heading) + 180) % 360

    def calibrated(
        self,
        x: ArrayLike,
        azimuth: float | None = None,
        elevation: float = 0.0,
        equalise: bool = False,
    ) -> Array:
        """This geometry with each channel's gain, phase and delay measured from a reference.

        Parameters
        ----------
        x : (M, N) complex
            Uncorrected samples of one strong signal. Delays show only in a wideband one.
        azimuth, elevation : float, optional
            Its direction in degrees. Leave `azimuth` out if a splitter feeds every channel.
        equalise : bool
            Also measure each channel's response across the band, which `align` then corrects.

        Raises
        ------
        RobustbeamError
            If the channels are not coherent, or the reference is too weak or not alone.
        """
        expected = None if azimuth is None else self.uncalibrated().steering(azimuth, elevation)
        x = as_snapshots(x, len(self))
        measured = measure_calibration(x, expected, self._frequency, equalise)
        return self._with_calibration(measured.calibration)

    def uncalibrated(self) -> Array:
        """The geometry alone, for samples that are already corrected."""
        return self._with_calibration(None)

    def align(self, x: ArrayLike) -> np.ndarray:
        """The (M, N) samples without the calibration's delays, and equalised if it says so.

        Early channels start with zeros. An equaliser delays every channel by 16 samples more.
        """
        return Aligner(self._calibration).process(as_snapshots(x, len(self)))

    def __len__(self) -> int:
        return len(self._positions)

    def __str__(self) -> str:
        distances = np.linalg.norm(self._positions[:, None] - self._positions, axis=2)
        nearest = distances[np.triu_indices(len(self), 1)].min()
        if self._unit == "wavelengths":
            apart = f"{nearest:.3g} wavelengths apart"
        elif self._frequency is None:
            apart = f"{100 * nearest:.4g} cm apart"
        else:
            apart = (
                f"{100 * nearest:.4g} cm apart ({nearest * self._frequency / SPEED_OF_LIGHT:.3g} "
                f"wavelengths at {format_frequency(self._frequency)})"
            )
        return f"{len(self)} antennas, {apart}{', calibrated' if self._calibration else ''}"

    def __repr__(self) -> str:
        return f"<Array of {len(self)} antennas>"

    @classmethod
    def _scaled(cls, shape: np.ndarray, size: Quantity, frequency: Quantity | None) -> Array:
        length = parse_length(size, bare_is_metres=frequency is not None)
        unit = "metres" if length.in_metres else "wavelengths"
        return cls(shape * length.value, frequency, unit=unit)

    def _with_calibration(self, calibration: Calibration | None) -> Array:
        changed = copy.copy(self)
        changed._calibration = calibration
        return changed

    def _is_too_small(self) -> bool:
        return self._frequency is not None and self._span() < _LEAST_SPAN

    def _span(self) -> float:
        return self._extent * (self._frequency or 0) / SPEED_OF_LIGHT

    def _warn_too_small(self) -> None:
        hertz = self._frequency or 0
        meant = hertz if lacks_prefix(float(hertz)) else hertz / 1e3
        logging.getLogger("robustbeam").warning(
            f"At {format_frequency(hertz)} the array spans only {self._span():.1g} wavelengths, so "
            f"it cannot tell directions apart. Was {meant:.10g}M meant?"
        )

    def _in_wavelengths(self) -> np.ndarray:
        if self._unit == "wavelengths":
            return self._positions
        if self._frequency is None:
            raise RobustbeamError(
                "An array measured in metres needs the centre frequency. Give it, such as 433.92M."
            )
        return self._positions * (self._frequency / SPEED_OF_LIGHT)


def _load_table(path: str | os.PathLike[str]) -> Array:
    try:
        positions, unit = read_positions(user_path(path))
        array = Array(positions, unit=unit or "metres")
    except RobustbeamError as error:
        raise RobustbeamError(f"{path}: {error}") from error
    if unit is None:
        logging.getLogger("robustbeam").warning(
            "%s names no unit, so it is taken as metres. A header such as x (cm), y (cm) or "
            "x (wavelengths), y (wavelengths) says which.",
            path,
        )
    return array


def _check_count(rows: int, columns: int) -> None:
    whole = all(isinstance(n, numbers.Integral) and n > 0 for n in (rows, columns))
    if not whole or not 2 <= rows * columns <= MAX_CHANNELS:
        given = repr(columns) if rows == 1 else f"{rows!r} by {columns!r}"
        raise RobustbeamError(
            f"An array has a whole number of antennas from 2 to {MAX_CHANNELS}, not {given}."
        )


def _checked_positions(positions: ArrayLike) -> np.ndarray:
    given = _real_numbers(positions)
    if given is None or given.ndim != 2 or given.shape[1] not in (2, 3):
        raise RobustbeamError(
            "Positions must be finite numbers, one (x, y) or (x, y, z) for each antenna, "
            "such as [(0, 0), (0, 0.5)]."
        )
    _check_count(1, len(given))
    if np.abs(given).max() > 1e6:
        raise RobustbeamError("A position is beyond 1e6. Measure from a point of the array.")
    if not np.ptp(given, axis=0).any():
        raise RobustbeamError("All antennas are at the same point. Give each its own position.")
    return np.pad(given, [(0, 0), (0, 3 - given.shape[1])])


def unit_vectors(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """(3, ...) directions towards the source."""
    around, up = _real_numbers(azimuth), _real_numbers(elevation)
    if around is None:
        raise RobustbeamError(f"The azimuth must be a number of degrees, not {azimuth!r:.40}.")
    if up is None or (np.abs(up) > 90).any():
        raise RobustbeamError(f"The elevation must be -90 to 90 degrees, not {elevation!r:.40}.")
    try:
        around, up = np.broadcast_arrays(np.radians(around), np.radians(up))
    except ValueError as error:
        raise RobustbeamError("Give one elevation, or as many as azimuths.") from error
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def _real_numbers(values: ArrayLike) -> np.ndarray | None:
    """`values` as floats, or None unless all are real and finite."""
    try:
        given = np.asarray(values)
    except ValueError:
        return None
    return given.astype(float) if given.dtype.kind in "iuf" and np.isfinite(given).all() else None
