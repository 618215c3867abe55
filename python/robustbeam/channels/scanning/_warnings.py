"""What a scan warns of: faulty channels, and results that may mislead."""

from collections.abc import Mapping

import numpy as np

from robustbeam.channels.scanning._bearings import Bearing
from robustbeam.channels.scanning._bins import Bins
from robustbeam.channels.scanning._survey import Survey


def input_warnings(seen: Survey, bins: Bins, heard: np.ndarray) -> list[str]:
    warnings = [
        f"Channel {channel} is silent, and is left out. Check its cable." for channel in seen.dead
    ]
    warnings += [
        f"Channel {channel} has noise but none of the signals. Check its antenna and cable."
        for channel in seen.live[~heard]
    ]
    if seen.steps:
        warnings.append(
            f"The channels are out of step: {seen.steps}. That splits signals and spoils their "
            "directions. Calibrate the array first."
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
