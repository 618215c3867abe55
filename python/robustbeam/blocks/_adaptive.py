"""The base of the adaptive blocks: settings, commands, holding tags, weights and status."""

import ctypes
import itertools
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle, parse_frequency
from robustbeam._warner import Warner
from robustbeam.beamformers import SelfTuned, Status, nulled_bearing
from robustbeam.blocks._base import _views, setter
from robustbeam.blocks._combiner import STATUS_PORT, WEIGHTS_PORT, Combiner
from robustbeam.blocks._look import ArrayOrSteering, Look
from robustbeam.blocks._messages import weights_to_pmt
from robustbeam.channels import StepWatcher
from robustbeam.network import WeightsMessage
from robustbeam.tracking import NULLED

_COMMAND_PORT = pmt.intern("command")
# The vendor's block tags only the low byte of the KrakenSDR's phase_state.
_PHASE_STATE_MASK, _PHASE_CONVERGED = 0xFF, 4


class AdaptiveBlock(Combiner):
    """Runs a beamformer on M streams."""

    def __init__(
        self, name: str, look: Look, beamformer: SelfTuned, frozen: bool, report_interval: float
    ) -> None:
        super().__init__(name, look, report_interval)
        self._beamformer = beamformer
        self._set_delay(beamformer.delay)
        self._warn_failed, self._warn_nulled = Warner(name), Warner(name)
        self._last_verdict = ""
        self._steps, self._block_name = StepWatcher(len(look.steering)), name
        self._sequence = itertools.count()
        self._holds: set[str] = set()  # Why it does not adapt, if it does not.
        self._hold("user", as_flag(frozen))
        self._tag_actions |= {
            "noise_source": self._on_noise_source,
            "phase_state": self._on_phase_state,
        }
        self.message_port_register_in(_COMMAND_PORT)
        self.set_msg_handler(_COMMAND_PORT, self._on_command)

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
        self._steer(self._look.through(array))

    @setter
    def set_azimuth(self, azimuth: float) -> None:
        """Steer, in degrees counter-clockwise from boresight."""
        self._steer(replace(self._look, azimuth=parse_angle(azimuth)))

    @setter
    def set_elevation(self, elevation: float) -> None:
        """Steer, in degrees above the horizon."""
        self._steer(replace(self._look, elevation=parse_angle(elevation)))

    @setter
    def set_frequency(self, frequency: float) -> None:
        """Retune an array in metres, in Hz."""
        self._steer(self._look.at(parse_frequency(frequency)))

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
    def set_frozen(self, frozen: bool) -> None:
        """Hold the weights, or let them adapt again."""
        self._hold("user", as_flag(frozen))

    @setter
    def set_follow(self, follow: bool) -> None:
        """Stay on the source that is received as it moves, or return to the stated direction."""
        self._beamformer.follow = as_flag(follow)

    @setter
    def reset(self) -> None:
        """Forget what was learnt, and start again from the fixed beam."""
        self._beamformer.reset()

    def _combine(self, inputs: list[int], output: int, count: int) -> None:
        try:
            if not self._steps.skips(count) and (news := self._steps.feed(_views(inputs, count))):
                Warner(self._block_name)(news)  # It tells each change only once.
            self._beamformer._process_at(inputs, output, count)
        except Exception as error:  # It would end this thread and stall the flowgraph, unseen.
            ctypes.memset(output, 0, count * gr.sizeof_gr_complex)
            self._beamformer.reset()
            self._warn_failed(f"muted {count} samples and started afresh after {error!r}")

    def _steer(self, look: Look) -> None:
        if not np.array_equal(look.steering, self._look.steering):
            self._beamformer.steering = look.steering
        self._look = look

    def _hold(self, reason: str, held: bool) -> None:
        self._holds = self._holds | {reason} if held else self._holds - {reason}
        self._beamformer.frozen = bool(self._holds)

    def _on_noise_source(self, value: Any) -> None:
        self._hold("noise_source", as_flag(value))

    def _on_phase_state(self, value: Any) -> None:
        self._hold("phase_state", is_incoherent(value))

    def _on_calibrated(self, value: Any) -> None:
        super()._on_calibrated(value)
        if "user" not in self._holds:
            self._beamformer.reset()  # What it learnt was of other channel phases.

    def _on_command(self, message: Any) -> None:
        actions: dict[str, Callable[[Any], None]] = {
            "frequency": self.set_frequency,
            "freq": self.set_frequency,  # As GNU Radio's own sources and Qt sinks spell it.
            "azimuth": self.set_azimuth,
            "elevation": self.set_elevation,
            "mismatch": lambda value: self.set_mismatch(_as_mismatch(value)),
            "freeze": self.set_frozen,
            "follow": self.set_follow,
            "reset": lambda value: self.reset() if value is None or as_flag(value) else None,
        }
        self._obey_command(message, actions)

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
            self._warn_nulled(self.status.advice(*self._look.direction))
        self._last_verdict = verdict
        if self._is_connected(STATUS_PORT):
            self._publish_status(
                {
                    "algorithm": beamformer.algorithm,
                    **_status_fields(self.status, self._look),
                    "frozen": beamformer.frozen,
                    "covariance": np.asarray(beamformer.covariance, np.complex128),
                    **self._look.fields(),
                }
            )


def _status_fields(status: Status, look: Look) -> dict[str, Any]:
    late = np.array(status.late_channels, np.int32).reshape(-1, 2)
    bearing = nulled_bearing(status, *look.direction)
    return asdict(status) | {
        "dead_channels": np.array(status.dead_channels, np.int32),
        "late_channels": late[:, 0].copy(),
        "late_samples": late[:, 1].copy(),
        "nulled_steering": status.nulled_steering and np.array(status.nulled_steering, "c8"),
        "nulled_azimuth": bearing and bearing.azimuth,
        "advice": status.advice(*look.direction) or None,
        **_following_fields(status, look),
    }


def _following_fields(status: Status, look: Look) -> dict[str, Any]:
    followed, jammers = status.followed_steering, status.jammer_steerings
    fields: dict[str, Any] = {
        "followed_steering": followed and np.array(followed, "c8"),
        "jammer_steerings": np.array(jammers, "c8").ravel() if jammers else None,
    }
    array, azimuth, elevation = look.direction
    if array is not None and azimuth is not None and (followed or jammers):
        bearings = status.bearings(array, azimuth, elevation)
        fields["followed_azimuth"] = bearings.source
        fields["jammer_azimuths"] = np.array(bearings.jammers, np.float32)
    return fields


def is_incoherent(phase_state: Any) -> bool:
    if type(phase_state) is not int:
        raise RobustbeamError(f"{phase_state!r:.40} is not a whole number")
    return phase_state & _PHASE_STATE_MASK != _PHASE_CONVERGED


def as_flag(value: Any) -> bool:
    if not isinstance(value, int | float | np.bool_ | np.number) or value not in (0, 1):
        raise RobustbeamError(f"{value!r:.40} is neither true nor false. Give a bool, 0 or 1.")
    return bool(value)


def _as_mismatch(value: Any) -> Any:
    return None if isinstance(value, str) and value == "auto" else value
