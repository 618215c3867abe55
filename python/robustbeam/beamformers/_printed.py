"""The paper's algorithms as printed, with the controls that a block and `run` need."""

import ctypes
import inspect
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from robustbeam import _checks, kernels, tracking
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._fixed import FixedBeam
from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._status import Status, with_verdict
from robustbeam.estimation import normalised

_RECENT, _FEWEST_RECENT = 2048, 1024  # snapshots behind `status` and `covariance`
_PAPERS_CHANNELS, _PAPERS_EPSILON = 10, 2.1
# The input's power, in dB, over the paper's scenes: a signal of 0 dB, with noise and jammers.
_USABLE_LEVELS_DB = (-10, 50)


class Printed(Beamformer):
    """Wraps a design's `as_published`. New steering starts it afresh, as it has no other way."""

    # The self-tuned settings, which keep these values.
    mismatch: float | None = None
    memory: int | None = None
    adapt_every: int = 1
    taps: int = 1
    follow: bool = False

    def __init__(
        self, name: str, make: Callable[..., Beamformer], steering: Any, constants: Mapping
    ) -> None:
        super().__init__(len(_checks.steering(steering)))
        self.algorithm, self._make, self._constants = name, make, dict(constants)
        known = list(inspect.signature(make).parameters)[1:]
        if unknown := [key for key in constants if key not in known]:
            raise RobustbeamError(
                f"{name} as published has no constant {unknown[0]!r:.40}. "
                f"It has {', '.join(known)}."
            )
        if "epsilon" in known:  # The paper's is for ten antennas: ε grows as ‖a‖, and ε̃ as ‖a‖².
            growth = (self._channels / _PAPERS_CHANNELS) ** (1 if name.endswith("mcg") else 0.5)
            self._constants.setdefault("epsilon", _PAPERS_EPSILON * growth)
        self._held: FixedBeam | None = None
        self._recent = np.zeros((self._channels, 0), np.complex64)
        self._snapshots = self._learnt_until = self._bad_samples = 0
        self.steering = steering
        kernels.compile_estimators()  # For the status.

    @property
    def steering(self) -> np.ndarray:
        return self._steering.copy()

    @steering.setter
    def steering(self, value: Any) -> None:
        steering = _checks.steering(value, self._channels)
        steering = normalised(steering)
        with self._lock:
            self._running, self._steering = self._make(steering, **self._constants), steering

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("mismatch", "memory", "adapt_every", "taps", "follow") and value != getattr(
            self, name
        ):
            raise RobustbeamError(
                f"{name} does not go with an algorithm as published. Set its constants instead."
            )
        super().__setattr__(name, value)

    @property
    def frozen(self) -> bool:
        return self._held is not None

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._held = FixedBeam(self.weights) if value else None

    @property
    def weights(self) -> np.ndarray:
        with self._lock:
            return (self._held or self._running).weights

    @property
    def covariance(self) -> np.ndarray:
        x = self._finite_recent()
        return kernels.covariance(x) if x.size else np.zeros((self._channels,) * 2, complex)

    @property
    def status(self) -> Status:
        with self._lock:
            x, weights, a = self._finite_recent(), self.weights, self._steering
            snapshots, bad_samples = self._snapshots, self._bad_samples
        if x.shape[1] < _FEWEST_RECENT or not (x - x[:, :1]).any() or not np.vdot(a, weights):
            return Status(snapshots, False, None, None, 0.0, (), bad_samples)
        weights = weights / np.vdot(a, weights)
        _, suppression_db = tracking.sinr_and_suppression(x, weights, a, locked=False)
        status = Status(snapshots, False, None, suppression_db, 0.0, (), bad_samples)
        return with_verdict(status, tracking.verdict_on(weights, x, a))

    def reset(self) -> None:
        with self._lock:
            self._running.reset()

    def _verdict(self) -> str:
        return self.status.verdict

    def _latest(self) -> tuple[np.ndarray, int]:
        with self._lock:
            return self.weights, self._learnt_until - 1

    def _finite_recent(self) -> np.ndarray:
        x = self._recent[:, (np.abs(self._recent) < kernels.LARGEST).all(axis=0)]
        return x[:, x.shape[1] % kernels.TILE :].astype(complex)

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        if not count:
            return
        x = np.array([np.frombuffer(ctypes.string_at(at, 8 * count), "c8") for at in addresses])
        with self._lock:
            (self._held or self._running)._process_at(addresses, out_address, count)
            self._recent = np.hstack([self._recent, x[:, -_RECENT:]])[:, -_RECENT:]
            self._bad_samples += int(np.sum(~(np.abs(x) < kernels.LARGEST).all(axis=0)))
            if self._snapshots < _FEWEST_RECENT <= self._snapshots + count:
                self._check_level()
            self._snapshots += count
            self._learnt_until = self._learnt_until if self._held else self._snapshots

    def _check_level(self) -> None:
        level_db = 10 * np.log10(max(self.covariance.diagonal().real.mean(), 1e-30))
        if not _USABLE_LEVELS_DB[0] < level_db < _USABLE_LEVELS_DB[1]:
            logging.getLogger("robustbeam").warning(
                "%s as published needs a wanted signal near 0 dB, and the input is at %.0f dB; "
                "scale it, or use the self-tuned default",
                self.algorithm,
                level_db,
            )
