"""The bytes of Heimdall v2: its packets, which of them are of use, and its status lines."""

import contextlib
import json
import math
import struct
from dataclasses import dataclass

from robustbeam._errors import RobustbeamError
from robustbeam.network._kraken_protocol import MAX_CHANNELS, TUNING_TOLERANCE_HZ, V2_MAGIC
from robustbeam.network._kraken_server import CALIBRATING

DATA_PORT = 8091  # The control port is the next one.
USUAL_RATE = 2.4e6  # Only the status line states it.
# Headers lead the samples, so the first that are marked good still hold the noise source. The
# vendor's own program waits this long.
GUARD_SECONDS = 0.75
PHASE_CONVERGED = 4

_HEADER = struct.Struct(">4s I I I I I 4x I")
_MOST_SAMPLES = 1 << 20  # It sends 16,384.
_MOST_HERTZ = 1e12
_MOST_GAIN_DB = 100
_AUTOMATIC_GAIN = -10  # tenths of a dB
# The phase word has a state in its low byte, and flags above it.
_MANUAL_CALIBRATION, _STALE, _TRIAL_GAIN = 0x100, 0x200, 0x4000
_NOT_COHERENT = 0x400 | 0x800 | 0x1000 | 0x2000  # wide scan, own tunings, other dongles, sweep
_SCANNING = "its scanner is hopping between frequencies. Stop the scanner in the radio's software"


def is_converged(phase_word: int) -> bool:
    """Whether a packet's phase word, or a `phase_state` tag, says that the phases are aligned."""
    return phase_word & ~_MANUAL_CALIBRATION == PHASE_CONVERGED


@dataclass(frozen=True)
class PacketHeader:
    """Its payload is unsigned bytes, of shape (channels, length, 2)."""

    length: int
    phase_word: int
    noise_source: int
    hops: int
    is_hopping: int
    frequencies: tuple[float, ...]  # of each channel, rounded to single precision
    gains: tuple[int, ...]  # in tenths of a dB

    @property
    def channels(self) -> int:
        return len(self.frequencies)

    @property
    def header_bytes(self) -> int:
        return _HEADER.size + 8 * self.channels

    @property
    def packet_bytes(self) -> int:
        return self.header_bytes + 2 * self.channels * self.length

    @property
    def chosen_gains(self) -> tuple[int, ...]:
        return () if self.phase_word & _TRIAL_GAIN else self.gains

    def fault_after(self, last: "PacketHeader | None") -> str | None:
        """Why it is of no use. Nothing is known of what came just before a first packet."""
        if self.is_hopping or (last and last.hops != self.hops):
            return _SCANNING
        if not all(self.frequencies):
            return "a retune has failed. Choose another frequency, or restart Heimdall"
        if self.phase_word & _NOT_COHERENT or len(set(self.frequencies)) > 1:
            return "its tuners are not coherent. Choose the coherent mode in the radio's software"
        if self.phase_word & _STALE:
            return "its calibration is stale. Calibrate it again in the radio's software"
        if not (last and is_converged(self.phase_word)) or self.noise_source:
            return CALIBRATING
        is_retuned = abs(self.frequencies[0] - last.frequencies[0]) > TUNING_TOLERANCE_HZ
        return CALIBRATING if is_retuned or self.gains != last.gains else None


def parse_header(data: bytes | bytearray) -> PacketHeader | None:
    """The header that `data` begins with, or None if it is not all there yet."""
    if len(data) < _HEADER.size:
        return None
    magic, channels, length, *state = _HEADER.unpack_from(data)
    if magic != V2_MAGIC:
        raise RobustbeamError("a packet does not begin with the mark of Heimdall v2")
    if not (1 <= channels <= MAX_CHANNELS and 1 <= length <= _MOST_SAMPLES):
        raise RobustbeamError(
            f"a packet claims {channels} channels of {length:,} samples, outside 1 to "
            f"{MAX_CHANNELS} of 1 to {_MOST_SAMPLES:,}"
        )
    if len(data) < _HEADER.size + 8 * channels:
        return None
    tunings = struct.unpack_from(f"<{2 * channels}f", data, _HEADER.size)
    frequencies = tuple(hertz if 0 < hertz < _MOST_HERTZ else 0.0 for hertz in tunings[::2])
    gains = (round(10 * db) if 0 <= db < _MOST_GAIN_DB else _AUTOMATIC_GAIN for db in tunings[1::2])
    phase_word, noise_source, hops, is_hopping = state
    return PacketHeader(
        length, phase_word, noise_source, hops, is_hopping, frequencies, tuple(gains)
    )


@dataclass(frozen=True)
class Status:
    sample_rate: float = USUAL_RATE
    frequency: float = 0.0

    def exact(self, rounded: float) -> float:
        """A header's frequency, without its rounding if this status is of the same one."""
        return self.frequency if math.isclose(self.frequency, rounded, rel_tol=2**-24) else rounded


def parse_status(line: bytes) -> Status | None:
    """None for any other line."""
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        settings = _object_in(line)["settings"]
        status = Status(float(settings["sample_rate"]), float(settings["center_freq"]))
        if 1 <= status.sample_rate < _MOST_HERTZ:
            return status
    return None


def is_reply(line: bytes) -> bool:
    """Status lines come between the replies. One that tells of an error raises OSError."""
    reply = _object_in(line)
    if reply.get("status", "success") != "success":
        raise OSError(f"it answers {reply.get('message', reply['status'])!r:.100}")
    return "status" in reply


def command(name: str, value: float) -> bytes:
    """The server searches the text, and misses a key with a space before its colon."""
    fields = {"command": f"set_{name}", name: value}
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def _object_in(line: bytes) -> dict:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(line), dict):
            return found
    return {}
