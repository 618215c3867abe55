"""The block that plays audio or, where there is no sound card, records it."""

import contextlib
import itertools
import logging
import os
import tempfile
import wave
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from gnuradio import audio, gr

from robustbeam._errors import RobustbeamError
from robustbeam._files import user_path
from robustbeam._quantities import parse_duration, parse_frequency
from robustbeam.blocks._base import _keep_alive

_RATES = (1e3, 1e6)
_MOST_WAV_BYTES = 2**32 - 64
_SAMPLE = np.dtype(np.int16)
_log = logging.getLogger("robustbeam")


class sound_sink(gr.hier_block2):
    """Plays one float stream on the sound card. Without one, it writes a WAV file and says so.

    `destination` is a sentence that says where the sound goes, and `path` is the file or None.

    Parameters
    ----------
    sample_rate : float
        In hertz.
    wav : path
        If that file exists, a number is added to the name: no file is ever overwritten.
    seconds : float
        The file ends after this long, with a warning, and the flowgraph runs on.
    device : str
        As for GNU Radio's Audio Sink. By default, the system's.
    """

    def __init__(
        self,
        sample_rate: float,
        wav: str | os.PathLike[str] = "sound.wav",
        seconds: float = 600.0,
        device: str = "",
    ) -> None:
        rate, seconds = round(parse_frequency(sample_rate)), parse_duration(seconds)
        if not _RATES[0] <= rate <= _RATES[1]:
            raise RobustbeamError(f"Audio has a rate from 1 kHz to 1 MHz, not {rate} Hz.")
        if not 1 <= seconds * rate <= _MOST_WAV_BYTES // _SAMPLE.itemsize:
            longest = _MOST_WAV_BYTES // _SAMPLE.itemsize // rate
            raise RobustbeamError(
                f"Give seconds above 0, and up to the {longest} that a WAV holds."
            )
        if Path(wav).suffix.lower() != ".wav":
            raise RobustbeamError(f"Cannot write sound to {str(wav)!r}: end its name in .wav.")
        inputs = gr.io_signature(1, 1, gr.sizeof_float)
        super().__init__("sound_sink", inputs, gr.io_signature(0, 0, 0))
        self.path: Path | None = None
        self.destination = "Playing on the sound card."
        self._sink = _sound_card(rate, device)
        if self._sink is None:
            self._sink = self._recorder(user_path(wav).absolute(), rate, seconds)
            _log.warning("sound_sink: %s", self.destination)
        self.connect(self, self._sink)

    def _recorder(self, wanted: Path, rate: int, seconds: float) -> "_Recorder":
        file = None
        try:
            self.path, file = _new_file(wanted)
            megabytes = seconds * rate * _SAMPLE.itemsize / 1e6
            outcome = f"The first {seconds:g} s go to {self.path} (up to {megabytes:.2g} MB)."
        except OSError as error:
            outcome = f"The sound is lost, as {wanted} cannot be written: {error.strerror}."
        self.destination = f"No sound card could be opened. {outcome}"
        return _Recorder(file, rate, round(seconds * rate))


class _Recorder(gr.sync_block):
    """Writes 16-bit WAV. The header is right after every call, however the program ends."""

    def __init__(self, file: IO[bytes] | None, rate: int, most: int) -> None:
        super().__init__("sound_recorder", [np.float32], None)
        self._file, self._room = file, most if file else 0
        if file:
            self._wav = wave.Wave_write(file)
            self._wav.setparams((1, _SAMPLE.itemsize, rate, 0, "NONE", ""))
            self._write(np.empty(0))

    def to_basic_block(self) -> Any:
        _keep_alive(self)
        return super().to_basic_block()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._room:
            self._write(input_items[0][: self._room])
        return len(input_items[0])

    def _write(self, samples: np.ndarray) -> None:
        assert self._file
        levels = np.rint(np.iinfo(_SAMPLE).max * np.nan_to_num(samples).clip(-1, 1))
        try:
            self._wav.writeframes(levels.astype(_SAMPLE).tobytes())
            self._file.flush()
            self._room -= len(samples)
            reason = "it has reached the length that was set"
        except OSError as error:
            self._room, reason = 0, str(error.strerror)
        if not self._room:
            _log.warning("sound_sink: %s ends here: %s.", self._file.name, reason)
            for opened in (self._wav, self._file):
                with contextlib.suppress(OSError):
                    opened.close()


def _new_file(wanted: Path) -> tuple[Path, IO[bytes]]:
    """Create `wanted` or, if that is taken, the first of NAME-2, NAME-3 and so on that is free."""
    numbers, path = itertools.count(2), wanted
    while True:
        try:
            return path, path.open("xb")
        except FileExistsError:
            path = wanted.with_stem(f"{wanted.stem}-{next(numbers)}")


def _sound_card(rate: int, device: str) -> Any:
    """GNU Radio's Audio Sink, or None if it cannot be opened."""
    with contextlib.suppress(RuntimeError), _errors_held_back():
        return audio.sink(rate, device, True)
    return None


@contextlib.contextmanager
def _errors_held_back() -> Iterator[None]:
    """Drop what is written to standard error if the block fails: ALSA writes 80 lines."""
    real = os.dup(2)
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real, 2)
            os.close(real)
        held.seek(0)
        os.write(2, held.read())
