"""Where a stream is to go, and in what form."""

import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustbeam import _checks, conversion
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import parse_frequency
from robustbeam.conversion import AUDIO_RATE, Stage, check_mode
from robustbeam.receiving._collection import Collection
from robustbeam.receiving._input import Input
from robustbeam.recordings import (
    ENCODINGS,
    WRITTEN_FORMATS,
    check_output,
    is_pipe,
    output_files,
    raw_type,
    written_format,
)

_AUDIO_RATES = (4e3, 1e6)
_MOST_SQUELCH_DB = 60
_LEAST_SQUELCH_DB = 3  # Noise alone reaches nearly that.


class Output:
    """Where a `Receiver` writes, and in what form.

    Parameters
    ----------
    target : path, "-" or a binary file object
        A name that ends in .sigmf-meta, .npy, .wav or a sample type. Standard output, a FIFO and a
        file object get bare samples.
    format : {"cf32", "cs16", "cs8", "cu8"}, optional
        By default what the name says, or cf32. Integers find their own level.
    sample_rate : float or str, optional
        By default the stream's own, and 48 kS/s for audio.
    audio : {"fm", "wfm", "am", "usb", "lsb"}, optional
        Demodulate to 16-bit mono, for a .wav file or a pipe.
    squelch : float, optional
        Silence the audio unless the channel is so many dB above its noise.
    """

    def __init__(
        self,
        target: Any,
        format: str | None = None,
        *,
        sample_rate: float | str | None = None,
        audio: str | None = None,
        squelch: float | None = None,
    ) -> None:
        self.is_pipe = is_pipe(target)
        is_name = isinstance(target, str | os.PathLike)
        if isinstance(target, io.TextIOBase) or not (is_name or hasattr(target, "write")):
            raise RobustbeamError(
                f"The output must be a path, '-' or a file opened with 'wb', not {target!r:.40}."
            )
        self.name = os.fspath(target) if is_name else "the file object"
        if is_standard_output(target):
            if sys.stdout.isatty():
                raise RobustbeamError(
                    "standard output is a terminal; pipe the samples into a program, or name a file"
                )
            self.is_pipe, self.name, target = True, "standard output", _unbuffered(sys.stdout)
        self.target, self.audio, self.squelch = target, audio, squelch
        self.sample_rate = None if sample_rate is None else parse_frequency(sample_rate)
        if format is not None and raw_type(str(format)) not in WRITTEN_FORMATS:
            raise RobustbeamError(
                f"The output's format is one of {', '.join(WRITTEN_FORMATS)}, not {format!r:.40}."
            )
        format = format and raw_type(format)
        if audio is not None:
            self._check_audio(format)
            self.format, self.sample_rate = "cs16", self.sample_rate or AUDIO_RATE
        elif squelch is not None:
            raise RobustbeamError(f"{option('squelch')} goes only with {option('audio')}")
        elif self.is_pipe:
            named = raw_type(Path(self.name).suffix)
            self.format = format or (named if named in WRITTEN_FORMATS else None) or "cf32"
        else:
            self.format = written_format(self.name, format)

    def _check_audio(self, format: str | None) -> None:
        check_mode(self.audio)
        if format is not None:
            raise RobustbeamError("Audio is always 16-bit mono, so give it no format.")
        if not (self.is_pipe or Path(self.name).suffix.lower() == ".wav"):
            raise RobustbeamError(
                f"cannot write audio to {self.name}: end its name in .wav, or give - for a pipe"
            )
        if self.sample_rate is not None:
            _checks.number(self.sample_rate, "The audio's rate in hertz", *_AUDIO_RATES, "[]")
        if self.squelch is not None:
            limits = _LEAST_SQUELCH_DB, _MOST_SQUELCH_DB
            _checks.number(self.squelch, f"{option('squelch')}, in dB,", *limits, "[]")

    def _stages(self, source: Input, channels: int) -> list[Stage]:
        """What turns a stream at the rate of `source` into this."""
        own, rate = source.sample_rate, self.sample_rate
        if rate and not own:
            raise RobustbeamError(
                f"{'audio' if self.audio else 'another rate'} needs the input's sample rate, which "
                f"it does not give; add {option('sample_rate')}, such as 2.4M"
            )
        stages: list[Stage] = []
        width = source._width
        if rate and own and self.audio:
            if channels > 1:
                raise RobustbeamError("Audio is made of one signal. Say which is wanted.")
            return conversion.audio_stages(self.audio, own, source.bandwidth, rate, self.squelch)
        if rate and own and rate != own:
            stages.append(conversion.Resampler(own, rate, channels))
            width = min(width * own, conversion.FLAT * min(own, rate)) / rate
        if (encoding := ENCODINGS[self.format]).kind != "f":
            stages.append(conversion.Leveller(rate or own, width, 8 * encoding.width))
        return stages


def is_standard_output(target: object) -> bool:
    """Whether it is "-", or one of the system's names for that."""
    return isinstance(target, str) and target in ("-", "/dev/stdout", "/dev/fd/1")


def check_destination(output: Output, several: bool, protect: Iterable[Any] = ()) -> None:
    """Refuse, before any work is done, what could not take one stream, or `several`."""
    if output.is_pipe and several:
        raise RobustbeamError(
            f"{output.name} takes one stream, and there are several; choose one, or name a file"
        )
    if not output.is_pipe:
        for file in [Collection(output.name).path] if several else output_files(output.name):
            check_output(file, protect)


def _unbuffered(stream: Any) -> Any:
    """What is left in a buffer when the reader leaves would be an error as Python exits."""
    stream.flush()
    return getattr(stream.buffer, "raw", stream.buffer)
