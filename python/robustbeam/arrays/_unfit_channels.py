"""Why some channels of a calibration have nothing in common with the rest."""

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import named_channels
from robustbeam.estimation import find_delay

_BANDS = 64
# A reference must be this many times the noise. So a channel without it has that much less power,
# or lacks a peak of that height in its spectrum.
_STANDS_OUT = 4.0
_REFERENCES_TRIED = 4


class DeafChannels(RobustbeamError):
    """Some channels do not hear the reference. The `usable` ones do."""

    def __init__(self, message: str, usable: list[int]) -> None:
        super().__init__(message)
        self.usable = usable


def deaf(channels: np.ndarray, finding: str) -> DeafChannels:
    """From an (M,) mask, and what was found of the channels {}."""
    finding = finding.format(named_channels(np.flatnonzero(channels).tolist()))
    message = f"{finding}. Check the antenna, the cable and the gain there."
    return DeafChannels(message, np.flatnonzero(~channels).tolist())


def why_apart(
    x: np.ndarray, like_first: list[bool], reach: int, decimation: int
) -> RobustbeamError:
    """Of (M, N) samples, whose other channels are or are not like the first within `reach` lags."""

    def alike(row: np.ndarray) -> np.ndarray:
        return np.array([find_delay(row, other, reach).is_coherent for other in x])

    group = np.array([True, *like_first])
    for channel in np.flatnonzero(~group)[:_REFERENCES_TRIED]:  # The first may be the odd one.
        if 2 * group.sum() < len(x):
            group = max(group, alike(x[channel]), key=np.sum)
    reference = int(group.argmax())
    if (swapped := alike(x[reference].conj()) & ~group).any():
        return RobustbeamError(
            f"I and Q are swapped on {named_channels(np.flatnonzero(swapped).tolist())}, against "
            f"channel {reference}. Swap them back first."
        )
    segments = x[:, : x.shape[1] // _BANDS * _BANDS].reshape(len(x), -1, _BANDS)
    spectra = np.mean(np.abs(np.fft.fft(segments * np.hanning(_BANDS))) ** 2, axis=1)
    # If no two are alike, only the loudest may hear the reference.
    hearing = group if group.sum() > 1 else np.arange(len(x)) == spectra.sum(axis=1).argmax()
    if _lack_the_reference(spectra, hearing)[~hearing].all():
        return deaf(~hearing, "The reference is missing on {}, with only noise in its place")
    apart = named_channels(np.flatnonzero(~group).tolist())
    cause = "Either the reference is off or far too weak, or the" if group.sum() == 1 else "The"
    return RobustbeamError(
        f"Channel {reference} has no signal in common with {apart} within "
        f"{reach * decimation} samples. {cause} channels are further out of step or not coherent: "
        "they must share their clock and oscillator."
    )


def _lack_the_reference(spectra: np.ndarray, hearing: np.ndarray) -> np.ndarray:
    """By the shape of the (M, F) spectra, which no gain changes, or if it has none, by power."""
    peaks = spectra.max(axis=1) / np.maximum(np.median(spectra, axis=1), 1e-300)
    if (usual := np.median(peaks[hearing])) > _STANDS_OUT:
        return peaks < np.sqrt(usual)
    powers = spectra.sum(axis=1)
    return _STANDS_OUT * powers < np.median(powers[hearing])
