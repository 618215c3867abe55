"""Bands with many transmitters all round, and how many of them one stream lets through.

Every transmitter and jammer reaches each antenna with a phase and a gain of its own, as it would
among buildings. Levels are in dB over one antenna's noise, within the source's own width.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

_GAIN_SPREAD_DB = 1.5
_RMS = 0.1  # of the input, so that it fits a recording's integers
_JAMMED_SHARE = 0.92  # of the band; a receiver's filter hides the rest

_MODE_S_RATE, _FINE, _CHIP = 2.4e6, 5, 6  # A chip of 0.5 µs is 6 samples at 5 times the rate.
_MODE_S_POLYNOMIAL = 0xFFF409
_PREAMBLE = (0, 2, 7, 9)  # the chips that are on, of 16
_SENSOR_RATE, _SENSOR_WIDTH, _SENSOR_BITS = 250e3, 20e3, 32
_THIRD = 100  # samples. A bit is a pulse of one third of its time for 1, and of two for 0.
_STATION_RATE, _STATION_WIDTH = 48e3, 2.5e3
_READABLE_DB = 10.0

# What rtl_433 needs to read the sensors, after its -X.
SENSOR_DECODER = f"n=sensor,m=OOK_PWM,s=400,l=800,r=2500,bits={_SENSOR_BITS}"


@dataclass(frozen=True)
class Transmission:
    start: int
    offset: float  # cycles a sample
    samples: np.ndarray  # before the shift to `offset`
    text: str  # a message in hexadecimal, or a station's name

    def taken_from(self, y: np.ndarray) -> np.ndarray:
        """Its stretch of a stream, shifted to 0 Hz."""
        stretch = y[self.start : self.start + len(self.samples)]
        return stretch * _tone(-self.offset, len(stretch))


@dataclass(frozen=True)
class Traffic:
    """`x` is (M, N) complex64. `signal_width` and `longest` are settings that suit it."""

    x: np.ndarray
    sample_rate: float
    signal_width: float
    longest: float | None
    sent: tuple[Transmission, ...]
    is_heard: Callable[[Transmission, np.ndarray], bool]

    def heard(self, y: np.ndarray) -> int:
        """How many messages have no wrong bit, or stations an SINR of 10 dB, in (N,) `y`.

        It knows when and where each was sent, so a real decoder gets somewhat fewer.
        """
        return sum(self.is_heard(each, y) for each in self.sent)


def aircraft_traffic(
    antennas: int, jammers_db: Sequence[float] = (), messages: int = 200, seed: int = 0
) -> Traffic:
    """ADS-B identifications at 2.4 MS/s, one in each millisecond, 6 to 20 dB up."""
    from scipy.signal import resample_poly

    rng, sent = np.random.default_rng(seed), []
    for k in range(messages):
        message = _identification(rng)
        chips, bits = np.zeros(248), _bits(message)
        chips[list(_PREAMBLE)], chips[16:240:2], chips[17:240:2] = 1, bits, 1 - bits
        pulses = resample_poly(chips.repeat(_CHIP), 1, _FINE) * _amplitude(rng.uniform(6, 20))
        start = 2400 * (k + 1) + int(rng.integers(2000))
        sent.append(Transmission(start, rng.uniform(-0.02, 0.02), pulses, message.hex()))
    x = _received(rng, antennas, 2400 * (messages + 2), sent, jammers_db)
    return Traffic(x, _MODE_S_RATE, 2e6, 0.02, tuple(sent), _is_squitter_heard)


def sensor_traffic(
    antennas: int, jammers_db: Sequence[float] = (), messages: int = 20, seed: int = 0
) -> Traffic:
    """On-off keyed messages of 38 ms at 250 kS/s, ten a second, 16 to 28 dB up."""
    rng, sent, share = np.random.default_rng(seed), [], _SENSOR_WIDTH / _SENSOR_RATE
    for k in range(messages):
        message = rng.bytes(_SENSOR_BITS // 8)
        thirds = np.array([(1, 1 - bit, 0) for bit in _bits(message)], float)
        keyed = np.convolve(thirds.repeat(_THIRD), np.ones(8) / 8, "same")
        keyed *= _amplitude(rng.uniform(16, 28)) * np.sqrt(share)
        start = 25_000 * (k + 2) + int(rng.integers(8000))
        sent.append(Transmission(start, rng.uniform(-0.3, 0.3), keyed, message.hex()))
    x = _received(rng, antennas, 25_000 * (messages + 3), sent, jammers_db)
    return Traffic(x, _SENSOR_RATE, _SENSOR_WIDTH, 1.0, tuple(sent), _is_sensor_heard)


def station_traffic(
    antennas: int, jammers_db: Sequence[float] = (), seconds: float = 6.0, seed: int = 0
) -> Traffic:
    """Eight steady stations, each 2.5 kHz wide, in 48 kHz of shortwave, 15 to 35 dB up."""
    rng, sent, share = np.random.default_rng(seed), [], _STATION_WIDTH / _STATION_RATE
    count = round(seconds * _STATION_RATE)
    for k, offset in enumerate(np.linspace(-0.35, 0.35, 8) + rng.uniform(-0.01, 0.01, 8)):
        programme = _filtered(_noise(rng, count), share) * _amplitude(rng.uniform(15, 35))
        sent.append(Transmission(0, offset, programme, f"station {k + 1}"))
    x = _received(rng, antennas, count, sent, jammers_db)
    return Traffic(x, _STATION_RATE, _STATION_WIDTH, None, tuple(sent), _is_station_heard)


def station_sinr_db(station: Transmission, y: np.ndarray) -> float:
    """With one gain for the whole stream, so a level or phase that wanders counts as noise."""
    got = _filtered(station.taken_from(y), _STATION_WIDTH / _STATION_RATE)
    sent = station.samples[: len(got)]
    fit = sent * np.vdot(sent, got) / np.vdot(sent, sent)
    return float(10 * np.log10(np.sum(np.abs(fit) ** 2) / np.sum(np.abs(got - fit) ** 2)))


def _received(
    rng: np.random.Generator,
    antennas: int,
    count: int,
    sent: Sequence[Transmission],
    jammers_db: Sequence[float],
) -> np.ndarray:
    def signature() -> np.ndarray:
        gains = _amplitude(rng.normal(0, _GAIN_SPREAD_DB, antennas))
        return (gains * np.exp(2j * np.pi * rng.random(antennas)))[:, None]

    x = np.array([_noise(rng, count) for _ in range(antennas)])
    for each in sent:
        length = len(each.samples)
        x[:, each.start : each.start + length] += signature() * (
            each.samples * _tone(each.offset, length)
        )
    for level in jammers_db:
        x += signature() * (_amplitude(level) * _filtered(_noise(rng, count), _JAMMED_SHARE))
    return x * np.float32(_RMS / x.std())


def _identification(rng: np.random.Generator) -> bytes:
    """Downlink format 17, a random address, type 4, eight letters of six bits, and the parity."""
    letters = "".join(f"{letter:06b}" for letter in rng.integers(1, 27, 8))
    body = b"\x8d" + rng.bytes(3) + b"\x20" + int(letters, 2).to_bytes(6, "big")
    parity = 0
    for bit in _bits(body).tolist():
        parity = (parity << 1 & 0xFFFFFF) ^ (_MODE_S_POLYNOMIAL if parity >> 23 ^ bit else 0)
    return body + parity.to_bytes(3, "big")


def _is_squitter_heard(sent: Transmission, y: np.ndarray) -> bool:
    from scipy.signal import resample_poly

    fine = resample_poly(sent.taken_from(y), _FINE, 1)[16 * _CHIP : 240 * _CHIP]
    first, second = np.abs(fine.reshape(-1, 2, _CHIP).sum(axis=2)).T
    return np.packbits(first > second).tobytes().hex() == sent.text


def _is_sensor_heard(sent: Transmission, y: np.ndarray) -> bool:
    """Like a plain receiver, it slices the envelope of the whole band."""
    on, middle, off = np.mean(np.abs(sent.taken_from(y)).reshape(-1, 3, _THIRD), axis=2).T
    return np.packbits(middle < np.mean(on + off) / 2).tobytes().hex() == sent.text


def _is_station_heard(sent: Transmission, y: np.ndarray) -> bool:
    return station_sinr_db(sent, y) > _READABLE_DB


def _bits(message: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(message, np.uint8)).astype(int)


def _amplitude(db: float | np.ndarray) -> np.ndarray:
    return 10 ** (np.asarray(db) / 20)


def _tone(cycles: float, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * cycles * np.arange(count))


def _noise(rng: np.random.Generator, count: int) -> np.ndarray:
    return (rng.standard_normal(2 * count, np.float32) * np.float32(0.5**0.5)).view(np.complex64)


def _filtered(x: np.ndarray, share: float) -> np.ndarray:
    from scipy import fft

    return fft.ifft(fft.fft(x) * (np.abs(fft.fftfreq(len(x))) < share / 2))
