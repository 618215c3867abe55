"""One transmitter of a scene."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from robustbeam._errors import RobustbeamError
from robustbeam.simulation._audio import Audio, as_audio
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._gps import SATELLITES
from robustbeam.simulation._waveforms import MODULATIONS

ANALOGUE = ("fm", "am", "usb", "lsb")
LATEST_ECHO = 1000  # samples
_MOST_ECHOES = 100


@dataclass(frozen=True)
class Echo:
    """Another path from a source to the array, such as by way of a wall.

    Parameters
    ----------
    azimuth : float
        Where it arrives from, in degrees.
    delay : float
        Samples after the direct path, up to 1000. It need not be whole.
    power_db, phase_deg : float
        Against the direct path.
    elevation : float
        Degrees above the horizon.
    """

    azimuth: float
    delay: float
    power_db: float = -10.0
    phase_deg: float = 0.0
    elevation: float = 0.0

    def __post_init__(self) -> None:
        check_range("An echo's azimuth", self.azimuth, -1e9, 1e9)
        check_range("An echo's delay", self.delay, 0, LATEST_ECHO)
        check_range("An echo's power_db", self.power_db, -300, 60)
        check_range("An echo's phase_deg", self.phase_deg, -1e9, 1e9)
        check_range("An echo's elevation", self.elevation, -90, 90)


@dataclass(frozen=True)
class Source:
    """A transmitter. Use `dataclasses.replace` for a changed one.

    For gps, the code starts at the first sample, the data are random and `offset_hz` is the Doppler
    shift. At a rate that is no multiple of 1.023 MHz, give `bandwidth_hz=2.046e6`.

    With `bandwidth_hz`, and an array in metres, it has the phases of its own frequency. The
    bandwidth shapes each modulation:

    FM carries audio up to 0.24 of the bandwidth, with no pre-emphasis. Its peak deviation is 2.5
    kHz in 12.5 kHz, 5 kHz in 25 kHz, and 73 kHz in 200 kHz. AM carries audio up to half the
    bandwidth, at a depth of 90%. SSB carries it from 0.1 of the bandwidth up, with the suppressed
    carrier on the channel's edge. No audio goes above 15 kHz. PSK and QAM have a roll-off of 0.35
    unless you give one. MSK has a Gaussian filter with BT = 0.5, and a bit rate of the bandwidth
    over 1.3. A symbol lasts a whole number of samples, so these can be a little narrow. Noise is
    flat over the middle 80%, and GPS keeps only its main lobe.

    Parameters
    ----------
    azimuth : float
        Degrees counter-clockwise from boresight.
    power_db : float
        Power at one antenna while it is on. 0 dB is an amplitude of 1.
    modulation : str
        One of `MODULATIONS`: bpsk, qpsk, 8psk, qam16, msk, fm, tone, noise, am, usb, lsb or gps.
    samples_per_symbol : int
        For noise and the analogue modulations, the sample rate over the bandwidth. For gps, the
        samples a chip.
    rolloff : float, optional
        Gives PSK and QAM root-raised-cosine pulses. Without it they are rectangular.
    offset : float
        The carrier's offset in cycles a sample, from -0.5 to 0.5.
    elevation : float
        Degrees above the horizon.
    scattering_deg : float
        Local coherent scattering as in the paper: four more paths as strong as the direct one,
        at random phases, spread uniformly in azimuth with this standard deviation.
    duty, period : float, int
        It transmits for the first `duty` of every `period` samples.
    offset_hz : float
        In place of `offset`: the middle of the signal, in hertz from the scene's centre.
    bandwidth_hz : float, optional
        In place of `samples_per_symbol`: the width of the channel that the signal keeps to.
    audio : "tune", "speech", path of a WAV file or Audio, optional
        What fm, am, usb or lsb carries, in place of noise. It needs `bandwidth_hz`, and reads
        back as an `Audio`.
    echoes : list of Echo
        Its other paths. A tuple such as ``(120, 2.5, -15)`` stands for the `Echo` of those values.
    sweep, sweep_period : float
        Its frequency rises by `sweep` cycles a sample, evenly about its offset, in every
        `sweep_period` samples. A swept tone is a chirp jammer. A negative sweep falls.
    prn : int
        For gps, the satellite whose C/A code it sends, from 1 to 32.
    """

    azimuth: float
    power_db: float = 0.0
    modulation: str = "qpsk"
    samples_per_symbol: int = 1
    rolloff: float | None = None
    offset: float = 0.0
    elevation: float = 0.0
    scattering_deg: float = 0.0
    duty: float = 1.0
    period: int = 10_000
    offset_hz: float = 0.0
    bandwidth_hz: float | None = None
    audio: Audio | str | os.PathLike[str] | None = None
    echoes: Sequence[Echo] = ()
    sweep: float = 0.0
    sweep_period: float = 1000.0
    prn: int = 1

    def __post_init__(self) -> None:
        if self.modulation not in MODULATIONS:
            raise RobustbeamError(
                f"Unknown modulation {self.modulation!r}. Choose from {', '.join(MODULATIONS)}."
            )
        check_range("azimuth", self.azimuth, -1e9, 1e9)
        check_range("power_db", self.power_db, -300, 300)
        check_range("samples_per_symbol", self.samples_per_symbol, 1, 10_000, whole=True)
        check_range("offset", self.offset, -0.5, 0.5)
        check_range("elevation", self.elevation, -90, 90)
        check_range("scattering_deg", self.scattering_deg, 0, 180)
        check_range("duty", self.duty, 0, 1)
        check_range("period", self.period, 1, 1e15, whole=True)
        check_range("sweep", self.sweep, -1, 1)
        check_range("sweep_period", self.sweep_period, 2, 1e9)
        check_range("prn", self.prn, 1, SATELLITES, whole=True)
        object.__setattr__(self, "echoes", _as_echoes(self.echoes))
        if self.rolloff is not None:
            check_range("rolloff", self.rolloff, 0, 1)
            if self.samples_per_symbol < 2 and self.bandwidth_hz is None:
                raise RobustbeamError("Shaped pulses need samples_per_symbol of 2 or more.")
        check_range("offset_hz", self.offset_hz, -1e12, 1e12)
        if self.offset and self.offset_hz:
            raise RobustbeamError("Give offset or offset_hz, not both.")
        if self.bandwidth_hz is not None:
            check_range("bandwidth_hz", self.bandwidth_hz, 1, 1e12)
            if self.samples_per_symbol != 1:
                raise RobustbeamError("Give samples_per_symbol or bandwidth_hz, not both.")
        if self.audio is not None:
            if self.modulation not in ANALOGUE or self.bandwidth_hz is None:
                raise RobustbeamError(
                    f"Audio needs one of the modulations {', '.join(ANALOGUE)}, and a "
                    "bandwidth_hz such as 12.5e3."
                )
            object.__setattr__(self, "audio", as_audio(self.audio))


def _as_echoes(given: Sequence[Echo]) -> tuple[Echo, ...]:
    try:
        echoes = tuple(each if isinstance(each, Echo) else Echo(*each) for each in given)
    except TypeError:
        raise RobustbeamError(
            "List the echoes, each with its azimuth, its delay in samples and its power in dB, "
            f"such as [(120, 2.5, -15)], not {given!r:.60}."
        ) from None
    check_range("The number of echoes", len(echoes), 0, _MOST_ECHOES)
    return echoes
