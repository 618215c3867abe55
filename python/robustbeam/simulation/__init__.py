"""Simulated array signals whose truth is known, and the SINR that a beamformer reaches on them."""

from robustbeam.simulation._audio import Audio
from robustbeam.simulation._crowded_band import crowded_band
from robustbeam.simulation._gps import gps_code
from robustbeam.simulation._scene import Scene
from robustbeam.simulation._scoring import measure_sinr_db
from robustbeam.simulation._source import Echo, Source
from robustbeam.simulation._timing import sustained_rate, timing_scene  # Not public.
from robustbeam.simulation._traffic import (  # Not public.
    SENSOR_DECODER,
    Traffic,
    aircraft_traffic,
    sensor_traffic,
    station_sinr_db,
    station_traffic,
)
from robustbeam.simulation._waveforms import MODULATIONS

__all__ = [
    "MODULATIONS",
    "Audio",
    "Echo",
    "Scene",
    "Source",
    "crowded_band",
    "gps_code",
    "measure_sinr_db",
]
