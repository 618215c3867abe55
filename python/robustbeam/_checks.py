"""Checks of what callers pass in."""

import math
import numbers
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError

MAX_CHANNELS = 128
# Channels times taps. Solving for so many takes about a second, and that grows as their cube.
MAX_WEIGHTS = 2048


def vector(value: Any, name: str, length: int | None = None) -> np.ndarray:
    """A finite complex value for each channel, as a new complex128 array."""
    try:
        values = np.array(value, complex)
    except (TypeError, ValueError, OverflowError):
        raise RobustbeamError(
            f"The {name} must be complex numbers, one a channel, not {type(value).__name__}. "
            "Array.steering(azimuth) makes a steering vector."
        ) from None
    if values.ndim == 2 and 1 in values.shape:
        values = values.ravel()
    if values.ndim != 1 or not 2 <= len(values) <= MAX_CHANNELS:
        raise RobustbeamError(
            f"The {name} must hold one value for each of 2 to {MAX_CHANNELS} channels, "
            f"but has shape {values.shape}."
        )
    if length not in (None, len(values)):
        raise RobustbeamError(f"The {name} must hold {length} values, not {len(values)}.")
    if not np.isfinite(values).all():
        raise RobustbeamError(f"The {name} must be finite: remove the NaN or infinity.")
    return values


def steering(value: Any, length: int | None = None) -> np.ndarray:
    """A steering vector, at the scale given."""
    values = vector(value, "steering vector", length)
    if not 1e-100 < np.abs(values).max() < 1e100:
        raise RobustbeamError("The steering vector is zero or huge: scale its elements to about 1.")
    return values


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(value: Any, name: str, least: float, most: float = math.inf, ends: str = "()") -> float:
    """A real number in an interval, whose `ends` are written as in mathematics."""
    if _is_real(value):
        above = value >= least if ends[0] == "[" else value > least
        below = value <= most if ends[1] == "]" else value < most
        if above and below:
            return float(value)
    bounds = f"at least {least:g}" if ends[0] == "[" else f"above {least:g}"
    if most < math.inf:
        bounds += f" and {'at most' if ends[1] == ']' else 'below'} {most:g}"
    raise RobustbeamError(f"{name} must be a number {bounds}, not {value!r}.")


def count(value: Any, name: str, least: int, most: int = 10**9) -> int:
    """A whole number, which may be written as 1e4."""
    if _is_real(value) and least <= value <= most and value == int(value):
        return int(value)
    raise RobustbeamError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def taps(value: Any, channels: int) -> int:
    """The length of a filter on each of so many channels."""
    length = count(value, "taps", 1)
    if channels * length > MAX_WEIGHTS:
        raise RobustbeamError(
            f"{channels} antennas with {length:,} taps need {channels * length:,} weights, and the "
            f"limit is {MAX_WEIGHTS:,}. Use at most {MAX_WEIGHTS // channels} taps."
        )
    return length


def mismatch(value: Any) -> float | None:
    """ε / ‖a‖, or None for one found from the data."""
    try:
        return None if value is None else number(value, "mismatch", 0, 1, "[)")
    except RobustbeamError as error:
        raise RobustbeamError(f"{error} Leave it out to have it found from the data.") from None


def rows(x: Any, channels: int) -> list[np.ndarray]:
    """The input as contiguous complex64 rows, copied only where it is not that already."""
    expected = f"The input must have shape ({channels}, N), a row for each channel"
    try:
        shape = x.shape if isinstance(x, np.ndarray) else (len(x), *np.shape(x[0]))
    except (TypeError, LookupError, ValueError):
        raise RobustbeamError(f"{expected}, but is a {type(x).__name__} without rows.") from None
    if len(shape) != 2 or shape[0] != channels:
        hint = " Pass its transpose." if len(shape) == 2 and shape[1] == channels else ""
        raise RobustbeamError(f"{expected}, but has shape {shape}.{hint}")
    given = [np.asarray(row) for row in (np.asarray(x) if isinstance(x, np.ndarray) else x)]
    if any(row.shape != shape[1:] for row in given):
        raise RobustbeamError(f"{expected}, but its rows differ in length.")
    if shape[1] and not any(row.dtype.kind == "c" for row in given):
        raise RobustbeamError(f"The input is {given[0].dtype}, but must be complex: I + 1j * Q.")
    with np.errstate(over="ignore", invalid="ignore"):
        return [np.ascontiguousarray(row, np.complex64) for row in given]


def output(out: Any, inputs: list[np.ndarray]) -> np.ndarray:
    """Somewhere to write one sample for each snapshot."""
    length = len(inputs[0])
    if out is None:
        return np.empty(length, np.complex64)
    fits = isinstance(out, np.ndarray) and (out.shape, out.dtype) == ((length,), np.complex64)
    if not (fits and out.flags.c_contiguous and out.flags.writeable):
        raise RobustbeamError(f"out must be a writable, contiguous complex64 array of {length}.")
    return out
