"""The bytes of classic Heimdall's frames and commands, and what a KrakenSDR's tuners can do."""

import math
import numbers
import struct
from dataclasses import dataclass, replace

from robustbeam._errors import RobustbeamError

DATA_PORT = 5000  # The control port is the next one.
HEADER_BYTES = 1024
SYNC_WORD = b"\x5a\xb9\xf7\x2b"
V2_MAGIC = b"MCHQ"
FIRST_REQUEST, NEXT_REQUEST, GOODBYE = b"streaming", b"IQDownload", b"q"
COMMAND_BYTES = 128
COMMAND_DONE = b"FNSD"

MAX_CHANNELS = 32  # As many as a header describes.
MAX_FRAME_BYTES = 512 << 20
TUNING_RANGE_HZ = (24e6, 1766e6)
TUNING_TOLERANCE_HZ = 1000  # Heimdall v2 does not even calibrate after a smaller step.
GAIN_STEPS = (  # The tuner's, in tenths of a dB. It ignores any other value.
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254),
    *(280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496),
)

_DATA_FRAME = 0
_COUNTER_WRAP = 1 << 32
_MOST_LOST = 1 << 53  # Whatever the radio says of the time, the count fits a tag or a file.
_HEADER = struct.Struct("<4x I 20x I 8x Q 8x Q I 4x Q I I 12x I I 128x I I 4x I")
_GAINS_OFFSET = 108


@dataclass(frozen=True)
class FrameHeader:
    """What a frame says of itself. Its payload is complex64 of shape (channels, length)."""

    frame_type: int
    channels: int
    frequency: int
    sample_rate: int
    length: int
    end_time_ms: int
    block_index: int
    frame_index: int
    bit_depth: int
    overdrive_flags: int
    delays_aligned: int
    phases_aligned: int
    noise_source: int
    gains: tuple[int, ...] = ()  # Of each channel, in tenths of a dB.

    @property
    def payload_bytes(self) -> int:
        return self.channels * self.length * 2 * self.bit_depth // 8

    @property
    def is_data(self) -> bool:
        return self.frame_type == _DATA_FRAME and self.length > 0

    @property
    def usable(self) -> bool:
        """Whether the samples come from the antennas, with the channels synchronised."""
        aligned = self.delays_aligned == 1 and self.phases_aligned == 1
        return aligned and self.is_data and not self.noise_source

    @property
    def clipped(self) -> tuple[int, ...]:
        """The channels whose converter was overdriven."""
        return tuple(m for m in range(self.channels) if self.overdrive_flags >> m & 1)

    @property
    def duration(self) -> float:
        return self.length / self.sample_rate if self.sample_rate else 0.0

    @property
    def start_time(self) -> float:
        """Unix time of the first sample, by the radio's own clock."""
        return max(self.end_time_ms / 1000 - self.duration, 0.0)


def parse_header(data: bytes | bytearray) -> FrameHeader:
    """Read a frame's header, refusing one whose sizes no KrakenSDR sends."""
    if len(data) < HEADER_BYTES:
        raise RobustbeamError(f"a frame header has {len(data)} of its {HEADER_BYTES} bytes")
    if data.startswith(V2_MAGIC):
        raise RobustbeamError(
            "the data are packets of Heimdall v2: record those from kraken://HOST"
        )
    if not data.startswith(SYNC_WORD):
        raise RobustbeamError("a frame does not begin with Heimdall's sync word")
    header = FrameHeader(*_HEADER.unpack_from(data))
    if not 1 <= header.channels <= MAX_CHANNELS:
        raise RobustbeamError(
            f"a frame header claims {header.channels} channels, outside 1 to {MAX_CHANNELS}"
        )
    if header.length and header.bit_depth != 32:
        raise RobustbeamError(
            f"a frame header claims {header.bit_depth}-bit samples, not Heimdall's 32-bit floats"
        )
    if header.payload_bytes > MAX_FRAME_BYTES:
        raise RobustbeamError(
            f"a frame header claims {header.payload_bytes >> 20} MiB of samples, "
            f"over the limit of {MAX_FRAME_BYTES >> 20} MiB"
        )
    if header.usable and not header.sample_rate:
        raise RobustbeamError("a frame header claims a sample rate of 0")
    return replace(header, gains=struct.unpack_from(f"<{header.channels}I", data, _GAINS_OFFSET))


class GapMeter:
    """Counts the samples that are missing between the usable frames that it is shown."""

    def __init__(self) -> None:
        self._last: FrameHeader | None = None
        self._blocks_per_frame = _COUNTER_WRAP

    def lost_before(self, header: FrameHeader, interrupted: bool = False) -> int:
        """`interrupted` says that unusable frames or a reconnection came since the last one."""
        last, self._last = self._last, header
        if last is None:
            return 0
        frames = (header.frame_index - last.frame_index) % _COUNTER_WRAP
        if interrupted or not 0 < frames < _COUNTER_WRAP // 2:
            self._blocks_per_frame = _COUNTER_WRAP
            pause = header.start_time - last.end_time_ms / 1000
            return min(max(round(pause * header.sample_rate), 1), _MOST_LOST)
        # Frames lost before the radio numbers them show only in its count of USB blocks. Blocks
        # a frame depend on its settings, and vary by one when the sizes do not divide.
        blocks = (header.block_index - last.block_index) % _COUNTER_WRAP
        if frames == 1 and blocks:
            self._blocks_per_frame = min(self._blocks_per_frame, blocks)
            if blocks > self._blocks_per_frame + 1:
                return round((blocks / self._blocks_per_frame - 1) * header.length)
        return (frames - 1) * header.length


def checked_frequency(frequency: float) -> int:
    """The centre frequency in whole hertz, if the tuner can reach it."""
    low, high = TUNING_RANGE_HZ
    if not (isinstance(frequency, numbers.Real) and low <= float(frequency) <= high):
        raise RobustbeamError(
            f"a KrakenSDR tunes from {low / 1e6:g} to {high / 1e6:g} MHz, not to {frequency!r} Hz"
        )
    return round(frequency)


def nearest_gain_step(gain_db: float) -> int:
    """The tuner's step nearest to a gain, in tenths of a dB."""
    highest = GAIN_STEPS[-1] / 10
    if not (isinstance(gain_db, numbers.Real) and 0 <= float(gain_db) <= math.ceil(highest)):
        raise RobustbeamError(f"a KrakenSDR's gain is from 0 to {highest} dB, not {gain_db!r}")
    return min(GAIN_STEPS, key=lambda step: abs(step - 10 * gain_db))


def frequency_command(frequency: int) -> bytes:
    return _command(b"FREQ" + struct.pack("<Q", frequency))


def gain_command(step: int, channels: int) -> bytes:
    return _command(b"GAIN" + struct.pack("<I", step) * channels)


def _command(start: bytes) -> bytes:
    return start.ljust(COMMAND_BYTES, b"\0")[:COMMAND_BYTES]
