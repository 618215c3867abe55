"""The delay of each channel, from how the strongest source's signature turns with frequency.

The slope of the phase is a mean of its steps from band to band (Kay, "A fast and accurate single
frequency estimator", IEEE Trans. Acoustics, Speech, and Signal Processing, 1989). The mean is
trimmed, since the strongest source may be another one in each part of the band.
"""

import numpy as np

from robustbeam.estimation._band_subspaces import BandSubspaces

_DOMINANT = 2.0  # the ratio to the next eigenvalue, from which an eigenvector is one source's
_FEWEST_STEPS = 4
_TRIMMED = 0.1  # of the steps, at either extreme
_USUAL_SKEW = 0.3  # samples. An estimate that is rougher than this is drawn towards none.


def relative_delays(bands: BandSubspaces) -> np.ndarray:
    """(M,) in samples, against the mean of the usual ones. All are zero if no source is strong."""
    values, strongest = (np.fft.fftshift(part, 0) for part in (bands.values, bands.vectors[..., 0]))
    is_clear = values[:, 0] > _DOMINANT * values[:, 1]
    is_step = is_clear[1:] & is_clear[:-1]
    turns = (strongest[1:] * strongest[:-1].conj())[is_step]
    if len(turns) < _FEWEST_STEPS:
        return np.zeros(values.shape[1])
    steps = np.sort(np.angle(turns * turns.sum(axis=1, keepdims=True).conj()), axis=0)
    cut = int(_TRIMMED * len(steps))
    delays = steps[cut : len(steps) - cut] * (-len(values) / (2 * np.pi))
    # Neighbouring steps share their errors with opposite signs, so only those at the ends of a
    # run of them remain, and those beside a step that was trimmed.
    ends = np.sum(is_step & ~np.r_[False, is_step[:-1]]) + 2 * cut
    variances = delays.var(axis=0) * ends / len(delays) ** 2
    mean = delays.mean(axis=0) / (1 + variances / _USUAL_SKEW**2)
    apart = np.abs(mean - np.median(mean))
    return mean - mean[apart <= max(2 * _USUAL_SKEW, apart.min() * 1.01)].mean()
