"""From what a user wants to the chains that get it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from robustbeam import beamformers
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_angle
from robustbeam.arrays import Array
from robustbeam.beamformers import POWER_INVERSION, Processor
from robustbeam.receiving import _beams
from robustbeam.receiving._aim import Aim
from robustbeam.receiving._chain import Chain, Recorder
from robustbeam.receiving._cleaning import CLEANER_SETTINGS, Cleaning
from robustbeam.receiving._input import Input
from robustbeam.receiving._output import Output
from robustbeam.receiving._reading import Reading
from robustbeam.receiving._signal import Signal
from robustbeam.receiving._sinks import Stream
from robustbeam.recordings import output_files


@dataclass(frozen=True)
class Plan:
    chains: Sequence[Chain | Recorder]
    streams: Sequence[Stream]  # of all the chains, in their order
    files: tuple[Path, ...]  # that it reads
    several: bool = False  # The streams are numbered, even if there is only one.

    @property
    def has_rows(self) -> bool:
        return isinstance(self.chains[0], Recorder) or hasattr(
            self.chains[0].controller.processor, "outputs"
        )

    def begin(self, is_endless: bool = False) -> Reading:
        """A new pass over the band, which is aligned and tuned once for all the chains."""
        first, *others = (chain.source for chain in self.chains)
        reading = first._read(not isinstance(self.chains[0], Recorder), others)
        for index, chain in enumerate(self.chains):
            chain.begin(reading, index, is_endless)
        return reading

    def notes_on(self, output: Output) -> list[str]:
        """What a recording of every antenna does not keep."""
        stream, notes = self.streams[0], list[str]()
        if not isinstance(self.chains[0], Recorder):
            return notes
        if output.is_pipe or len(output_files(output.name)) == 1:
            notes.append("only a name that ends in .sigmf-meta keeps geometry, gaps and retunes")
        elif stream.source.array and stream.positions is None:
            notes.append(
                "the geometry is left out, as SigMF needs metres; the frequency gives them"
            )
        if stream.source.array and stream.source.array.calibration:
            notes.append(
                "the samples are recorded uncorrected, so give the array file again to use them"
            )
        return notes


def plan_for(
    source: Input,
    aims: dict[str, Any],
    elevation: float,
    algorithm: str,
    settings: dict[str, Any],
    report: Callable[[str], object],
) -> Plan:
    """`aims` has the arguments of a `Receiver` that each say what is wanted."""
    given = [name for name, value in aims.items() if value is not None]
    given += [POWER_INVERSION] * (algorithm == POWER_INVERSION)
    if given[1:]:
        raise RobustbeamError(f"Give {given[0]} or {given[1]}, not both.")
    chosen = [*settings, *["algorithm"] * (algorithm != _beams.DEFAULT_ALGORITHM)]
    for name in chosen:
        if name in CLEANER_SETTINGS and given != ["clean"]:
            raise RobustbeamError(f"{name} goes only with clean=True.")
        if name not in CLEANER_SETTINGS and given in ([], ["processor"], ["separate"], ["clean"]):
            raise RobustbeamError(f"{name} goes only with azimuth, signal or steering_from.")
    files, elevation = source.origin.files, parse_angle(elevation)
    if not given:
        return _to_record(source)
    source._require_antennas("beamforming")
    if aims["clean"]:
        cleaning, noise = Cleaning(source, settings, report), settings.get("noise_from")
        stream = Stream(source, 1, f"{source.channels} channels cleaned for {cleaning.method}")
        return Plan([cleaning], [stream], files + (noise.origin.files if noise else ()))
    if aims["separate"] is not None:
        return _with_processor(
            source, beamformers.Separator(source.channels, aims["separate"]), elevation
        )
    if aims["processor"] is not None:
        return _with_processor(source, aims["processor"], elevation)

    def chain(
        channel: Input, aim: Aim | None, suited: dict[str, Any], text: str, azimuth: float | None
    ) -> Chain:
        steering = aim.steering if aim else np.eye(source.channels)[0]
        beam = _beams.beamformer(algorithm, steering, suited, settings)
        method = f"{algorithm}{' as published' * bool(settings.get('as_published'))}, {text}"
        return Chain(channel, beam, aim, method, azimuth, elevation, watched=not several)

    several = isinstance(aims["signal"], list | tuple)
    if aims["signal"] is not None:
        chains = {}
        for signal in _signals(aims["signal"] if several else [aims["signal"]], source):
            channel, text = source.tuned(signal), f"signal {signal.number} of the scan"
            text += "" if signal.azimuth is None else f", from azimuth {signal.azimuth:g}°"
            aim, suited = _beams.at_signal(channel, signal)
            chains[signal.number] = chain(channel, aim, suited, text, signal.azimuth)
    elif aims["azimuth"] is not None:
        aim, suited = _beams.towards(source, aims["azimuth"], elevation)
        text = f"azimuth {aim.azimuth:g}°, elevation {elevation:g}°; {source.array}"
        chains = {1: chain(source, aim, suited, text, aim.azimuth)}
    elif (alone := aims["steering_from"]) is not None:
        aim, suited = _beams.measured_in(alone, source, report)
        text = f"steering measured from {' '.join(map(str, alone.origin.files)) or 'an array'}"
        chains, files = {1: chain(source, aim, suited, text, None)}, files + alone.origin.files
    else:
        chains = {1: chain(source, None, {}, "with no direction", None)}
    streams = [
        Stream(each.source, number, f"{source.channels} channels beamformed with {each.method}")
        for number, each in chains.items()
    ]
    return Plan(list(chains.values()), streams, files, several)


def _signals(signals: Sequence[Any], source: Input) -> Sequence[Signal]:
    fits = [isinstance(s, Signal) and len(s.steering) == source.channels for s in signals]
    if not (fits and all(fits)) or len({signal.number for signal in signals}) < len(signals):
        raise RobustbeamError(
            "signal takes one of the signals that a scan of these antennas found, as in "
            "found.signal(3), or a list of different ones."
        )
    return signals


def _with_processor(source: Input, processor: Any, elevation: float) -> Plan:
    if not all(hasattr(type(processor), name) for name in vars(Processor) if name[0] != "_"):
        raise RobustbeamError(
            f"A Receiver drives a beamformer, a Separator or a Cleaner, not {processor!r:.40}."
        )
    is_aimed = hasattr(processor, "steering") and processor.algorithm != POWER_INVERSION
    aim = Aim.of(processor.steering, None, 0.0) if is_aimed else None
    chain = Chain(source, processor, aim, type(processor).__name__, None, elevation)
    made = f"{source.channels} channels through a {chain.method}"
    if not hasattr(processor, "outputs"):
        return Plan([chain], [Stream(source, 1, made)], source.origin.files)
    streams = [Stream(source, k, f"source {k} of {made}") for k in range(1, chain.streams + 1)]
    return Plan([chain], streams, source.origin.files, several=True)


def _to_record(source: Input) -> Plan:
    array = source.array and Array(source.array.positions, source.frequency, unit=source.array.unit)
    positions = array.positions if array and array.unit == "metres" else None
    description = f"{source.channels} antennas, from {source.origin.format}"
    stream = Stream(source, 1, description, source.channels, positions)
    return Plan([Recorder(source)], [stream], source.origin.files)
