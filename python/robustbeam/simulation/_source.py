"""One transmitter of a scene."""

import os
from dataclasses import dataclass

from robustbeam._errors import RobustbeamError
from robustbeam.simulation._audio import Audio, as_audio
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._waveforms import MODULATIONS

ANALOGUE = ("fm", "am", "usb", "lsb")


@dataclass(frozen=True)
class Source:
    """A transmitter. Use `dataclasses.replace` for a changed one.

    Parameters
    ----------
    azimuth : float
        Degrees counter-clockwise from boresight.
    power_db : float
        Power at one antenna while it is on. 0 dB is an amplitude of 1.
    modulation : str
        One of `MODULATIONS`: bpsk, qpsk, 8psk, qam16, msk, fm, tone, noise, am, usb or lsb.
    samples_per_symbol : int
        For noise and the analogue modulations, the sample rate over the bandwidth.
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
