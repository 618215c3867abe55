"""The table of the array file that holds an equaliser."""

from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.arrays._equaliser import MOST_REACH, Equaliser

KEYS = ("sample_rate", "band", "taps")
_LARGEST_TAP = 1000
_DECIMALS = 6  # Rounding then errs by -110 dB.
_TAPS_A_LINE = 4


def lines_of(equaliser: Equaliser) -> list[str]:
    lines = ["[equaliser]"]
    if equaliser.sample_rate:
        lines.append(f"sample_rate = {equaliser.sample_rate:.15g}  # S/s")
    lines += [
        f"band = {_pair(*equaliser.band)}  # Where it was measured, in cycles a sample.",
        "# A filter for each channel, as [real, imaginary]. The middle tap is that of no delay.",
        "taps = [",
    ]
    for row in equaliser.taps:
        pairs = [f"{_pair(tap.real, tap.imag)}," for tap in row]
        starts = range(0, len(pairs), _TAPS_A_LINE)
        lines += ["  [", *(f"    {' '.join(pairs[k : k + _TAPS_A_LINE])}" for k in starts), "  ],"]
    return [*lines, "]", ""]


def equaliser_of(table: dict[str, Any], channels: int) -> Equaliser:
    taps, band = _numbers(table.get("taps"), 3), _numbers(table.get("band", [-0.5, 0.5]), 1)
    if taps is None or taps.shape[2] != 2 or taps.shape[1] not in range(1, 2 * MOST_REACH + 2, 2):
        raise RobustbeamError(
            "the equaliser's taps must be a list for each antenna, all of one odd length up to "
            f"{2 * MOST_REACH + 1}, of pairs [real, imaginary] within ±{_LARGEST_TAP}."
        )
    if len(taps) != channels:
        raise RobustbeamError(
            f"the equaliser has {len(taps)} filters for {channels} antennas. Give each antenna "
            "its own, or calibrate again."
        )
    if (silent := np.flatnonzero(~taps.any(axis=(1, 2)))).size:
        raise RobustbeamError(f"the equaliser's taps of antenna {silent[0]} are all zero.")
    if band is None or len(band) != 2 or not -0.5 <= band[0] <= band[1] <= 0.5:
        raise RobustbeamError("the equaliser's band must be like [-0.4, 0.4], in cycles a sample.")
    rate = parse_frequency(table["sample_rate"]) if "sample_rate" in table else None
    return Equaliser(taps[..., 0] + 1j * taps[..., 1], (band[0], band[1]), rate)


def _pair(*numbers: float) -> str:
    return f"[{', '.join(f'{round(number, _DECIMALS) + 0:.15g}' for number in numbers)}]"


def _numbers(nested: Any, depth: int) -> np.ndarray | None:
    """Even lists of lists as an array, or None unless they hold only numbers of a tap's size."""
    if not depth:
        is_number = type(nested) in (int, float) and abs(nested) <= _LARGEST_TAP
        return np.array(nested, float) if is_number else None
    parts = [_numbers(part, depth - 1) for part in nested] if isinstance(nested, list) else []
    shapes = {None if part is None else part.shape for part in parts}
    return np.array(parts) if len(shapes) == 1 and None not in shapes else None
