"""What a scan warns of: faulty channels, and results that may mislead."""

from collections.abc import Mapping

import numpy as np

from robustbeam.channels.scanning._bearings import Bearing
from robustbeam.channels.scanning._bins import Bins
from robustbeam.channels.scanning._survey import Survey

_MOST_SKEW = 16  # Samples. Channels further out of step begin to split a wide signal.
# Coherence at such a lag must be this many times that near none, and than it is by chance.
_CLEAR_LAG = 4.0


def input_warnings(seen: Survey, bins: Bins, heard: np.ndarray) -> list[str]:
    warnings = [
        f"Channel {channel} is silent, and is left out. Check its cable." for channel in seen.dead
    ]
    warnings += [
        f"Channel {channel} has noise but none of the signals. Check its antenna and cable."
        for channel in seen.live[~heard]
    ]
    if lags := _lags(bins):
        named = ", ".join(f"channel {seen.live[m]} by about {abs(lag)}" for m, lag in lags.items())
        warnings.append(
            f"Some channels are samples out of step with channel {seen.live[0]}: {named}. That "
            "splits signals and spoils their directions. Calibrate the array first."
        )
    if seen.bad_samples:
        warnings.append(
            f"{seen.bad_samples:,} sample(s) are not finite, and are left out with those nearby."
        )
    channels = bins.noise.shape[1]
    if bins.counts.max() >= channels - 1:
        warnings.append(
            f"{channels} antennas tell at most {channels - 1} source{'s' * (channels > 2)} on one "
            "frequency apart for sure. Where there are more, the list may be wrong."
        )
    return warnings


def _lags(bins: Bins) -> dict[int, int]:
    """The channels that are far out of step with the first, by their cross-spectra's phases."""
    size = len(bins.counts)
    if size < 4 * _MOST_SKEW:
        return {}
    phases = np.exp(1j * np.angle(bins.sources[:, :, 0])) * (bins.counts > 0)[:, None]
    coherence = np.abs(np.fft.ifft(phases, axis=0))
    lags = np.fft.fftfreq(size, 1 / size).astype(int)
    near = coherence[np.abs(lags) <= _MOST_SKEW].max(axis=0)
    usual = np.sqrt(np.mean(coherence**2, axis=0))
    # Stations from many directions have phases that line up at some lag by chance, but less well.
    in_line = coherence.max(axis=0) > np.mean(bins.counts > 0) / 2
    clear = in_line & (coherence.max(axis=0) > _CLEAR_LAG * np.maximum(near, 2 * usual))
    return {int(m): int(lags[coherence[:, m].argmax()]) for m in np.flatnonzero(clear)}


def signal_warnings(found: Mapping[int, Bearing | None]) -> list[str]:
    """`found` has each signal's bearing, by its number."""
    if not found:
        return ["The channels have no signal in common, or they are not coherent."]
    warnings = []
    bearings = {number: bearing for number, bearing in found.items() if bearing}
    if unfit := [str(number) for number, each in bearings.items() if not each.fits_well]:
        subject = f"Signals {', '.join(unfit)} fit" if unfit[1:] else f"Signal {unfit[0]} fits"
        warnings.append(
            f"{subject} no direction well. Check the geometry, the order of the channels and the "
            "calibration. A near transmitter, multipath and a wrong elevation do this too."
        )
    for number, bearing in bearings.items():
        if bearing.rivals:
            rivals = ", ".join(f"{azimuth:.1f}°" for azimuth in bearing.rivals[:4])
            warnings.append(
                f"Signal {number} fits almost as well at {rivals}. A better calibration settles it."
            )
    return warnings
