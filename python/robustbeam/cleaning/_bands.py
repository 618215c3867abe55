"""The settings that suit what is usually heard at a frequency."""

from typing import NamedTuple


class Settings(NamedTuple):
    signal_width: float
    longest: float | None
    name: str  # of the band, to follow "for"


# From and to, in megahertz. The first that fits counts. Where people talk or broadcast, nothing is
# interference for staying on.
_BANDS = (
    (0.1485, 0.2835, Settings(9e3, None, "longwave broadcasting")),
    (0.5265, 1.705, Settings(9e3, None, "mediumwave broadcasting")),
    (0, 0.5265, Settings(2.5e3, None, "longwave")),
    (0, 30, Settings(2.5e3, None, "shortwave")),
    (76, 108, Settings(200e3, None, "broadcast FM")),
    (108, 137, Settings(8e3, None, "the airband")),
    (174, 240, Settings(1.536e6, None, "DAB")),
    (314, 316, Settings(20e3, 1.0, "sensors and remote controls at 315 MHz")),
    (344.5, 345.5, Settings(20e3, 1.0, "sensors at 345 MHz")),
    (433.05, 434.79, Settings(20e3, 1.0, "the 433 MHz ISM band")),
    (30, 470, Settings(12.5e3, None, "narrowband VHF and UHF")),
    (470, 790, Settings(8e6, None, "television")),
    # LoRa's slowest packets are 125 kHz wide, and last for nearly 3 s.
    (863, 870, Settings(100e3, 3.0, "the 868 MHz ISM band")),
    (902, 928, Settings(100e3, 1.0, "the 915 MHz ISM band")),
    (977, 979, Settings(1.3e6, 0.02, "aircraft at 978 MHz")),
    (1088, 1092, Settings(2e6, 0.02, "aircraft at 1090 MHz")),
    (2400, 2483.5, Settings(2e6, 0.1, "the 2.4 GHz ISM band")),
)
_USUAL_WIDTH = 12.5e3
# With no frequency, the band is taken to hold from so few to so many signals side by side.
_FEWEST_WIDTHS, _MOST_WIDTHS = 16, 200
_MOST_KNOWN_WIDTHS = 4096  # Even 16 antennas then fit in memory.


def settings_for(frequency: float | None, sample_rate: float) -> Settings:
    """For a receiver tuned to `frequency`, in hertz, or None if that is not known."""
    for low, high, settings in _BANDS:
        if frequency and low * 1e6 <= frequency <= high * 1e6:
            width = max(settings.signal_width, sample_rate / _MOST_KNOWN_WIDTHS)
            return settings._replace(signal_width=min(width, sample_rate))
    width = min(max(_USUAL_WIDTH, sample_rate / _MOST_WIDTHS), sample_rate / _FEWEST_WIDTHS)
    return Settings(width, None, "an unknown band")
