"""The block that applies weights which were computed elsewhere."""

import numbers
import time
from typing import Any, cast

import numpy as np

from robustbeam import _checks, kernels
from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_duration
from robustbeam._warner import Warner
from robustbeam.beamformers import FixedBeam, Processor
from robustbeam.blocks._combiner import STATUS_PORT, WEIGHTS_PORT, Combiner, aim_fields
from robustbeam.blocks._messages import weights_from_pmt, weights_to_pmt
from robustbeam.network import Subscriber, WeightsMessage
from robustbeam.receiving import Aim, ArrayOrSteering, Controller

# Together these bound the time that a flood of messages can take from the stream.
_POLL_SECONDS = 0.005
_MOST_MESSAGES_A_POLL = 16


class apply_weights(Combiner):
    """M complex streams in, y = w^H x out, with weights from the `weights` port or an endpoint.

    Weights with taps make the output `delay` samples late, from their first message on.

    Message ports: `weights` in; out, `status` and `weights`, which repeats what was accepted.

    Parameters
    ----------
    array : Array, path, (M,) complex or int
        The antennas, an array file or a steering vector, for a fixed beam until weights come.
        With only a number of channels, it passes antenna 0 until then.
    azimuth, elevation : float
        The fixed beam's direction in degrees.
    endpoint : str, optional
        Where a `wc_ccm` block publishes, such as "tcp://127.0.0.1:5590".
    stale_after : float
        Seconds without a good message after which the weights are reported as stale.
    report_interval : float
        Seconds between messages on `status`.
    """

    def __init__(
        self,
        array: ArrayOrSteering | int,
        *,
        azimuth: float | None = None,
        elevation: float = 0.0,
        endpoint: str | None = None,
        stale_after: float = 1.0,
        report_interval: float = 0.1,
    ) -> None:
        if isinstance(array, numbers.Integral):
            array = np.eye(_checks.count(array, "The channel count", 2, MAX_CHANNELS))[0]
        aim = Aim.of(array, azimuth, elevation)
        self._stale_after = parse_duration(stale_after)
        self._beam = _Beam(aim.steering)
        kernels.TapFilter.prepare()
        self._antennas, beam = len(aim.steering), cast(Processor, self._beam)
        super().__init__("apply_weights", self._antennas, 1, Controller(beam, aim), report_interval)
        self._subscriber = Subscriber(endpoint) if endpoint else None
        self._received = self._dropped = 0
        self._received_at: float | None = None
        self._started_at = self._polled_at = time.monotonic()
        self._said_stale = False
        self._warn_dropped, self._warn_stale = Warner("apply_weights"), Warner("apply_weights")
        self.message_port_register_out(WEIGHTS_PORT)
        self.message_port_register_in(WEIGHTS_PORT)
        self.set_msg_handler(WEIGHTS_PORT, self._on_weights)

    @property
    def weights(self) -> np.ndarray:
        """The weights in use: (M,), or (M, taps)."""
        return self._beam.weights

    @property
    def stale(self) -> bool:
        """Whether no good message has come within `stale_after`, or none at all."""
        age = self._age()
        return age is None or age > self._stale_after

    @property
    def received(self) -> int:
        """How many messages were accepted."""
        return self._received

    @property
    def dropped(self) -> int:
        """How many messages were malformed, oversized, of the wrong length or not finite."""
        return self._dropped

    def start(self) -> bool:
        self._started_at = time.monotonic()
        return super().start()

    def stop(self) -> bool:
        if self._subscriber:
            self._subscriber.close()
        return super().stop()

    def _work_at(self, inputs: list[int], outputs: list[int], count: int) -> int:
        # Before the tags are passed on, as a message may change the delay.
        if self._subscriber and time.monotonic() - self._polled_at >= _POLL_SECONDS:
            self._poll(self._subscriber)
            self._polled_at = time.monotonic()
        return super()._work_at(inputs, outputs, count)

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        self._beam._process_at(inputs, outputs[0], count)

    def _poll(self, subscriber: Subscriber) -> None:
        for _ in range(_MOST_MESSAGES_A_POLL):
            try:
                message = subscriber.receive()
                if message is None:
                    return
                self._accept(message)
            except RobustbeamError as error:
                self._drop(error)

    def _on_weights(self, message: Any) -> None:
        try:
            self._accept(weights_from_pmt(message))
        except RobustbeamError as error:
            self._drop(error)

    def _accept(self, message: WeightsMessage) -> None:
        inputs = self._antennas
        if len(message.weights) != inputs:
            raise RobustbeamError(f"it has {len(message.weights)} weights, for {inputs} inputs")
        self._beam.weights, self._beam.is_aimed = message.weights, False
        self._set_delay(self._beam.delay)
        self._received_at = time.monotonic()
        self._received += 1
        self._said_stale = False
        if self._is_connected(WEIGHTS_PORT):
            self.gateway.message_port_pub(WEIGHTS_PORT, weights_to_pmt(message))

    def _drop(self, error: RobustbeamError) -> None:
        self._dropped += 1
        self._warn_dropped(f"dropped a message: {error}")

    def _age(self) -> float | None:
        return None if self._received_at is None else time.monotonic() - self._received_at

    def _report(self) -> None:
        stale = self.stale
        had_time = time.monotonic() - self._started_at > self._stale_after
        if stale and had_time and not self._said_stale:
            self._said_stale = True
            source = self._subscriber.endpoint if self._subscriber else "the weights port"
            self._warn_stale(
                f"the weights are stale: none from {source} for {self._stale_after:g} s; "
                f"keeping the {'last' if self._received else 'first'} ones"
            )
        if self._is_connected(STATUS_PORT) and (aim := self._controller.aim):
            counts = {"received": self._received, "dropped": self._dropped}
            self._publish_status({"stale": stale, "age": self._age(), **counts, **aim_fields(aim)})


class _Beam(FixedBeam):
    """It follows its steering vector until weights come. It learns nothing, so is never held."""

    frozen, is_aimed = False, True

    def __init__(self, steering: np.ndarray) -> None:
        super().__init__(steering / np.vdot(steering, steering).real)

    def _steer(self, steering: np.ndarray) -> None:
        if self.is_aimed:
            self.weights = steering / np.vdot(steering, steering).real

    steering = property(fset=_steer)
