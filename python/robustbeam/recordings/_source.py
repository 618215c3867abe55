"""What every format's reader is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._options import option

MAX_CAPTURES = 10**6

Rows = Mapping[int, NDArray[np.complex64]]
"""Contiguous arrays of one length to be filled, by the number of the channel that each is for."""


@dataclass(frozen=True)
class Capture:
    """A stretch of samples, which lasts until the next one starts.

    Attributes
    ----------
    start : int
        Index of its first sample.
    frequency : float or None
        Of its middle, in hertz.
    gap : bool
        Samples were lost just before it.
    calibration : bool
        It holds a calibration signal, on which a beamformer should not adapt.
    unsettled : bool
        It counts as `calibration` only because the receiver was still aligning its phases.
    lost : int or None
        How many samples the gap has, where that is known.
    time : float or None
        The Unix time of its first sample, where a radio gave it.
    centre : float or None
        The receiver's own frequency, where the samples are one channel of its band.
    """

    start: int = 0
    frequency: float | None = None
    gap: bool = False
    calibration: bool = False
    unsettled: bool = False
    lost: int | None = field(default=None, compare=False)
    time: float | None = field(default=None, compare=False)
    centre: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Layout:
    """What the user says about files that do not describe themselves; see `open_recording`."""

    format: str | None = None
    num_channels: int | None = None
    variable: str | None = None
    channel_axis: int | None = None
    frame_axis: int | None = None
    block_length: int | None = None


class Samples(Protocol):
    """Random access to `count` samples on each of `channels` channels."""

    channels: int
    count: int

    def read_into(self, start: int, rows: Rows) -> None: ...

    def close(self) -> None: ...


@dataclass
class Source:
    """One or more channels from one file. A recording is its sources side by side."""

    name: str
    format: str
    samples: Samples
    files: list[Path]
    sample_rate: float | None = None
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    # Metres, shape (channels, 3).
    positions: NDArray[np.float64] | None = None
    # The compass bearing of the array's boresight, in degrees.
    heading: float | None = None
    # Its columns or audio channels are taken in pairs as I and Q, which the file does not confirm.
    is_paired: bool = False
    # The number in the array of its first channel, where the file says.
    first_element: int | None = None
    # When its first sample was taken, in seconds by the recorder's clock.
    time: float | None = None
    # The file states that its spectrum is reversed.
    is_mirrored: bool = False
    # What the user should know although the file can be read.
    notes: list[str] = field(default_factory=list)
    # Why its end cannot be trusted. It is refused unless the user asks for a part before the end.
    damage: str | None = None


def partial_sample(name: str, spare_bytes: int, sample_bytes: int) -> str | None:
    """The damage of a file with `spare_bytes` after its last whole sample, if it has any."""
    if not spare_bytes:
        return None
    return (
        f"{name} ends in a partial sample ({spare_bytes} of {sample_bytes} bytes): it is "
        "truncated, or its sample type or channel count is another"
    )


def real_valued(name: str, kind: object) -> RobustbeamError:
    """The error for samples that are not complex."""
    return RobustbeamError(
        f"{name} is real-valued ({kind}), and beamforming needs complex samples; "
        "record I and Q, or convert it to an analytic signal"
    )


def find_channel_axis(name: str, shape: tuple[int, ...], layout: Layout) -> int:
    """Which axis of a matrix counts the channels, or an error where either could."""
    if layout.channel_axis == 2 or layout.frame_axis is not None:
        given = option("channel_axis", 2) if layout.frame_axis is None else option("frame_axis")
        raise RobustbeamError(f"{name} has shape {shape}, and {given} needs three axes")
    if layout.channel_axis is not None:
        return layout.channel_axis
    rules = (
        lambda size: size == layout.num_channels,
        lambda size: size <= 1,
        lambda size: size <= MAX_CHANNELS,
    )
    for is_channel_count in rules:
        axes = [axis for axis, size in enumerate(shape) if is_channel_count(size)]
        if len(axes) == 1:
            return axes[0]
    if min(shape) > MAX_CHANNELS:
        raise RobustbeamError(
            f"{name} has shape {shape}, but one axis must count at most {MAX_CHANNELS} channels"
        )
    raise RobustbeamError(
        f"{name} has shape {shape}, so either axis could be the channels; give "
        f"{option('channel_axis', 0)} for {shape[0]} channels or "
        f"{option('channel_axis', 1)} for {shape[1]}"
    )
