"""The demo's flowgraph: a recording through the Channel and RCCM-MCG blocks."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from robustbeam.arrays import Array
from robustbeam.blocks._channel import channel
from robustbeam.blocks._mcg import rccm_mcg
from robustbeam.blocks._recording_source import recording_source


def replay(
    recording: Path, array: Array, azimuth: float, rate: float, offset: float, bandwidth: float
) -> np.ndarray:
    """(N,) one channel of a recording that fits in memory, beamformed and without its delay."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, beamformer = recording_source(recording), rccm_mcg(array, azimuth=azimuth)
    tuner = channel(array, rate, offset, bandwidth)
    for port in range(len(array)):
        top.connect((source, port), (tuner, port), (beamformer, port))
    top.connect(beamformer, sink)
    top.run()
    return np.array(sink.data(), np.complex64)[tuner.delay :]
