"""The block that solves the worst-case cone program and publishes its weights."""

from collections.abc import Mapping

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.beamformers import SideThread, create
from robustbeam.blocks._adaptive import AdaptiveBlock
from robustbeam.blocks._base import setter
from robustbeam.network import DEFAULT_ENDPOINT, Publisher, WeightsMessage
from robustbeam.receiving import Aim, ArrayOrSteering

_CRITERIA = ("ccm", "cmv")
_SNAPSHOTS_A_SOLVE = 4096


class wc_ccm(AdaptiveBlock):
    """Worst-case beamformer: M complex streams in, the wanted signal out, the weights over ZMQ.

    It has the parameters, setters and ports of `rccm_mcg`, and the following.

    A failed solve is logged, and the last weights stay. It solves at most once in a call of `work`.
    A port that is in use is an error when the block is made, and stopping the flowgraph frees it.
    The property `endpoint` gives the port that "tcp://127.0.0.1:*" chose.

    Parameters
    ----------
    adapt_every : int, optional
        By default 1; but with a side thread, a stream that outruns the solver is thinned to as
        many snapshots as a solve can use.
    criterion : {"ccm", "cmv"}
        Constant modulus, or minimum variance.
    solver, solve_every
        As for `robustbeam.WcCcm`.
    deterministic : bool
        Solve within the stream instead of on a side thread. The stream then waits for each
        solve, so a replay at any speed gives the same output as the library. With `as_published`
        it always does.
    endpoint : str or None
        Where to publish. None or "" publishes nowhere.
    encoding : {"pmt", "json"}
        The form of the published message.
    """

    def __init__(
        self,
        array: ArrayOrSteering,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int | None = None,
        *,
        azimuth: float | None = None,
        elevation: float = 0.0,
        frozen: bool = False,
        report_interval: float = 0.1,
        criterion: str = "ccm",
        solver: str = "direct",
        solve_every: int | None = None,
        deterministic: bool = False,
        endpoint: str | None = DEFAULT_ENDPOINT,
        encoding: str = "pmt",
        as_published: bool | Mapping[str, float] = False,
        follow: bool = False,
        taps: int = 1,
    ) -> None:
        if criterion not in _CRITERIA:
            raise RobustbeamError(f"The criterion must be 'ccm' or 'cmv', not {criterion!r:.40}.")
        aim = Aim.of(array, azimuth, elevation)
        settings = {"mismatch": mismatch, "memory": memory, "follow": follow, "taps": taps}
        beamformer = create(
            f"wc-{criterion}",
            aim.steering,
            as_published,
            solve_every=solve_every,
            solver=solver,
            **settings,
        )
        super().__init__("wc_ccm", aim, beamformer, frozen, report_interval)
        self._side_thread = (
            None if deterministic or as_published is not False else SideThread(beamformer)
        )
        self.set_adapt_every(adapt_every)
        self._publisher = Publisher(endpoint, encoding) if endpoint else None
        self._warn_unpublished = Warner("wc_ccm")

    @property
    def endpoint(self) -> str | None:
        """Where it publishes, with a port of * replaced by the one that was chosen."""
        return self._publisher.endpoint if self._publisher else None

    @setter
    def set_adapt_every(self, adapt_every: int | None) -> None:
        """Adapt on one snapshot in so many. None gives the default."""
        self._beamformer.adapt_every = 1 if adapt_every is None else adapt_every
        self._thins = adapt_every is None and self._side_thread is not None

    def start(self) -> bool:
        if self._side_thread:
            self._side_thread.start()
        return super().start()

    def stop(self) -> bool:
        if self._side_thread:
            self._side_thread.stop()
        if self._publisher:
            if self._samples:
                self._send(self._next_message())  # Receivers keep the last, so make it the best.
            self._publisher.close()
        return super().stop()

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        if self._thins:
            # One solve comes of a call at most, and it forgets all but the newest snapshots.
            # An odd stride cannot fall in step with the usual symbol lengths.
            self._beamformer.adapt_every = count // _SNAPSHOTS_A_SOLVE | 1
        super()._combine(inputs, outputs, count)

    def _publish_weights(self, message: WeightsMessage) -> None:
        super()._publish_weights(message)
        self._send(message)

    def _send(self, message: WeightsMessage) -> None:
        try:
            if self._publisher:
                self._publisher.send(message)
        except RobustbeamError as error:  # The port was taken while the flowgraph stood still.
            self._warn_unpublished(str(error))
