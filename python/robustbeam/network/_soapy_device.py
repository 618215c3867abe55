"""A radio through SoapySDR's Python binding, with each of its failures put into words."""

import contextlib
import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import format_frequency

_START_DELAY_NS = 100_000_000  # For the command to reach every channel before its time.
_READ_TIMEOUT_US = 200_000
_RATE_TOLERANCE = 1e-4  # A rate that is further from the one asked for is worth a note.
_SAME_TUNING_HZ = 1.0
_NO_BINDING = (
    "SoapySDR's Python binding {}. pip does not have it: install python3-soapysdr with apt, and "
    "make the venv with --system-site-packages, or install soapysdr with conda"
)
_OTHER_ROUTES = {
    "sdrplay": "An RSPduo's two tuners can be piped in from its recorder instead",
    "plutosdr": "A Pluto's two channels can be read by GNU Radio's FMComms2 source instead",
    "bladerf": "Two channels have failed with libbladeRF 2021.10, so try a newer one",
}


@dataclass(frozen=True)
class Read:
    """One call's outcome. It has no samples after a timeout or an overflow."""

    count: int
    time_ns: int | None = None  # of the first, by the radio's clock
    has_overflowed: bool = False


class SoapyDevice:
    """All its channels as one stream, with one rate, frequency and manual gain.

    `arguments` are SoapySDR's, and may name the `antenna` port of every channel.
    """

    def __init__(self, arguments: dict[str, str], channels: int | None) -> None:
        self._soapy = soapy = _binding()
        self._rx, self._driver = soapy.SOAPY_SDR_RX, arguments.get("driver", "")
        self._antenna, self._wanted_channels = arguments.get("antenna"), channels
        self.notes: list[str] = []
        self.channels, self.sample_rate, self.frequency = 0, 0.0, 0.0
        self._tuning_ranges: list[tuple[float, float]] = []
        self._stream: Any = None
        remedy = (
            "`SoapySDRUtil --find` lists the radios. Check that this one's module is installed, "
            "and that no other program is using it"
        )
        with _doing("open the radio", remedy):
            # As text, which every version of the binding takes.
            pairs = (f"{key}={value}" for key, value in arguments.items() if key != "antenna")
            self._device = soapy.Device(",".join(pairs))

    def set_up(
        self, sample_rate: float | None, frequency: float | None, gain: float | None
    ) -> None:
        """The radio keeps its own where one is None."""
        self._count_channels()
        self._set_sample_rate(sample_rate)  # First, as a LimeSDR needs.
        self.tune(frequency)
        if self._antenna:
            self._set_antenna(self._antenna)
        self._set_gain(gain)

    def check_frequency(self, frequency: float) -> None:
        """Asks the radio nothing, so any thread may call it."""
        ranges = self._tuning_ranges
        if ranges and not any(low <= frequency <= high for low, high in ranges):
            spans = (" to ".join(map(format_frequency, span)) for span in ranges)
            raise RobustbeamError(
                f"the radio tunes from {' and '.join(spans)}, not to {format_frequency(frequency)}"
            )

    def tune(self, frequency: float | None) -> None:
        with _doing("set the frequency"):
            self._tuning_ranges = _spans(self._device.getFrequencyRange(self._rx, 0))
            if frequency is not None:
                self.check_frequency(frequency)
                self._on_each(self._device.setFrequency, frequency)
            tunings = self._on_each(self._device.getFrequency)
        if np.ptp(tunings) > _SAME_TUNING_HZ:
            raise RobustbeamError(
                f"the channels are tuned apart, to {' and '.join(map(format_frequency, tunings))}; "
                f"give {option('frequency')}"
            )
        self.frequency = tunings[0]

    def start(self) -> None:
        """UHD refuses to start several channels unless it is told a time."""
        soapy, device = self._soapy, self._device
        with _doing(f"stream {self.channels} channels together", self._other_route()):
            chosen = list(range(self.channels))
            self._stream = device.setupStream(self._rx, soapy.SOAPY_SDR_CF32, chosen)
            code = soapy.SOAPY_SDR_NOT_SUPPORTED
            if device.hasHardwareTime():
                at = device.getHardwareTime() + _START_DELAY_NS
                code = device.activateStream(self._stream, soapy.SOAPY_SDR_HAS_TIME, at)
            if code == soapy.SOAPY_SDR_NOT_SUPPORTED:
                code = device.activateStream(self._stream)
                self.notes.append(
                    "the radio cannot start its channels at a set time, so check with "
                    "'robustbeam info' that they are coherent"
                )
            if code:
                raise OSError(soapy.errToStr(code))

    def read_into(self, x: np.ndarray) -> Read:
        """Fill the start of each row of an (M, n) array."""
        # The binding takes bare pointers, and checks nothing.
        assert (x.dtype, len(x), x.strides[1]) == (np.complex64, self.channels, x.itemsize)
        soapy = self._soapy
        with _doing("read samples", "Check the radio's cable and power supply"):
            got = self._device.readStream(self._stream, list(x), x.shape[1], 0, _READ_TIMEOUT_US)
            if got.ret in (soapy.SOAPY_SDR_OVERFLOW, soapy.SOAPY_SDR_CORRUPTION):
                return Read(0, has_overflowed=True)
            if got.ret < 0 and got.ret != soapy.SOAPY_SDR_TIMEOUT:
                raise OSError(soapy.errToStr(got.ret))
            has_time = got.flags & soapy.SOAPY_SDR_HAS_TIME
            return Read(max(got.ret, 0), got.timeNs if has_time else None)

    def close(self) -> None:
        """Each step is tried, as a radio that has been unplugged fails some."""
        for step in ("deactivateStream", "closeStream") if self._stream is not None else ():
            with contextlib.suppress(Exception):
                getattr(self._device, step)(self._stream)
        with contextlib.suppress(Exception):
            self._device.close()
        self._device = self._stream = None  # An older binding lets go of the radio only now.

    def _count_channels(self) -> None:
        with _doing("count the channels"):
            offered, self._driver = self._device.getNumChannels(self._rx), self._driver_name()
        self.channels = self._wanted_channels or offered
        if offered < max(self.channels, 2):
            route = self._other_route() or "Separate radios are not coherent"
            raise RobustbeamError(
                f"SoapySDR shows {offered} receiving channel(s) on this radio, and "
                f"{max(self.channels, 2)} are needed. {route}"
            )

    def _set_sample_rate(self, asked: float | None) -> None:
        with _doing("set the sample rate", f"Give another {option('sample_rate')}"):
            if asked is not None:
                self._on_each(self._device.setSampleRate, asked)
            rates = self._on_each(self._device.getSampleRate)
        self.sample_rate = rates[0]
        if not 1 <= rates[0] < math.inf or len(set(rates)) > 1:
            raise RobustbeamError(
                f"the radio has no one rate for its channels; give a {option('sample_rate')} that "
                "it can do, such as 2M"
            )
        if asked and not math.isclose(asked, rates[0], rel_tol=_RATE_TOLERANCE):
            given, wanted = (format_frequency(rate, "S/s") for rate in (rates[0], asked))
            self.notes.append(f"the radio cannot do {wanted}, and gives {given}")

    def _set_antenna(self, name: str) -> None:
        with _doing("choose the antenna port"):
            ports = list(self._device.listAntennas(self._rx, 0))
            if name not in ports:
                raise RobustbeamError(f"the antenna ports are {', '.join(ports)}, not {name!r:.40}")
            self._on_each(self._device.setAntenna, name)

    def _set_gain(self, gain: float | None) -> None:
        """Each channel's own AGC would keep changing how the antennas compare."""
        device = self._device
        with _doing("set a manual gain"):
            for channel in range(self.channels):
                if device.hasGainMode(self._rx, channel):
                    device.setGainMode(self._rx, channel, False)
            ((low, high),) = _spans([device.getGainRange(self._rx, 0)])
            if gain is None:
                gain = device.getGain(self._rx, 0)
                self.notes.append(
                    f"the gain is {gain:g} dB; {option('gain')} sets it from {low:g} to {high:g}"
                )
            elif not (isinstance(gain, numbers.Real) and low <= float(gain) <= high):
                raise RobustbeamError(
                    f"the radio's gain is from {low:g} to {high:g} dB, not {gain!r:.40}"
                )
            self._on_each(device.setGain, float(gain))

    def _on_each(self, method: Any, *values: Any) -> list[Any]:
        return [method(self._rx, channel, *values) for channel in range(self.channels)]

    def _driver_name(self) -> str:
        return (self._driver or self._device.getDriverKey()).lower()

    def _other_route(self) -> str:
        return _OTHER_ROUTES.get(self._driver, "")


def _binding() -> Any:
    try:
        import SoapySDR
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "SoapySDR"
        state = "is not installed" if is_absent else f"cannot be loaded ({error})"
        raise RobustbeamError(_NO_BINDING.format(state)) from error
    if not hasattr(SoapySDR, "Device"):  # as when a folder has that name
        raise RobustbeamError(_NO_BINDING.format("is not what `import SoapySDR` finds"))
    return SoapySDR


def _spans(ranges: Any) -> list[tuple[float, float]]:
    return [(each.minimum(), each.maximum()) for each in ranges]


@contextlib.contextmanager
def _doing(what: str, remedy: str = "") -> Iterator[None]:
    """A driver's C++ exception may arrive as one of many kinds."""
    try:
        yield
    except RobustbeamError:
        raise
    except (AttributeError, TypeError, NotImplementedError) as error:
        cause = str(error).partition("\n")[0]
        state = f"cannot {what} ({cause}), and should be version 0.8 or newer"
        raise RobustbeamError(_NO_BINDING.format(state)) from error
    except Exception as error:
        raise RobustbeamError(f"cannot {what} ({error})" + f". {remedy}" * bool(remedy)) from error
