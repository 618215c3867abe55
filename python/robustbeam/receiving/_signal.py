"""A signal of a scan, with all that it takes to receive it."""

from dataclasses import dataclass, field

import numpy as np

from robustbeam import channels
from robustbeam.receiving._listing import Listing, channel_for
from robustbeam.receiving._tuner import Wish

# A measured signature is off by the first. The second is about the beam of two antennas.
_LEAST_MISMATCH, _MOST_MISMATCH = 0.15, 0.45


@dataclass(frozen=True, eq=False)
class Signal:
    """One source's transmission, as `scan` found it.

    Frequencies are in hertz, or in cycles a sample if the input has no sample rate.

    Attributes
    ----------
    number : int
        From 1, as `robustbeam scan` counts.
    frequency : float or None
        Of its middle, if the receiver's is known.
    offset, bandwidth : float
        Its middle, from the receiver's centre, and the width that holds 99% of its power.
    snr_db, power_dbfs : float
        At one antenna, while it is on.
    time_on : float
        The share of the time for which it is on.
    azimuth : float or None
        In degrees. It needs a geometry.
    steering : ndarray, shape (M,)
        Its measured steering vector, for a beamformer. It needs no geometry or calibration.
    mismatch : float
        How wrong `steering` may be, for the same beamformer.
    channel_offset, channel_bandwidth : float
        Of a `Channel` with some room round it. For a wide signal that is the whole band.
    """

    number: int
    frequency: float | None
    offset: float
    bandwidth: float
    snr_db: float
    power_dbfs: float
    time_on: float
    azimuth: float | None
    steering: np.ndarray = field(repr=False)
    mismatch: float
    channel_offset: float
    channel_bandwidth: float
    _wish: Wish | None = field(repr=False)


def signals_of(scan: channels.Scan, found: Listing) -> list[Signal]:
    """`found` is the listing of the same scan."""
    signals = []
    for signal, entry in zip(scan.signals, found["signals"], strict=True):
        wish = channel_for(entry, found)
        channel = wish or Wish(found["sample_rate_hz"] or 1.0)
        offset = channel.frequency - found["centre_hz"] if channel.frequency else channel.offset
        signals.append(
            Signal(
                number=signal.number,
                frequency=entry["frequency_hz"],
                offset=entry["offset_hz"],
                bandwidth=entry["bandwidth_hz"],
                snr_db=entry["snr_db"],
                power_dbfs=entry["power_dbfs"],
                time_on=entry["time_on"],
                azimuth=entry["azimuth_deg"],
                steering=signal.signature,
                mismatch=_mismatch(signal, scan.signals),
                channel_offset=float(offset),
                channel_bandwidth=channel.bandwidth,
                _wish=wish,
            )
        )
    return signals


def _mismatch(signal: channels.Signal, signals: list[channels.Signal]) -> float:
    """A stronger source on its channel blurs its signature. None must come within the mismatch."""
    on_channel = [
        other
        for other in signals
        if other is not signal
        and abs(other.offset - signal.offset) < (other.bandwidth + signal.bandwidth) / 2
    ]
    if not any(other.power_db > signal.power_db for other in on_channel):
        return _LEAST_MISMATCH
    cosine = max(abs(np.vdot(other.signature, signal.signature)) for other in on_channel)
    distance = np.sqrt(max(1 - (cosine / len(signal.signature)) ** 2, 0))
    return float(np.clip(distance / 2, _LEAST_MISMATCH, _MOST_MISMATCH))
