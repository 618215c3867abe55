"""The sound that a simulated station sends: a tune, something like speech, or the user's own."""

import functools
import os
import struct
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import user_path
from robustbeam.simulation import _sounds
from robustbeam.simulation._checks import check_range

# It is held in memory, and filtered in one piece when a station first sends it.
_LONGEST_SECONDS = 300
_LARGEST_FILE_BYTES = 2**28


class Audio:
    """A sound, which a station plays in a loop from the scene's first sample, with no delay.

    A long one is slow to start, and can take over a gigabyte.

    Parameters
    ----------
    samples : (N,) real
        At any level, and at most five minutes long.
    sample_rate : float
        Of `samples`, in hertz.
    """

    def __init__(self, samples: ArrayLike, sample_rate: float) -> None:
        check_range("The audio's sample_rate", sample_rate, 100, 1e6)
        given = np.asarray(samples)
        if given.ndim != 1 or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
            raise RobustbeamError("Audio must be one row of finite real numbers.")
        if len(given) > _LONGEST_SECONDS * sample_rate:
            raise RobustbeamError(f"Audio can last at most {_LONGEST_SECONDS} s. Cut it shorter.")
        if not len(given) or given.min() == given.max():
            raise RobustbeamError("The audio is silent. For a bare carrier, send a tone.")
        centred = given - given.mean(dtype=float)
        self.samples = (centred / np.abs(centred).max()).astype(np.float32)
        self.samples.flags.writeable = False
        self.sample_rate = float(sample_rate)

    def __repr__(self) -> str:
        return f"<Audio of {len(self.samples) / self.sample_rate:.3g} s>"

    @staticmethod
    def tune() -> "Audio":
        """The first eight bars of Beethoven's "Ode to Joy"."""
        return _tune()

    @staticmethod
    def speech(seed: int = 0) -> "Audio":
        """Vowels and pauses with the pitch and rhythm of speech. Each seed is another talker."""
        check_range("seed", seed, 0, 2**64, whole=True)
        return _speech(seed)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Audio":
        """The sound in a WAV file, with its channels mixed to one."""
        try:
            file = user_path(path).resolve()
            status = file.stat()
            if not file.is_file() or status.st_size > _LARGEST_FILE_BYTES:
                raise ValueError(f"it is no ordinary file of up to {_LARGEST_FILE_BYTES >> 20} MiB")
            return _load(file, status.st_mtime_ns)
        except (OSError, ValueError, struct.error, ArithmeticError, UnboundLocalError) as error:
            # The last three are how SciPy meets a damaged header.
            reason = str(getattr(error, "strerror", None) or error).rstrip(".")
            raise RobustbeamError(
                f'Cannot play {str(path)!r}: {reason}. Give "tune", "speech" or a WAV file.'
            ) from error

    def played(self, count: int, sample_rate: float) -> np.ndarray:
        """(count,) the loop from its start, at another rate: what a demodulator should give."""
        check_range("count", count, 0, 2**31, whole=True)
        check_range("sample_rate", sample_rate, 1, 1e12)
        loop = Loop(self.samples, self.sample_rate, 0, min(sample_rate, self.sample_rate) / 2)
        return loop.at(np.arange(count) / sample_rate)


def as_audio(audio: Audio | str | os.PathLike[str]) -> Audio:
    """`audio` itself, the built-in sound of that name, or what that file holds."""
    if isinstance(audio, Audio):
        return audio
    if not isinstance(audio, str | os.PathLike):
        raise RobustbeamError(
            'Give audio as "tune", "speech", the name of a WAV file or Audio(samples, sample_rate).'
        )
    if audio == "tune":
        return Audio.tune()
    return Audio.speech() if audio == "speech" else Audio.load(audio)


class Loop:
    """The part of a repeating sound between two frequencies, to be read at any time.

    Its peak is 1. If `analytic`, it is complex, with positive frequencies only.
    """

    # Samples in a cycle of the highest frequency. A cubic spline is then good to 65 dB.
    _OVERSAMPLING = 8

    def __init__(
        self, samples: np.ndarray, rate: float, low: float, high: float, analytic: bool = False
    ) -> None:
        fft = require("scipy.fft", "Simulating a station")
        self._ndimage = require("scipy.ndimage", "Simulating a station")
        seconds = len(samples) / rate
        spectrum = fft.rfft(samples)
        whole = np.linalg.norm(spectrum)
        spectrum = spectrum[: int(high * seconds) + 1]
        spectrum[: max(int(np.ceil(low * seconds)), 1)] = 0
        if np.linalg.norm(spectrum) < 1e-4 * whole:
            raise RobustbeamError(
                f"The audio has no sound from {low:g} to {high:g} Hz, which is all that this "
                "station sends. Widen its bandwidth."
            )
        length = fft.next_fast_len(self._OVERSAMPLING * len(spectrum), real=True)
        wave = (fft.ifft if analytic else fft.irfft)(spectrum, length)
        wave /= np.abs(wave).max()
        self.power = float(np.mean(np.abs(wave) ** 2, dtype=float))
        self._rate = length / seconds
        self._spline = self._ndimage.spline_filter1d(wave, output=wave.dtype, mode="grid-wrap")

    def at(self, seconds: np.ndarray) -> np.ndarray:
        places = (seconds * self._rate % len(self._spline))[None]
        return self._ndimage.map_coordinates(
            self._spline, places, mode="grid-wrap", prefilter=False
        )


# Asked for again, each is the same object: a source that a slider has moved then plays on.
@functools.cache
def _tune() -> Audio:
    return Audio(_sounds.tune(), _sounds.RATE)


@functools.lru_cache(256)
def _speech(seed: int) -> Audio:
    return Audio(_sounds.speech(np.random.default_rng(seed)), _sounds.RATE)


@functools.lru_cache(8)
def _load(file: Path, _modified: int) -> Audio:
    wavfile = require("scipy.io.wavfile", "Reading audio")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # About titles and the like.
        rate, samples = wavfile.read(file)
    return Audio(samples.mean(axis=1, dtype=np.float32) if samples.ndim > 1 else samples, rate)
