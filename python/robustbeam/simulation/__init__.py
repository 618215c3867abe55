"""Simulated array signals whose truth is known, and the SINR that a beamformer reaches on them."""

from robustbeam.simulation._audio import Audio
from robustbeam.simulation._crowded_band import crowded_band
from robustbeam.simulation._scene import Scene, measure_sinr_db
from robustbeam.simulation._source import Source
from robustbeam.simulation._timing import sustained_rate, timing_scene  # Not public.
from robustbeam.simulation._waveforms import MODULATIONS

__all__ = ["MODULATIONS", "Audio", "Scene", "Source", "crowded_band", "measure_sinr_db"]
