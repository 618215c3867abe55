"""What a receiver with another rate and centre would get of a band."""

from robustbeam.conversion._leveller import Leveller
from robustbeam.conversion._resampler import FLAT, MOST_RATIO, Resampler
from robustbeam.conversion._stages import Shift, Stage

_NARROWEST_HZ = 2e3  # A narrower sliver would keep a resampler's block waiting for half a second.


def window_stages(
    sample_rate: float, bandwidth: float, rate: float, offset: float, bits: int
) -> list[Stage] | None:
    """For integers at `rate`, centred `offset` hertz from the band's centre; None if that is empty.

    Only the part that both share is passed. Shifting all would wrap the rest round, and show
    stations at false frequencies. `bandwidth` is the part of the band that is flat.
    """
    low = max(-sample_rate / 2, offset - rate / 2)
    high = min(sample_rate / 2, offset + rate / 2)
    middle, shared = (low + high) / 2, min(high - low, sample_rate, rate)
    if shared < max(min(_NARROWEST_HZ, sample_rate / 2), max(sample_rate, rate) / MOST_RATIO):
        return None
    stages: list[Stage] = [Shift(sample_rate, -middle)] if middle else []
    stages += [Resampler(sample_rate, shared)] if shared < sample_rate else []
    stages.append(Leveller(shared, min(FLAT, bandwidth / shared), bits))
    stages += [Resampler(shared, rate)] if shared < rate else []
    return stages + ([Shift(rate, middle - offset)] if middle != offset else [])
