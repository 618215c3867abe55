"""A beamformer for a direction, a scanned signal, or a recording of the wanted signal alone."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam import beamformers
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency
from robustbeam.arrays import measure_steering
from robustbeam.beamformers import Processor
from robustbeam.receiving._aim import Aim
from robustbeam.receiving._input import Input
from robustbeam.receiving._signal import Signal
from robustbeam.recordings import Capture
from robustbeam.tracking import LARGE_ARRAY, TRIAL_TAPS

DEFAULT_ALGORITHM = "rccm-mcg"
# A measured steering vector is off only by noise and drift, so a source further away is a jammer.
MEASURED_MISMATCH = 0.15
# A decimation from which the receiver's channels match across the signal, so taps cannot gain.
_NARROW = 10
_BASELINE = "loaded-smi"  # Taps are found by the robust method, which would take its credit.

Settings = dict[str, Any]


def towards(source: Input, azimuth: float, elevation: float) -> tuple[Aim, Settings]:
    if source.array is None:
        raise RobustbeamError(
            f"{option('azimuth')} needs the geometry, which the input does not give; add it with "
            f"{option('array')}, or give {option('signal')} instead"
        )
    return Aim.of(source.array, azimuth, elevation), {}


def at_signal(channel: Input, signal: Signal) -> tuple[Aim, Settings]:
    settings: Settings = {"mismatch": signal.mismatch}
    if channel._decimation >= _NARROW:
        settings["taps"] = 1
    return Aim.of(signal.steering, None, 0.0), settings


def measured_in(
    alone: Input, source: Input, report: Callable[[str], object]
) -> tuple[Aim, Settings]:
    alone = tuned_like(source, alone, "steering_from")
    if alone.centre and source.centre and alone.centre != source.centre:
        report(
            f"Note: the steering was recorded at {format_frequency(alone.centre)}, and the input "
            f"at {format_frequency(source.centre)}."
        )
    try:
        steering = measure_steering((x for _, x in alone._read().chunks()), source.array)
    except RobustbeamError as error:
        raise RobustbeamError(f"{option('steering_from')}: {error}") from error
    return Aim.of(steering, None, 0.0), {"mismatch": MEASURED_MISMATCH}


def tuned_like(source: Input, other: Input, name: str) -> Input:
    """The same channel of an `other` recording. What that does not state is as in `source`."""
    if not isinstance(other, Input) or other.is_live:
        raise RobustbeamError(
            f"{option(name)} takes a recording that open_input has opened, not {other!r:.40}"
        )
    if other.channels != source.channels:
        raise RobustbeamError(
            f"{option(name)}: it has {other.channels} channel(s) and the input has "
            f"{source.channels}; record both with the same antennas"
        )
    band, wish = copy.copy(other._band), source._wish
    band.sample_rate = band.sample_rate or source._band.sample_rate
    if not any(capture.frequency for capture in band.captures):
        band.captures = (Capture(frequency=source.centre),)
    if wish and band.sample_rate != source._band.sample_rate:
        wish = replace(wish, decimation=None)
    try:
        return Input(band, source._array, wish)
    except RobustbeamError as error:
        raise RobustbeamError(f"{option(name)}: {error}") from error


def beamformer(
    algorithm: str, steering: np.ndarray, suited: Settings, given: Settings
) -> Processor:
    """With the settings that were `given`, and otherwise those that are `suited` to its aim."""
    if given.get("as_published", False) is not False:
        return beamformers.create(algorithm, steering, **given)
    # A beamformer uses its taps only where they gain, so it is given them unless they cannot.
    is_plain = given.get("follow") or len(steering) > LARGE_ARRAY or algorithm == _BASELINE
    settings: Settings = {"taps": 1 if is_plain else TRIAL_TAPS} | suited | given
    try:
        return beamformers.create(algorithm, steering, **settings)
    except TypeError as error:
        raise RobustbeamError(f"{algorithm} does not take these settings: {error}") from error
