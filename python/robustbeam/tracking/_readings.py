"""How good each of a separator's outputs is."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.kernels import Known
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._spectral_noise import noise_under

_BATCHES = 16


class Reading(NamedTuple):
    sinr_db: float | None
    is_shared: bool  # whether a source that has no null of its own comes through it and another


def read_outputs(
    x: np.ndarray, on: list[Known], live: np.ndarray, noise: float | None
) -> list[Reading]:
    """For the sources that are `on`, from the latest (M, N) snapshots less their offsets."""
    x = np.ascontiguousarray(x[live])
    if not on or not x.any():
        return [Reading(None, False)] * len(on)
    signatures = np.array([source.signature[live] for source in on]).T
    powers = np.array([source.power for source in on])
    eigen = Eigen.of(kernels.covariance(x))
    model = (signatures * powers) @ signatures.conj().T
    model += (noise or limits.BANK_UNKNOWN_NOISE * eigen.values[-1]) * np.eye(len(x))
    whitener = Eigen.of(model).whitener
    rows = (whitener @ signatures).conj().T @ whitener
    rows /= np.einsum("km,mk->k", rows, signatures)[:, None]
    y = kernels.product(rows, x)
    is_shared = _are_dependent(y) if len(on) == len(x) else np.zeros(len(on), bool)
    noise = noise or noise_under(x, eigen)
    levels = np.mean(np.abs(y) ** 2, axis=1) + 1e-300
    # What each output lets through of the other sources, as far as their signatures are in doubt.
    errors = np.array([source.error[np.ix_(live, live)] for source in on])
    leaks = np.einsum("km,jmn,kn->kj", rows, errors, rows.conj()).real
    leaks = (np.maximum(leaks, 0) + np.abs(rows @ signatures) ** 2) * ~np.eye(len(on), dtype=bool)
    readings = []
    for k, source in enumerate(on):
        rest = None if noise is None else noise * np.vdot(rows[k], rows[k]).real + leaks[k] @ levels
        kurtosis = estimation.kurtosis(y[k]) if y[k].any() else 2.0
        sinr = estimation.sinr_from_moments(kurtosis, 1.0 if rest is None else rest / levels[k])
        if rest is not None and not (source.is_mixed or is_shared[k]):
            sinr = levels[k] / rest - 1 if sinr is None or kurtosis > limits.LOCK_KURTOSIS else sinr
        elif kurtosis > limits.LOCK_KURTOSIS:
            sinr = None
        sinr_db = (
            float(10 * np.log10(min(sinr, estimation.MOST_SINR))) if sinr and sinr > 0 else None
        )
        readings.append(Reading(sinr_db, bool(is_shared[k])))
    return readings


def _are_dependent(y: np.ndarray) -> np.ndarray:
    """(K,) whether an output's power goes with another's, as it does if they share a source.

    By their fourth-order cross-cumulant, whose scatter is that of batches.
    """
    length = y.shape[1] // _BATCHES
    if length < kernels.TILE:
        return np.zeros(len(y), bool)
    z = y[:, : length * _BATCHES].reshape(len(y), _BATCHES, length)
    z = z / np.sqrt(np.mean(np.abs(z) ** 2, axis=2, keepdims=True) + 1e-300)
    squares = np.abs(z) ** 2
    cumulants = np.einsum("jbn,kbn->jkb", squares, squares) / length - 1
    cumulants -= np.abs(np.einsum("jbn,kbn->jkb", z, z.conj()) / length) ** 2
    by_chance = np.sqrt(limits.BANK_SURPRISE / _BATCHES) * cumulants.std(axis=2)
    is_dependent = np.abs(cumulants.mean(axis=2)) > limits.SHARED_CUMULANT + by_chance
    return (is_dependent & ~np.eye(len(y), dtype=bool)).any(axis=1)
