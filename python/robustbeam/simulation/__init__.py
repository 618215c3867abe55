"""Simulated array signals whose truth is known, and the SINR that a beamformer reaches on them."""

from robustbeam.simulation._scene import Scene, measure_sinr_db
from robustbeam.simulation._source import Source
from robustbeam.simulation._waveforms import MODULATIONS

__all__ = ["MODULATIONS", "Scene", "Source", "measure_sinr_db"]
