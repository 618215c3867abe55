"""Updating the bank's sources from a census: who is who, and whose signature is better."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from robustbeam.kernels import Known
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._census import Census
from robustbeam.tracking._sources import distance_to


def call_roll(
    known: list[Known], census: Census, live: np.ndarray, window: int, is_still: bool
) -> list[Known]:
    """All the sources to remember after a census of `window` snapshots: first those it found."""
    names = _match(known, census, live)
    found = [_updated(names, index, census, live, window) for index in range(len(names))]
    away = [source for source in known if not any(source is name for name in names)]
    real = [source for source in away if not _is_made_up(source, census, live, window, is_still)]
    return found + [replace(source, is_on=False) for source in real]


def _is_made_up(
    missing: Known, census: Census, live: np.ndarray, window: int, is_still: bool
) -> bool:
    """Whether one that the kernel hears, and the census does not, was never a source of its own."""
    if not missing.is_on or missing.away > window / 2:
        return missing.is_noise or missing.heard <= 2 * limits.BANK_MOMENT
    is_twin = distance_to(missing.signature[live], census.signatures) < limits.SAME_SOURCE
    is_young = missing.heard < max(limits.CONVINCING_SNAPSHOTS, 2 * window)
    return missing.is_noise or is_young or ((is_twin or not is_still) and len(census.is_noise) == 1)


def _match(known: list[Known], census: Census, live: np.ndarray) -> list[Known | None]:
    """For each source of the census, the one in the bank that it is."""
    found = census.signatures / np.linalg.norm(census.signatures, axis=0)
    names: list[Known | None] = [None] * found.shape[1]
    on = [source for source in known if source.is_on]
    if on and names:
        # The kernel's may be mixtures, so each is matched with what comes out of its output.
        ours = np.array([source.signature[live] for source in on]).T
        shares = np.abs(np.linalg.pinv(ours / np.linalg.norm(ours, axis=0)) @ found)
        for k, index in zip(*linear_sum_assignment(-np.log(shares + 1e-9)), strict=True):
            is_near = distance_to(ours[:, k], found) < limits.NEAR
            if is_near and distance_to(found[:, index], ours) < limits.NEAR:
                names[index] = on[k]
    for index in [index for index, name in enumerate(names) if name is None]:
        free = [source for source in known if not any(source is name for name in names)]
        distances = [distance_to(source.signature[live], found[:, [index]]) for source in free]
        if free and min(distances) < limits.SAME_SOURCE:
            names[index] = free[int(np.argmin(distances))]
    return names


def _updated(
    names: list[Known | None], index: int, census: Census, live: np.ndarray, window: int
) -> Known:
    """The census's source `index`, with what the kernel knew of it."""
    known, measured, channels = names[index], census.signatures, len(live)
    signature = np.zeros(channels, complex) if known is None else known.signature.copy()
    if known is None:
        scale = np.sqrt(live.sum()) / np.linalg.norm(measured[:, index])
        vector, variances = scale * measured[:, index], census.mixing[index]
        before = np.eye(len(measured)) * limits.FOLLOW_CHANCE * census.weakest * scale**2 / window
        heard, is_mixed = window, not census.is_distinct[index]
    else:
        before = known.error[np.ix_(live, live)]
        scale, vector, variances = _merged(names, index, census, signature[live], before, window)
        heard, is_mixed = known.heard, known.is_mixed and not census.is_distinct[index]
    outside = np.eye(len(measured)) - measured @ np.linalg.pinv(measured)
    along = measured * variances * (np.arange(len(names)) != index) * abs(scale) ** 2
    error = np.zeros((channels, channels), complex)
    error[np.ix_(live, live)] = outside @ before @ outside + along @ measured.conj().T

    # At first its level is that at an antenna. Then it is carried on, unless its norm runs away.
    stretch = np.sqrt(live.sum()) / np.linalg.norm(vector)
    is_settled = known is not None and not known.is_mixed and heard > limits.BANK_LEVEL_SETTLES
    if is_settled and 1 / limits.MOST_LEVEL_DRIFT < stretch < limits.MOST_LEVEL_DRIFT:
        stretch = 1
    signature[live] = vector * stretch
    power, is_noise = float(1 / abs(scale * stretch) ** 2), bool(census.is_noise[index])
    found = Known(None, signature, error * stretch**2, power, heard, True, is_mixed, is_noise)
    if known is None:
        return found
    is_noise &= known.is_noise or heard < limits.CONVINCING_SNAPSHOTS
    found = replace(found, entry=known.entry, is_noise=is_noise)
    # The kernel knows better whether it has left within the window.
    has_left = known.away < window and not known.is_on
    return replace(found, is_on=False, away=known.away) if has_left else found


def _merged(
    names: list[Known | None],
    index: int,
    census: Census,
    vector: np.ndarray,
    error: np.ndarray,
    window: int,
) -> tuple[complex, np.ndarray, np.ndarray]:
    """Along each other source, the kernel's signature or the census's, as far as each is sure.

    Returns its scale against the census's, the new signature, and its (K,) variances along each.
    """
    measured, variances = census.signatures, census.mixing[index]
    rows = np.linalg.pinv(measured)
    scale = rows[index] @ vector
    apart = rows @ vector / scale * (np.arange(len(rows)) != index)
    doubts = np.abs(np.einsum("jm,mn,jn->j", rows, error, rows.conj())) / abs(scale) ** 2
    is_young = np.array([name is None or name.heard <= 2 * window for name in names])
    is_mixed = np.array([name is not None and name.is_mixed for name in names])
    # Without a modulus on either, the kernel cannot see two sources mix, and may be sure but wrong.
    has_modulus = np.array([name is not None and name.has_modulus for name in names])
    is_blind = ~(has_modulus | has_modulus[index])
    is_open = (
        is_young[index] | is_mixed[index] | (is_blind & (window >= limits.CONVINCING_SNAPSHOTS))
    )
    is_open &= census.is_distinct | census.is_distinct[index]
    is_wrong = np.abs(apart) ** 2 > limits.BANK_SURPRISE * (doubts + variances)
    is_taken = is_open & (is_wrong | is_mixed[index] | (is_blind & is_young & is_young[index]))
    trust = np.where(is_taken, 1, is_open * doubts / (doubts + variances + 1e-300))
    vector = vector - scale * measured @ (trust * apart)
    if is_young[index]:
        vector = measured @ (rows @ vector)
    return scale, vector, np.where(is_taken, variances, (1 - trust) * doubts)
