"""A review: from a window of recent snapshots, decide what the kernel should aim at."""

from dataclasses import dataclass, replace

import numpy as np

from robustbeam.beamformers._lock import Lock, find_lock, thinned
from robustbeam.beamformers._look import Look, look_past, worst_case
from robustbeam.beamformers._subspace import Spectrum
from robustbeam.kernels import _batch
from robustbeam.kernels._state import TILE

GAP = 0.25  # Output power below this share of a burst's is a gap.


@dataclass(frozen=True)
class Findings:
    """What a window showed. Vectors and snapshots cover the live channels only."""

    x: np.ndarray  # the window
    spectrum: Spectrum
    look: Look
    lock: Lock | None
    active: np.ndarray  # the snapshots that the lock was sought in
    has_gaps: bool = False  # whether the wanted signal was off for part of the window


def tile_powers(x: np.ndarray) -> np.ndarray:
    """The mean power of each tile, summed over the rows."""
    parts = np.ascontiguousarray(x).view(float).reshape(-1, x.shape[-1] // TILE, 2 * TILE)
    return np.einsum("mtn,mtn->t", parts, parts) / TILE


def seek_lock(
    findings: Findings, a: np.ndarray, mismatch: float | None, held: np.ndarray | None
) -> Findings:
    """The findings, with a lock if there is one. `held` is the steering vector of one to keep."""
    x, spectrum, look = findings.x, findings.spectrum, findings.look
    if held is not None:
        look = worst_case(spectrum, held, 0.1, 0)
    start = look.weights(spectrum)
    active = bursts(x, start)
    lock, jammers = find_lock(active, a, mismatch, start, held)
    if jammers:
        findings = replace(findings, look=look_past(spectrum, a, mismatch, np.array(jammers).T))
    has_gaps = active.shape[1] < 0.8 * x.shape[1]
    return replace(findings, lock=lock, active=thinned(active), has_gaps=has_gaps)


def bursts(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The tiles in which the wanted signal is on, if it clearly switches; otherwise all."""
    powers = tile_powers(_batch.output(weights, x))
    level = np.median(powers[powers >= np.sort(powers)[-min(3, len(powers))] / 2])
    on, off = powers > 0.6 * level, powers < GAP * level
    edges = np.sum(on[1:] != on[:-1])
    if off.any() and np.sum(~on & ~off) <= min(edges, 2 + on.sum() // 4):
        on[1:-1] &= on[:-2] & on[2:]  # A burst's first and last tiles are only partly on.
        x = x[:, np.repeat(on, TILE)]
    kept = x.any(axis=0)  # Impulses were zeroed.
    return x if kept.all() else x[:, kept]
