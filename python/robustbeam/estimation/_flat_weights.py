"""How much more another filter passes than the minimum-variance one, from their outputs alone.

What minimum variance leaves is uncorrelated with all that it could have removed (the orthogonality
principle: Van Trees, "Optimum Array Processing", 2002, section 6.2). So whatever of another output
it does not explain is that output's own extra interference or distortion.
"""

import numpy as np

from robustbeam.estimation._eigen import Eigen

_DELAY_STEPS = 2  # The delay is a small part of a sample, which one step nearly finds.


def excess_of(covariances: np.ndarray, best: np.ndarray, other: np.ndarray) -> float:
    """As a share of the best output's power, for (F, M, M) covariances and (F, M) weights."""
    with_best, with_other = (np.einsum("fmk,fk->fm", covariances, w) for w in (best, other))
    powers = np.sum(best.conj() * with_best).real * np.sum(other.conj() * with_other).real
    return float(powers / (abs(np.sum(other.conj() * with_best)) ** 2 + 1e-300) - 1)


def flat_excess(covariances: np.ndarray, best: np.ndarray) -> float:
    """The least `excess_of` any one weight an antenna. It may have a delay of its own."""
    with_best = np.einsum("fmk,fk->fm", covariances, best)
    powers, eigen = np.sum(best.conj() * with_best, axis=1).real, Eigen.of(covariances.sum(axis=0))
    frequencies = np.fft.fftfreq(len(best), 1)
    frequencies -= np.average(frequencies, weights=powers)
    for _ in range(_DELAY_STEPS):
        cross = np.einsum("fm,m->f", with_best, eigen.solve(with_best.sum(axis=0)).conj())
        slope = np.sum(frequencies * cross.imag) / (np.sum(frequencies**2 * powers) + 1e-300)
        with_best *= np.exp(-1j * slope * frequencies)[:, None]
    correlation = with_best.sum(axis=0)
    return float(max(powers.sum() / np.vdot(correlation, eigen.solve(correlation)).real - 1, 0))
