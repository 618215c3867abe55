"""The scene and the stopwatch behind every speed figure."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam.arrays import Array
from robustbeam.simulation._scene import Scene
from robustbeam.simulation._source import Source


def timing_scene(channels: int, is_wide: bool = False) -> tuple[Scene, np.ndarray]:
    """QPSK and a jammer 20 dB stronger on a miscalibrated line; and the steering vector to use.

    A wide scene has a stronger jammer, and channels that differ across the band, so needs taps.
    """
    line = Array.ula(channels)
    wanted, jammer = Source(10 / channels), Source(55, 20, "noise")
    receiver: dict[str, Any] = {"gain_error_db": 1, "phase_error_deg": 8}
    if is_wide:
        wanted = replace(wanted, samples_per_symbol=2, rolloff=0.35)
        jammer = replace(jammer, power_db=35, bandwidth_hz=0.85e6)
        receiver |= {"sample_rate": 1e6, "skew": 0.1, "ripple_db": 0.3}
    scene = Scene(line, wanted, [jammer], snr_db=10, **receiver)
    return scene, line.steering(0)


def sustained_rate(
    process: Callable[[np.ndarray], object], x: np.ndarray, seconds: float = 0.3
) -> float:
    """Snapshots a second: the best of three rounds of calls, each lasting at least `seconds`."""
    best = 0.0
    for _ in range(3):
        start, snapshots = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < seconds:
            process(x)
            snapshots += x.shape[1]
        best = max(best, snapshots / elapsed)
    return best
