"""The share of the time that a source is on, and its power while it is."""

import numpy as np

from robustbeam.channels.scanning._sources import Source
from robustbeam.channels.scanning._survey import Survey
from robustbeam.estimation import when_on

_ALWAYS = 0.9  # Above this share, the evenly spaced excerpts give it best.


def measure_time_on(source: Source, survey: Survey, noise: np.ndarray) -> tuple[float, float]:
    """The share, and the power summed over the antennas. `noise` is (F, M).

    The excerpts give the power while it is on. The mean power of the whole time, over that, is the
    share: so it holds even if they have caught only one burst of many.
    """
    excerpts = survey.excerpts
    if not len(excerpts.spectra) or source.carrier:
        return 1.0, source.total
    if share := source.main.time_on:
        return share, source.total / share
    start, stop = int(source.low), int(np.ceil(source.high))
    weights = source.weights(start, stop)
    floor = np.sum(np.abs(weights) ** 2 * noise[start:stop])
    power = np.abs(excerpts.in_time(excerpts.beam(start, weights))) ** 2 / floor
    on = when_on(power)
    regular = on[: excerpts.regular or None]
    if not on.any() or (level := np.mean(power[on]) - 1) <= 0:
        return 1.0, source.total
    whole = np.einsum("fm,fmn,fn->", weights.conj(), survey.covariances[start:stop], weights).real
    share = (whole / floor - 1) / level
    if regular.mean() > _ALWAYS:
        return float(regular.mean()), source.total / regular.mean()
    share = float(np.clip(share, on.mean(axis=1).sum() * excerpts.share, 1))
    return share, level * floor
