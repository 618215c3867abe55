"""One transmitter of a scene."""

import numbers
from dataclasses import dataclass

from robustbeam._errors import RobustbeamError
from robustbeam.simulation._waveforms import MODULATIONS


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
        One of `MODULATIONS`: bpsk, qpsk, 8psk, qam16, msk, fm, tone or noise.
    samples_per_symbol : int
        For fm and noise, the sample rate over the bandwidth.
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
            if self.samples_per_symbol < 2:
                raise RobustbeamError("Shaped pulses need samples_per_symbol of 2 or more.")


def check_range(name: str, value: float, least: float, most: float, whole: bool = False) -> None:
    """Refuse a setting that is no number, or is out of range."""
    kind = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and least <= value <= most):
        raise RobustbeamError(
            f"{name} must be a {'whole ' * whole}number from {least:g} to {most:g}, not {value!r}."
        )
