"""How good each of a separator's outputs is."""

from typing import NamedTuple

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.kernels import Track, TrackKind
from robustbeam.tracking.common._carriers import strongest_carrier
from robustbeam.tracking.common._detection import holds_signal
from robustbeam.tracking.common._verdict import OutputState
from robustbeam.tracking.separator import _thresholds as limits
from robustbeam.tracking.separator._noise import noise_under

_BATCHES = 16


class Reading(NamedTuple):
    state: OutputState
    sinr_db: float | None = None


def read_outputs(
    x: np.ndarray, on: list[Track], live: np.ndarray, noise: float | None
) -> list[Reading]:
    """For the tracks that are `on`, from the latest (M, N) snapshots behind offsets and gains."""
    x = np.ascontiguousarray(x[live])
    if not on or not x.any():
        return [Reading(OutputState.UNSURE)] * len(on)
    signatures = np.array([track.signature[live] for track in on]).T
    eigen = Eigen.of(kernels.covariance(x))
    model = (signatures * [track.power for track in on]) @ signatures.conj().T
    model += (noise or limits.UNKNOWN_NOISE * eigen.values[-1]) * np.eye(len(x))
    whitener = Eigen.of(model).whitener
    rows = (whitener @ signatures).conj().T @ whitener
    rows /= np.einsum("km,mk->k", rows, signatures)[:, None]
    y = kernels.product(rows, x)
    # An echo depends on its source, and is nulled only as far as the antennas allow.
    has_echoes = any(track.kind == TrackKind.ECHO for track in on)
    may_share = len(on) == len(x) and not has_echoes and y.shape[1] >= _BATCHES * kernels.TILE
    is_shared = _are_dependent(y) if may_share else np.zeros(len(on), bool)
    under, bound = noise_under(x, eigen), estimation.noise_bound(eigen, x.shape[1])
    noise, most_noise = noise or under, np.abs(rows) ** 2 @ np.minimum(bound, under or np.inf)
    levels = np.mean(np.abs(y) ** 2, axis=1) + 1e-300
    # What each output lets through of the other sources, and may by their error covariances.
    errors = np.array([track.error[np.ix_(live, live)] for track in on])
    leaks = np.einsum("km,jmn,kn->kj", rows, errors, rows.conj()).real
    leaks = (np.maximum(leaks, 0) + np.abs(rows @ signatures) ** 2) * ~np.eye(len(on), dtype=bool)
    readings = []
    for k, track in enumerate(on):
        if not (track.is_confirmed and y[k].any() and holds_signal(y[k], most_noise[k], len(x))):
            readings.append(Reading(OutputState.UNSURE))
        elif track.kind == TrackKind.MIXTURE or is_shared[k]:
            readings.append(Reading(OutputState.MIXED))
        else:
            rest = noise and noise * np.vdot(rows[k], rows[k]).real + leaks[k] @ levels
            sinr_db = None if has_echoes else _sinr_db(y[k], rest and rest / levels[k])
            readings.append(Reading(OutputState.RECEIVING, sinr_db))
    return readings


def _sinr_db(y: np.ndarray, unwanted_share: float | None) -> float | None:
    """By its own moments if it is steady, else by the share that the model expects, if any."""
    kurtosis, sinr = estimation.kurtosis(y), None
    # Without a carrier, the ripple of a nearly flat signal is no modulation.
    if not unwanted_share or strongest_carrier(y[None]) is None:
        sinr = estimation.sinr_from_moments(kurtosis, 1.0)
    if sinr is None and unwanted_share:
        sinr = 1 / unwanted_share - 1
    return float(10 * np.log10(min(sinr, estimation.MOST_SINR))) if sinr and sinr > 0 else None


def _are_dependent(y: np.ndarray) -> np.ndarray:
    """(K,) whether an output's power goes with another's, as it does if they share a source.

    By their fourth-order cross-cumulant, whose scatter is that of batches.
    """
    length = y.shape[1] // _BATCHES
    z = y[:, : length * _BATCHES].reshape(len(y), _BATCHES, length)
    z = z / np.sqrt(np.mean(np.abs(z) ** 2, axis=2, keepdims=True) + 1e-300)
    squares = np.abs(z) ** 2
    cumulants = np.einsum("jbn,kbn->jkb", squares, squares) / length - 1
    cumulants -= np.abs(np.einsum("jbn,kbn->jkb", z, z.conj()) / length) ** 2
    by_chance = np.sqrt(limits.INNOVATION_GATE / _BATCHES) * cumulants.std(axis=2)
    is_dependent = np.abs(cumulants.mean(axis=2)) > limits.SHARED_CUMULANT + by_chance
    return (is_dependent & ~np.eye(len(y), dtype=bool)).any(axis=1)
