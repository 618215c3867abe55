"""The demo's flowgraph: a recording through the RCCM-MCG block."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from robustbeam.arrays._geometry import Array
from robustbeam.blocks._mcg import rccm_mcg
from robustbeam.blocks._recording_source import recording_source


def replay(recording: Path, array: Array, azimuth: float) -> np.ndarray:
    """The (N,) beamformed samples of a recording that fits in memory."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, beamformer = recording_source(recording), rccm_mcg(array, azimuth=azimuth)
    for channel in range(len(array)):
        top.connect((source, channel), (beamformer, channel))
    top.connect(beamformer, sink)
    top.run()
    return np.array(sink.data(), np.complex64)
