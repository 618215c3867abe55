"""The reference signal of a calibration, read from an input.

It is up to 262,144 samples, or fewer above 32 channels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustbeam.arrays import (
    Measurement,
    Tuning,
    measure_calibration,
    measure_tuned_calibration,
    most_samples,
)
from robustbeam.receiving._input import Input
from robustbeam.receiving._summary import Summary


@dataclass(frozen=True)
class Reference:
    x: np.ndarray  # (M, n)
    summary: Summary
    centre: float | None
    tuning: Tuning | None

    def measure(self, expected: np.ndarray | None, equalise: bool) -> Measurement:
        """`expected` is its steering vector, if it came over the air."""
        settings = (expected, self.centre, equalise, self.summary.sample_rate)
        if self.tuning is None:
            return measure_calibration(self.x, *settings)
        return measure_tuned_calibration(self.x, self.tuning, *settings)


def read_reference(source: Input, progress: Callable[[int], object]) -> Reference:
    """The start of the first capture at the receiver's frequency.

    A retune, lost samples or a noise source that switches all change what is measured.
    """
    x = np.empty((source.channels, most_samples(source.channels)), np.complex64)
    count, first, reading = 0, None, source._read(aligned=False)
    for capture, samples in reading.chunks():
        if first is None and (capture.centre or capture.frequency) != source.centre:
            continue
        first = first or capture
        if capture is not first:
            break
        taken = samples[:, : x.shape[1] - count]
        x[:, count : count + taken.shape[1]] = taken
        count += taken.shape[1]
        progress(taken.shape[1])
        if count == x.shape[1]:
            break
    if (tuner := source._tuner) is None:
        return Reference(x[:, :count], reading.summary, source.centre, None)
    channel = tuner.channel
    tuning = Tuning(tuner.offset / channel.sample_rate, channel.decimation, tuner.is_centred)
    # Until then, the filter and its notch have yet to settle.
    return Reference(x[:, 2 * channel.delay : count], reading.summary, source.centre, tuning)
