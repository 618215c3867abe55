"""The one loop from an input to an output."""

import contextlib
import itertools
import logging
import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robustbeam import serving
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency
from robustbeam.beamformers import Processor
from robustbeam.plots import check_plot_path
from robustbeam.receiving._beams import DEFAULT_ALGORITHM
from robustbeam.receiving._chain import Chain
from robustbeam.receiving._input import Input
from robustbeam.receiving._news import News
from robustbeam.receiving._output import Output, check_destination
from robustbeam.receiving._plan import Plan, plan_for
from robustbeam.receiving._reading import Pieces
from robustbeam.receiving._signal import Signal
from robustbeam.receiving._sinks import DiskNearlyFull, ReaderLeft, Sinks
from robustbeam.receiving._summary import Summary
from robustbeam.recordings import Capture, recording_faults
from robustbeam.serving import HOST, PORT

_SERVED_SECONDS = 0.1
_log = logging.getLogger("robustbeam")


class Receiver:
    """Follows an input through its gaps, retunes and calibrations, and takes out every delay.

    Say what is wanted in one way. With none, it keeps every antenna as it is, to be recorded.

    Parameters
    ----------
    source : Input
        From `open_input`, and perhaps `tuned`.
    processor : optional
        A beamformer, `Separator` or `Cleaner` of your own.
    azimuth, elevation : float
        The wanted signal's direction in degrees, if the input has an array.
    signal : Signal, or a list of them
        From a scan. Each is tuned to, and a list gives a stream for each.
    steering_from : Input
        A recording of the wanted signal alone.
    separate : int
        So many sources of one channel, each as a stream of its own.
    clean : bool
        Every transmitter in the band, without the interference. The settings are `signal_width`
        and `longest`, which by default suit the frequency, and an `Input` as `noise_from`.
    algorithm : str, and **settings
        As for `robustbeam run`, such as `mismatch=0.2` or `taps=1`. "power-inversion" needs no aim.
    report : callable, optional
        It is given a sentence for each note and event. By default they are logged.
    """

    def __init__(
        self,
        source: Input,
        processor: Processor | None = None,
        *,
        azimuth: float | None = None,
        elevation: float = 0.0,
        signal: Signal | Sequence[Signal] | None = None,
        steering_from: Input | None = None,
        separate: int | None = None,
        clean: bool = False,
        algorithm: str = DEFAULT_ALGORITHM,
        report: Callable[[str], object] | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(source, Input):
            raise RobustbeamError(f"A Receiver takes what open_input gives, not {source!r:.40}.")
        self._source, self._report = source, report or _logged
        aims: dict[str, Any] = {"processor": processor, "azimuth": azimuth, "signal": signal}
        aims |= {"steering_from": steering_from, "separate": separate, "clean": clean or None}
        self._plan: Plan = plan_for(source, aims, elevation, algorithm, settings, self._report)
        self._plan.begin()  # So that there is a summary, and every kernel is compiled.
        self._outcome: dict[str, Any] = {}

    @property
    def samples(self) -> int | None:
        """How many of the band's samples a run reads; None if it lasts until it is stopped."""
        return self._source._band.samples

    @property
    def summary(self) -> Summary:
        """What the present or last run has done."""
        chains = self._plan.chains
        receptions = tuple(chain.reception for chain in chains if isinstance(chain, Chain))
        return replace(chains[0].summary, receptions=receptions, **self._outcome)

    def chunks(self) -> Iterator[tuple[Capture, np.ndarray]]:
        """Yield the output as new complex64 arrays, each with the `Capture` that it belongs to.

        They have the shape (n,) for one signal, and a row each for sources or antennas.
        """
        if self._plan.chains[1:]:
            raise RobustbeamError("Several signals can be written or served. Give one for chunks.")
        self._outcome = {}
        for _, capture, y in self._run():
            yield capture, np.array(y if self._plan.has_rows else y[0], np.complex64, order="C")

    def write(
        self,
        output: Output | str | os.PathLike[str] | Any,
        *,
        plot: str | os.PathLike[str] | None = None,
        progress: Callable[[int], object] | None = None,
        protect: Sequence[str | os.PathLike[str]] = (),
    ) -> Summary:
        """Write until the input ends or is stopped, or a pipe's reader leaves.

        Parameters
        ----------
        output : Output, or its target
            Several streams go to NAME-1, NAME-2 and so on, which a .sigmf-collection lists.
        plot : path, optional
            Draw the picture of `robustbeam run --plot`.
        progress : callable, optional
            It is called with the length of each chunk of the band that has been read.
        protect : paths
            Files that must not be overwritten, besides the inputs.
        """
        output, plan = output if isinstance(output, Output) else Output(output), self._plan
        protect = [*plan.files, *protect]
        several = plan.several and not (output.is_pipe and len(plan.streams) == 1)
        check_destination(output, several, protect)
        if plot:
            if plan.chains[1:]:
                raise RobustbeamError(f"{option('plot')} draws one signal")
            check_plot_path(plot, protect)
        plan.chains[0].begin_plot(bool(plot))
        sinks = Sinks(output, plan.streams, several, protect, self._report)
        for note in plan.notes_on(output):
            self._report(f"Note: {note}.")
        self._outcome = {"destination": sinks.destination, "outputs": sinks.names}
        with sinks.opened():
            try:
                with contextlib.closing(self._run(progress)) as chunks:
                    for chunk in chunks:
                        sinks.write(*chunk)
                sinks.flush()
            except ReaderLeft:
                self._outcome["reader_left"] = True
            except DiskNearlyFull:
                self._outcome["ended"] = "the disk is nearly full"
            except KeyboardInterrupt:
                if plot and self._source.is_live:  # That is its usual end.
                    plan.chains[0].save_plot(plot)
                raise
            finally:
                self._outcome["written"] = sinks.written
        if plot:
            plan.chains[0].save_plot(plot)
        return self.summary

    def serve(self, port: int = PORT, host: str = HOST) -> Summary:
        """Look like an RTL-SDR on rtl_tcp, until the input ends or is stopped.

        A recording plays at its own pace, in a loop. Several streams take one port each, from
        `port` up. With a port of 0, the system chooses; `summary.outputs` then has the addresses.
        """
        plan = self._plan
        if not isinstance(plan.chains[0], Chain):
            raise RobustbeamError("rtl_tcp carries one signal. Say which is wanted.")
        if self._source.sample_rate is None:
            raise RobustbeamError(
                f"serving needs the input's sample rate, which it does not give; add "
                f"{option('sample_rate')}, such as 2.4M"
            )
        with contextlib.ExitStack() as stack:
            servers = []
            for k, (source, *_) in enumerate(plan.streams):
                stream = source.sample_rate or 0, source.frequency, source.bandwidth
                server = serving.Server(host, port and port + k, *stream, self._report)
                servers.append(stack.enter_context(contextlib.closing(server)))
            self._outcome = {"outputs": tuple(server.address for server in servers)}
            news = News(plan, self._report)
            chunks = stack.enter_context(contextlib.closing(self._run(is_served=True)))
            for first, capture, y in chunks:
                for k, row in enumerate(y, first):
                    if not servers[k].has_started:
                        servers[k].start()
                        news.announce(k, servers[k].address)
                    if wanted := servers[k].feed(row, capture.frequency):
                        self._retune(wanted)
                news.tell()
            for server in () if self._source._band.was_stopped else servers:
                server.drain()
        return self.summary

    def stop(self) -> None:
        """End the run, from another thread or a signal's handler. See `Input.stop`."""
        self._source.stop()

    def _run(
        self, progress: Callable[[int], object] | None = None, is_served: bool = False
    ) -> Generator[tuple[int, Capture, np.ndarray], None, None]:
        """Chunks with a row for each stream or antenna, and the index of their first stream."""
        chains, reading = self._plan.chains, self._plan.begin(is_endless=is_served)
        firsts = list(itertools.accumulate((chain.streams for chain in chains), initial=0))

        def processed(pieces: Pieces) -> Pieces:
            for index, capture, z in pieces:
                yield from ((firsts[index], *piece) for piece in chains[index].take(capture, z))

        with contextlib.closing(self._band_chunks(is_served)) as chunks:
            for capture, x in chunks:
                yield from processed(reading.take(capture, x))
                if progress:
                    progress(x.shape[1])
                self._warn_of_faults(has_ended=False)
        self._warn_of_faults(has_ended=True)
        yield from processed(reading.flush())
        for first, chain in zip(firsts, chains, strict=False):
            yield from ((first, *piece) for piece in chain.flush())

    def _band_chunks(self, is_served: bool) -> Generator[tuple[Capture, np.ndarray], None, None]:
        band, current, moved = self._source._band, None, Capture()
        for lap in itertools.count() if is_served and not band.is_live else [0]:
            for capture, x in band.read(patient=True):
                if capture is not current:
                    start = capture.start + lap * (band.samples or 0)
                    current, moved = capture, replace(capture, start=start)
                # One server must not wait for so long that another runs dry.
                step = math.ceil(_SERVED_SECONDS * (band.sample_rate or 1)) if is_served else x.size
                yield from ((moved, x[:, at : at + step]) for at in range(0, x.shape[1], step))
            if band.was_stopped:
                return

    def _warn_of_faults(self, has_ended: bool) -> None:
        """A pipe's samples cannot be looked at beforehand, as a recording's are."""
        if opening := self._source._band.take_opening(has_ended):
            array = self._source.array
            for fault in recording_faults(opening, array.calibration if array else None):
                self._report(f"Warning: {fault}")

    def _retune(self, frequency: float) -> None:
        """A channel stays where it is, since a retune would only lose it."""
        band = self._source._band
        if band.can_retune and not any(stream.source._tuner for stream in self._plan.streams):
            try:
                band.retune(frequency)
                self._report(f"Retuning the radio to {format_frequency(frequency)}.")
            except RobustbeamError as error:
                self._report(f"Warning: the radio stays where it is: {error}.")


def _logged(text: str) -> None:
    _log.log(logging.WARNING if text.startswith("Warning") else logging.INFO, "%s", text)
