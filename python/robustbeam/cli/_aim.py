"""What `robustbeam run` steers by: a direction, or a recording of the wanted signal alone."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.arrays import Array, measure_steering
from robustbeam.cli._array_options import array_from_options
from robustbeam.cli._recording_options import announce_recording, layout_from
from robustbeam.cli._report import with_flags
from robustbeam.receiving import Stream, band_of, is_radio, open_input
from robustbeam.recordings import Capture, DamagedEnd, Recording


class Aim(NamedTuple):
    """One signal to receive."""

    source: Stream  # tuned to its channel
    steering: np.ndarray
    text: str  # for the summary
    array: Array | None
    azimuth: float | None
    files: tuple[Path, ...] = ()  # that it was measured in
    settings: Mapping[str, Any] = {}  # of the beamformer that suit it, where the user gave none


def stated_aim(args: argparse.Namespace, source: Stream) -> Aim:
    """By --azimuth or --steering-from, or else at antenna 0's view of all directions."""
    array = _find_array(args, source)
    if args.steering_from:
        steering, files = _measure_steering(args, source, array)
        text = f"steering measured from {' '.join(args.steering_from)}"
        return Aim(source, steering, text, array, None, files)
    if args.azimuth is None:
        return Aim(source, np.eye(source.channels)[0], "with no direction", array, None)
    assert array is not None
    text = f"azimuth {args.azimuth:g}°, elevation {args.elevation:g}°; {array}"
    return Aim(source, array.steering(args.azimuth, args.elevation), text, array, args.azimuth)


def _find_array(args: argparse.Namespace, source: Stream) -> Array | None:
    if source.channels < 2:
        raise RobustbeamError(
            f"{args.inputs[0]} gives one channel, and beamforming needs at least two; name one "
            "file for each antenna, or give --num-channels for an interleaved raw file"
        )
    # A measured steering vector needs no geometry, so one that cannot be tuned is no obstacle.
    positions = None if args.azimuth is None and not source.frequency else source.positions
    array = array_from_options(
        args, source.channels, source.frequency, positions, centre=source.centre
    )
    if array is None and args.azimuth is not None:
        raise RobustbeamError(
            "--azimuth needs the geometry, which the input does not give; "
            "add it, such as --array ula --spacing 0.5, or give --signal instead"
        )
    return array


def _measure_steering(
    args: argparse.Namespace, source: Stream, array: Array | None
) -> tuple[np.ndarray, tuple[Path, ...]]:
    """The steering vector in the whole of --steering-from, which is laid out like the input."""
    if any(map(is_radio, args.steering_from)):
        raise RobustbeamError(
            "--steering-from takes a recording; make one with 'robustbeam record'"
        )
    try:
        with open_input(args.steering_from, **layout_from(args), quiet=True) as opened:
            wanted = opened._stream.band.recording
            assert wanted
            if wanted.channels != source.channels:
                raise RobustbeamError(
                    f"it has {wanted.channels} channel(s) and the input has {source.channels}; "
                    "record both with the same antennas"
                )
            announce_recording(wanted, args)
            alone = _tuned_like(source, wanted)
            steering = measure_steering((piece.x for piece in alone.pieces(array)), array)
    except DamagedEnd as error:
        raise RobustbeamError(f"--steering-from: {error.damage}") from error
    except RobustbeamError as error:
        raise RobustbeamError(f"--steering-from: {with_flags(error)}") from error
    if wanted.frequency and source.centre and alone.centre != source.centre:
        print(
            f"Note: the steering was recorded at {format_frequency(alone.centre or 0)}, and the "
            f"input at {format_frequency(source.centre)}.",
            file=sys.stderr,
        )
    return steering, wanted.files


def _tuned_like(source: Stream, recording: Recording) -> Stream:
    """The same channel of another recording. What that does not state is as in `source`."""
    band = band_of(recording)
    if source.tuner is None:
        return Stream(band, None)
    band.sample_rate = band.sample_rate or source.band.sample_rate
    if not any(capture.frequency for capture in band.captures):
        band.captures = (Capture(frequency=source.centre),)
    is_alike = band.sample_rate == source.band.sample_rate
    wish = source.tuner.wish
    return Stream(band, wish if is_alike else replace(wish, decimation=None))
