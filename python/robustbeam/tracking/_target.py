"""A review's findings, as the kernel needs them."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.kernels import Target
from robustbeam.tracking import _beam
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._review import Findings


def shortest_memory(channels: int) -> int:
    return max(limits.SHORTEST_MEMORY, limits.MEMORY_A_CHANNEL * channels)


def target(x: np.ndarray, live: np.ndarray, findings: Findings, memory: int | None) -> Target:
    """For the window `x` of the `live` channels, less their offsets. `memory` is the user's."""
    eigen, beam, known = findings.eigen, findings.beam, findings.known
    if memory is None:  # As long as the scene has been still; but short where that costs nothing.
        still = 0 if findings.is_clean_lock else limits.WINDOWS_REMEMBERED * x.shape[1]
        memory = min(max(still, shortest_memory(len(live))), limits.LONGEST_MEMORY)
    offset = np.zeros(len(live), complex)
    offset[live] = findings.offset
    # A tile is unusual if its power lies well outside the range that the window showed.
    inputs = estimation.block_powers(kernels.product(eigen.whitener, x), kernels.TILE)
    outputs = estimation.block_powers(kernels.output(beam.weights, x), kernels.TILE)
    least_input = min(inputs.min() / limits.ALARM_RATIO**2, limits.COLLAPSE_SHARE * len(x))
    return Target(
        live=live,
        offset=offset,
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
        same_source=limits.ALLOWANCE if findings.is_received else 0.0,
        locked=findings.locked,
        modulus_power=known.power if known and known.has_modulus else 0.0,
        is_clean=known is not None and known.is_clean,
        input_band=(least_input, limits.ALARM_RATIO * inputs.max()),
        output_band=(outputs.min() / limits.ALARM_RATIO, limits.ALARM_RATIO * outputs.max()),
        kurtosis=known.kurtosis if known else 2.0,
    )
