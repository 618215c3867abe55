"""One way to open a recording, a live radio, a pipe or a NumPy array."""

import contextlib
import logging
import numbers
import os
import re
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import (
    parse_count,
    parse_duration,
    parse_frequency,
    parse_radio_frequency,
)
from robustbeam.arrays import Array
from robustbeam.network import KrakenClient, SoapyClient
from robustbeam.receiving._band import Band, RecordedBand
from robustbeam.receiving._input import Input
from robustbeam.receiving._pipe import PipedBand
from robustbeam.receiving._radio import Radio
from robustbeam.recordings import Corrections, Pipes, is_pipe, open_recording

PathLike = str | os.PathLike[str]
Openable = PathLike | Sequence[PathLike] | np.ndarray | IO[bytes]
_KRAKEN, _SOAPY = "kraken://", "soapy://"


def open_input(
    source: Openable,
    array: Array | PathLike | None = None,
    *,
    sample_rate: float | str | None = None,
    frequency: float | str | None = None,
    start: float | str | None = None,
    duration: float | str | None = None,
    channels: Sequence[int] | None = None,
    gain: float | None = None,
    format: str | None = None,
    num_channels: int | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    frame_axis: int | None = None,
    swap_iq: bool = False,
    delays: Sequence[int] | None = None,
    quiet: bool = False,
    swap_iq_of: Sequence[int] | None = None,
    block_length: int | None = None,
) -> Input:
    """Open a recording, a live radio, a pipe or a NumPy array, to be read in bounded memory.

    Parameters
    ----------
    source : path, sequence of paths, radio's address, "-", file object or (M, N) complex ndarray
        A recording in any format that the commands read, in one file or one for each antenna.
        A radio is "kraken://HOST", or "soapy://ARGS" as in "soapy://driver=uhd". It is waited for
        until it has synchronised, and may serve nobody else until `close`.
        Standard input, FIFOs and binary file objects give raw samples, and are read only once.
    array : Array or path of an array file, optional
        The geometry and calibration. By default the recording's own geometry, if it has one.
    sample_rate, frequency : float or str, optional
        In hertz or like "2.4M", in place of what the recording says. They also set a radio,
        except for a KrakenSDR's rate.
    start, duration : float or str, optional
        The part to read: in seconds, or like "200ms" or "4096samples". On a radio, `duration` is
        that of each reading.
    channels : sequence of int, optional
        The channels to read, from 0, in the order wanted.
    gain : float, optional
        Of a radio, in dB.
    format, num_channels : optional
        The sample type of raw files, such as "cf32", and how many channels a single one holds.
    variable : str, optional
        A MATLAB variable, such as "rx.iq", or a recording in a SigMF archive.
    channel_axis, frame_axis : int, optional
        The axes that count the channels, and the packets or frames, where that is not plain.
    swap_iq : bool
        Q comes before I.
    delays : sequence of int, optional
        The samples by which each of the chosen channels is late, to be taken out.
    quiet : bool
        Do not log the result's `warnings`.
    swap_iq_of : sequence of int, optional
        Those of the chosen channels whose I and Q are the other way round from the rest.
    block_length : int, optional
        How many samples each channel of a raw file has before it is the next one's turn.
    """
    with contextlib.ExitStack() as on_failure:
        names = _names(source)
        geometry = _geometry(array)
        tuned_to = None if frequency is None else parse_radio_frequency(frequency)
        length, chosen = _time(duration, "duration"), _whole_numbers(channels, "channels")
        if not isinstance(num_channels, numbers.Integral | None):
            raise RobustbeamError(f"num_channels takes a whole number, not {num_channels!r:.40}.")
        for name, text in (("format", format), ("variable", variable)):
            if not isinstance(text, str | None):
                raise RobustbeamError(f"{name} takes a name in quotes, not {text!r:.40}.")
        of_files: dict[str, Any] = {
            "format": format,
            "variable": variable,
            "channel_axis": channel_axis,
            "start": _time(start, "start"),
            "sample_rate": None if sample_rate is None else parse_frequency(sample_rate),
            "swap_iq": swap_iq or None,
            "frame_axis": frame_axis,
            "delays": _whole_numbers(delays, "delays"),
            "swap_iq_of": _whole_numbers(swap_iq_of, "swap_iq_of"),
            "block_length": block_length,
        }
        band: Band
        if any(map(is_radio, names)):
            if len(names) > 1:
                raise RobustbeamError("give one radio's address, and no files beside it")
            client: type[KrakenClient | SoapyClient] = KrakenClient
            settings: list[Any] = [tuned_to, gain, num_channels]
            if names[0].lower().startswith(_SOAPY):
                client, settings = SoapyClient, [*settings, of_files.pop("sample_rate")]
            _refuse(of_files, "a recording")
            band = Radio(client(names[0], *settings), chosen, length)
        elif gain is not None:
            raise RobustbeamError(
                f"{option('gain')} goes only with a radio, kraken://HOST or soapy://ARGS"
            )
        elif any(map(is_pipe, names)):
            seeking = ("variable", "channel_axis", "frame_axis", "block_length")
            _refuse({name: of_files[name] for name in seeking}, "a file")
            pipes = Pipes(names, format, num_channels)
            on_failure.callback(pipes.close)
            corrections = Corrections.of(swap_iq, of_files["delays"], of_files["swap_iq_of"])
            span = of_files["start"], length
            band = PipedBand(pipes, chosen, *span, of_files["sample_rate"], tuned_to, corrections)
        else:
            layout = {"num_channels": num_channels, "channels": chosen, **of_files}
            files = source if isinstance(source, np.ndarray) else names
            band = RecordedBand(
                open_recording(files, **layout, duration=length, frequency=tuned_to)
            )
        on_failure.callback(band.close)
        opened = Input(band, geometry)
        for warning in () if quiet else opened.warnings:
            logging.getLogger("robustbeam").warning("%s", warning)
        on_failure.pop_all()
        return opened


