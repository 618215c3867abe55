"""A verdict in words: what is being nulled, where it seems to be, and the likely remedy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustbeam.arrays import AZIMUTHS, Array
from robustbeam.tracking import FARTHEST, FULL, NOTHING, TAPS_ADVISED, TRIAL_TAPS, UNSURE, Nulled

# The squared cosine with the nearest plane wave. Ordinary errors of 1 dB and 8° leave 0.9 or more.
_GOOD_FIT = 0.85
# A followed signature lags along the jammers, but to ignore those parts would leave it ambiguous.
_TRUST_ALONG_JAMMERS = 0.3
_SAME_FIT = 1e-3  # Fits within this are the same to the array, as a line's two sides are.
_WELL_AIMED = 0.15  # A mismatch that no aiming or calibration would much improve on.
_MISMATCH_MARGIN = 0.05  # beyond the source, in the mismatch that is suggested
_MEASURE = "steer by a recording of it alone (--steering-from, or measure_steering)"
_CANNOT_TELL = (
    "What passes may not be a signal. Either it is only a constant at 0 Hz, which is a bare "
    "carrier or the receiver's DC offset: tune a little beside it to tell which. Or it is only "
    "short pulses, which may be static. Or only one channel works, and passes every jammer."
)


class Bearing(NamedTuple):
    azimuth: float
    fit: float


def find_bearing(
    steering: Sequence[complex],
    array: Array,
    azimuth: float,
    elevation: float,
    jammers: Sequence[Sequence[complex]] = (),
) -> Bearing:
    """The direction that fits a measured vector best; of equal ones, the nearest to the look."""
    signature = np.array(steering)
    waves = array.steering(AZIMUTHS, elevation) * (signature != 0)[:, None]
    if jammers:
        span = np.linalg.qr(np.transpose(jammers))[0]
        metric = np.eye(len(span)) - (1 - _TRUST_ALONG_JAMMERS) * span @ span.conj().T
        signature, waves = metric @ signature, np.einsum("mk,ka->ma", metric, waves)
    overlaps = np.abs(np.einsum("m,ma->a", signature.conj(), waves)) ** 2
    fits = overlaps / np.sum(np.abs(waves) ** 2, axis=0) / np.vdot(signature, signature).real
    is_peak = (fits >= np.roll(fits, 1)) & (fits >= np.roll(fits, -1))
    best = np.flatnonzero(is_peak & (fits > fits.max() - _SAME_FIT))
    index = best[_apart(AZIMUTHS[best], azimuth).argmin()]
    return Bearing(float(AZIMUTHS[index]), float(fits[index]))


def advise(
    verdict: str, nulled: Nulled | None, mismatch: float, bearing: Bearing | None, azimuth: float
) -> str:
    """`mismatch` is the one in use, and `azimuth` the look's."""
    if verdict == NOTHING:
        return "No signal stands above the noise in the look direction."
    if verdict == FULL:
        return "No antenna is spare, so there may be more jammers than can be cancelled."
    if nulled is None:
        return _CANNOT_TELL if verdict == UNSURE else ""
    passes = "what passes may be only noise" if verdict == UNSURE else "nothing passes"
    what = f"A source {nulled.snr_db:.0f} dB above the noise is being nulled, and {passes}."
    off, reach = nulled.distance, nulled.distance + _MISMATCH_MARGIN
    if off < _WELL_AIMED and verdict != UNSURE:
        return (
            f"{what} It is in the look direction (a mismatch of {off:.2f}), so this algorithm or "
            "its settings cancel it. Use the self-tuned RCCM-MCG, and leave the mismatch out."
        )
    widen = [f"raise the mismatch to {reach:.2f}"] if mismatch < reach < FARTHEST else []
    if bearing is None:
        where = f"It is a mismatch of {off:.2f} from the steering vector."
        remedies = [*widen, "aim again", "calibrate the channels", _MEASURE]
    elif bearing.fit < _GOOD_FIT:
        where = (
            f"It fits no direction well (the best is {bearing.azimuth:.0f}°), and is a mismatch of "
            f"{off:.2f} from the look."
        )
        remedies = ["check the order of the cables and calibrate the channels", *widen, _MEASURE]
    else:
        where = (
            f"It seems to be at azimuth {bearing.azimuth:.0f}°, which is "
            f"{_apart(np.array(bearing.azimuth), azimuth):.0f}° from the look "
            f"(a mismatch of {off:.2f})."
        )
        remedies = ["aim there", *widen, "calibrate the channels if it cannot be there"]
    return (
        f"{what} {where} If it is the wanted signal, {', '.join(remedies[:-1])}, or {remedies[-1]}."
        " If it is a jammer, the wanted signal may be off or under the noise."
    )


def advise_taps(taps_in_use: int, gain_db: float | None) -> str:
    if taps_in_use > 1 or gain_db is None or gain_db < TAPS_ADVISED:
        return ""
    return (
        "The channels or the jammers differ across the band, so a filter on each antenna would "
        f"null about {gain_db:.0f} dB deeper: set taps to {TRIAL_TAPS}."
    )


def _apart(azimuths: np.ndarray, azimuth: float) -> np.ndarray:
    return np.abs((azimuths - azimuth + 180) % 360 - 180)
