"""Putting a review's findings into the kernel's state."""

from typing import Any

import numpy as np

from robustbeam.beamformers._lock import Lock, kurtosis
from robustbeam.beamformers._review import GAP, Findings, tile_powers
from robustbeam.beamformers._signature import is_same
from robustbeam.kernels import _batch
from robustbeam.kernels._records import pack
from robustbeam.kernels._state import HISTORY, MODULUS, VARIANCE
from robustbeam.kernels._tuned import FLOOR


class Frame:
    """The kernel's coordinates: z = T x, over the live channels."""

    def __init__(self, findings: Findings, live: np.ndarray) -> None:
        self.live = live
        self.spectrum = findings.spectrum
        self.whitener = findings.spectrum.whitener
        self.scales = np.sqrt(findings.spectrum.values)

    def still_whitens(self, findings: Findings) -> bool:
        """Whether the newly reviewed covariance is near to the one this frame was made for."""
        found = findings.spectrum
        root = _batch.product(self.whitener, found.vectors * np.sqrt(found.values))
        values = np.linalg.eigvalsh(_batch.covariance(root) * len(root))
        return bool(values[0] > 1 / 3 and values[-1] < 3)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """A whitened vector or matrix, with zeros for the dimensions that dead channels took."""
        out = np.zeros((len(self.live),) * values.ndim, complex)
        out[(slice(len(values)),) * values.ndim] = values
        return out

    def scattered(self, vector: np.ndarray) -> np.ndarray:
        """A vector over all channels."""
        out = np.zeros(len(self.live), complex)
        out[self.live] = vector
        return out


def aim(state: Any, frame: Frame, findings: Findings, weights: np.ndarray) -> None:
    """Point the running recursion at what was found; its output's `weights` carry on."""
    look = frame.whitener @ findings.look.steering
    length = np.linalg.norm(look)
    anchor = look
    if findings.lock:
        anchor = frame.whitener @ findings.lock.steering / np.vdot(weights, findings.lock.steering)
    pack(state["look"], frame.padded(look / length))
    pack(state["spread"], frame.padded(findings.look.epsilon / length / frame.scales))
    pack(state["anchor"], frame.padded(anchor))


def restart(
    state: Any, frame: Frame, findings: Findings, weights: np.ndarray, count: int, loaded: bool
) -> None:
    """Start the recursion afresh at `weights`, as if it had learnt from `count` snapshots.

    `loaded` says whether R holds the diagonal loading, as the conjugate gradient needs.
    """
    aim(state, frame, findings, weights)
    transform = np.zeros((len(frame.live),) * 2, complex)
    transform[: len(frame.scales), frame.live] = frame.whitener
    pack(state["T"], transform)
    w = frame.scales * frame.spectrum.rotated(weights)
    if findings.lock:
        covariance, scale = _modulus_statistics(frame, findings, weights)
    else:
        diagonal = 1 + findings.look.loading / frame.spectrum.values
        covariance = np.diag(diagonal if loaded else np.ones(len(w)))
        # On the scale at which (R + L) w equals the look vector of unit length.
        scale = 1 / float(np.linalg.norm((diagonal + FLOOR) * w))
    covariance = count * (covariance + FLOOR * np.eye(len(w)))
    pack(state["R"], frame.padded(covariance))
    pack(state["w"], frame.padded(scale * w))
    pack(state["d"], frame.padded(covariance @ (scale * w)))
    pack(state["rest"], frame.padded(scale * w if findings.lock else 0 * w))
    pack(state["g"], np.zeros(len(frame.live)))
    state["response"] = scale
    state["weights"] = frame.scattered(weights)
    state["criterion"] = MODULUS if findings.lock else VARIANCE
    _set_alarms(state, frame, findings, weights)


def _modulus_statistics(
    frame: Frame, findings: Findings, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """R_a, and the scale of w at which the modulus target is 1."""
    y = _batch.output(weights, findings.active)
    scale = 1 / np.sqrt(kurtosis(y) * np.mean(np.abs(y) ** 2))
    return _batch.covariance(_batch.product(frame.whitener, findings.active) * (scale * y)), scale


def _set_alarms(state: Any, frame: Frame, findings: Findings, weights: np.ndarray) -> None:
    """A tile is unusual if its power lies well outside the range that the window showed."""
    inputs = tile_powers(_batch.product(frame.whitener, findings.x))
    outputs = tile_powers(_batch.output(weights, findings.x))
    state["input_band"] = inputs.min() / 4, 2 * inputs.max()
    state["output_band"] = outputs.min() / 2 if findings.lock else 0, 2 * outputs.max()
    if findings.lock:
        state["pause_below"] = GAP * np.mean(np.abs(_batch.output(weights, findings.active)) ** 2)


def locked_weights(
    lock: Lock, findings: Findings, held: np.ndarray | None, present: np.ndarray, trusted: bool
) -> tuple[np.ndarray, bool]:
    """The output's weights for a lock, and whether they are simply the `present` ones.

    On the signal that was `held`, level and phase carry on. The present weights stay if they are
    `trusted` and do as well on the newest snapshots: they have seen more than the window.
    """
    fresh = lock.weights / np.vdot(lock.steering, lock.weights), False
    # A moving signal could carry the level away, but only a long window shows that for sure.
    has_drifted = not 0.85 < abs(np.vdot(lock.steering, present)) < 1.18
    if held is None or (has_drifted and findings.x.shape[1] > HISTORY // 4):
        return fresh
    if trusted:
        newest = findings.active[:, -findings.active.shape[1] // 4 :]
        y, found = (_batch.output(w, newest) for w in (present, lock.weights))
        gain = np.mean(found * y.conj()) / np.mean(np.abs(found) ** 2)
        if np.mean(np.abs(gain * found) ** 2) > 0.8 * np.mean(np.abs(y) ** 2):
            does_as_well = kurtosis(y) - 1 < 1.15 * (kurtosis(found) - 1)
            return (present, True) if does_as_well else (gain * lock.weights, False)
    if is_same(held, lock.steering) and 0.5 < abs(np.vdot(held, present)) < 2:
        return lock.weights * np.vdot(held, present) / np.vdot(held, lock.weights), False
    return fresh
