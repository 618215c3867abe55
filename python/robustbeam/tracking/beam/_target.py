"""A review's findings, as the kernel needs them."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.kernels import Target
from robustbeam.tracking.beam import _beam
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._review import Findings, State
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._reviews import on_all


def target(x: np.ndarray, live: np.ndarray, findings: Findings, memory: int | None) -> Target:
    """For the window `x` of the `live` channels, less their offsets. `memory` is the user's."""
    eigen, beam, track = findings.eigen, findings.beam, findings.track
    noise = findings.sources.noise_power
    if memory is None:  # As long as the scene has been still; but short where that costs nothing.
        still = 0 if findings.state is State.CLEAN else limits.WINDOWS_REMEMBERED * x.shape[1]
        least = max(limits.SHORTEST_MEMORY, limits.MEMORY_A_CHANNEL * len(live))
        memory = min(max(still, least), limits.LONGEST_MEMORY)
    # A tile is unusual if its power lies well outside the range that the window showed.
    inputs = estimation.block_powers(kernels.product(eigen.whitener, x), kernels.TILE)
    outputs = estimation.block_powers(kernels.output(beam.weights, x), kernels.TILE)
    least_input = min(inputs.min() / common.ALARM_RATIO**2, limits.COLLAPSE_SHARE * len(x))
    return Target(
        live=live,
        offset=on_all(findings.offset, live),
        values=eigen.values,
        vectors=eigen.vectors,
        weights=beam.weights,
        snapshots=min(x.shape[1], memory),
        memory=memory,
        steering=beam.steering,
        epsilon=_beam.epsilon(beam, eigen),
        loading=beam.loading,
        signature=beam.signature,
        allowance=beam.allowance,
        same_source=common.ALLOWANCE if findings.received else 0.0,
        locked=findings.state >= State.LOCKED,
        lock_loading=track.drift_power + (not track.is_clean) * noise if track else 0.0,
        modulus_power=track.power if track and track.has_modulus else 0.0,
        is_clean=track is not None and track.is_clean,
        input_band=(least_input, common.ALARM_RATIO * inputs.max()),
        output_band=(outputs.min() / common.ALARM_RATIO, common.ALARM_RATIO * outputs.max()),
        kurtosis=track.kurtosis if track else 2.0,
    )
