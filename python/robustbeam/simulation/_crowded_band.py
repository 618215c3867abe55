"""The other stations of a busy band."""

from collections.abc import Iterable

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_frequency
from robustbeam.simulation._audio import Audio
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._source import ANALOGUE, Source

_RASTER_HZ = 25e3
_USABLE = 0.9  # The share of the sample rate that a receiver's own filter leaves flat.
_MOST_STATIONS = 100
_POWERS_DB = (0, 30)
_BURST_PERIODS_SECONDS = (0.2, 0.6)
# Modulation, bandwidth in hertz and duty, taken in turn.
_KINDS = (
    ("fm", 12.5e3, 1.0),
    ("qpsk", 20e3, 1.0),
    ("am", 8e3, 1.0),
    ("msk", 12.5e3, 0.4),
    ("fm", 12.5e3, 1.0),
    ("usb", 3e3, 1.0),
)


def crowded_band(
    count: int,
    sample_rate: float,
    avoid: Iterable[Source] = (),
    power_db: float = 0.0,
    seed: int = 0,
) -> list[Source]:
    """Stations to add to a scene's jammers: voices on FM, AM and SSB, and data, some in bursts.

    Each has a channel of its own on a 25 kHz raster, off the centre, and any azimuth.

    Parameters
    ----------
    count : int
        How many, up to 100.
    sample_rate : float
        The scene's, in hertz.
    avoid : iterable of Source
        Their channels are left free.
    power_db : float
        The stations are from 0 to 30 dB stronger than this.
    seed : int
    """
    check_range("count", count, 0, _MOST_STATIONS, whole=True)
    check_range("power_db", power_db, -300, 300 - _POWERS_DB[1])
    check_range("seed", seed, 0, 2**64, whole=True)
    rate, rng = parse_frequency(sample_rate), np.random.default_rng(seed)
    check_range("sample_rate", rate, 0, 100e6)
    taken = list(avoid) if isinstance(avoid, Iterable) else [avoid]
    if not all(isinstance(source, Source) for source in taken):
        raise RobustbeamError("List what to avoid as Sources, such as [wanted].")
    last = int((_USABLE * rate / _RASTER_HZ - 1) / 2)
    offsets = rng.permutation(np.arange(-last, last + 1)) * _RASTER_HZ
    free = [at for at in offsets if at and not any(_covers(s, at, rate) for s in taken)]
    if len(free) < count:
        raise RobustbeamError(
            f"{format_frequency(rate, 'S/s')} has room for {len(free)} stations, not {count}. "
            "Ask for fewer, or raise the sample rate."
        )
    stations = []
    for index, offset in enumerate(free[:count]):
        modulation, bandwidth, duty = _KINDS[index % len(_KINDS)]
        stations.append(
            Source(
                azimuth=int(rng.integers(-179, 181)),
                power_db=power_db + round(rng.uniform(*_POWERS_DB)),
                modulation=modulation,
                duty=duty,
                period=round(rng.uniform(*_BURST_PERIODS_SECONDS) * rate),
                offset_hz=float(offset),
                bandwidth_hz=bandwidth,
                audio=Audio.speech(index + 1) if modulation in ANALOGUE else None,
            )
        )
    return stations


def _covers(source: Source, offset: float, rate: float) -> bool:
    middle = source.offset_hz or source.offset * rate
    return abs(middle - offset) < (_RASTER_HZ + (source.bandwidth_hz or 0)) / 2