def parse_time(text: str) -> int | float:
    """Seconds as a float, or a count of samples as an int."""
    if count := re.fullmatch(r"(.*?)samples?", text.strip(), re.IGNORECASE):
        return parse_count(count[1])
    try:
        return float(parse_duration(text))
    except RobustbeamError as error:
        raise RobustbeamError(f"{error} Count samples like 4096samples.") from error


def _refuse(options: dict[str, Any], home: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise RobustbeamError(f"{option(name)} goes only with {home}")


def is_radio(name: object) -> bool:
    return isinstance(name, str) and name.lower().startswith((_KRAKEN, _SOAPY))


def _names(source: object) -> list[Any]:
    if isinstance(source, np.ndarray):
        return []
    names = list(source) if isinstance(source, list | tuple) else [source]
    if not names or not all(isinstance(name, str | os.PathLike) or is_pipe(name) for name in names):
        raise RobustbeamError(
            "The source must be a path, a list of paths, a radio's address, a binary file or one "
            f"NumPy array with a row for each antenna, not {source!r:.40}."
        )
    return names


def _geometry(array: object) -> Array | None:
    if isinstance(array, str | os.PathLike):
        return Array.load(array)
    if array is None or isinstance(array, Array):
        return array
    raise RobustbeamError(
        f"array must be an Array, such as Array.ula(4, 0.5), or an array file, not {array!r:.40}."
    )


def _time(time: float | str | None, name: str) -> float | None:
    """Samples as an int, or seconds as a float. A caller's `duration=2` is seconds."""
    if isinstance(time, str):
        return parse_time(time)
    return None if time is None else float(_checks.number(time, name, 0, ends="[)"))


def _whole_numbers(values: Any, name: str) -> list[int] | None:
    if values is None:
        return None
    with contextlib.suppress(TypeError):
        listed = list(values)
        if all(isinstance(value, numbers.Integral) for value in listed):
            return [int(value) for value in listed]
    raise RobustbeamError(f"{name} takes a list of whole numbers, not {values!r:.40}.")
