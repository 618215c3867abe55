"""The frames that a review with taps may use: sound ones, of the live channels, less offsets."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import BandSubspaces
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.taps import _thresholds as limits


class Frames(NamedTuple):
    live: np.ndarray  # (M,) mask
    mean: np.ndarray  # (L,) which has been subtracted
    spectra: np.ndarray  # (L, T, F)
    covariances: np.ndarray  # (F, L, L)
    snapshots: float  # independent ones
    bands: BandSubspaces

    @property
    def latest(self) -> np.ndarray:
        """As many of the `spectra` as show an output's shape."""
        return self.spectra[:, -max(limits.SHAPE_SNAPSHOTS // self.spectra.shape[2], 1) :]


def frame_length(channels: int, taps: int) -> int:
    least = limits.FRAME if channels <= limits.LARGE_ARRAY else limits.SMALL_FRAME
    return max(least, 1 << (limits.FRAME_A_TAP * taps - 1).bit_length())


def sound_frames(x: np.ndarray, taps: int) -> Frames | None:
    """From complex64 (M, ...) excerpts, which it spoils. None if there is nothing to learn from."""
    x = x.reshape(len(x), -1, frame_length(len(x), taps))
    with np.errstate(all="ignore"):
        powers = np.square(x.real)
        powers += np.square(x.imag)
        is_finite = powers.max(axis=2) < kernels.LARGEST**2
    usable = is_finite.any(axis=1)  # A channel that is bad throughout is left out as a whole.
    if not usable.all():
        x[~usable] = powers[~usable] = 0
    powers = powers.sum(axis=0)
    keep, peaks = is_finite[usable].all(axis=0), powers.max(axis=1)
    keep &= peaks > 0
    if not keep.any():
        return None
    # Impulses are left out unless they are so many that they are the scene.
    is_calm = keep & (peaks / limits.IMPULSE_RATIO < powers.mean(axis=1, dtype=float))
    keep = is_calm if 2 * is_calm.sum() > keep.sum() else keep
    x = x if keep.all() else x[:, keep]
    mean = estimation.significant_mean(x.reshape(len(x), kernels.TILE, -1).mean(2).astype(complex))
    if mean.any():
        x -= mean.astype(np.complex64)[:, None, None]
    spectra = estimation.tapered_spectra(x)
    covariances = estimation.bin_covariances(spectra)
    # A channel that is a few samples late is still related to the others within a band.
    wide = covariances.reshape(limits.FEWEST_BANDS, -1, len(x), len(x)).mean(axis=1)
    loudest = wide[np.argmax(np.trace(wide, axis1=1, axis2=2).real)]
    live = estimation.live_channels(loudest, spectra[0].size // len(wide))
    if live.sum() < 2 or not loudest.any():
        return None
    if not live.all():
        spectra, covariances = spectra[live], covariances[:, live][:, :, live]
    snapshots = estimation.FRAME_WORTH * spectra[0].size
    fitting = int(snapshots / (limits.BAND_SNAPSHOTS_A_CHANNEL * len(spectra)))
    count = min(max(1 << fitting.bit_length() >> 1, limits.FEWEST_BANDS), limits.MOST_BANDS)
    bands = BandSubspaces.of(covariances, count, snapshots, common.SOURCE_MARGIN)
    return Frames(live, mean[live], spectra, covariances, snapshots, bands)
