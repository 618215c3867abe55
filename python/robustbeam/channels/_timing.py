"""The share of the time that a source is on, and its power while it is."""

import numpy as np

from robustbeam.channels._sources import Source
from robustbeam.channels._survey import Survey
from robustbeam.estimation import when_on

_FEWEST_BINS = 8  # A narrower band would leave too few samples in a block.
_ALWAYS = 0.9  # Above this share, the evenly spaced excerpts give it best.
_STEADY = (
    0.7  # Unless the whole time has less than this of their power, so that they missed pauses.
)
_MUCH_STRONGER = 10.0
_FEWEST_BLOCKS = 4  # With the source in fewer of those, the loud excerpts are needed too.


def measure_time_on(source: Source, survey: Survey, noise: np.ndarray) -> tuple[float, float]:
    """The share, and the power summed over the antennas. `noise` is (F, M).

    The excerpts give the power while it is on. The mean power of the whole time, over that, is the
    share: so it holds even if they have caught only one burst of many.
    """
    excerpts = survey.excerpts
    if not len(excerpts.spectra) or source.carrier:
        return 1.0, source.total
    pad = max(0, _FEWEST_BINS - (source.high - source.low)) / 2
    start, stop = max(0, int(source.low - pad)), min(len(noise), int(np.ceil(source.high + pad)))
    weights = _nulling(source, survey.covariances[start:stop], noise[start:stop], start)
    floor = np.sum(np.abs(weights) ** 2 * noise[start:stop])
    power = np.abs(excerpts.in_time(excerpts.beam(start, weights))) ** 2 / floor
    on = when_on(power)
    regular = on[: excerpts.regular]
    chosen = slice(excerpts.regular if regular.any(axis=1).sum() >= _FEWEST_BLOCKS else None)
    if not on.any() or (level := np.mean(power[chosen][on[chosen]]) - 1) <= 0:
        return 1.0, source.total
    whole = np.einsum("fm,fmn,fn->", weights.conj(), survey.covariances[start:stop], weights).real
    share = (whole / floor - 1) / level
    if regular.mean() > _ALWAYS and (share > _STEADY or level < 1):
        return float(regular.mean()), source.total / regular.mean()
    share = float(np.clip(share, on.mean(axis=1).sum() * excerpts.share, 1))
    return share, level * floor


def _nulling(source: Source, covariances: np.ndarray, noise: np.ndarray, start: int) -> np.ndarray:
    """(n, M) the source's weights, with a null in each bin on whatever is much stronger there."""
    weights = source.weights(start, start + len(noise))
    own = np.interp(
        start + np.arange(len(noise)), np.arange(source.start, source.stop), source.power
    )
    values, vectors = np.linalg.eigh(covariances)
    stronger = vectors * (values > _MUCH_STRONGER * (own + noise.max(axis=1))[:, None])[:, None]
    return weights - np.einsum("fmk,fnk,fn->fm", stronger, stronger.conj(), weights)
