"""Steps in the gain of one channel against another, which give every source a second signature."""

import dataclasses

import numpy as np

from robustbeam.channels.scanning._excerpts import FRAMES_A_BLOCK
from robustbeam.channels.scanning._survey import Survey
from robustbeam.estimation import FRAMES_ALIKE

_LEAST_STEP = 0.2  # in the logarithm of a power, so about 1 dB
_SIGMAS = 10.0  # On short input, a step must be this far beyond chance too.
_CELLS_AN_ANTENNA = 8  # for one covariance
_MOST_GROUPS = 64  # of frequencies, over which a median is taken
_LEAST_SHARE = 1 / 8  # of the time, for a part to be worth scanning


def steady_parts(seen: Survey) -> list[Survey]:
    """A survey for each setting of the gains, from its excerpts. The longest comes first."""
    spectra, regular = seen.excerpts.spectra, seen.excerpts.regular
    blocks, channels, length = spectra.shape
    cells = _CELLS_AN_ANTENNA * channels
    if not blocks or length < cells:
        return [seen]
    groups = spectra[:, :, : length // cells * cells].reshape(blocks, channels, -1, cells)
    groups = groups[:, :, :: max(1, groups.shape[2] // _MOST_GROUPS)].swapaxes(1, 2)
    covariances = np.array([x.astype(complex) @ x.conj().swapaxes(1, 2) for x in groups])
    root = np.sqrt(np.einsum("bgmm->bgm", covariances).real + np.finfo(np.float32).tiny)
    values = np.linalg.eigvalsh(covariances / (root[..., None] * root[..., None, :]))
    levels, coherences = 2 * np.log(root), np.log(values[..., :1].clip(1e-6))
    # A gain moves all frequencies, unlike a station, and keeps the coherence, unlike a wide source.
    gains, coherence = (np.median(v - v.mean(axis=0), axis=1) for v in (levels, coherences))
    step = max(_LEAST_STEP, _SIGMAS / np.sqrt(length))
    apart = np.ptp(gains[:, None] - gains, axis=2)
    comparable = np.abs(coherence[:, None] - coherence).max(axis=2) < step / 2
    if not np.any(comparable & (apart > 2 * step)):
        return [seen]
    parts: list[Survey] = []
    left = np.ones(blocks, bool)
    while True:
        alike = (apart < step) & left
        members = alike[alike[:, :regular].sum(axis=1).argmax()]
        left &= ~members
        # A step that is near a block's end hardly shows in it.
        around = np.pad(members[:regular], 1, mode="edge")
        members[:regular] &= around[:-2] & around[2:]
        if members[:regular].sum() < max(_LEAST_SHARE * regular, cells / FRAMES_A_BLOCK / 2):
            return parts or [seen]
        parts.append(_surveyed(seen, members))


def _surveyed(seen: Survey, members: np.ndarray) -> Survey:
    excerpts, constant = seen.excerpts.only(members).without_mean()
    frames = (excerpts.frames(block).astype(complex) for block in range(excerpts.regular))
    count = excerpts.regular * FRAMES_A_BLOCK
    covariances = sum(x @ x.conj().swapaxes(1, 2) for x in frames) / count
    measured = {"covariances": covariances, "constant": seen.constant + constant}
    return dataclasses.replace(seen, snapshots=count / FRAMES_ALIKE, excerpts=excerpts, **measured)
