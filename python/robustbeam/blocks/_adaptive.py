"""The base of the adaptive beamformer blocks: their settings, commands, weights and status."""

import itertools
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from robustbeam._quantities import parse_angle, parse_frequency
from robustbeam._warner import Warner
from robustbeam.beamformers import SelfTuned, Status, nulled_bearing
from robustbeam.blocks._base import _views, setter
from robustbeam.blocks._combiner import STATUS_PORT, WEIGHTS_PORT, Learner, aim_fields
from robustbeam.blocks._messages import weights_to_pmt
from robustbeam.blocks._stream_tags import as_flag
from robustbeam.channels import StepWatcher
from robustbeam.network import WeightsMessage
from robustbeam.receiving import Aim, ArrayOrSteering, Controller
from robustbeam.tracking import NULLED


class AdaptiveBlock(Learner):
    """Runs a beamformer on M streams. Power inversion has no `aim`."""

    def __init__(
        self,
        name: str,
        aim: Aim | None,
        beamformer: SelfTuned,
        frozen: bool,
        report_interval: float,
    ) -> None:
        antennas = len(beamformer.steering)
        super().__init__(name, antennas, 1, Controller(beamformer, aim), frozen, report_interval)
        self._beamformer = beamformer
        self._warn_nulled, self._last_verdict = Warner(name), ""
        self._steps, self._block_name = StepWatcher(antennas), name
        self._sequence = itertools.count()
        self.message_port_register_out(WEIGHTS_PORT)

    @property
    def _aim(self) -> Aim:
        return self._controller.aim or Aim.of(self._beamformer.steering, None, 0.0)

    @property
    def weights(self) -> np.ndarray:
        """The current weights: (M,), or (M, taps)."""
        return self._beamformer.weights

    @property
    def status(self) -> Status:
        """What the beamformer is doing."""
        return self._beamformer.status

    @setter
    def set_array(self, array: ArrayOrSteering) -> None:
        """Take another array, array file or steering vector with as many antennas."""
        self._controller.steer(self._aim.through(array))

    @setter
    def set_azimuth(self, azimuth: float) -> None:
        """Steer, in degrees counter-clockwise from boresight."""
        self._controller.steer(replace(self._aim, azimuth=parse_angle(azimuth)))

    @setter
    def set_elevation(self, elevation: float) -> None:
        """Steer, in degrees above the horizon."""
        self._controller.steer(replace(self._aim, elevation=parse_angle(elevation)))

    @setter
    def set_frequency(self, frequency: float) -> None:
        """Retune an array in metres, in Hz."""
        self._controller.steer(self._aim.at(parse_frequency(frequency)))

    @setter
    def set_mismatch(self, mismatch: float | None) -> None:
        """Set the steering error to tolerate, between 0 and 1. None finds it from the data."""
        self._beamformer.mismatch = mismatch

    @setter
    def set_memory(self, memory: int | None) -> None:
        """Set how many adapted snapshots are remembered. None gives the default."""
        self._beamformer.memory = memory

    @setter
    def set_adapt_every(self, adapt_every: int) -> None:
        """Adapt on one snapshot in so many. All are filtered."""
        self._beamformer.adapt_every = adapt_every

    @setter
    def set_follow(self, follow: bool) -> None:
        """Stay on the source that is received as it moves, or return to the stated direction."""
        self._beamformer.follow = as_flag(follow)

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        if not self._steps.skips(count) and (news := self._steps.feed(_views(inputs, count))):
            Warner(self._block_name)(news)  # It tells each change only once.
        self._beamformer._process_at(inputs, outputs[0], count)

    def _commands(self) -> dict[str, Callable[[Any], None]]:
        common = super()._commands()
        return {
            "frequency": self.set_frequency,
            "freq": self.set_frequency,  # As GNU Radio's own sources and Qt sinks spell it.
            "azimuth": self.set_azimuth,
            "elevation": self.set_elevation,
            "mismatch": lambda value: self.set_mismatch(_as_mismatch(value)),
            "freeze": common["freeze"],
            "follow": self.set_follow,
            "reset": common["reset"],
        }

    def _next_message(self) -> WeightsMessage:
        weights, last_snapshot = self._beamformer._latest()
        return WeightsMessage(
            weights, next(self._sequence), max(last_snapshot, 0), self._beamformer.algorithm
        )

    def _publish_weights(self, message: WeightsMessage) -> None:
        if self._is_connected(WEIGHTS_PORT):
            self.gateway.message_port_pub(WEIGHTS_PORT, weights_to_pmt(message))

    def _report(self) -> None:
        self._publish_weights(self._next_message())
        beamformer, verdict = self._beamformer, self._beamformer._verdict()
        if verdict == NULLED != self._last_verdict:
            self._warn_nulled(self.status.advice(*self._aim.direction))
        self._last_verdict = verdict
        if self._is_connected(STATUS_PORT):
            self._publish_status(
                {
                    "algorithm": beamformer.algorithm,
                    **_status_fields(self.status, self._aim),
                    "frozen": beamformer.frozen,
                    "covariance": np.asarray(beamformer.covariance, np.complex128),
                    **aim_fields(self._aim),
                }
            )


def _status_fields(status: Status, aim: Aim) -> dict[str, Any]:
    late = np.array(status.late_channels, np.int32).reshape(-1, 2)
    bearing = nulled_bearing(status, *aim.direction)
    return asdict(status) | {
        "dead_channels": np.array(status.dead_channels, np.int32),
        "late_channels": late[:, 0].copy(),
        "late_samples": late[:, 1].copy(),
        "nulled_steering": status.nulled_steering and np.array(status.nulled_steering, "c8"),
        "nulled_azimuth": bearing and bearing.azimuth,
        "advice": status.advice(*aim.direction) or None,
        **_following_fields(status, aim),
    }


def _following_fields(status: Status, aim: Aim) -> dict[str, Any]:
    followed, jammers = status.followed_steering, status.jammer_steerings
    fields: dict[str, Any] = {
        "followed_steering": followed and np.array(followed, "c8"),
        "jammer_steerings": np.array(jammers, "c8").ravel() if jammers else None,
    }
    array, azimuth, elevation = aim.direction
    if array is not None and azimuth is not None and (followed or jammers):
        bearings = status.bearings(array, azimuth, elevation)
        fields["followed_azimuth"] = bearings.source
        fields["jammer_azimuths"] = np.array(bearings.jammers, np.float32)
    return fields


def _as_mismatch(value: Any) -> Any:
    return None if isinstance(value, str) and value == "auto" else value
