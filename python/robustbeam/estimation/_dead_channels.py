"""Channels that are silent, that copy another, or that share nothing with the others.

The last by the squared multiple correlation, 1 − 1 / (C⁻¹)ₘₘ for the correlation matrix C (Guttman,
"Multiple rectilinear prediction and the resolution into components", Psychometrika, 1940).
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen

_SILENT = 1e-10  # of the typical channel's power
_IDENTICAL = 1e-13  # a difference's power, as a share of the channel's: under rounding
_FEWEST_SNAPSHOTS, _SNAPSHOTS_A_CHANNEL = 192, 8  # to tell that a channel shares nothing
_UNRELATED = 0.02  # Others predict this share of an unrelated channel, by crosstalk,
_CHANCE_DEGREES = 3  # and up to this many times M / N more by chance.
_RELATED = 0.5  # The typical channel must be this predictable, or all may be merely noise.


def live_channels(covariance: np.ndarray, snapshots: int) -> np.ndarray:
    """An (M,) mask of the channels worth using, from their (M, M) covariance."""
    powers = covariance.diagonal().real
    live = powers > _SILENT * np.sort(powers)[len(powers) // 2]
    if not live.any():
        return ~live
    # Nothing tells which of two identical channels is the copy, so both go if others remain.
    is_same = powers[:, None] + powers - 2 * covariance.real <= _IDENTICAL * powers
    unique = live & (is_same.sum(axis=1) <= 1)
    live = unique if unique.sum() >= 2 else live & ~np.tril(is_same, -1).any(axis=1)
    if live.sum() >= 3 and snapshots >= max(_FEWEST_SNAPSHOTS, _SNAPSHOTS_A_CHANNEL * len(live)):
        live[live] = ~_shares_nothing(covariance[live][:, live], snapshots)
    return live


def _shares_nothing(covariance: np.ndarray, snapshots: int) -> np.ndarray:
    scale = np.sqrt(covariance.diagonal().real)
    correlation = covariance / (scale[:, None] * scale)
    by_chance = _UNRELATED + _CHANCE_DEGREES * len(scale) / snapshots
    predictable = 1 - 1 / (np.abs(Eigen.of(correlation).whitener) ** 2).sum(axis=0)
    typical = np.sort(predictable)[len(scale) // 2]
    return (predictable < by_chance) & (typical > _RELATED + by_chance / 2)
