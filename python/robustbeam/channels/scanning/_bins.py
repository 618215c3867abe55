"""Each bin's covariance, split into sources and noise by its eigenvalues."""

from dataclasses import dataclass

import numpy as np

from robustbeam.estimation import BINS_ALIKE, MAIN_LOBE_BINS, count_in_each

# A source's eigenvalue is this many times above the largest that noise alone would give. It
# allows for noise that is slightly misjudged, or slightly correlated between the channels.
MARGIN = 1.5
# Nothing is believed this far below the strongest source in the same bin, or in the whole band.
_RANGE_IN_A_BIN, _RANGE_IN_THE_BAND = 1e-6, 1e-11
# A strong source whose signature turns with frequency has a second eigenvalue. That is about this
# many times larger when measured a main lobe away: (3 bins / the window's 0.7 bins)², halved.
_TURNING_GROWTH = 9.0
# A rise of all eigenvalues by this factor, over less than this share of the band, is no noise.
_RISE, _WIDEST_RISE = 4.0, 0.45
_LINES_APART = 1 / 64  # of the band: the widest gap between the lines of one station


@dataclass(frozen=True)
class Bins:
    """F bins on M channels. Each is the mean of `width` bins of the survey."""

    sources: np.ndarray  # (F, M, M) the covariance of the sources alone
    counts: np.ndarray  # (F,) how many those are
    faintest: np.ndarray  # (F,) the least of their eigenvalues, over the noise
    noise: np.ndarray  # (F, M)
    snapshots: float  # independent ones in each
    width: int


def split_bins(
    covariances: np.ndarray, shape: np.ndarray, snapshots: float, width: int = 1, least: int = 0
) -> tuple[Bins, np.ndarray]:
    """The sources in (F, M, M) `covariances`, and the covariances that are left without them.

    `shape` is (F, M): the channels' noise, up to a factor for each bin. `width` bins are pooled,
    which finds a weaker signal if it is wide. Each bin is taken to have at `least` so many sources.
    """
    if width > 1:
        covariances, shape = _pooled(covariances, width), _pooled(shape, width)
        snapshots *= max(1, width / BINS_ALIKE)
    root = np.sqrt(shape)
    values, vectors = np.linalg.eigh(covariances / (root[:, :, None] * root[:, None]))
    values, vectors = values[:, ::-1], vectors[:, :, ::-1]
    values = np.maximum(values, _RANGE_IN_THE_BAND * values.max())
    if width == 1:
        values = _without_turning(values, vectors / root[:, :, None], covariances)
    lowest = _RANGE_IN_A_BIN * values[:, :1]
    believed = np.maximum(values, lowest)
    is_coherent = coherent_counts(covariances, snapshots) > 0
    counts = np.maximum(count_in_each(believed, snapshots, MARGIN) * is_coherent, least)
    level = np.mean(values, axis=1, where=np.arange(values.shape[1]) >= counts[:, None])
    if width == 1:
        floor = _floor_under(level, values[:, 0])
        risen = level > _RISE * np.maximum(floor, lowest[:, 0])
        full = risen & (counts == values.shape[1] - 1)
        # As many equal sources as antennas may look like noise in one bin, but not in all together.
        for start, stop in runs(risen):
            together = covariances[start:stop].mean(axis=0, keepdims=True)
            count = coherent_counts(together, snapshots * max(1, (stop - start) / BINS_ALIKE))
            full[start:stop] |= (count == values.shape[1] - 1) & (counts[start:stop] == 0)
        counts, level = np.where(full, values.shape[1], counts), np.where(full, floor, level)
    is_source = np.arange(values.shape[1]) < counts[:, None]
    excess = np.where(is_source, values - level[:, None], 0)
    vectors *= root[:, :, None]

    def rebuilt(powers: np.ndarray) -> np.ndarray:
        return (vectors * powers[:, None]) @ vectors.conj().swapaxes(1, 2)

    faintest = excess[np.arange(len(counts)), np.maximum(counts - 1, 0)] / level
    found = Bins(rebuilt(excess), counts, faintest, level[:, None] * shape, snapshots, width)
    left = rebuilt(np.where(is_source, np.maximum(level[:, None], lowest), believed))
    return found, left if width == 1 else left.repeat(width, axis=0)


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """Where each run of true values starts and stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridged(values: np.ndarray) -> np.ndarray:
    """(F,) `values` with the gaps between the lines of one station's spectrum filled."""
    from scipy import ndimage

    return ndimage.grey_closing(values, 1 + int(_LINES_APART * len(values)))


def _pooled(values: np.ndarray, width: int) -> np.ndarray:
    return values.reshape(-1, width, *values.shape[1:]).mean(axis=1)


def coherent_counts(covariances: np.ndarray, snapshots: float) -> np.ndarray:
    """The sources on equalised channels. Whether there are any needs no knowledge of the noise."""
    powers = np.einsum("fmm->fm", covariances).real
    root = np.sqrt(np.maximum(powers, _RANGE_IN_THE_BAND * powers.max()))
    values = np.linalg.eigvalsh(covariances / (root[:, :, None] * root[:, None]))[:, ::-1]
    return count_in_each(values.clip(1e-6), snapshots, MARGIN)


def _without_turning(
    values: np.ndarray, weights: np.ndarray, covariances: np.ndarray
) -> np.ndarray:
    """`values` without what channels that differ across one bin leak from its strongest source.

    A true source is about as strong in the bins beside. A leak grows to both sides, or at the
    strongest's edge to the side where that goes on.
    """
    bins = np.arange(len(values))
    if len(bins) <= 2 * MAIN_LOBE_BINS:
        return values
    beside = np.array([bins - MAIN_LOBE_BINS, bins + MAIN_LOBE_BINS])
    beside = np.where(beside % len(bins) == beside, beside, beside[::-1])
    there = np.sum(weights.conj() * (covariances[beside] @ weights), axis=2).real
    fall, most = values[:, :1] / values[beside, :1], _TURNING_GROWTH / 2
    growths = (there - values[beside, -1:]) * np.minimum(fall, most) - values
    growth = growths.min(axis=0, where=(fall < most) | (fall[::-1] >= most), initial=np.inf)
    leak = np.where(growth > values * most, growth / _TURNING_GROWTH, 0)
    lowered = np.maximum(values - leak, values[:, -1:])
    return np.minimum.accumulate(lowered, axis=1)


def _floor_under(level: np.ndarray, strongest: np.ndarray) -> np.ndarray:
    """The noise where every eigenvalue may be a source's, from the noise to both sides."""
    from scipy import ndimage

    floor = ndimage.grey_opening(level, 1 + int(_WIDEST_RISE * len(level)), mode="nearest")
    # A wider rise may be the receiver's pass band, unless a source keeps its level beyond it.
    cells = min(len(level), 128)
    low, top = (np.median(each.reshape(cells, -1), axis=1) for each in (level, strongest))
    sides = np.where((top > top[:, None] / 2) & (top < top[:, None] * 2), low, np.inf)
    beyond = np.tri(cells, dtype=bool)
    both = np.maximum(*(sides.min(axis=1, where=s, initial=np.inf) for s in (beyond, beyond.T)))
    return np.minimum(floor, np.where(_RISE * both < low, both, np.inf).repeat(len(level) // cells))
